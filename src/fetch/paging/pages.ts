import { isPaged, type Pagination } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary } from '../../core/page-summary.js';
import type { HttpRequest } from '../request.js';
import { unpagedNotice } from './advice.js';
import { autoPages, sourceOf } from './auto/auto-pages.js';
import type { Discovered } from './auto/discover.js';
import { checkPage } from './check-page.js';
import { fetchPage, isSkip, type Outcome } from './page.js';
import { cappedStep, PageRun, type RunContext, type RunStep } from './page-run.js';
import { looksFull, saysItIsWhole, signOfMore } from './signs.js';
import { INITIAL_STATE, type PagingState, tally, withNotices } from './state.js';

interface PagingContext<Records extends PageSummary> extends RunContext<Records> {
  /** What AUTO found the last time. It is tried first, at no cost if it still works. */
  readonly known?: Discovered;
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
 * outcome. A step whose state counts one page starts the table, even after others: AUTO begins again with pages of another size.
 * Whatever could mean that rows are missing, doubled or wrong is an error, or a notice in the state.
 */
export async function* pages<Records extends PageSummary>(
  first: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): AsyncGenerator<PageStep<Records>> {
  const request = pagination ? { ...first, isRead: true } : first;
  const resumed = await resume(request, pagination, context);
  for await (const step of resumed ?? (await start(request, pagination, context)))
    yield { discovered: step.state.found, ...step, isResumed: resumed !== undefined };
}

type Steps<Records> = AsyncIterable<RunStep<Records>> | [RunStep<Records>];

async function resume<Records extends PageSummary>(
  request: HttpRequest,
  clause: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<Steps<Records> | undefined> {
  const { saved } = context;
  if (!saved || !isPaged(clause)) return undefined;
  const source =
    clause.kind === 'auto' ? saved.found && sourceOf(request, saved.found, clause) : { request, pagination: clause };
  return source && new PageRun(source, context).fromSaved(saved);
}

async function start<Records extends PageSummary>(
  request: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<Steps<Records>> {
  if (isPaged(pagination) && pagination.kind !== 'auto')
    return new PageRun({ request, pagination }, context).fromStart();
  const probes = pagination?.hasMore ? [pagination.hasMore] : [];
  const send = (each: HttpRequest): Promise<Outcome<Records>> => fetchPage(each, probes, context, context.signal);
  const page = await send(request);
  if (isSkip(page)) return [{ state: INITIAL_STATE, stop: 'skip' }];
  if (page instanceof SqlxError) {
    if (page.status === 304) return [{ state: INITIAL_STATE, stop: 'not modified' }];
    throw page;
  }
  const check = checkPage(page, INITIAL_STATE, isPaged(pagination));
  if (check instanceof SqlxError) throw check;
  const { total, totalPages } = page.facts;
  const { notices, isStorable } = check;
  const isFull = looksFull(page) && !saysItIsWhole(page);
  const state = { ...tally(INITIAL_STATE, page, true), notices, isStorable, total, totalPages, isFull };
  const alone = (notice?: Notice): RunStep<Records> => ({
    page: page.page,
    state: withNotices(state, notice && !page.rule ? [notice] : []),
  });
  if (pagination?.kind === 'off' || page.rule?.action === 'stop' || (page.facts.isPending && !page.rule))
    return [alone()];
  const sign = signOfMore(page);
  if (!pagination) return [alone(sign && unpagedNotice(request, page, sign))];
  if (state.rows >= (context.rowLimit ?? Infinity)) return [{ ...alone(), stop: 'limit' }];
  if (pagination.maxPages !== 1)
    return autoPages({ request, pagination, page, send, known: context.known }, context, alone);
  // The state names a next page, so that an incremental table does not move past the rows that were left unread.
  return [sign || isFull ? cappedStep({ ...state, next: { kind: 'first' } }, page.page) : alone()];
}
