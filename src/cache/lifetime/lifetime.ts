import type { CacheSettings, LifetimeRuleName } from '../../config/settings.js';
import type { Notice } from '../../core/notice.js';
import { verdictOf } from '../../core/verdict.js';
import type { EntryDescription } from '../entry.js';
import { askedPeriod } from './asked-period.js';

export interface LifetimeFacts {
  /** The CACHE clause, in seconds: 0 is off and Infinity is forever. */
  readonly clause?: number;
  readonly method: string;
  readonly url: URL;
  readonly body?: string;
  readonly login: boolean;
  /** Rows of past days go on changing in such a table. */
  readonly isIncremental?: boolean;
  readonly endpointSeconds?: number;
  readonly now: number;
  /** An IANA name; the system's zone by default. */
  readonly timeZone?: string;
}

export interface Lifetime {
  /** 0 is not cached. */
  readonly seconds: number;
  readonly rule: string;
  /** An entry created before this instant is not fresh, since the day that it is about had not ended. */
  readonly notBefore?: number;
  /** The rule that holds in place of `historical_data`, for a response that is empty or may yet change. */
  readonly provisional?: Pick<Lifetime, 'seconds' | 'rule'>;
}

/** How far ahead of ours the clock of an entry's writer may be. */
const SKEW_MILLISECONDS = 60_000;

/** Applies the first rule that fits. A rule that is set to "off" fits nothing. */
export function chooseLifetime(facts: LifetimeFacts, settings: CacheSettings): Lifetime {
  const method = facts.method.toUpperCase();
  const reads = method === 'GET' || method === 'HEAD';
  if (facts.clause !== undefined) return { seconds: facts.clause, rule: 'CACHE clause' };
  if (facts.login) return { seconds: 0, rule: 'login' };
  if (!reads && method !== 'POST') return { seconds: 0, rule: method };
  if (facts.endpointSeconds !== undefined) return { seconds: facts.endpointSeconds, rule: 'cache_ttl' };

  const period = askedPeriod(facts);
  const labels = reads ? facts.url.hostname.split('.') : [];
  const fits: readonly (readonly [LifetimeRuleName, boolean])[] = [
    ['today_data', period?.kind === 'today'],
    ['historical_data', period?.kind === 'past' && !facts.isIncremental],
    ['production_url', labels.includes('prod') || labels.includes('production')],
    ['staging_url', labels.includes('staging')],
  ];
  const fallback = reads ? { seconds: settings.defaultSeconds, rule: 'default' } : { seconds: 0, rule: method };
  const [lifetime = fallback, provisional = fallback] = fits
    .filter(([rule, fit]) => fit && settings.rules[rule] > 0)
    .map(([rule]) => ({ seconds: settings.rules[rule], rule }));
  if (lifetime.rule !== 'historical_data' || period?.kind !== 'past') return lifetime;
  return { ...lifetime, notBefore: period.endedAt, ...(provisional.seconds < lifetime.seconds && { provisional }) };
}

/** The lifetime of one response, now that it is known. A report for a past day may not have been published yet. */
export function lifetimeFor(
  lifetime: Lifetime,
  { rowCount, details }: Pick<EntryDescription, 'rowCount' | 'details'>,
): Lifetime {
  if (!lifetime.provisional) return lifetime;
  const { isProvisional, notices } = details as { isProvisional?: boolean; notices: readonly Notice[] };
  const isFinal = rowCount > 0 && !isProvisional && verdictOf(notices).kind !== 'broken';
  return isFinal ? lifetime : { ...lifetime, ...lifetime.provisional };
}

export function isFresh({ createdAt }: Pick<EntryDescription, 'createdAt'>, lifetime: Lifetime, now: number): boolean {
  if (lifetime.seconds <= 0 || createdAt < (lifetime.notBefore ?? -Infinity)) return false;
  const age = now - createdAt;
  // An entry from the future has no known age, and would otherwise outlast its lifetime.
  return lifetime.seconds === Infinity || (age > -SKEW_MILLISECONDS && age < lifetime.seconds * 1000);
}
