import { shortKey } from '../../cache/key.js';
import type { Lifetime } from '../../cache/lifetime/lifetime.js';
import { formatDuration, formatElapsed } from '../../core/duration.js';
import { counted, formatCount } from '../../core/quantity.js';

/** The rows that an update of an INCREMENTAL table touched. */
export interface Changes {
  readonly added: number;
  readonly changed: number;
  readonly removed: number;
}

/** What became of a source or of a cached query. Times are in milliseconds. */
export type CacheStatus =
  /** `age` is that of the oldest response. The phrases say how it got its rows, or would. */
  | {
      readonly kind: 'read';
      readonly isHit?: boolean;
      readonly key?: string;
      readonly age?: number;
      readonly isExpired?: boolean;
      readonly phrases: readonly (string | false | undefined)[];
    }
  /** Without an `outcome`, the writes were not sent. */
  | {
      readonly kind: 'write';
      readonly method: string;
      readonly requests: number;
      readonly outcome?: { readonly rows: number; readonly elapsed: number };
    }
  /** It has an `age` if it is a hit, and `added` if values joined an earlier entry's. Without `count`, it is not computed. */
  | {
      readonly kind: 'query';
      readonly key: string;
      readonly count?: number;
      readonly unit: 'row' | 'value';
      readonly age?: number;
      readonly added?: number;
      readonly lifetime: Lifetime;
    };

export function isHit(status: CacheStatus): boolean {
  return status.kind === 'read' ? !!status.isHit : status.kind === 'query' && status.age !== undefined;
}

export function statusLine(name: string, status: CacheStatus): string {
  if (status.kind === 'write') {
    const { method, requests, outcome } = status;
    const writes = `${counted(requests, `${method} request`)} for ${name}`;
    if (!outcome) return `Not sent: ${writes}, since only a run sends a write`;
    return `Sent ${writes}: ${counted(outcome.rows, 'row')} in ${formatElapsed(0, outcome.elapsed)}`;
  }
  const key = status.key ? ` [${shortKey(status.key)}]` : '';
  const phrases =
    status.kind === 'read'
      ? status.phrases
      : [
          status.count === undefined ? 'not computed yet' : counted(status.count, status.unit),
          status.age !== undefined && describeAge(status.age),
          status.added !== undefined && `${status.added} of them new`,
          describeLifetime(status.lifetime),
        ];
  return `Cache ${isHit(status) ? 'HIT' : 'MISS'} for ${name}${key}: ${phrases.filter(Boolean).join(', ')}`;
}

export function describeChanges(all: readonly Changes[]): string {
  const total = (kind: keyof Changes): string => formatCount(all.reduce((sum, changes) => sum + changes[kind], 0));
  return `${total('added')} new, ${total('changed')} changed, ${total('removed')} removed`;
}

export function describeLifetime({ seconds, rule }: Lifetime): string {
  if (seconds === 0) return `not cached (${rule})`;
  return `kept ${seconds === Infinity ? '' : 'for '}${formatDuration(seconds)} (${rule})`;
}

export function describeAge(milliseconds: number): string {
  return `${formatDuration(Math.floor(milliseconds / 1000))} old`;
}
