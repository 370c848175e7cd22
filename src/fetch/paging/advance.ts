import type { ExplicitPagination, ValueOrigin } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import { type Notice, note } from '../../core/notice.js';
import { counted, formatCount } from '../../core/quantity.js';
import { broken, doubtful } from '../../core/verdict.js';
import { roleOf } from '../../core/vocabulary/roles.js';
import { normalize, truthOf } from '../../core/vocabulary/spelling.js';
import { isPresent } from '../response/continuation.js';
import { describeOrigin, lastKey } from '../response/fields.js';
import { standInWarning } from './check-page.js';
import { type Page, readValue } from './page.js';
import { placeOf, pointersOf } from './paginators/chain.js';
import { paginatorFor } from './paginators/index.js';
import { startOf } from './paginators/numbered.js';
import type { PagedSource } from './paginators/paginator.js';
import { isByRecord } from './paginators/ties.js';
import { requestedRange } from './parameters.js';
import { countsUnfiltered } from './signs.js';
import { isShortOfTotal, largerTotal, type PagingState, type Total, withNotices } from './state.js';
import { formatTarget } from './target.js';

/** The state after a page, with the position of the next. `tallied` has counted the page. */
export function advance(source: PagedSource, tallied: PagingState, page: Page): PagingState {
  const state = withTotals(source, tallied, page);
  return page.rule?.action === 'stop' ? state : withNext(source, state, page);
}

export function withNext(source: PagedSource, tallied: PagingState, page: Page): PagingState {
  const { request, pagination } = source;
  const hasMore = explicitHasMore(pagination.hasMore, tallied, page);
  const told = { ...tallied, hasMore: hasMore ?? page.facts.more?.value };
  const { next, notices = [] } = paginatorFor(pagination).next(source, told, page, hasMore);
  const state = withNotices({ ...told, next, pointers: pointersOf(page).map(placeOf) }, notices);
  if (next || page.rule || state.pages === pagination.maxPages) return state;
  const isLimited = !('target' in pagination) && state.items === requestedRange(request).limit;
  return isLimited ? { ...state, isLimited } : withNotices(state, shortfall(pagination, state, page));
}

/** The state once a request has shown that there is no next page. */
export function ended(state: PagingState): PagingState {
  return withNotices({ ...state, next: undefined }, doubtAtEnd(state));
}

/** A refusal or a repeat after a short page is taken for the end. If the server caps its pages, that is only a guess. */
export function withCapDoubt(state: PagingState): PagingState {
  const doubt = `Page ${state.pages} is short, but the API may cap its pages, and it did not give the next. There may be more. Check the PAGINATE clause, or ask for smaller pages`;
  return state.mayBeCapped && state.isShort ? { doubt, ...state } : state;
}

function doubtAtEnd(state: PagingState): Notice[] {
  return state.doubt && isShortOfTotal(state) === undefined ? [doubtful(state.doubt)] : [];
}

/** What the clause's `has_more` says. It may name a flag of the opposite sense, such as `is_last`, or a link. */
function explicitHasMore(path: JsonPath | undefined, state: PagingState, page: Page): boolean | undefined {
  const value = path && readValue(page, { kind: 'body', path });
  if (!value) return undefined;
  const name = normalize(lastKey(path));
  const isOpposite = roleOf(name) === 'last' || name === 'lastpage';
  const truth = value.kind === 'number' && isOpposite ? undefined : truthOf(value.text);
  if (truth !== undefined) return truth !== isOpposite;
  return isOpposite || isPresent(value) || isShortOfTotal(state) ? undefined : false;
}

function withTotals(source: PagedSource, state: PagingState, page: Page): PagingState {
  const { pagination } = source;
  const clause = pagination as Partial<Extract<ExplicitPagination, { kind: 'page' }>>;
  const origin = (path?: JsonPath, name?: string): ValueOrigin | undefined =>
    path ? { kind: 'body', path } : name === undefined ? undefined : { kind: 'header', name };
  const named = [origin(clause.total, clause.totalHeader), origin(clause.totalPages, clause.totalPagesHeader)];
  const [total, totalPages] = named.map((each) => each && explicitTotal(page, each));
  const start = state.pages === 1 ? startingPoint(source, state, page) : state;
  // Where a cursor of the user's own starts is not known, so no total can be held against the rows.
  const facts = start.skippedItems < 0 ? undefined : page.facts;
  const absent = state.pages === 1 && state.items > 0 && !total && !totalPages ? named.find(Boolean) : undefined;
  const items = total ?? (totalPages ? undefined : facts?.total);
  const pages = totalPages ?? (pagination.kind === 'offset' ? undefined : facts?.totalPages);
  return withNotices(
    { ...start, total: largerTotal(state.total, items), totalPages: largerTotal(state.totalPages, pages) },
    absent
      ? [note(`The response has no number at ${describeOrigin(absent)}, so pages are read until one is empty`)]
      : [],
  );
}

/** A header may give it as Content-Range does, after a slash. */
function explicitTotal(page: Page, origin: ValueOrigin): Total | undefined {
  const [, digits] = /(?:^|\/)\s*(\d+(?:\.\d+)?)\s*$/.exec(readValue(page, origin)?.text ?? '') ?? [];
  if (!digits) return undefined;
  return { value: Math.ceil(Number(digits)), place: describeOrigin(origin), isCertain: true, isExplicit: true };
}

/** What the user's own start leaves out on purpose. */
function startingPoint({ request, pagination }: PagedSource, state: PagingState, page: Page): PagingState {
  if (countsUnfiltered(page) || page.isFromCursor) return { ...state, skippedItems: -1 };
  const { total, totalPages, size = Math.max(state.pageSize, page.requestedSize ?? 0) } = page.facts;
  const { requestedPage = 1, requestedOffset = 0 } = requestedRange(request);
  const skippedPages = Math.max(0, (pagination.kind === 'page' ? startOf({ request, pagination }) : requestedPage) - 1);
  const offset =
    pagination.kind !== 'offset' ? requestedOffset : pagination.start === 1 ? 0 : startOf({ request, pagination });
  // Without a size, a short first page does not tell how long the skipped ones were.
  const perPage = total && totalPages ? Math.ceil(total.value / totalPages.value) : 0;
  const isLast = skippedPages > 0 && total && total.value <= (skippedPages + 1) * perPage;
  return {
    ...state,
    skippedPages: skippedPages + Math.ceil(offset / (size || 1)),
    skippedItems: isLast ? total.value - state.items : offset + skippedPages * size,
  };
}

/** What says, after the last page, that rows are missing. */
function shortfall(pagination: ExplicitPagination, state: PagingState, { facts, mayFilter }: Page): Notice[] {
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
  const isFiltered = mayFilter && items % 5 !== 0;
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
  const isNamed = state.next?.kind !== 'number' && !isByRecord(pagination);
  return state.isShort || (status === 404 && !isNamed);
}

/** Throws unless a page with the records of page `earlier` only shows that the last has been read. */
export function checkRepeat({ pagination }: PagedSource, state: PagingState, earlier: number, page: Page): void {
  const { next, items, isFull } = state;
  const isShort = isShortOfTotal(state);
  const isLatest = earlier === state.pages - state.emptyRun;
  // An inclusive cursor brings a page again if all its records have the cursor's value.
  const isOneValue = isByRecord(pagination) && next?.kind === 'cursor' && (next.isTied || (items === 1 && !isFull));
  const isEnd = isShort === false || state.isShort || (isLatest && (earlier > 1 || isOneValue));
  if (isEnd && !isShort && !state.hasMore && state.emptyRun < 2) return;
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
