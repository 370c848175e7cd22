import type { ExplicitPagination, PageTarget, Targeted } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { parameterRole } from '../../../core/vocabulary/paging-parameters.js';
import type { HttpRequest } from '../../request.js';
import { advance } from '../advance.js';
import type { Page } from '../page.js';
import { isInLastRecord } from '../paginators/chain.js';
import { paginatorFor } from '../paginators/index.js';
import { startOf } from '../paginators/numbered.js';
import { isShort } from '../signs.js';
import { INITIAL_STATE } from '../state.js';
import { numberAt, withNumber, withValue } from '../target.js';
import type { Method } from './guesses.js';
import type { Finding, Trials } from './trials.js';

export interface Inquiry {
  readonly request: HttpRequest;
  readonly first: Page;
  readonly trials: Trials<PageSummary>;
  /** A total or a flag says that there is more, so a guess that finds nothing is wrong. */
  readonly mustFindMore: boolean;
  /** The parameter that the clause names. */
  readonly hint?: string;
}

/** The first trial of a method, with its value at each of the targets. */
export function trialRequest(
  { request, first }: Inquiry,
  method: Method,
  targets: readonly PageTarget[],
  base = request,
): HttpRequest {
  return targets.reduce((trial, target) => {
    if (method.kind === 'cursor') return withValue(trial, { target }, method.previous ?? method.value);
    const targeted = { target, template: method.template };
    const held = numberAt(request, targeted);
    if (method.kind === 'offset')
      return withNumber(trial, targeted, (held ?? 0) + Math.max(1, first.facts.count - (method.isAligned ? 0 : 1)));
    return withNumber(trial, targeted, (held ?? first.facts.page?.value ?? 1) + 1);
  }, base);
}

/** Whether a trial gave the page after the first. One record that both have, or a few at the edge, do not disprove that. */
function isNextPage({ first }: Inquiry, finding: Finding): boolean {
  const { count } = first.facts;
  const isPushedOn =
    finding.kind === 'continues' && (finding.shared === 1 ? count > 2 : finding.hasNew && 4 * finding.shared <= count);
  return finding.kind === 'new' || finding.kind === 'nearly new' || isPushedOn;
}

/** The request for the page after the first, by a clause. Undefined if the first is the last. */
export function secondRequest({ request, first }: Inquiry, pagination: ExplicitPagination): HttpRequest | undefined {
  const [source, paginator] = [
    { request, pagination: { ...pagination, hasMore: undefined } },
    paginatorFor(pagination),
  ];
  const { next } = advance(source, { ...INITIAL_STATE, next: paginator.first(source) }, first);
  return next && paginator.request(source, next, false);
}

/** Whether a clause that worked before leads on from the first page. The second page is needed anyway. */
export async function leadsOn(inquiry: Inquiry, pagination: ExplicitPagination): Promise<boolean> {
  const second = secondRequest(inquiry, pagination);
  if (!second) return false;
  const finding = await inquiry.trials.try(second);
  const isInclusive = finding.kind === 'continues' && pagination.kind === 'cursor' && isInLastRecord(pagination.from);
  return isInclusive || isNextPage(inquiry, finding) || isEnd(inquiry, finding);
}

/** Whether the first page has the number that a clause starts with. If this API counts from 0, a page would be passed over. */
export async function startsRight(
  { request, first, trials }: Inquiry,
  pagination: ExplicitPagination,
): Promise<boolean> {
  if (pagination.kind !== 'page' && pagination.kind !== 'offset') return true;
  const start = startOf({ request, pagination });
  const held = numberAt(request, pagination);
  if (held !== undefined) return held === start;
  if (start === 0 || first.facts[pagination.kind]?.value === start) return true;
  // The last page is needed anyway. Had the count begun at 0, there would be none of that number.
  const { total, count } = first.facts;
  const pages = pagination.kind === 'page' && total?.isCertain ? Math.ceil(total.value / count) : 0;
  const last = pages > 1 ? await trials.fetch(withNumber(request, pagination, start + pages - 1)) : undefined;
  if (last && !(last instanceof SqlxError) && (pages - 1) * count + last.facts.count === total?.value) return true;
  return (await trials.try(withNumber(request, pagination, start))).kind === 'same';
}

/** The clause, if trials prove that the method works by that target. */
export async function prove(
  inquiry: Inquiry,
  method: Method,
  target: PageTarget,
  isNamed: boolean,
): Promise<ExplicitPagination | undefined> {
  const finding = await inquiry.trials.try(trialRequest(inquiry, method, [target]));
  if (method.kind === 'page') return provePage(inquiry, target, finding);
  if (method.kind === 'offset' && method.isAligned) return proveAligned(inquiry, target);
  if (method.kind === 'offset') return proveOffset(inquiry, { target, template: method.template }, finding);
  const clause = { kind: 'cursor', from: method.from, target } as const;
  // The value of an earlier record must lead to a page that starts with the last.
  if (method.previous)
    return finding.kind === 'continues' && finding.shared <= (method.reach ?? 2) ? clause : undefined;
  if (isNextPage(inquiry, finding) || (isNamed && (await isEnd(inquiry, finding)))) return clause;
  if (
    method.value.kind === 'object' ||
    !/%[\da-f]{2}/i.test(method.value.text) ||
    !(isNamed || finding.kind !== 'same')
  )
    return undefined;
  const asSpelt = await inquiry.trials.try(withValue(inquiry.request, { target }, method.value, true));
  return asSpelt.kind === 'new' ? { ...clause, encoded: true } : undefined;
}

/** Whether a trial that found nothing shows that the first page is the last. */
export async function isEnd({ request, first, trials, mustFindMore }: Inquiry, finding: Finding): Promise<boolean> {
  if (mustFindMore || !isPastEnd(finding)) return false;
  if (trials.isLenient || request.method !== 'GET' || isShort(first)) return true;
  // Some servers take any parameter that they do not know for a filter, which nothing passes.
  return !isPastEnd(await trials.try(withNumber(request, { target: { kind: 'param', name: 'unused' } }, 1)));
}

function isPastEnd(finding: Finding): boolean {
  return finding.kind === 'empty' || (finding.kind === 'refused' && finding.status === 404);
}

/** An offset of n - 1 must give a page that starts with the first page's last record. If it counts from 1, with the last two. */
async function proveOffset(
  inquiry: Inquiry,
  targeted: Targeted,
  finding: Finding,
): Promise<ExplicitPagination | undefined> {
  const { request, first, trials } = inquiry;
  const { target, template } = targeted;
  const clause = { kind: 'offset', target, ...(template && { template }) } as const;
  const { count, list } = first.facts;
  if (count === 1) return finding.kind === 'new' ? clause : undefined;
  // Some APIs call their page number an offset.
  if ((finding.kind === 'new' || isPastEnd(finding)) && parameterRole(nameOf(target)) === 'offset')
    return proveCountedPages(inquiry, target);
  // Some take only whole multiples of the page's size.
  if (finding.kind === 'refused' && nameOf(target) === 'offset' && inquiry.mustFindMore)
    return proveAligned(inquiry, target);
  if (finding.kind !== 'continues') return undefined;
  if (finding.shared === 1 || (!list?.items && first.page.rows !== count)) return clause;
  if (finding.shared !== 2 || numberAt(request, targeted) !== undefined) return undefined;
  // A record that was added meanwhile would look the same.
  return (await trials.try(withNumber(request, targeted, 1))).kind === 'same' ? { ...clause, start: 1 } : undefined;
}

/** An offset of a whole page must give only new records, where one less is rounded down or refused. */
async function proveAligned(inquiry: Inquiry, target: PageTarget): Promise<ExplicitPagination | undefined> {
  const at = async (isAligned: boolean): Promise<Finding['kind']> =>
    (await inquiry.trials.try(trialRequest(inquiry, { kind: 'offset', isAligned }, [target]))).kind;
  return (await at(true)) === 'new' && /same|refused/.test(await at(false)) ? { kind: 'offset', target } : undefined;
}

function nameOf(target: PageTarget): string {
  const step = 'path' in target ? target.path?.at(-1) : undefined;
  return step?.kind === 'key' ? step.key : 'name' in target ? target.name : '';
}

/** Of the numbers 0, 1 and 2, one must give the first page, and the next only new records. */
async function proveCountedPages(
  { request, trials }: Inquiry,
  target: PageTarget,
): Promise<ExplicitPagination | undefined> {
  const at = async (number: number): Promise<Finding['kind']> =>
    (await trials.try(withNumber(request, { target }, number))).kind;
  const start = numberAt(request, { target }) ?? ((await at(1)) === 'same' ? 1 : 0);
  return (await at(start + 1)) === 'new' && (await at(start)) === 'same' ? { kind: 'page', target, start } : undefined;
}

/** The next number must give only new records, and the number before it the first page. */
async function provePage(
  inquiry: Inquiry,
  target: PageTarget,
  second: Finding,
): Promise<ExplicitPagination | undefined> {
  const { request, first, trials } = inquiry;
  const clause = { kind: 'page', target } as const;
  const at = (number: number): Promise<Finding> => trials.try(withNumber(request, { target }, number));
  const isPlausible = async (): Promise<boolean> => isNextPage(inquiry, second) || isEnd(inquiry, second);
  const isLastPart = second.kind === 'continues' && !second.hasNew && 2 * second.shared <= first.facts.count;
  if (second.kind === 'subset' || (isLastPart && second.shared > 1)) trials.wasUnpaged = true;
  if (numberAt(request, { target }) !== undefined) return (await isPlausible()) ? clause : undefined;
  const stated = first.facts.page?.value;
  // Some frameworks report pages from 0 and take them from 1.
  if (stated === 0 && second.kind === 'same') return (await at(2)).kind === 'new' ? clause : undefined;
  if (stated === 0) return (await isPlausible()) ? { ...clause, start: 0 } : undefined;
  if (!isNextPage(inquiry, second) && !isPastEnd(second)) return undefined;
  const one = await at(1);
  if (one.kind === 'same') return (await isPlausible()) ? clause : undefined;
  // Without this check, an API that answers at random would seem to count from 0.
  return isNextPage(inquiry, one) && (await at(0)).kind === 'same' ? { ...clause, start: 0 } : undefined;
}
