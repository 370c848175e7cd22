import type { Settings } from '../../config/settings.js';
import { formatDuration } from '../../core/duration.js';
import type { SqlxError } from '../../core/error.js';
import { graphqlQuery } from '../graphql.js';
import type { HttpRequest, Method } from '../request.js';
import type { ResponseHead } from '../wire/exchange.js';
import { readQuota, retryAfter } from './wait-headers.js';

/** An attempt that failed, and what that says about another. */
export interface Failure {
  readonly error: SqlxError;
  /** The cause in a few words, for a note. */
  readonly summary: string;
  /** `safe` if the server did not act on the request, `idempotent` if it may have, `futile` if it would fail again. */
  readonly repeat: 'safe' | 'idempotent' | 'futile';
  readonly throttle?: Throttle;
  /** A new access token may be accepted. */
  readonly isTokenStale?: boolean;
}

/** The server asked for a pause. */
interface Throttle {
  /** Its length, if the server said. */
  readonly seconds?: number;
  /** Where the headers disagree, the longer pause, for when the shorter one has not been enough. */
  readonly longerSeconds?: number;
}

const TRANSIENT_STATUSES = [408, 500, 502, 503, 504];
/** How a 403 that is only a pause says so. */
const RATE_LIMITED = /rate[ _-]?limit|abuse detection/i;
/** How a 400 says so. It must say more, since it may be about a parameter with such a name. */
const THROTTLED =
  /throttl(?:ed|ing ?(?:exception|error)|ing["<])|too ?many ?requests|rate[ _-]?limited|(?:rate|request|call)[ _-]?(?:limit[ _-]?)?(?:(?:was|has been) )?(?:exceeded|reached)|exceeded\b[\w ']{0,30}\brate[ _-]?limit/i;
/** GitHub's manual asks for a pause of at least a minute after these, when no header names one. */
const SECONDARY_LIMIT = /secondary rate[ _-]?limit|abuse detection/i;
const SECONDARY_SECONDS = 60;
/** A Retry-After of this many times the reset is in another unit, or is a constant. */
const IMPLAUSIBLE_FACTOR = 10;
const FIRST_BACKOFF_SECONDS = 0.25;
const FIRST_THROTTLE_SECONDS = 1;
const LONGEST_BACKOFF_SECONDS = 30;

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
  const { remaining, resetSeconds } = readQuota(headers, now);
  const isLimited =
    status === 429 ||
    ((status === 400 || status === 403) && THROTTLED.test(excerpt)) ||
    (status === 403 && (remaining === 0 || RATE_LIMITED.test(excerpt)));
  // With quota left, the refusal is for some other limit than the one that the reset time is of.
  const reset = isLimited && !remaining ? resetSeconds : undefined;
  const told = status >= 400 && status !== 401 ? retryAfter(headers, now) : undefined;
  const unstated = SECONDARY_LIMIT.test(excerpt) ? SECONDARY_SECONDS : undefined;
  const throttle = told !== undefined ? reconcile(told, reset) : isLimited ? { seconds: reset ?? unstated } : undefined;
  if (status === 429) return { repeat: 'safe', throttle };
  return { repeat: throttle || TRANSIENT_STATUSES.includes(status) ? 'idempotent' : 'futile', throttle };
}

/** Retry-After is believed, unless the time of the quota's reset shows that it cannot be right. */
function reconcile(told: number, reset: number | undefined): Throttle {
  if (!reset) return { seconds: told };
  if (told === 0) return { seconds: reset };
  if (told < reset) return { seconds: told, longerSeconds: reset };
  return told > IMPLAUSIBLE_FACTOR * Math.max(1, reset) ? { seconds: reset, longerSeconds: told } : { seconds: told };
}

/** The seconds to wait before the next attempt, or the error to end with. `retries` have been made already. */
export function planRetry(
  { error, repeat, throttle }: Failure,
  idempotent: boolean,
  retries: number,
  { maxRetries, maxWaitSeconds }: Settings['retry'],
): number | SqlxError {
  if (repeat === 'futile') return error;
  const { seconds, longerSeconds = Infinity } = throttle ?? {};
  const asked = retries > 0 && longerSeconds <= maxWaitSeconds ? longerSeconds : seconds;
  if (asked !== undefined && asked > maxWaitSeconds) return error.with(comeBack(error.message, asked, maxWaitSeconds));
  if (repeat === 'idempotent' && !idempotent) {
    return error.with({
      hint: 'This request is not sent twice, since the server may have acted on it. If it only reads, CACHE AUTO says so, and it is then retried.',
    });
  }
  if (retries >= maxRetries) {
    return retries === 0 ? error : error.with({ message: `${error.message} (tried ${retries + 1} times)` });
  }
  const first = throttle && asked === undefined ? FIRST_THROTTLE_SECONDS : FIRST_BACKOFF_SECONDS;
  return asked || backoff(retries, maxWaitSeconds, first);
}

/** Seconds that double with each retry, with jitter. */
export function backoff(retries: number, longest: number, first = FIRST_BACKOFF_SECONDS): number {
  return Math.min(first * 2 ** retries, LONGEST_BACKOFF_SECONDS, longest) * (0.5 + Math.random() / 2);
}

/** The words for a wait that is too long to sit out. */
export function comeBack(cause: string, seconds: number, maxWaitSeconds: number): { message: string; hint: string } {
  const time = new Date(Date.now() + seconds * 1000).toJSON()?.replace(/T(.*)\..*/, ' $1 UTC');
  return {
    message: `${cause.replace(/\.$/, '')}. It asks for a wait of ${formatDuration(seconds)}, and max_wait_seconds is ${maxWaitSeconds}`,
    hint: `Try again ${time ? `after ${time}` : 'later'}, or raise max_wait_seconds under [retry].`,
  };
}
