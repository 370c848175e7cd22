import type { Settings } from '../../config/settings.js';
import { formatDuration } from '../../core/duration.js';
import type { SqlxError } from '../../core/error.js';
import { graphqlQuery } from '../graphql.js';
import type { HttpRequest, Method } from '../request.js';
import type { ResponseHead } from '../wire/exchange.js';

/** An attempt that failed, and what that says about another. */
export interface Failure {
  readonly error: SqlxError;
  /** The cause in a few words, for a note. */
  readonly summary: string;
  /** `safe` if the server did not act on the request, `idempotent` if it may have, `futile` if it would fail again. */
  readonly repeat: 'safe' | 'idempotent' | 'futile';
  /** The server asked for a pause, of this length if it said. */
  readonly throttle?: { readonly seconds?: number };
}

const TRANSIENT_STATUSES = [408, 500, 502, 503, 504];
/** How a 403 that is only a pause says so. */
const RATE_LIMITED = /rate[ _-]?limit|abuse detection|too many requests/i;
const FIRST_BACKOFF_SECONDS = 0.25;
const FIRST_THROTTLE_SECONDS = 1;
const LONGEST_BACKOFF_SECONDS = 30;
/** A reset time larger than this is a date, and not a number of seconds to wait. */
const EPOCH_SECONDS = 1e9;

/** Whether sending it twice does no harm. `method` is that of the hop, which a redirect may have changed. */
export function isIdempotent(request: HttpRequest, method: Method = request.method): boolean {
  if (method !== 'POST') return method !== 'PATCH';
  return request.isRead === true || graphqlQuery(request) !== undefined;
}

/** What a failing status says about trying again. `excerpt` is the start of the body. */
export function judgeStatus(
  { status, headers }: Pick<ResponseHead, 'status' | 'headers'>,
  now: number,
  excerpt = '',
): Pick<Failure, 'repeat' | 'throttle'> {
  // The server's dates are measured on the server's clock.
  const serverNow = Date.parse(headers.date ?? '') || now;
  const quota = (name: string): string | undefined =>
    headers[`x-ratelimit-${name}`] ?? headers[`x-rate-limit-${name}`] ?? headers[`ratelimit-${name}`];
  const remaining = Number.parseFloat(quota('remaining') ?? '');
  const limited = status === 429 || (status === 403 && (remaining <= 0 || RATE_LIMITED.test(excerpt)));
  // With quota left, the refusal is for some other limit than the one that the reset time is of.
  const reset = limited && !(remaining > 0) ? resetSeconds(quota('reset'), serverNow) : undefined;
  const told = status >= 400 && status !== 401 ? retryAfter(headers, now) : undefined;
  const throttle = limited || told !== undefined ? { seconds: told ?? reset } : undefined;
  if (status === 429 || (status === 503 && throttle)) return { repeat: 'safe', throttle };
  return { repeat: throttle || TRANSIENT_STATUSES.includes(status) ? 'idempotent' : 'futile', throttle };
}

/** The seconds to wait before the next attempt, or the error to end with. `retries` have been made already. */
export function planRetry(
  { error, repeat, throttle }: Failure,
  idempotent: boolean,
  retries: number,
  { maxRetries, maxWaitSeconds }: Settings['retry'],
): number | SqlxError {
  if (repeat === 'futile') return error;
  if (throttle?.seconds !== undefined && throttle.seconds > maxWaitSeconds) {
    return error.with(comeBack(error.message, throttle.seconds, maxWaitSeconds));
  }
  if (repeat === 'idempotent' && !idempotent) {
    return error.with({
      hint: 'This request is not sent twice, since the server may have acted on it. Run again if that is safe. A POST with CACHE is taken for a read, and retried.',
    });
  }
  if (retries >= maxRetries) {
    return retries === 0 ? error : error.with({ message: `${error.message} (tried ${retries + 1} times)` });
  }
  const first = throttle && throttle.seconds === undefined ? FIRST_THROTTLE_SECONDS : FIRST_BACKOFF_SECONDS;
  return throttle?.seconds || backoff(retries, maxWaitSeconds, first);
}

/** Seconds that double with each retry, with jitter. */
export function backoff(retries: number, longest: number, first = FIRST_BACKOFF_SECONDS): number {
  return Math.min(first * 2 ** retries, LONGEST_BACKOFF_SECONDS, longest) * (0.5 + Math.random() / 2);
}

/** The seconds that a Retry-After header asks for. */
export function retryAfter(headers: ResponseHead['headers'], now = Date.now()): number | undefined {
  return retryAfterSeconds(headers['retry-after'], Date.parse(headers.date ?? '') || now);
}

/** The words for a wait that is too long to sit out. */
export function comeBack(cause: string, seconds: number, maxWaitSeconds: number): { message: string; hint: string } {
  const time = new Date(Date.now() + seconds * 1000).toJSON()?.replace(/T(.*)\..*/, ' $1 UTC');
  return {
    message: `${cause.replace(/\.$/, '')}. It asks for a wait of ${formatDuration(seconds)}, and max_wait_seconds is ${maxWaitSeconds}`,
    hint: `Try again ${time ? `after ${time}` : 'later'}, or raise max_wait_seconds under [retry].`,
  };
}

/** RFC 9110 10.2.3. Of the three forms of date, asctime's names no zone and means GMT. */
function retryAfterSeconds(header = '', now: number): number | undefined {
  const seconds = /^\s*(\d+(?:\.\d+)?)\s*(?:,|$)/.exec(header)?.[1];
  if (seconds !== undefined) return Number(seconds);
  if (!/\d:\d\d/.test(header)) return undefined;
  const date = Date.parse(/ \d{4}$/.test(header) ? `${header} GMT` : header);
  return Number.isNaN(date) ? undefined : Math.max(0, (date - now) / 1000);
}

/** Servers give seconds to wait, seconds or milliseconds since 1970, or a date. */
function resetSeconds(header: string | undefined, now: number): number | undefined {
  const value = retryAfterSeconds(header, now);
  if (value === undefined || value < EPOCH_SECONDS) return value;
  return Math.max(0, (value > EPOCH_SECONDS * 1000 ? value / 1000 : value) - now / 1000);
}
