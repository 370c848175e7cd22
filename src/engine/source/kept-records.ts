import { derivedKey } from '../../cache/key-shape.js';
import { checkUrl } from '../../fetch/policy/security.js';
import type { Services } from '../services.js';
import type { TableShape } from '../tables/table.js';
import { holdForRun, isCurrent, lifespan, recordHits } from '../tables/through-cache.js';
import type { TypedRecords } from './join-rows.js';
import { shownUrl } from './request/request-identity.js';
import type { OpenSource, RequestResult, ResponseDetails, SourceRequest } from './types.js';

export interface DatedRecords extends TypedRecords {
  /** Of the oldest response. */
  readonly createdAt: number;
  /** A limit left rows unread. */
  readonly isPart?: boolean;
}

/** What the entries of the requests say, taken together. */
interface TypedDetails extends Pick<ResponseDetails, 'notices' | 'origins' | 'noStore'> {
  readonly shape: TableShape;
  readonly newestAt: number;
}

/** Fewer entries than this are read and typed in no time. */
const LEAST_REQUESTS = 100;

/** What an earlier run made of the same entries, if this run would use them all. It counts as a hit on each. */
export function findTypedRecords(
  requests: readonly SourceRequest[],
  open: OpenSource,
  services: Services,
): DatedRecords | undefined {
  const { cache, clock, policy, settings } = services;
  if (!isWorthKeeping(requests, open) || open.isRejected) return undefined;
  const keys = requests.map(({ key }) => key);
  const held = cache.derived.get(keyOf(open), keys, ({ createdAt, details }) => {
    const { noStore, newestAt } = details as TypedDetails;
    const [now, ends] = [clock(), [{ createdAt }, { createdAt: newestAt }]];
    if (noStore && open.spec.cacheSeconds === undefined) return false;
    return requests.every(({ lifetime }) =>
      ends.every((end) => isCurrent(end, { lifetime, isOwn: false }, policy, now)),
    );
  });
  if (!held) return undefined;
  const path = holdForRun(held, services).heldPath;
  const { rowCount, createdAt, details } = held.metadata;
  const { shape, notices, origins } = details as TypedDetails;
  for (const origin of origins) checkUrl(new URL(origin), settings.security);
  recordHits(keys, services);
  return { path, shape, rowCount, notices, createdAt };
}

/** The FOR EACH rows are no part of what is kept, since they may be private. */
export async function keepTypedRecords(
  { path, shape, rowCount, notices, createdAt }: DatedRecords,
  responses: ReadonlyMap<string, RequestResult>,
  open: OpenSource,
  { cache, reporter }: Services,
): Promise<void> {
  const { spec, requests } = open;
  const all = [...responses.values()];
  const isCached = all.every(({ outcome, lifetime }) => lifetime.seconds > 0 && /^(?:fetched|fresh)$/.test(outcome));
  // One that is provisional expires before the lifetime that `findTypedRecords` goes by.
  const isFinal = all.every(({ lifetime }) => lifetime.rule !== lifetime.provisional?.rule);
  if (!requests[0] || !isCached || !isFinal || !isWorthKeeping(all, open)) return;
  const details: TypedDetails = {
    shape,
    notices: reporter.redactNotices(notices),
    origins: [...new Set(all.flatMap(({ details }) => details.origins))],
    noStore: all.some(({ details }) => details.noStore),
    newestAt: all.reduce((newest, response) => Math.max(newest, response.createdAt), createdAt),
  };
  const shortest = all
    .map(({ lifetime }) => lifetime)
    .reduce((one, other) => (other.seconds < one.seconds ? other : one));
  const { outline } = requests[0];
  const request = { url: reporter.redact(shownUrl(spec, outline)), method: outline.method };
  const description = { key: keyOf(open), level: 'CTE', name: spec.name, content: 'parquet' } as const;
  await cache.derived.put(
    { ...description, ...request, ...lifespan(shortest, createdAt), rowCount, details },
    path,
    [...responses].map(([key, response]) => ({ key, createdAt: response.createdAt })),
  );
}

function isWorthKeeping({ length }: readonly unknown[], { spec }: OpenSource): boolean {
  return length >= LEAST_REQUESTS && !spec.incremental && spec.statusColumn === undefined;
}

function keyOf({ spec, requests }: OpenSource): string {
  const keys = requests.map(({ key }) => key);
  return derivedKey(spec.forEach?.alias ?? '', keys);
}
