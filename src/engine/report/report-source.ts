import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { verdictOf } from '../../core/verdict.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { type CacheStatus, isHit, statusLine } from './cache-status.js';

const AGAIN = {
  hit: 'They came from the cache, and --refresh asks again.',
  miss: 'If the cause has passed, --refresh asks again.',
};

/** Tells the user how a source got its rows, and what they should know of them. */
export function reportSource(
  spec: SourceSpec,
  { status, notices }: { readonly status: CacheStatus; readonly notices: readonly Notice[] },
  requests: number,
  services: Services,
): void {
  const { name } = spec;
  const { reporter } = services;
  const kind = isHit(status) ? 'hit' : 'miss';
  const { age = 0, isExpired = false } = status.kind === 'read' ? status : {};
  const unsent = spec.method !== 'GET' && kind === 'hit' ? `, so the ${spec.method} was not sent` : '';
  const message = statusLine(name, status) + unsent;
  const verdict = verdictOf(notices);
  const table = {
    verdict: verdict.kind,
    reasons: verdict.reasons.map((reason) => reporter.redact(reason.message)),
    ageSeconds: Math.max(0, age) / 1000,
    requests,
  };
  // Nobody should take old rows for new.
  reporter.emit({ kind, source: name, level: isExpired ? 'warning' : 'note', message, table });
  // --refresh does not send a write again, and could cost a table of history its rows.
  const again = status.kind === 'write' || spec.incremental ? undefined : AGAIN[kind];
  reportRows(name, kind === 'hit' ? notices.filter(({ isFinding }) => !isFinding) : notices, services, again);
}

/** Passes on what was noticed about a table's rows. A table that is broken fails, as under `--strict` does a doubtful one. */
export function reportRows(
  name: string,
  notices: readonly Notice[],
  { reporter, isStrict, allowsPartial }: Services,
  again?: string,
): void {
  const { kind, reasons } = verdictOf(notices);
  const isRefused = kind === 'broken' && !allowsPartial;
  const fault = isRefused || isStrict ? reasons[0] : undefined;
  notices.filter((notice) => notice !== fault).forEach(reporter.notifier(name));
  if (!fault) return;
  const cause = isStrict ? 'This is an error since strict is on.' : 'To use the rows as they are, add --allow-partial.';
  const hint = again ? `${cause} ${again}` : cause;
  throw new SqlxError(isRefused ? 'INCOMPLETE' : 'FETCH', fault.message, { source: name, hint });
}
