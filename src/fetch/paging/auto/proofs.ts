import type { ExplicitPagination, PageTarget } from '../../../core/clauses/pagination.js';
import type { PageSummary } from '../../../core/page-summary.js';
import type { HttpRequest } from '../../request.js';
import type { Page } from '../page.js';
import { isShort } from '../signs.js';
import { numberAt, withNumber, withValue } from '../target.js';
import type { Method } from './guesses.js';
import type { Finding, Trials } from './trials.js';

export interface Inquiry {
  readonly request: HttpRequest;
  readonly first: Page;
  readonly trials: Trials<PageSummary>;
  /** A total or a flag says that there is more, so a guess that finds nothing is wrong. */
  readonly mustFindMore: boolean;
}

/** The first trial of a method, with its value at each of the targets. */
export function trialRequest({ request, first }: Inquiry, method: Method, targets: readonly PageTarget[]): HttpRequest {
  return targets.reduce((trial, target) => {
    if (method.kind === 'cursor') return withValue(trial, { target }, method.previous ?? method.value);
    const held = numberAt(request, { target });
    if (method.kind === 'offset')
      return withNumber(trial, { target }, (held ?? 0) + Math.max(1, first.facts.count - 1));
    return withNumber(trial, { target }, (held ?? first.facts.page?.value ?? 1) + 1);
  }, request);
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
  if (method.kind === 'offset') return proveOffset(inquiry, target, finding);
  const clause = { kind: 'cursor', from: method.from, target } as const;
  // The key of the last record but one must lead to a page that starts with the last.
  if (method.previous) return finding.kind === 'continues' && finding.shared === 1 ? clause : undefined;
  if (finding.kind === 'new' || (isNamed && (await isEnd(inquiry, finding)))) return clause;
  if (!/%[\da-f]{2}/i.test(method.value.text) || !(isNamed || finding.kind !== 'same')) return undefined;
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
  { request, first, trials }: Inquiry,
  target: PageTarget,
  finding: Finding,
): Promise<ExplicitPagination | undefined> {
  const clause = { kind: 'offset', target } as const;
  const { count, list } = first.facts;
  if (count === 1) return finding.kind === 'new' ? clause : undefined;
  if (finding.kind !== 'continues') return undefined;
  if (finding.shared === 1 || (!list?.items && first.page.rows !== count)) return clause;
  if (finding.shared !== 2 || numberAt(request, { target }) !== undefined) return undefined;
  // A record that was added meanwhile would look the same.
  return (await trials.try(withNumber(request, { target }, 1))).kind === 'same' ? { ...clause, start: 1 } : undefined;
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
  const isPlausible = async (): Promise<boolean> => second.kind === 'new' || isEnd(inquiry, second);
  if (second.kind === 'subset') trials.wasUnpaged = true;
  if (numberAt(request, { target }) !== undefined) return (await isPlausible()) ? clause : undefined;
  const stated = first.facts.page?.value;
  // Some frameworks report pages from 0 and take them from 1.
  if (stated === 0 && second.kind === 'same') return (await at(2)).kind === 'new' ? clause : undefined;
  if (stated === 0) return (await isPlausible()) ? { ...clause, start: 0 } : undefined;
  if (second.kind !== 'new' && !isPastEnd(second)) return undefined;
  const one = await at(1);
  if (one.kind === 'same') return (await isPlausible()) ? clause : undefined;
  // Without this check, an API that answers at random would seem to count from 0.
  return one.kind === 'new' && (await at(0)).kind === 'same' ? { ...clause, start: 0 } : undefined;
}
