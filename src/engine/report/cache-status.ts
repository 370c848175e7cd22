import { shortKey } from '../../cache/key.js';
import type { Lifetime } from '../../cache/lifetime/lifetime.js';
import { formatDuration, formatElapsed } from '../../core/duration.js';
import { counted, formatCount } from '../../core/quantity.js';

/** How a request got its rows. */
export type CacheOutcome = 'fetched' | 'fresh' | 'offline' | 'renewed' | 'stale';

/** The rows that an update of an INCREMENTAL table touched. */
export interface Changes {
  readonly added: number;
  readonly changed: number;
  readonly removed: number;
}

/** What became of a source or of a cached query. Times are in milliseconds. */
export type CacheStatus =
  /** Without `rows`, it has not been read. `files` is for FOR EACH. */
  | { readonly kind: 'local'; readonly rows?: number; readonly files?: number }
  | {
      readonly kind: 'request';
      readonly key: string;
      readonly outcome: CacheOutcome;
      readonly changes?: Changes;
      readonly rows: number;
      readonly age: number;
      readonly elapsed: number;
      readonly lifetime: Lifetime;
    }
  /** It would take a request, in a run that sends none. `age` is of an entry that will not do. */
  | { readonly kind: 'not fetched'; readonly key: string; readonly age?: number; readonly lifetime: Lifetime }
  | {
      readonly kind: 'for each';
      readonly rows: number;
      readonly requests: number;
      readonly sent: number;
      readonly changes: readonly Changes[];
      /** Of the oldest response. */
      readonly age: number;
      readonly elapsed: number;
      readonly lifetimes: readonly Lifetime[];
      readonly isExpired: boolean;
    }
  /** A FOR EACH in a run that sends nothing, with each request's lifetime. */
  | { readonly kind: 'survey'; readonly cached: number; readonly lifetimes: readonly Lifetime[] }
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

const LOCAL = 'not cached (local file)';
const OUTCOMES: Readonly<Partial<Record<CacheOutcome, string>>> = {
  offline: 'expired but used (--offline)',
  renewed: 'unchanged on the server (304)',
  stale: 'expired but used (stale_if_error)',
};

export function isHit(status: CacheStatus): boolean {
  switch (status.kind) {
    case 'local':
    case 'write':
    case 'not fetched':
      return false;
    case 'request':
      return status.outcome !== 'fetched';
    case 'for each':
      return status.sent === 0 && status.requests > 0;
    case 'survey':
      return status.cached === status.lifetimes.length;
    case 'query':
      return status.age !== undefined;
  }
}

export function statusLine(name: string, status: CacheStatus): string {
  if (status.kind === 'write') {
    const { method, requests, outcome } = status;
    const writes = `${counted(requests, `${method} request`)} for ${name}`;
    if (!outcome) return `Not sent: ${writes}, since only a run sends a write`;
    return `Sent ${writes}: ${counted(outcome.rows, 'row')} in ${formatElapsed(0, outcome.elapsed)}`;
  }
  const key = 'key' in status ? ` [${shortKey(status.key)}]` : '';
  return `Cache ${isHit(status) ? 'HIT' : 'MISS'} for ${name}${key}: ${phrases(status).filter(Boolean).join(', ')}`;
}

function phrases(status: Exclude<CacheStatus, { kind: 'write' }>): (string | false | undefined)[] {
  switch (status.kind) {
    case 'local': {
      const rows = status.rows === undefined ? [] : [counted(status.rows, 'row')];
      const files = status.files === undefined ? [] : [counted(status.files, 'file')];
      return [[...rows, ...files].join(' from '), LOCAL];
    }
    case 'request': {
      const { outcome, age, elapsed, lifetime } = status;
      const rows = counted(status.rows, 'row');
      if (outcome === 'fetched')
        return [
          `${rows} in ${formatElapsed(0, elapsed)}`,
          status.changes && describeChanges([status.changes]),
          describeLifetime(lifetime),
        ];
      return [rows, describeAge(age), OUTCOMES[outcome], describeLifetime(lifetime)];
    }
    case 'not fetched': {
      const { age, lifetime } = status;
      return [age === undefined ? 'not fetched yet' : `its entry is ${describeAge(age)}`, describeLifetime(lifetime)];
    }
    case 'for each': {
      const { requests, sent, age, elapsed, lifetimes } = status;
      const rows = `${counted(status.rows, 'row')} from ${counted(requests, 'request')}`;
      return [
        isHit(status) ? `${rows}, up to ${describeAge(age)}` : `${rows} in ${formatElapsed(0, elapsed)}`,
        status.changes.length > 0 && describeChanges(status.changes),
        sent > 0 && sent < requests && `${formatCount(requests - sent)} of them from the cache`,
        ...new Set([...new Set(lifetimes)].map(describeLifetime)),
      ];
    }
    case 'survey': {
      const { cached, lifetimes } = status;
      const state = `${formatCount(cached)} of ${counted(lifetimes.length, 'request')} cached`;
      return [state, ...new Set([...new Set(lifetimes)].map(describeLifetime))];
    }
    case 'query': {
      const { count, unit, age, added, lifetime } = status;
      return [
        count === undefined ? 'not computed yet' : counted(count, unit),
        age !== undefined && describeAge(age),
        added !== undefined && `${added} of them new`,
        describeLifetime(lifetime),
      ];
    }
  }
}

function describeChanges(all: readonly Changes[]): string {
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
