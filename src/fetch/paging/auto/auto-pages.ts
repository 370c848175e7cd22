import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import type { RunContext } from '../page.js';
import { PageRun, type RunStep } from '../page-run.js';
import { firstRequest } from '../paginators/index.js';
import { parametersOf } from '../parameters.js';
import { looksFull, signOfMore } from '../signs.js';
import { type Found, firstState, type Position } from '../state.js';
import { requestKey } from '../target.js';
import { type AutoClause, type Discovered, discover } from './discover.js';
import { hasManyLeft, isTooHeavy, type LargerPages, largerPages, mayEnlarge, muchSmaller } from './larger-pages.js';
import type { Trials } from './trials.js';

export interface AutoContext<Records extends PageSummary> extends RunContext<Records> {
  /** What AUTO found the last time. It is tried first, at no cost if it still works. */
  readonly known?: Discovered;
}

/** The pages of PAGINATE AUTO, from a first page on. `alone` gives the step for a first page that is the only one. */
export async function* autoPages<Records extends PageSummary>(
  trials: Trials<Records>,
  pagination: AutoClause,
  context: AutoContext<Records>,
  alone: (doubt?: Notice) => RunStep<Records>,
): AsyncGenerator<RunStep<Records> & { readonly discovered?: Discovered }> {
  const { request, first, fetched } = trials;
  const { hasMore, maxPages } = pagination;
  const { known, rowLimit } = context;
  const sourceOf = (found: Found) => ({ request, pagination: { ...found, maxPages } });

  /** If larger pages fail part of the way, the table is read again in smaller ones, and at last in the usual ones. */
  async function* readLarger(found: Found, larger?: LargerPages<Records>): AsyncGenerator<RunStep<Records>> {
    const run = new PageRun(sourceOf(found), context, larger?.size, larger?.fetched);
    if (!larger) return yield* run.fromStart({ ...found, pageSize: null });
    try {
      for await (const step of run.fromStart(found)) {
        // A link to a page's number passes over the records that a cap kept out of a short page.
        if (step.state.mayBeCapped && isNumberedLink(step.state.at, request.url)) break;
        yield step;
        if (!step.state.next || step.stop) return;
      }
    } catch (error) {
      if (!isTooHeavy(error)) throw error;
    }
    yield* readLarger(found, await largerPages(trials, found, muchSmaller(larger.size)));
  }

  const before = known?.kind === 'nothing' || known?.kind === 'unpaged' ? undefined : known;
  // The pages that `max_pages` counts are the usual ones.
  const isFree = maxPages === undefined && mayEnlarge(trials);
  // A remembered size is tried at once, unless a total or a LIMIT says that few pages remain.
  const isLong =
    first.facts.total || first.facts.totalPages
      ? hasManyLeft(firstState(first), rowLimit)
      : rowLimit === undefined && (signOfMore(first) || looksFull(first));
  let larger = before?.pageSize && isLong && isFree && (await largerPages(trials, before, before.pageSize));
  if (before && larger) return yield* readLarger(before, larger);

  const { found: clause, doubt, verdict } = await discover(trials, pagination, known);
  if (!clause) return yield { ...alone(doubt), discovered: verdict };
  const found = { ...clause, hasMore, pageSize: undefined };
  // What is known of the size outlasts a short table, so that the next long one need not look for it.
  let pageSize = before?.kind === clause.kind && !(before.pageSize && isLong) ? before.pageSize : undefined;
  fetched.set(requestKey(firstRequest(sourceOf(found))), first);
  for await (const step of new PageRun(sourceOf(found), context, undefined, fetched).fromStart(found)) {
    yield { ...step, discovered: { ...found, pageSize } };
    const { at, next } = step.state;
    // A cursor that does not move is a place that the server keeps, and a new first request may reset it.
    const mayStay = next?.kind === 'cursor' && (at?.kind !== 'cursor' || at.value.text === next.value.text);
    if (!isFree || pageSize === null || !next || mayStay || step.stop || !hasManyLeft(step.state, rowLimit)) continue;
    larger = await largerPages(trials, found, pageSize);
    if (larger) break;
    pageSize = null;
  }
  if (larger) yield* readLarger(found, larger);
}

function isNumberedLink(position: Position | undefined, base: string): boolean {
  if (position?.kind !== 'link') return false;
  const link = { method: 'GET', url: new URL(position.url, base).href, headers: [] } as const;
  return parametersOf(link).some(({ role }) => role === 'page');
}
