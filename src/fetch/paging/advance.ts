import type { ExplicitPagination, ValueOrigin } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import type { Notice } from '../../core/notice.js';
import { counted, formatCount } from '../../core/quantity.js';
import { broken, doubtful } from '../../core/verdict.js';
import { roleOf } from '../../core/vocabulary/roles.js';
import { normalize, truthOf } from '../../core/vocabulary/spelling.js';
import { isPresent } from '../response/continuation.js';
import { describeOrigin } from '../response/fields.js';
import { standInWarning } from './check-page.js';
import { type Page, readValue } from './page.js';
import { isInLastRecord, placeOf, pointersOf } from './paginators/chain.js';
import { paginatorFor } from './paginators/index.js';
import { startOf } from './paginators/numbered.js';
import type { PagedSource } from './paginators/paginator.js';
import { numberFor, parametersOf } from './parameters.js';
import { countsUnfiltered } from './signs.js';
import {
  isShortOfTotal,
  largerTotal,
  type PagingState,
  type Repeats,
  type Total,
  tally,
  withNotices,
} from './state.js';
import { formatTarget } from './target.js';

/** The state after a page, with the position of the next. Pure. */
export function advance(
  source: PagedSource,
  before: PagingState,
  page: Page,
  isKept = true,
  repeats?: Repeats,
): PagingState {
  const state = withTotals(source, tally(before, page, isKept, repeats), page);
  return page.rule?.action === 'stop' ? state : withNext(source, state, page);
}

export function withNext(source: PagedSource, tallied: PagingState, page: Page): PagingState {
  const hasMore = explicitHasMore(source.pagination.hasMore, tallied, page);
  const state = { ...tallied, hasMore: hasMore ?? page.facts.more?.value };
  const { next, notices = [] } = paginatorFor(source.pagination).next(source, state, page, hasMore);
  const isExcused = next !== undefined || page.rule !== undefined || state.pages === source.pagination.maxPages;
  return withNotices({ ...state, next, pointers: pointersOf(page).map(placeOf) }, [
    ...notices,
    ...(isExcused ? [] : shortfall(source, state, page)),
  ]);
}

/** The state once a request has shown that there is no next page. */
export function ended(state: PagingState): PagingState {
  return withNotices({ ...state, next: undefined }, doubtAtEnd(state));
}

function doubtAtEnd(state: PagingState): Notice[] {
  return state.doubt && isShortOfTotal(state) === undefined ? [doubtful(state.doubt)] : [];
}

/** What the clause's `has_more` says. It may name a flag of the opposite sense, such as `is_last`, or a link. */
function explicitHasMore(path: JsonPath | undefined, state: PagingState, page: Page): boolean | undefined {
  const value = path && readValue(page, { kind: 'body', path });
  if (!value) return undefined;
  const step = path.at(-1);
  const name = normalize(step?.kind === 'key' ? step.key : '');
  const isOpposite = roleOf(name) === 'last' || name === 'lastpage';
  const truth = value.kind === 'number' && isOpposite ? undefined : truthOf(value.text);
  if (truth !== undefined) return truth !== isOpposite;
  return isOpposite || isPresent(value) || isShortOfTotal(state) ? undefined : false;
}

function withTotals(source: PagedSource, state: PagingState, page: Page): PagingState {
  const { pagination } = source;
  const origin = (path: JsonPath | undefined, name: string | undefined): ValueOrigin | undefined =>
    path ? { kind: 'body', path } : name === undefined ? undefined : { kind: 'header', name };
  const named = [
    pagination.kind === 'page' || pagination.kind === 'offset'
      ? origin(pagination.total, pagination.totalHeader)
      : undefined,
    pagination.kind === 'page' ? origin(pagination.totalPages, pagination.totalPagesHeader) : undefined,
  ];
  const [total, totalPages] = named.map((each) => each && explicitTotal(page, each));
  const start = state.pages === 1 ? startingPoint(source, state, page) : state;
  // Where a cursor of the user's own starts is not known, so no total can be held against the rows.
  const facts = start.skippedItems < 0 ? undefined : page.facts;
  const absent = state.pages === 1 && state.items > 0 && !total && !totalPages ? named.find(Boolean) : undefined;
  const totals = {
    total: largerTotal(state.total, total ?? (totalPages ? undefined : facts?.total)),
    totalPages: largerTotal(
      state.totalPages,
      totalPages ?? (pagination.kind === 'offset' ? undefined : facts?.totalPages),
    ),
  };
  const message =
    absent && `The response has no number at ${describeOrigin(absent)}, so pages are read until one is empty`;
  return withNotices({ ...start, ...totals }, message ? [{ level: 'note', message }] : []);
}

/** A header may give it as Content-Range does, after a slash. */
function explicitTotal(page: Page, origin: ValueOrigin): Total | undefined {
  const [, digits] = /(?:^|\/)\s*(\d+(?:\.\d+)?)\s*$/.exec(readValue(page, origin)?.text ?? '') ?? [];
  return digits
    ? { value: Math.ceil(Number(digits)), place: describeOrigin(origin), isCertain: true, isExplicit: true }
    : undefined;
}

/** What the user's own start leaves out on purpose. */
function startingPoint({ request, pagination }: PagedSource, state: PagingState, page: Page): PagingState {
  const { facts, requestedSize } = page;
  const parameters = parametersOf(request);
  if (countsUnfiltered(page) || page.isFromCursor) return { ...state, skippedItems: -1 };
  const start = (kind: 'page' | 'offset'): number | undefined =>
    pagination.kind === kind ? startOf({ request, pagination }) : numberFor(parameters, kind);
  const size = facts.size ?? Math.max(state.pageSize, requestedSize ?? 0);
  const skippedPages = Math.max(0, (start('page') ?? 1) - 1);
  const offset = pagination.kind === 'offset' && pagination.start === 1 ? 0 : (start('offset') ?? 0);
  // Without a size, a short first page does not tell how long the skipped ones were.
  const isLast =
    skippedPages > 0 &&
    facts.total &&
    facts.total.value <= (skippedPages + 1) * Math.ceil(facts.total.value / (facts.totalPages?.value ?? Infinity));
  return {
    ...state,
    skippedPages: skippedPages + Math.ceil(offset / (size || 1)),
    skippedItems: isLast ? (facts.total?.value ?? 0) - state.items : offset + skippedPages * size,
  };
}

/** What says, after the last page, that rows are missing. */
function shortfall({ request, pagination }: PagedSource, state: PagingState, { facts }: Page): Notice[] {
  const { total, totalPages, items, skippedItems, pages, skippedPages, emptyRun, standIn, found } = state;
  if (standIn) return [standInWarning(standIn)];
  const more = `Paging ended at page ${pages}, which says that there is more${facts.more ? ` (${facts.more.said})` : ''}`;
  if (!isShortOfTotal(state)) return state.hasMore ? [broken(more)] : doubtAtEnd(state);
  const stated = total && skippedItems + items < total.value ? total : totalPages;
  const message =
    total && stated === total
      ? `a total of ${counted(total.value, 'row')}, but its pages ended at ${formatCount(Math.max(0, skippedItems) + items)}`
      : `${counted(totalPages?.value ?? 0, 'page')}, but had no rows after page ${skippedPages + pages - emptyRun}`;
  // A `count` that is the same on several pages is a total. That of one short page may leave the request's filters out.
  const hasPages = pages - emptyRun > 1;
  const isFiltered = parametersOf(request).some(({ role }) => !role) && items % 5 !== 0;
  const isOfRows = hasPages || (stated?.isCertain && !(found && isFiltered));
  // How many rows the user's own first page passes over is only reckoned.
  const isExact = !stated?.hasChanged && !stated?.isEstimate && skippedPages === 0;
  const advice = found ? '' : adviceOnShortfall(pagination, state);
  return [(state.hasMore || (isOfRows && isExact) ? broken : doubtful)(`The API states ${message}${advice}`)];
}

function adviceOnShortfall(pagination: ExplicitPagination, state: PagingState): string {
  const { total, items, pageSize, pages, skippedPages } = state;
  const lacksOnePage = !total || total.value - items === pageSize || (items <= pageSize && total.value > 2 * items);
  if (pagination.kind === 'page' && pagination.start === undefined && skippedPages === 0 && lacksOnePage)
    return '. If pages count from 0, add start = 0 to PAGINATE';
  return pages === 1 && pagination.kind !== 'offset' ? '. Try PAGINATE AUTO' : '';
}

/** Whether a failed request for the next page only shows that the last has been read. */
export function isPastTheEnd({ status = 0 }: SqlxError, { pagination }: PagedSource, state: PagingState): boolean {
  const isShort = isShortOfTotal(state);
  if (state.pages === 0 || isShort || ![400, 404, 416, 422].includes(status)) return false;
  if (isShort === false || status === 416) return true;
  if (state.hasMore) return false;
  // A full page that names its successor has promised it. Its cursor may have expired.
  const isNamed = state.next?.kind !== 'number' && !(pagination.kind === 'cursor' && isInLastRecord(pagination.from));
  return state.isShort || (status === 404 && !isNamed);
}

/** Throws unless a page with the records of page `earlier` only shows that the last has been read. */
export function checkRepeat({ pagination }: PagedSource, state: PagingState, earlier: number, page: Page): void {
  const isShort = isShortOfTotal(state);
  const isLatest = earlier === state.pages - state.emptyRun;
  // An inclusive cursor brings a page again if all its records have the cursor's value.
  const isByRecord = pagination.kind === 'cursor' && isInLastRecord(pagination.from) && state.next?.kind === 'cursor';
  const isOneValue = isByRecord && (state.next.isTied || (state.items === 1 && !state.isFull));
  const isEnd = isShort === false || state.isShort || (isLatest && (earlier > 1 || isOneValue));
  if (isEnd && !isShort && !state.hasMore && state.emptyRun < 2) return;
  const { next } = state;
  if (next?.kind !== 'number' || !('target' in pagination)) throw loopError(state.pages + 1);
  const step = pagination.kind === 'page' ? 1 : page.facts.count;
  const which = `${pagination.kind} ${next.number - step * (state.pages + 1 - earlier)} and ${pagination.kind} ${next.number}`;
  const words = page.facts.standIn ? `: ${page.facts.standIn}` : '';
  const hint = `Check that it reads ${formatTarget(pagination.target)}${state.found ? '' : ', or try PAGINATE AUTO'}.`;
  throw new SqlxError('FETCH', `The server sent the same page for ${which}${words}`, { hint });
}

export function loopError(page: number): SqlxError {
  return new SqlxError('FETCH', `The pages go round in a loop: page ${page} is a repeat of an earlier one`, {
    hint: "Check that the server reads what PAGINATE sends. If a field marks the last page, name it with has_more = 'path'.",
  });
}
