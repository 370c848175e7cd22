import type { EntryMetadata } from '../../cache/entry.js';
import { isFresh, type Lifetime, lifetimeFor } from '../../cache/lifetime/lifetime.js';
import type { Header } from '../../fetch/request.js';
import type { CachePolicy } from '../cache-policy.js';
import { isCurrent } from '../tables/through-cache.js';
import type { SavedProgress } from './resume/checkpoint.js';
import type { ResponseDetails } from './types.js';

/** Any form of a cache entry: a held file, or bytes in memory. */
export interface FoundEntry {
  readonly metadata: EntryMetadata;
  /** However young, it needs an update before a run that may send one uses it. */
  readonly isDue?: boolean;
}

/** All that a decision rests on, apart from the entry. */
interface Situation {
  readonly policy: CachePolicy;
  readonly now: number;
  readonly lifetime: Lifetime;
  /** The script has a CACHE clause, which overrides the server's `no-store`. */
  readonly hasCacheClause: boolean;
  /** This run stored the entry. */
  readonly isOwn: boolean;
  /** The entry is known to be of no use, as a login's is once its token has been refused. */
  readonly isRejected: boolean;
  /** A 304 could renew the entry: it is a table, from a GET that has no conditions of its own. */
  readonly canRevalidate: boolean;
  /** The source is INCREMENTAL. */
  readonly canUpdate: boolean;
  readonly saved?: SavedProgress;
}

export type Decision<Entry> =
  | { readonly kind: 'use'; readonly entry: Entry; readonly outcome: 'fresh' | 'offline' }
  /** Ask whether it has changed, with these headers. */
  | { readonly kind: 'revalidate'; readonly entry: Entry; readonly conditions: readonly Header[] }
  /** `entry` will not do, but may stand in if the host is down. */
  | { readonly kind: 'fetch'; readonly entry?: Entry }
  /** Ask for what has changed, and merge it. */
  | { readonly kind: 'update'; readonly entry: Entry }
  /** Go on with a fetch or an update from its saved pages. */
  | { readonly kind: 'resume'; readonly entry?: Entry; readonly isUpdate: boolean }
  /** It would take a request, and the run sends none. */
  | { readonly kind: 'unavailable' };

/** What to do about a request, given the entry that the cache has for it. */
export function decide<Entry extends FoundEntry>(entry: Entry | undefined, situation: Situation): Decision<Entry> {
  const { policy, lifetime, now, isRejected, canRevalidate } = situation;
  if (entry && isUsable(entry.metadata, situation) && !(entry.isDue && policy.sendsRequests)) {
    const isExpired = policy.reuses === 'any' && !isFresh(entry.metadata, lifetimeFor(lifetime, entry.metadata), now);
    return { kind: 'use', entry, outcome: isExpired ? 'offline' : 'fresh' };
  }
  if (!policy.sendsRequests) return { kind: 'unavailable' };
  const isUpdate = entry !== undefined && situation.canUpdate && policy.reuses !== 'own';
  if (isResumable(entry?.metadata, isUpdate, situation)) return { kind: 'resume', entry, isUpdate };
  if (isUpdate) return { kind: 'update', entry };
  if (!entry || !canRevalidate || isRejected || policy.reuses === 'own') return { kind: 'fetch', entry };
  // Last-Modified counts whole seconds, so it may not show a write that came just after the entry.
  const isOvertaken = entry.metadata.createdAt < (lifetime.notBefore ?? 0);
  const conditions = conditionsFor({ ...detailsOf(entry.metadata), ...(isOvertaken && { lastModified: undefined }) });
  return conditions.length > 0 ? { kind: 'revalidate', entry, conditions } : { kind: 'fetch', entry };
}

export function isUsable(metadata: EntryMetadata, situation: Situation): boolean {
  const { policy, now, hasCacheClause, isRejected } = situation;
  if (policy.reuses === 'any') return true;
  if (isRejected || (detailsOf(metadata).noStore && !hasCacheClause)) return false;
  return isCurrent(metadata, { ...situation, lifetime: lifetimeFor(situation.lifetime, metadata) }, policy, now);
}

/** Saved pages must be fresh, newer than the entry, and from the same kind of load. */
function isResumable(
  entry: EntryMetadata | undefined,
  isUpdate: boolean,
  { saved, policy, lifetime, now }: Situation,
): boolean {
  if (!saved || saved.savedAt < (entry?.createdAt ?? 0)) return false;
  if (policy.reuses === 'checked' || (policy.reuses === 'own' && !saved.isRefresh)) return false;
  return (
    saved.baseAt === (isUpdate ? entry?.createdAt : undefined) && isFresh({ createdAt: saved.savedAt }, lifetime, now)
  );
}

/** Whether `stale_if_error`, of that many seconds, lets an expired entry stand in for a host that is down. */
export function mayServeStale(
  { createdAt, expiresAt }: EntryMetadata,
  { policy, lifetime, now }: Pick<Situation, 'policy' | 'lifetime' | 'now'>,
  allowedSeconds: number,
): boolean {
  const isFromUnfinishedDay = createdAt < (lifetime.notBefore ?? 0);
  const expiredAt = Math.min(
    createdAt + lifetime.seconds * 1000,
    isFromUnfinishedDay ? (expiresAt ?? createdAt) : Infinity,
  );
  return (
    allowedSeconds > 0 && now - expiredAt < allowedSeconds * 1000 && policy.reuses === 'fresh' && !policy.isWarming
  );
}

export function detailsOf({ details }: EntryMetadata): ResponseDetails {
  return details as ResponseDetails;
}

function conditionsFor({ etag, lastModified, noStore }: ResponseDetails): Header[] {
  if (noStore) return [];
  return [
    ...(etag ? [['If-None-Match', etag] as const] : []),
    ...(lastModified ? [['If-Modified-Since', lastModified] as const] : []),
  ];
}
