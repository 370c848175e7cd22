import type { Notice } from '../../core/notice.js';
import type { WebSource } from '../../transpile/plan.js';
import { type CacheStatus, isHit, statusLine } from './cache-status.js';
import type { Reporter } from './reporter.js';

/** Tells the user how a source got its rows, and what they should know of them. */
export function reportSource(
  { name, web }: WebSource,
  { status, notices }: { readonly status: CacheStatus; readonly notices: readonly Notice[] },
  reporter: Reporter,
): void {
  const kind = isHit(status) ? 'hit' : 'miss';
  const isUnsent = kind === 'hit' && web.method !== 'GET';
  const isExpired =
    (status.kind === 'request' && status.outcome === 'offline') || (status.kind === 'for each' && status.isExpired);
  // Nobody should think that a POST was sent when it was not, or take old rows for new.
  const level = isExpired || (isUnsent && web.cacheSeconds === undefined) ? 'warning' : 'note';
  const message = `${statusLine(name, status)}${isUnsent ? `, so the ${web.method} was not sent` : ''}`;
  reporter.emit({ kind, source: name, level, message });
  notices.forEach(reporter.notifier(name));
}
