import { isPaged, type Pagination } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary } from '../../core/page-summary.js';
import type { HttpRequest } from '../request.js';
import { unpagedNotice } from './advice.js';
import { type AutoContext, autoPages } from './auto/auto-pages.js';
import type { Discovered } from './auto/discover.js';
import { isTooHeavy } from './auto/larger-pages.js';
import { Trials } from './auto/trials.js';
import { checkPage } from './check-page.js';
import { fetchPage, isSkip, type Outcome } from './page.js';
import { cappedStep, PageRun, type RunStep } from './page-run.js';
import { looksFull, mayBeCapped, meetsLimit, saysItIsWhole, signOfMore } from './signs.js';
import { firstState, INITIAL_STATE, type PagingState, withNotices } from './state.js';

interface PagingContext<Records extends PageSummary> extends AutoContext<Records> {
  /** The state of an earlier download's last step. Paging goes on from there if that page is still the same. */
  readonly saved?: PagingState;
}

export interface PageStep<Records> extends RunStep<Records> {
  /** The pages follow those of the saved state. Otherwise they start from the first. */
  readonly isResumed: boolean;
  /** What to pass as `known` the next time. */
  readonly discovered?: Discovered;
}

/**
 * Every page of a source, in the API's order, each with the state after it. There is at least one step, and the last is the
 * outcome. A step whose state counts one page starts the table, even after others: paging begins again with pages of another size.
 * Whatever could mean that rows are missing, doubled or wrong is an error, or a notice in the state.
 */
export async function* pages<Records extends PageSummary>(
  first: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): AsyncGenerator<PageStep<Records>> {
  const request = pagination ? { ...first, isRead: true } : first;
  const { saved } = context;
  const clause =
    pagination?.kind === 'auto' ? saved?.found && { ...saved.found, maxPages: pagination.maxPages } : pagination;
  const run = saved && isPaged(clause) && new PageRun({ request, pagination: clause }, context, saved.size);
  const resumed = run && (await run.fromSaved(saved));
  try {
    for await (const step of resumed || []) yield { discovered: step.state.found, ...step, isResumed: true };
    if (resumed) return;
  } catch (error) {
    // Only a new start can go over to smaller pages.
    if (!saved?.found?.pageSize || !isTooHeavy(error)) throw error;
  }
  for await (const step of await start(request, pagination, context))
    yield { discovered: step.state.found, ...step, isResumed: false };
}

async function start<Records extends PageSummary>(
  request: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<AsyncIterable<RunStep<Records>> | [RunStep<Records>]> {
  if (isPaged(pagination) && pagination.kind !== 'auto')
    return new PageRun({ request, pagination }, context).fromStart();
  const probes = pagination?.hasMore ? [pagination.hasMore] : [];
  const send = (each: HttpRequest): Promise<Outcome<Records>> => fetchPage(each, probes, context);
  const page = await send(request);
  if (isSkip(page)) return [{ state: INITIAL_STATE, stop: 'skip' }];
  if (page instanceof SqlxError && page.status === 304) return [{ state: INITIAL_STATE, stop: 'not modified' }];
  if (page instanceof SqlxError) throw page;
  const check = checkPage(page, INITIAL_STATE, isPaged(pagination));
  if (check instanceof SqlxError) throw check;
  const { notices, isStorable } = check;
  const isFull = (looksFull(page) || mayBeCapped(page)) && !saysItIsWhole(page);
  const state = { ...firstState(page), notices, isStorable, isFull };
  const alone = (notice?: Notice): RunStep<Records> => ({
    page: page.page,
    state: withNotices(state, notice && !page.rule ? [notice] : []),
  });
  if (pagination?.kind === 'off' || page.rule?.action === 'stop' || (page.facts.isPending && !page.rule))
    return [alone()];
  if (meetsLimit(page)) return [{ page: page.page, state: { ...state, isLimited: !saysItIsWhole(page) } }];
  const sign = signOfMore(page);
  if (!pagination) return [alone(sign && unpagedNotice(request, page, sign))];
  if (state.rows >= (context.rowLimit ?? Infinity)) return [{ ...alone(), stop: 'limit' }];
  if (pagination.maxPages !== 1) return autoPages(new Trials(request, page, send), pagination, context, alone);
  // The state names a next page, so that an incremental table does not move past the rows that were left unread.
  return [sign || isFull ? cappedStep({ ...state, next: { kind: 'first' } }, page.page) : alone()];
}
