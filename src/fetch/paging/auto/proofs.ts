import type { ExplicitPagination, PageTarget, Targeted } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import { parameterRole } from '../../../core/vocabulary/paging-parameters.js';
import type { HttpRequest } from '../../request.js';
import { lastKey } from '../../response/fields.js';
import { advance } from '../advance.js';
import { paginatorFor } from '../paginators/index.js';
import { startOf } from '../paginators/numbered.js';
import { isByRecord } from '../paginators/ties.js';
import { isShort, mayBeCapped } from '../signs.js';
import { INITIAL_STATE, tally } from '../state.js';
import { numberAt, withNumber, withValue } from '../target.js';
import type { Guess, Method } from './guesses.js';
import type { Finding, Trials } from './trials.js';

/** The clause, if trials prove it. */
export type Proof = Promise<ExplicitPagination | undefined>;

/** The first trial of a method, with its value at each of the targets. */
export function trialRequest(
  trials: Trials,
  method: Method,
  targets: readonly PageTarget[],
  base = trials.request,
): HttpRequest {
  const { count, page } = trials.first.facts;
  return targets.reduce((trial, target) => {
    if (method.kind === 'cursor') return withValue(trial, { target }, method.previous ?? method.value);
    const targeted = { target, template: method.template };
    const held = numberAt(trials.request, targeted);
    if (method.kind === 'page') return withNumber(trial, targeted, (held ?? page?.value ?? 1) + 1);
    return withNumber(trial, targeted, (held ?? 0) + Math.max(1, count - (method.isAligned ? 0 : 1)));
  }, base);
}

/** Whether a trial gave the page after the first. One record that both have, or a few at the edge, do not disprove that. */
function isNextPage({ first: { facts } }: Trials, finding: Finding): boolean {
  if (finding.kind !== 'continues') return finding.kind === 'new' || finding.kind === 'nearly new';
  return finding.shared === 1 ? facts.count > 2 : finding.hasNew && 4 * finding.shared <= facts.count;
}

/** Whether a trial gave the page after the first, or found nothing and so shows that the first is the last. */
async function isNextOrEnd(trials: Trials, finding: Finding): Promise<boolean> {
  const { request, first, mustFindMore, isLenient } = trials;
  if (mustFindMore || !isPastEnd(finding)) return isNextPage(trials, finding);
  if (isLenient || request.method !== 'GET' || (isShort(first) && !mayBeCapped(first))) return true;
  // Some servers take any parameter that they do not know for a filter, which nothing passes.
  return !isPastEnd(await trials.try(withNumber(request, { target: { kind: 'param', name: 'unused' } }, 1)));
}

function isPastEnd(finding: Finding): boolean {
  return finding.kind === 'empty' || (finding.kind === 'refused' && finding.status === 404);
}

/** The request for the page after the first, by a clause. Undefined if the first is the last. */
export function secondRequest({ request, first }: Trials, pagination: ExplicitPagination): HttpRequest | undefined {
  const source = { request, pagination: { ...pagination, hasMore: undefined } };
  const paginator = paginatorFor(pagination);
  const { next } = advance(source, tally({ ...INITIAL_STATE, next: paginator.first(source) }, first, true), first);
  return next && paginator.request(source, next, false);
}

/** Whether a clause that worked before leads on from the first page. The second page is needed anyway. */
export async function leadsOn(trials: Trials, pagination: ExplicitPagination): Promise<boolean> {
  const second = secondRequest(trials, pagination);
  if (!second) return false;
  const finding = await trials.try(second);
  return (finding.kind === 'continues' && isByRecord(pagination)) || isNextOrEnd(trials, finding);
}

/** Whether the first page has the number that a clause starts with. If this API counts from 0, a page would be passed over. */
export async function startsRight(trials: Trials, pagination: ExplicitPagination): Promise<boolean> {
  if (pagination.kind !== 'page' && pagination.kind !== 'offset') return true;
  const { request, first } = trials;
  const start = startOf({ request, pagination });
  const held = numberAt(request, pagination);
  if (held !== undefined) return held === start;
  if (start === 0 || first.facts[pagination.kind]?.value === start) return true;
  // The last page is needed anyway. Had the count begun at 0, there would be none of that number.
  const { total, count } = first.facts;
  const pages = pagination.kind === 'page' && total?.isCertain ? Math.ceil(total.value / count) : 0;
  const last = pages > 1 ? await trials.fetch(withNumber(request, pagination, start + pages - 1)) : undefined;
  if (last && !(last instanceof SqlxError) && (pages - 1) * count + last.facts.count === total?.value) return true;
  return (await trials.at(pagination, start)) === 'same';
}

/** Proves that a guess works by that one of its targets. */
export async function prove(trials: Trials, { method, isNamed }: Guess, target: PageTarget): Proof {
  const finding = await trials.try(trialRequest(trials, method, [target]));
  if (method.kind === 'page') return provePage(trials, target, finding);
  if (method.kind === 'offset' && method.isAligned) return proveAligned(trials, target);
  if (method.kind === 'offset') return proveOffset(trials, { target, template: method.template }, finding);
  const { from, value, previous, reach = 2 } = method;
  const clause = { kind: 'cursor', from, target } as const;
  // The value of an earlier record must lead to a page that starts with the last.
  if (previous) return finding.kind === 'continues' && finding.shared <= reach ? clause : undefined;
  if (isNamed ? await isNextOrEnd(trials, finding) : isNextPage(trials, finding)) return clause;
  const mayBeEncoded = value.kind !== 'object' && /%[\da-f]{2}/i.test(value.text);
  if (!mayBeEncoded || (!isNamed && finding.kind === 'same')) return undefined;
  const asSpelt = await trials.try(withValue(trials.request, { target }, value, true));
  return asSpelt.kind === 'new' ? { ...clause, encoded: true } : undefined;
}

/** An offset of n - 1 must give a page that starts with the first page's last record. If it counts from 1, with the last two. */
async function proveOffset(trials: Trials, targeted: Targeted, finding: Finding): Proof {
  const { request, first, mustFindMore } = trials;
  const { target } = targeted;
  const clause = { kind: 'offset', ...targeted } as const;
  const { count, list } = first.facts;
  const name = ('path' in target && lastKey(target.path ?? [])) || ('name' in target ? target.name : '');
  if (count === 1) return finding.kind === 'new' ? clause : undefined;
  // Some APIs call their page number an offset.
  if ((finding.kind === 'new' || isPastEnd(finding)) && parameterRole(name) === 'offset')
    return proveCountedPages(trials, target);
  // Some take only whole multiples of the page's size.
  if (finding.kind === 'refused' && name === 'offset' && mustFindMore) return proveAligned(trials, target);
  if (finding.kind !== 'continues') return undefined;
  if (finding.shared === 1 || (!list?.items && first.page.rows !== count)) return clause;
  if (finding.shared !== 2 || numberAt(request, targeted) !== undefined) return undefined;
  // A record that was added meanwhile would look the same.
  return (await trials.at(targeted, 1)) === 'same' ? { ...clause, start: 1 } : undefined;
}

/** An offset of a whole page must give only new records, where one less is rounded down or refused. */
async function proveAligned(trials: Trials, target: PageTarget): Proof {
  const at = async (isAligned: boolean): Promise<Finding['kind']> =>
    (await trials.try(trialRequest(trials, { kind: 'offset', isAligned }, [target]))).kind;
  return (await at(true)) === 'new' && /same|refused/.test(await at(false)) ? { kind: 'offset', target } : undefined;
}

/** Of the numbers 0, 1 and 2, one must give the first page, and the next only new records. */
async function proveCountedPages(trials: Trials, target: PageTarget): Proof {
  const start = numberAt(trials.request, { target }) ?? ((await trials.at({ target }, 1)) === 'same' ? 1 : 0);
  const clause = { kind: 'page', target, start } as const;
  const isProved = (await trials.at(clause, start + 1)) === 'new' && (await trials.at(clause, start)) === 'same';
  return isProved ? clause : undefined;
}

/** The next number must give only new records, and the number before it the first page. */
async function provePage(trials: Trials, target: PageTarget, second: Finding): Proof {
  const { request, first } = trials;
  const clause = { kind: 'page', target } as const;
  // A server that caps the size may find its end by the size that was asked for. Paging puts that right.
  const mayEndEarly = mayBeCapped(first) && isPastEnd(second);
  const ifPlausible = async (start?: number): Proof =>
    mayEndEarly || (await isNextOrEnd(trials, second)) ? { ...clause, start } : undefined;
  const isLastPart = second.kind === 'continues' && !second.hasNew && 2 * second.shared <= first.facts.count;
  if (second.kind === 'subset' || (isLastPart && second.shared > 1)) trials.wasUnpaged = true;
  if (numberAt(request, clause) !== undefined) return ifPlausible();
  const stated = first.facts.page?.value;
  // Some frameworks report pages from 0 and take them from 1.
  if (stated === 0 && second.kind === 'same') return (await trials.at(clause, 2)) === 'new' ? clause : undefined;
  if (stated === 0) return ifPlausible(0);
  const mayBePastEnd = isPastEnd(second) || (second.kind === 'refused' && trials.isLenient);
  if (!isNextPage(trials, second) && !mayBePastEnd) return undefined;
  const one = await trials.try(withNumber(request, clause, 1));
  if (one.kind === 'same') return ifPlausible();
  // Without this check, an API that answers at random would seem to count from 0.
  return isNextPage(trials, one) && (await trials.at(clause, 0)) === 'same' ? { ...clause, start: 0 } : undefined;
}
