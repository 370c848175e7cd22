import type { Pagination } from '../../../core/clauses/pagination.js';
import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { formatCount } from '../../../core/quantity.js';
import type { HttpRequest } from '../../request.js';
import { formatPagination } from '../format-clause.js';
import type { Outcome } from '../page.js';
import { PageRun, type RunContext, type RunStep } from '../page-run.js';
import { firstRequest } from '../paginators/index.js';
import type { PagedSource } from '../paginators/paginator.js';
import { looksFull, signOfMore } from '../signs.js';
import { type Found, INITIAL_STATE, tally } from '../state.js';
import { formatTarget, requestKey } from '../target.js';
import { type Discovered, discover, type Task } from './discover.js';
import { capOf, hasManyLeft, isTooHeavy, type LargerPages, largerPages, mayEnlarge, withSize } from './larger-pages.js';

/** The source that AUTO's finding stands for. */
export function sourceOf(request: HttpRequest, found: Found, { maxPages }: Pagination): PagedSource {
  return { request: found.pageSize ? withSize(request, found.pageSize) : request, pagination: { ...found, maxPages } };
}

/** The pages of PAGINATE AUTO, from a first page on. `alone` gives the step for a first page that is the only one. */
export async function* autoPages<Records extends PageSummary>(
  task: Task<Records>,
  context: RunContext<Records>,
  alone: (doubt?: Notice) => RunStep<Records>,
): AsyncGenerator<RunStep<Records> & { readonly discovered?: Discovered }> {
  const { request, pagination, page, known } = task;
  const run = (found: Found, fetched = new Map<string, Outcome<Records>>()): AsyncIterable<RunStep<Records>> => {
    const source = sourceOf(request, found, pagination);
    if (!found.pageSize) fetched.set(requestKey(firstRequest(source)), page);
    return new PageRun(source, context, fetched).fromStart({ ...INITIAL_STATE, found, notices: findings(found) });
  };
  async function* runLarger(found: Found, larger: LargerPages<Records>): AsyncGenerator<RunStep<Records>> {
    try {
      yield* run({ ...found, pageSize: larger.pageSize }, larger.fetched);
    } catch (error) {
      if (!isTooHeavy(error)) throw error;
      yield* run({ ...found, pageSize: null });
    }
  }

  const before = known?.kind === 'nothing' || known?.kind === 'unpaged' ? undefined : known;
  // A remembered size is tried at once, unless a total or a LIMIT says that few pages remain.
  const { total, totalPages } = page.facts;
  const start = { ...tally(INITIAL_STATE, page, true), total, totalPages };
  const isLong =
    total || totalPages
      ? hasManyLeft(start, context.rowLimit)
      : context.rowLimit === undefined && (signOfMore(page) || looksFull(page));
  const again = before?.pageSize && isLong && mayEnlarge(task) && (await largerPages(task, before, before.pageSize));
  if (again) return yield* runLarger(before, again);

  const { found: clause, fetched, doubt, verdict } = await discover(task);
  if (!clause) return yield { ...alone(doubt), discovered: verdict };
  const found = { ...clause, pageSize: clause.kind === 'page' ? capOf(task) : undefined };
  // What is known of the size outlasts a short table, so that the next long one need not look for it.
  let pageSize = before?.kind === clause.kind && !(before.pageSize && isLong) ? before.pageSize : undefined;
  let isOpen = pageSize !== null && mayEnlarge(task);
  let larger: LargerPages<Records> | undefined;
  for await (const step of run(found, fetched)) {
    yield { ...step, discovered: { ...found, pageSize } };
    const { at, next } = step.state;
    // A cursor that does not move is a place that the server keeps, and a new first request may reset it.
    const mayStay = next?.kind === 'cursor' && (at?.kind !== 'cursor' || at.value.text === next.value.text);
    if (!isOpen || !next || mayStay || step.stop || !hasManyLeft(step.state, context.rowLimit)) continue;
    larger = await largerPages(task, found, pageSize ?? undefined);
    if (larger) break;
    [isOpen, pageSize] = [false, null];
  }
  if (larger) yield* runLarger(found, larger);
}

function findings(found: Found): Notice[] {
  const note = (message: string): Notice => ({ level: 'note', message, isFinding: true });
  const { pageSize: size } = found;
  const sized = size ? [note(`Asked for pages of ${formatCount(size.value)}, with ${formatTarget(size.target)}`)] : [];
  return [note(`Found how the API pages: ${formatPagination(found)}`), ...sized];
}
