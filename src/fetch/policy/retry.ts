import type { Settings } from '../../config/settings.js';
import { formatDuration } from '../../core/duration.js';
import type { SqlxError } from '../../core/error.js';
import type { Method } from '../request.js';
import type { ReplyHead } from '../wire/exchange.js';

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

const PASSING_STATUSES = [408, 500, 502, 504];
const FIRST_BACKOFF_SECONDS = 0.25;
const FIRST_THROTTLE_SECONDS = 1;
const LONGEST_BACKOFF_SECONDS = 30;
/** A reset time larger than this is a date, and not a number of seconds to wait. */
const EPOCH_SECONDS = 1e9;

export function isIdempotent(method: Method): boolean {
  return method !== 'POST' && method !== 'PATCH';
}

/** What a failing status says about trying again. */
export function judgeStatus({ status, headers }: ReplyHead, now: number): Pick<Failure, 'repeat' | 'throttle'> {
  // The server's dates are measured on the server's clock.
  const serverNow = Date.parse(headers.date ?? '') || now;
  const exhausted = (headers['x-ratelimit-remaining'] ?? headers['ratelimit-remaining'])?.trim() === '0';
  const limited = status === 429 || (status === 403 && exhausted);
  const reset = limited
    ? resetSeconds(headers['x-ratelimit-reset'] ?? headers['ratelimit-reset'], serverNow)
    : undefined;
  const told = status >= 400 && status !== 401 ? retryAfterSeconds(headers['retry-after'], serverNow) : undefined;
  const throttle = limited || told !== undefined ? { seconds: told ?? reset } : undefined;
  if (status === 429 || status === 503) return { repeat: 'safe', throttle };
  return { repeat: throttle || PASSING_STATUSES.includes(status) ? 'idempotent' : 'futile', throttle };
}

/** The seconds to wait before the next attempt, or the error to end with. `retries` have been made already. */
export function planRetry(
  { error, repeat, throttle }: Failure,
  method: Method,
  retries: number,
  { maxRetries, maxWaitSeconds }: Settings['retry'],
): number | SqlxError {
  if (repeat === 'futile') return error;
  if (throttle?.seconds !== undefined && throttle.seconds > maxWaitSeconds) {
    return error.with(comeBack(error.message, throttle.seconds, maxWaitSeconds));
  }
  if (repeat === 'idempotent' && !isIdempotent(method)) {
    return error.with({
      hint: `A ${method} is not sent twice, since the server may have acted on it. Run again if that is safe.`,
    });
  }
  if (retries >= maxRetries) {
    return retries === 0 ? error : error.with({ message: `${error.message} (tried ${retries + 1} times)` });
  }
  const first = throttle && throttle.seconds === undefined ? FIRST_THROTTLE_SECONDS : FIRST_BACKOFF_SECONDS;
  const backoff = Math.min(first * 2 ** retries, LONGEST_BACKOFF_SECONDS, maxWaitSeconds) * (0.5 + Math.random() / 2);
  return throttle?.seconds || backoff;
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
