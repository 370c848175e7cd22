import type { RateLimit } from '../../core/shared-limits.js';

/** A token bucket as it stood at a time. */
export interface Bucket {
  readonly tokens: number;
  readonly at: number;
}

const MINUTE = 60_000;

/** A new bucket is full. A clock that went back adds nothing. */
export function refill(bucket: Bucket | undefined, { requestsPerMinute, burstSize }: RateLimit, now: number): Bucket {
  if (!bucket || requestsPerMinute === Infinity) return { tokens: burstSize, at: now };
  const gained = (Math.max(0, now - bucket.at) * requestsPerMinute) / MINUTE;
  return { tokens: Math.min(burstSize, Math.max(0, bucket.tokens) + gained), at: now };
}

/** The milliseconds until it has a token. */
export function tokenWait({ tokens }: Bucket, { requestsPerMinute }: RateLimit): number {
  return tokens >= 1 ? 0 : Math.ceil(((1 - tokens) * MINUTE) / requestsPerMinute);
}
