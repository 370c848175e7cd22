import type { Pagination } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary } from '../../core/page-summary.js';
import { doubtful } from '../../core/verdict.js';
import type { HttpRequest } from '../request.js';
import { type Discovered, discover, suggestClause } from './auto/discover.js';
import { checkPage } from './check-page.js';
import { formatPagination } from './format-clause.js';
import { fetchPage, isSkip, type Outcome } from './page.js';
import { PageRun, type RunContext, type RunStep } from './page-run.js';
import { signOfMore } from './signs.js';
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
 * outcome. Whatever could mean that rows are missing, doubled or wrong is an error, or a notice in the state.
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

type Steps<Records> = AsyncIterable<RunStep<Records>> | [Omit<PageStep<Records>, 'isResumed'>];

async function resume<Records extends PageSummary>(
  request: HttpRequest,
  clause: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<Steps<Records> | undefined> {
  const { saved } = context;
  const pagination = clause?.kind === 'auto' ? saved?.found && { ...saved.found, maxPages: clause.maxPages } : clause;
  return saved && pagination && new PageRun({ request, pagination }, context).fromSaved(saved);
}

async function start<Records extends PageSummary>(
  request: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Records>,
): Promise<Steps<Records>> {
  if (pagination && pagination.kind !== 'auto') return new PageRun({ request, pagination }, context).fromStart();
  const probes = pagination?.hasMore ? [pagination.hasMore] : [];
  const send = (each: HttpRequest): Promise<Outcome<Records>> => fetchPage(each, probes, context, context.signal);
  const page = await send(request);
  if (isSkip(page)) return [{ state: INITIAL_STATE, stop: 'skip' }];
  if (page instanceof SqlxError) {
    if (page.status === 304) return [{ state: INITIAL_STATE, stop: 'not modified' }];
    throw page;
  }
  const check = checkPage(page, INITIAL_STATE, pagination !== undefined);
  if (check instanceof SqlxError) throw check;
  const { total, totalPages } = page.facts;
  const state = {
    ...tally(INITIAL_STATE, page, true),
    notices: check.notices,
    isStorable: check.isStorable,
    total,
    totalPages,
  };
  const alone = (message?: string): RunStep<Records> => ({
    page: page.page,
    state: withNotices(state, message && !page.rule ? [doubtful(message)] : []),
  });
  if (page.rule?.action === 'stop' || (page.facts.isPending && !page.rule)) return [alone()];
  if (!pagination) {
    const sign = signOfMore(page);
    const advice = sign && `To read them all, add ${suggestClause(request, page)}`;
    return [alone(sign && `This is only the first page: the response has ${sign}. ${advice}`)];
  }
  if (state.rows >= (context.rowLimit ?? Infinity)) return [{ ...alone(), stop: 'limit' }];

  const { found, fetched, doubt, verdict } = await discover({ request, pagination, page, send, known: context.known });
  if (!found) return [{ ...alone(doubt), discovered: verdict }];
  const note: Notice = { level: 'note', message: `Found how the API pages: ${formatPagination(found)}` };
  const source = { request, pagination: { ...found, maxPages: pagination.maxPages } };
  return new PageRun(source, context, fetched).fromStart({ ...INITIAL_STATE, found, notices: [note] });
}
