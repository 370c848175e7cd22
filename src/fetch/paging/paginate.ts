import type { ExplicitPagination, Pagination } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary } from '../../core/page-summary.js';
import type { HttpRequest } from '../request.js';
import { type Discovered, discover, suggestClause } from './auto/discover.js';
import { checkPage } from './check-page.js';
import { formatPagination } from './format-clause.js';
import { fetchPage, isSkip, type Outcome, type Page } from './page.js';
import { PageRun, type RunContext, type RunResult } from './page-run.js';
import { signOfMore } from './signs.js';
import { INITIAL_STATE, type PagingState, tally, warning, withNotices } from './state.js';

interface PagingContext<Records extends PageSummary> extends RunContext<Records> {
  /** What AUTO found the last time. It is tried first, at no cost if it still works. */
  readonly known?: Discovered;
  /** A state that `onPage` gave, to go on from if its page is still the same. */
  readonly saved?: PagingState;
}

export interface Paged<Records> {
  /** In the API's order. */
  readonly pages: Records[];
  readonly notices: readonly Notice[];
  /** False if a response was marked as failed or was not ready. */
  readonly isStorable: boolean;
  /** `rowLimit` left pages unread. */
  readonly isCutShort: boolean;
  /** It ended with a page still to ask for, as at `max_pages`. */
  readonly hasNextPage: boolean;
  /** ON … SKIP ended it. */
  readonly isSkipped: boolean;
  /** The pages follow those of the saved state. Otherwise they start from the first. */
  readonly isResumed: boolean;
  /** What AUTO found, if the source has pages. */
  readonly found?: ExplicitPagination;
  /** For `known`, the next time. */
  readonly discovered?: Discovered;
  /** As the API states them. */
  readonly total?: number;
  readonly totalPages?: number;
  /** Text or a lone message that stood in the records' place. It is an error if a sibling request has a list. */
  readonly standIn?: string;
  readonly hasList: boolean;
}

/** Every page of a source. Whatever could mean that rows are missing, doubled or wrong is an error or a warning. */
export async function paginate<Records extends PageSummary>(
  first: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<Paged<Records>> {
  const request = pagination ? { ...first, isRead: true } : first;
  const { saved } = context;
  const explicit =
    pagination?.kind === 'auto' ? saved?.found && { ...saved.found, maxPages: pagination.maxPages } : pagination;
  const resumed = saved && explicit && (await new PageRun({ request, pagination: explicit }, context).fromSaved(saved));
  const {
    pages,
    state,
    isCutShort = false,
    isSkipped = false,
    discovered = state.found,
  } = resumed || (await fromStart(request, pagination, context));
  const { notices, found, standIn, hasList } = state;
  const [total, totalPages] = [state.total?.value, state.totalPages?.value];
  return {
    pages,
    notices,
    isStorable: state.isStorable,
    isCutShort,
    hasNextPage: state.next !== undefined,
    isSkipped,
    isResumed: Boolean(resumed),
    found,
    discovered,
    total,
    totalPages,
    standIn,
    hasList,
  };
}

async function fromStart<Records extends PageSummary>(
  request: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<RunResult<Records>> {
  if (pagination && pagination.kind !== 'auto') return new PageRun({ request, pagination }, context).fromStart();
  const probes = pagination?.hasMore ? [pagination.hasMore] : [];
  const send = (each: HttpRequest): Promise<Outcome<Records>> => fetchPage(each, probes, context, context.signal);
  const page = await send(request);
  if (isSkip(page)) return { pages: [], state: INITIAL_STATE, isSkipped: true };
  if (page instanceof SqlxError) throw page;
  const alone = onlyPage(page, pagination !== undefined);
  const { state } = alone;
  if (page.rule?.action === 'stop' || (page.facts.isPending && !page.rule)) return alone;
  if (!pagination) {
    const sign = page.rule ? undefined : signOfMore(page);
    const message = `This is only the first page: the response has ${sign}. To read them all, add ${sign && suggestClause(request, page)}`;
    return sign ? { ...alone, state: withNotices(state, [warning(message)]) } : alone;
  }
  if (state.rows >= (context.rowLimit ?? Infinity)) return { ...alone, isCutShort: true };

  const { found, fetched, doubt, verdict } = await discover({ request, pagination, page, send, known: context.known });
  if (!found)
    return { ...alone, discovered: verdict, state: withNotices(state, doubt && !page.rule ? [warning(doubt)] : []) };
  const note: Notice = { level: 'note', message: `Found how the API pages: ${formatPagination(found)}` };
  const { maxPages } = pagination;
  return new PageRun({ request, pagination: { ...found, maxPages } }, context, fetched).fromStart({
    ...INITIAL_STATE,
    found,
    notices: [note],
  });
}

function onlyPage<Records extends PageSummary>(page: Page<Records>, isPaged: boolean): RunResult<Records> {
  const { notices, isStorable } = checkPage(page, INITIAL_STATE, isPaged);
  const { total, totalPages } = page.facts;
  const state = { ...tally(INITIAL_STATE, page, true), notices, isStorable, total, totalPages };
  return { pages: [page.page], state };
}
