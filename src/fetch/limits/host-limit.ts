import { findEndpoint } from '../../config/find-endpoint.js';
import { hostOf, isLoopback } from '../../config/host-pattern.js';
import { DEFAULT_RATE_LIMIT, type Settings } from '../../config/settings.js';
import type { RateLimit } from '../../core/shared-limits.js';

const LOOPBACK_CONCURRENCY = 16;

export interface HostLimit {
  /** With its port, unless that is the usual one. */
  readonly host: string;
  /** How many requests one process may have open. */
  readonly concurrency: number;
  /** What holds between processes. Loopback has none until one is set. */
  readonly shared?: RateLimit;
}

export function hostLimit(url: URL, settings: Settings): HostLimit {
  const host = hostOf(url) + (url.port && `:${url.port}`);
  const given = { ...settings.rateLimit, ...findEndpoint(url, settings)?.rateLimit };
  const spared = isLoopback(url);
  const requestsPerMinute = given.requestsPerMinute ?? (spared ? Infinity : DEFAULT_RATE_LIMIT.requestsPerMinute);
  const maxConcurrency = given.maxConcurrency ?? (spared ? Infinity : DEFAULT_RATE_LIMIT.maxConcurrency);
  // The default burst must not by itself pass a whole minute's allowance.
  const burstSize = given.burstSize ?? Math.min(DEFAULT_RATE_LIMIT.burstSize, Math.ceil(requestsPerMinute));
  const unlimited = requestsPerMinute === Infinity && maxConcurrency === Infinity;
  return {
    host,
    concurrency: maxConcurrency === Infinity ? LOOPBACK_CONCURRENCY : maxConcurrency,
    shared: unlimited ? undefined : { requestsPerMinute, burstSize, maxConcurrency },
  };
}
