import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { counted } from '../../core/quantity.js';
import { verdictOf } from '../../core/verdict.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { type CacheStatus, isHit, statusLine } from './cache-status.js';

/** Tells the user how a source got its rows, and what they should know of them. */
export function reportSource(
  spec: SourceSpec,
  { status, notices }: { readonly status: CacheStatus; readonly notices: readonly Notice[] },
  services: Pick<Services, 'reporter' | 'isStrict'>,
): void {
  const { name } = spec;
  const { reporter } = services;
  const kind = isHit(status) ? 'hit' : 'miss';
  const isExpired =
    (status.kind === 'request' && status.outcome === 'offline') || (status.kind === 'for each' && status.isExpired);
  const unsent = spec.method === 'GET' ? undefined : unsentRequests(status, spec.method);
  const message = `${statusLine(name, status)}${unsent && kind === 'hit' ? `, so the ${spec.method} was not sent` : ''}`;
  // Nobody should take old rows for new, or think that a POST was sent when it was not.
  reporter.emit({ kind, source: name, level: isExpired ? 'warning' : 'note', message });
  if (unsent && spec.cacheSeconds === undefined) {
    const message = `${unsent} not sent, since a cached response stood in. CACHE OFF sends it every time, and a CACHE clause of its own silences this.`;
    reporter.notifier(name)({ level: 'warning', message });
  }
  reportRows(name, notices, services);
}

/** Passes on what was noticed about a table's rows. Under `--strict`, the first warning is thrown instead. */
export function reportRows(
  name: string,
  notices: readonly Notice[],
  { reporter, isStrict }: Pick<Services, 'reporter' | 'isStrict'>,
): void {
  const fault = isStrict ? verdictOf(notices).reasons[0] : undefined;
  notices.filter((notice) => notice !== fault).forEach(reporter.notifier(name));
  if (!fault) return;
  const hint = 'This is an error since strict is on. If the cause has passed, --refresh asks again.';
  throw new SqlxError('FETCH', fault.message, { source: name, hint });
}

function unsentRequests(status: CacheStatus, method: string): string | undefined {
  if (status.kind !== 'for each') return isHit(status) ? `The ${method} was` : undefined;
  const count = status.requests - status.sent;
  return count > 0 ? `${counted(count, method)} ${count === 1 ? 'was' : 'were'}` : undefined;
}
