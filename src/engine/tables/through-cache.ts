import type { Entry, EntryDescription, EntryMetadata, HeldEntry } from '../../cache/entry.js';
import { isFresh, type Lifetime } from '../../cache/lifetime/lifetime.js';
import type { CachePolicy } from '../cache-policy.js';
import type { Services } from '../services.js';
import type { Table, TableShape } from './table.js';

/** The steps by which a source or a query gets its rows. */
interface CacheSteps<Decision, Result> {
  /** Looks the key up, and says what is to be done. */
  decide(): Promise<Decision>;
  /** What an earlier look-up said, which then stands in for the first. */
  readonly earlier?: Decision;
  /** Whether that would produce an entry. */
  writes(decision: Decision): boolean;
  carryOut(decision: Decision): Promise<Result>;
  /** Someone else has the key's lock. */
  onWait?(): void;
}

/** When an entry was made, when it expires, and by which rule. */
export type Lifespan = Pick<EntryDescription, 'createdAt' | 'expiresAt' | 'rule'>;

/** `cache warm` renews an entry in this last part of its lifetime. */
const WARM_FRACTION = 0.25;

/** Look up, lock, look again, produce: of all who want a key, in any process, only one makes its entry. */
export async function throughCache<Decision, Result>(
  key: string,
  { decide, earlier, writes, carryOut, onWait }: CacheSteps<Decision, Result>,
  { cache, signal }: Pick<Services, 'cache' | 'signal'>,
): Promise<Result> {
  const decision = earlier ?? (await decide());
  if (!writes(decision)) return await carryOut(decision);
  const release = await cache.lock(key, { signal, onWait });
  try {
    return await carryOut(await decide());
  } finally {
    await release();
  }
}

/** Whether an entry is recent enough for this run. `isOwn` if this run stored it. */
export function isCurrent(
  entry: Pick<EntryMetadata, 'createdAt'>,
  { lifetime, isOwn }: { readonly lifetime: Lifetime; readonly isOwn: boolean },
  policy: CachePolicy,
  now: number,
): boolean {
  if (policy.reuses === 'own' || policy.reuses === 'checked')
    return isOwn && entry.createdAt >= (lifetime.notBefore ?? 0);
  const renewsEarly = policy.isWarming && lifetime.seconds !== Infinity && !isOwn;
  return isFresh(entry, lifetime, now + (renewsEarly ? lifetime.seconds * 1000 * WARM_FRACTION : 0));
}

/** The nearest entry that is `wanted`, or else the newest. Its file lasts as long as the run. */
export async function holdEntry(
  key: string,
  wanted: (metadata: EntryMetadata) => boolean,
  services: Pick<Services, 'cache' | 'policy' | 'workspace' | 'isConfined'>,
): Promise<HeldEntry | undefined> {
  const { cache, policy } = services;
  const entry = policy.writes ? await cache.tables.get(key, wanted) : cache.tables.peek(key);
  return entry && holdForRun(entry, services);
}

/** Puts an entry's file within the run's reach until its end. One that was only peeked at is read where it lies. */
export function holdForRun(
  entry: Entry & Partial<HeldEntry>,
  { workspace, isConfined }: Pick<Services, 'workspace' | 'isConfined'>,
): HeldEntry {
  const { heldPath = entry.path, release = () => {} } = entry;
  workspace.onClose(release);
  return { ...entry, release, heldPath: isConfined ? workspace.adopt(heldPath) : heldPath };
}

export function recordHits(keys: readonly string[], { cache, policy }: Pick<Services, 'cache' | 'policy'>): void {
  if (policy.writes && !policy.isWarming) cache.recordHits(keys);
}

export function lifespan({ seconds, rule }: Lifetime, createdAt: number): Lifespan {
  return { createdAt, expiresAt: seconds === Infinity ? null : createdAt + Math.round(seconds * 1000), rule };
}

/** Puts a table in the cache, and gives it with what it gains by being there. A private one stays on this machine. */
export async function storeTable(
  table: Table,
  { isPrivate, ...description }: Omit<EntryDescription, 'rowCount' | 'content'> & { readonly isPrivate?: boolean },
  { cache, storedKeys }: Pick<Services, 'cache' | 'storedKeys'>,
): Promise<Table> {
  const entry = await cache.tables.put({ ...description, rowCount: table.rowCount, content: 'parquet' }, table.path, {
    isPrivate,
    isFinal: table.lastingPath === undefined,
  });
  storedKeys.add(description.key);
  return entry ? { ...table, lastingPath: entry.path, storable: true, identity: () => entry.metadata.digest } : table;
}

export function tableOfEntry({ metadata, path, heldPath }: HeldEntry): Table {
  const { shape } = metadata.details as { shape: TableShape };
  const lastingPath = path === heldPath && !path.includes(metadata.key) ? undefined : path;
  const { rowCount, digest } = metadata;
  return { shape, rowCount, path: heldPath, lastingPath, storable: true, identity: () => digest };
}
