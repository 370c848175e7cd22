// Larger pages need fewer requests. A size is used only once its first page has been seen to begin with the usual first page.
import type { PageTarget } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { PAGE_SIZES, sizeNamesBeside, usualNames } from '../../../core/vocabulary/paging-parameters.js';
import { keysOf } from '../../response/fields.js';
import { TimedOut } from '../../wire/exchange.js';
import { mayTry } from '../advice.js';
import type { Page } from '../page.js';
import { firstRequest } from '../paginators/index.js';
import { newTargets, type PageSize, parametersOf, withSize } from '../parameters.js';
import type { Found, PagingState } from '../state.js';
import { requestKey } from '../target.js';
import { leadsOn, secondRequest } from './proofs.js';
import { Trials, withoutRetry } from './trials.js';

/** A size that has been proved, with the pages of that size that are at hand. */
export type LargerPages<Records extends PageSummary> = Pick<Trials<Records>, 'fetched'> & { readonly size: PageSize };

/** The size that is asked for first, and those that follow a refusal. */
const MOST = 1000;
const SIZES = [500, 250, 200, 100, 50];
/** A larger size is sought when this many pages are known to remain, or have been read with no end in sight. */
const MANY_PAGES = 5;
/** How many names are tried one by one on a server that refuses those that it does not know. */
const SINGLE_NAMES = 5;
const HEAVY_STATUSES = [400, 408, 413, 422, 500, 502, 504];

/** Whether the size is sqlx's to choose. A size of the user's own stands, and so does the one by which a later page is numbered. */
export function mayEnlarge({ request, first: { page, facts, requestedSize, requestedPage = 1 } }: Trials): boolean {
  const { count } = facts;
  const hasSize = parametersOf(request).some(({ role, value }) => (role === 'size' && value) || value === `${count}`);
  if (hasSize || requestedSize !== undefined || requestedPage > 1) return false;
  return mayTry(request, true) && page.found === 'list' && count > 0 && 2 * count <= MOST;
}

export function hasManyLeft(state: PagingState, rowLimit = Infinity): boolean {
  const { total, totalPages, items, skippedItems, rows, pages, pageSize } = state;
  const byTotal = total && total.value > items ? (total.value - skippedItems - items) / pageSize : undefined;
  const left = byTotal ?? (totalPages ? totalPages.value - pages : pages < MANY_PAGES || state.isShort ? 0 : Infinity);
  return Math.min(left, ((rowLimit - rows) * pages) / rows) > MANY_PAGES;
}

/** Whether a page failed as one that is too large for its server would. */
export function isTooHeavy(error: unknown): boolean {
  return error instanceof SqlxError && (error.cause instanceof TimedOut || HEAVY_STATUSES.includes(error.status ?? 0));
}

/** The size to try when pages of this one have failed. Each try reads the table again, so the steps are large. */
export function muchSmaller({ target, value }: PageSize): PageSize {
  return { target, value: SIZES.find((size) => size <= value / 4) ?? 0 };
}

/** Finds the parameter for the size, unless it is `known`, and the largest size that works. `usual` has the usual first page. */
export async function largerPages<Records extends PageSummary>(
  usual: Trials<Records>,
  found: Found,
  known?: PageSize,
): Promise<LargerPages<Records> | undefined> {
  const { request, first: page, send } = usual;
  const { count } = page.facts;
  const trials = new Trials(request, page, send);
  /** The first page at these sizes, if it is the usual one and more. It names its position, which proves a remembered start too. */
  const ask = async (...sizes: PageSize[]): Promise<Page<Records> | undefined> => {
    const sized = firstRequest({ request: sizes.reduce(withSize, request), pagination: found });
    const outcome = await trials.fetch(withoutRetry(sized, [408, 500, 502, 504]));
    if (outcome instanceof SqlxError && outcome.status === 429) throw outcome;
    if (outcome instanceof SqlxError || (await trials.try(sized)).kind !== 'longer') return undefined;
    return keysOf(outcome.page.record(0)).join() === keysOf(page.page.record(0)).join() ? outcome : undefined;
  };

  // Each name is given a size of its own, so the length of one response shows which of them the server reads.
  const targets = known ? [] : sizeTargets(usual, found);
  const all =
    targets.length > 0 && (await ask(...targets.map((target, index) => ({ target, value: count + 1 + index }))));
  let target = all ? targets[all.facts.count - count - 1] : known?.target;
  for (const each of trials.isLenient ? [] : targets.slice(0, SINGLE_NAMES))
    if (!target && (await ask({ target: each, value: count + 1 }))) target = each;

  // A remembered size that is not round was the length of a table, and no cap.
  let value = known && known.value % 50 === 0 ? known.value : MOST;
  while (target && value >= 1.5 * count) {
    const first = await ask({ target, value });
    if (first) return prove({ target, value }, first);
    value = SIZES.find((size) => size < value && size > count) ?? 0;
  }
  return undefined;

  /** Makes sure that paging goes on from a larger first page, or that this page is the whole. */
  async function prove(size: PageSize, first: Page<Records>, isCap = false): Promise<LargerPages<Records> | undefined> {
    const { count, total, more } = first.facts;
    const stated = (page.facts.total?.value ?? 0) - page.skipped;
    const larger = new Trials(withSize(request, size), first, send);
    const { fetched } = larger;
    const proved = { size, fetched };
    fetched.set(requestKey(firstRequest({ request: larger.request, pagination: found })), first);
    // A parameter that limits the whole result, and not a page, leaves a smaller total or no way on.
    if (total && total.value < stated && total.value === count) return undefined;
    const isShort = count < size.value;
    if (count === stated && isShort) return proved;
    // A server that caps the page may still skip, or find its end, by the size that was asked for. So the cap itself is asked for.
    if (isShort && !isCap) {
      const cap = { ...size, value: count };
      const exact = await ask(cap);
      // If only the larger size leads on, it limits the whole result.
      return exact && !(first.facts.link && !exact.facts.link) ? prove(cap, exact, true) : undefined;
    }
    if (!secondRequest(larger, found))
      return count === stated || (isCap && count > stated && !PAGE_SIZES.includes(count)) ? proved : undefined;
    if (isShort && found.kind !== 'cursor') return undefined;
    larger.isLenient = true;
    larger.mustFindMore = count < stated || more?.value === true;
    const goesOn = await leadsOn(larger, found).catch((error) => (isTooHeavy(error) ? false : Promise.reject(error)));
    return goesOn ? proved : undefined;
  }
}

/** Where a size may go, the likeliest first. The request for the second page shows how this API names things. */
function sizeTargets(trials: Trials, found: Found): PageTarget[] {
  const { request, first: page } = trials;
  const { count, sizeKey, envelope } = page.facts;
  const later = parametersOf(secondRequest(trials, found) ?? request);
  // A link may give the size under any name. Elsewhere, a number that equals it is the position.
  const linked = 'target' in found ? [] : later;
  const names = [
    ...linked.filter(({ role, value }) => (role ? role === 'size' : value === `${count}`)).map(({ name }) => name),
    ...(sizeKey ? [sizeKey] : []),
    ...later.flatMap(({ name }) => sizeNamesBeside(name)),
    ...usualNames('size', keysOf(envelope)),
  ];
  const variables = parametersOf(request).flatMap(({ role, target }) => (role === 'size' ? [target] : []));
  return [...variables, ...newTargets(request, [...new Set(names)])];
}
