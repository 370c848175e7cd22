import type { ResponseHead } from '../wire/exchange.js';

type Headers = ResponseHead['headers'];

/** What a response says of the requests that are left. */
export interface Quota {
  readonly remaining?: number;
  /** How long it is until there are more. */
  readonly resetSeconds?: number;
}

/** A number larger than this is a time since 1970, and not a number of seconds to wait. */
const EPOCH_SECONDS = 1e9;
const QUOTA_PREFIXES = ['x-ratelimit', 'x-rate-limit', 'ratelimit'];

/** The seconds that a Retry-After header asks for. */
export function retryAfter(headers: Headers, now = Date.now()): number | undefined {
  return secondsUntil(headers['retry-after'], headers, now);
}

/** Of the quotas that a response states, the one that runs out first. */
export function readQuota(headers: Headers, now = Date.now()): Quota {
  if (!Object.keys(headers).some((name) => name.includes('limit'))) return {};
  const separate = QUOTA_PREFIXES.map((prefix) => ({
    limit: headers[`${prefix}-limit`],
    remaining: headers[`${prefix}-remaining`],
    reset: headers[`${prefix}-reset`],
  }));
  const quotas = [...rateLimitItems(headers.ratelimit ?? ''), ...separate]
    // A server that has its limit turned off may still send the headers, with a limit of 0 or -1.
    .filter(({ limit, remaining, reset }) => (remaining ?? reset) !== undefined && !(Number(limit ?? 1) <= 0))
    .map(({ remaining, reset }): Quota => {
      const count = Number.parseFloat(remaining ?? '');
      return { remaining: count >= 0 ? Math.floor(count) : undefined, resetSeconds: secondsUntil(reset, headers, now) };
    });
  const left = ({ remaining = Number.MAX_VALUE }: Quota): number => remaining;
  return quotas.sort((a, b) => left(a) - left(b) || (b.resetSeconds ?? 0) - (a.resetSeconds ?? 0))[0] ?? {};
}

/**
 * The RateLimit header of draft-ietf-httpapi-ratelimit-headers: a list such as `"api";r=0;t=12, "day";r=900`, or in
 * earlier drafts one `limit=10, remaining=0, reset=12`.
 */
function rateLimitItems(header: string): Partial<Record<'limit' | 'remaining' | 'reset', string>>[] {
  const unquoted = header.replace(/"(?:[^"\\]|\\.)*"/g, '""');
  return (/\bremaining=/.test(unquoted) ? [unquoted] : unquoted.split(',')).map((item) => ({
    remaining: /\b(?:r|remaining)=(\d+)/.exec(item)?.[1],
    reset: /\b(?:t|reset)=([\d.]+)/.exec(item)?.[1],
  }));
}

/**
 * RFC 9110 10.2.3 allows seconds or a date, of which asctime's form names no zone and means GMT. Servers also send
 * seconds or milliseconds since 1970. Their times are measured against their own clock.
 */
function secondsUntil(header: string | undefined, { date }: Headers, now: number): number | undefined {
  if (header === undefined) return undefined;
  const number = Number(/^\s*(\d+(?:\.\d+)?)\s*(?:,|$)/.exec(header)?.[1]);
  if (number < EPOCH_SECONDS) return number;
  const spelt = /\d:\d\d/.test(header) ? Date.parse(/ \d{4}$/.test(header) ? `${header} GMT` : header) : Number.NaN;
  const time = (number > EPOCH_SECONDS * 1000 ? number : number * 1000) || spelt;
  return Number.isNaN(time) ? undefined : Math.max(0, (time - (Date.parse(date ?? '') || now)) / 1000);
}
