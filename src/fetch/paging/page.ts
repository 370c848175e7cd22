import type { ValueOrigin } from '../../core/clauses/pagination.js';
import type { ResponseRule } from '../../core/clauses/response-rule.js';
import { formatDuration } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import { valueAt } from '../../core/json/json-value.js';
import type { PageSummary, ProbedValue } from '../../core/page-summary.js';
import type { SendOptions } from '../call.js';
import { statusText } from '../failures.js';
import { waitFor } from '../limits/pause.js';
import { backoff } from '../policy/retry.js';
import { findRule, formatCondition, RuleMatch, readsAsData } from '../policy/rules.js';
import { retryAfter } from '../policy/wait-headers.js';
import type { HttpRequest, HttpResponse } from '../request.js';
import { type Facts, readFacts } from '../response/facts.js';
import { jsonText } from '../response/fields.js';
import { type RequestedRange, requestedRange } from './parameters.js';

/** A response whose body has been read. `url` is where it came from, after redirects. */
interface FetchedPage<Records extends PageSummary = PageSummary> extends Omit<HttpResponse, 'body'> {
  readonly page: Records;
}

/** Records, and what their response says of itself. */
export interface Page<Records extends PageSummary = PageSummary> extends FetchedPage<Records>, RequestedRange {
  readonly facts: Facts;
  /** The paths that the reader watched. */
  readonly probes: readonly JsonPath[];
  /** The ON clause that took it as data. */
  readonly rule?: ResponseRule;
}

export interface RunContext<Records extends PageSummary> extends Pick<SendOptions, 'signal' | 'onWait'> {
  /**
   * Fetches one page, and reads it leniently; a 304 gives undefined. A page that was fetched ahead of need may be aborted, or
   * left out of the result.
   */
  send(
    request: HttpRequest,
    probes: readonly JsonPath[],
    signal: AbortSignal,
  ): Promise<FetchedPage<Records> | undefined>;
  readonly concurrency: number;
  /** Paging stops, with no warning, once it has this many rows. */
  readonly rowLimit?: number;
  /** How long ON … RETRY goes on, unless it says. */
  readonly maxWaitSeconds?: number;
}

/** A page, or why there is none. ON … SKIP gives a `RuleMatch`. */
export type Outcome<Records extends PageSummary> = Page<Records> | SqlxError;

/** Fetches a page under the request's ON clauses. */
export async function fetchPage<Records extends PageSummary>(
  request: HttpRequest,
  paths: readonly JsonPath[],
  context: RunContext<Records>,
  signal = context.signal,
): Promise<Outcome<Records>> {
  const probes = paths.concat((request.rules ?? []).flatMap(({ when }) => (when.kind === 'value' ? [when.path] : [])));
  const started = performance.now();
  for (let retries = 0; ; retries++) {
    const sent = context.send(request, probes, signal);
    const outcome = await sent.then((fetched) => judge(fetched, request, probes), asOutcome);
    if (!(outcome instanceof RuleMatch) || outcome.rule.action !== 'retry') return outcome;
    const limit = outcome.rule.seconds ?? context.maxWaitSeconds ?? 0;
    const left = limit - (performance.now() - started) / 1000;
    const condition = formatCondition(outcome.rule);
    if (left <= 0 || (outcome.retryAfterSeconds ?? 0) > left) {
      const hint = `The response still fits ${condition}. To wait longer, write RETRY FOR '${formatDuration(Math.max(60, limit * 5))}'.`;
      const message = `Gave up within the ${formatDuration(limit)} of RETRY. ${outcome.message}`;
      return new SqlxError('UNAVAILABLE', message, { hint });
    }
    const seconds = outcome.retryAfterSeconds || Math.min(backoff(retries, limit), left);
    await waitFor(seconds, `the response fits ${condition}`, { signal, onWait: context.onWait });
  }
}

/** A run that is cancelled, or that has spent its requests, must not be taken for a wrong guess or for the end. */
function asOutcome(error: unknown): SqlxError {
  if (error instanceof SqlxError && !['INTERRUPTED', 'REQUEST_LIMIT'].includes(error.code)) return error;
  throw error;
}

function judge<Records extends PageSummary>(
  fetched: FetchedPage<Records> | undefined,
  request: HttpRequest,
  probes: readonly JsonPath[],
): Outcome<Records> {
  if (!fetched)
    return new SqlxError('FETCH', `${new URL(request.url).host} answered ${statusText(304)}`, { status: 304 });
  const { page, status, headers, url } = fetched;
  const facts = readFacts(fetched, request);
  const rule = findRule(request.rules ?? [], status, (path) => page.probe(path));
  const range = requestedRange(request, facts.size, facts.total && facts.total.value - facts.count);
  if (!rule || readsAsData(rule)) return { page, status, headers, url, facts, probes, rule, ...range };
  page.disregard?.();
  const value = rule.when.kind === 'value' ? page.probe(rule.when.path)?.text.slice(0, 100) : undefined;
  const words = facts.failure ?? facts.message ?? value;
  const message = `${new URL(url).host} answered ${statusText(status)}${words ? `: ${words}` : ''}`;
  return new RuleMatch(rule, message, retryAfter(headers));
}

export function isSkip(outcome: unknown): boolean {
  return outcome instanceof RuleMatch && outcome.rule.action === 'skip';
}

/** The value at a place in a response. */
export function readValue({ page, facts, headers, probes }: Page, origin: ValueOrigin): ProbedValue | undefined {
  if (origin.kind === 'header') {
    const text = headers[origin.name.toLowerCase()];
    return text === undefined ? undefined : { kind: 'string', text };
  }
  const { path } = origin;
  if (probes.includes(path)) return page.probe(path);
  // AUTO learns its paths after the first pages have been read. They lead into the envelope or the last item.
  const last = path.findIndex((step) => step.kind === 'index' && step.index === -1);
  const value =
    last < 0
      ? valueAt(facts.envelope, path)
      : (valueAt(page.lastItem(), path.slice(last + 1)) ?? valueAt(page.record(-1), path.slice(-1)));
  return value && ('text' in value ? value : { kind: value.kind, text: value.holdsRecords ? '' : jsonText(value) });
}
