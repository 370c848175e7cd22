import type { EntryDescription, EntryMetadata, HeldEntry } from '../cache/entry.js';
import { shortKey } from '../cache/key.js';
import { isFresh, type Lifetime } from '../cache/lifetime/lifetime.js';
import { formatDuration } from '../core/duration.js';
import type { Run } from './run.js';
import type { Table, TableShape } from './table.js';

/** A place in the cache, and what the current query will take from it. */
export interface Slot {
  readonly key: string;
  readonly lifetime: Lifetime;
  /** As `--refresh`, for this slot alone. */
  readonly refresh?: boolean;
}

/** `warm` renews an entry in the last part of its lifetime. */
const WARM_FRACTION = 0.25;

export function isWanted({ options, stored, mode, session }: Run, slot: Slot, metadata: EntryMetadata): boolean {
  if (slot.refresh) return false;
  if (options.refresh) return stored.has(slot.key);
  const { seconds } = slot.lifetime;
  const ahead = mode === 'warm' && seconds !== Infinity && !stored.has(slot.key) ? seconds * 1000 * WARM_FRACTION : 0;
  return isFresh(metadata, slot.lifetime, session.clock() + ahead);
}

/** An entry whose file lasts as long as the run. It may be one that is not wanted. */
export async function holdEntry(
  run: Run,
  key: string,
  wanted: (metadata: EntryMetadata) => boolean,
): Promise<HeldEntry | undefined> {
  const { cache } = run;
  if (run.mode === 'peek') {
    const entry = cache.peek(key);
    return entry && { ...entry, heldPath: entry.path, release: () => {} };
  }
  const held = await cache.get(key, wanted);
  if (held) run.workspace.onClose(held.release);
  return held && run.session.host ? { ...held, heldPath: run.workspace.adopt(held.heldPath) } : held;
}

/** Runs `work` while nobody else, in any process, works on this key. */
export async function exclusively<T>(run: Run, key: string, work: () => Promise<T>, onWait?: () => void): Promise<T> {
  const release = await run.cache.lock(key, { signal: run.signal, onWait });
  try {
    return await work();
  } finally {
    await release();
  }
}

export function recordHits({ mode, cache }: Run, keys: readonly string[]): void {
  if (mode === 'run') cache.recordHits(keys);
}

export function lifespan(
  { seconds, rule }: Lifetime,
  createdAt: number,
): Pick<EntryDescription, 'createdAt' | 'expiresAt' | 'rule'> {
  return { createdAt, expiresAt: seconds === Infinity ? null : createdAt + Math.round(seconds * 1000), rule };
}

/** Puts a table in the cache, and gives it with what it gains by being there. */
export async function storeTable(
  run: Run,
  table: Table,
  description: Omit<EntryDescription, 'rowCount' | 'content'>,
  isPrivate = false,
): Promise<Table> {
  const entry = await run.cache.put(
    { ...description, rowCount: table.rowCount, content: 'parquet' },
    table.path,
    isPrivate,
  );
  run.stored.add(description.key);
  return entry ? { ...table, lastingPath: entry.path, storable: true, identity: () => entry.metadata.digest } : table;
}

export function tableOfEntry({ metadata, path, heldPath }: HeldEntry): Table {
  const { shape } = metadata.details as { shape: TableShape };
  const lastingPath = path === heldPath && !path.includes(metadata.key) ? undefined : path;
  return {
    shape,
    rowCount: metadata.rowCount,
    path: heldPath,
    lastingPath,
    storable: true,
    identity: () => metadata.digest,
  };
}

/** The line that a source, or a query with CACHE, gets. */
export function cacheLine(
  kind: 'hit' | 'miss',
  name: string,
  key: string | undefined,
  facts: readonly string[],
): string {
  return `Cache ${kind.toUpperCase()} for ${name}${key ? ` [${shortKey(key)}]` : ''}: ${facts.filter(Boolean).join(', ')}`;
}

export function describeLifetime({ seconds, rule }: Lifetime): string {
  if (seconds === 0) return `not cached (${rule})`;
  return `kept ${seconds === Infinity ? '' : 'for '}${formatDuration(seconds)} (${rule})`;
}

export function describeAge({ session }: Run, createdAt: number): string {
  return `${formatDuration(Math.floor((session.clock() - createdAt) / 1000))} old`;
}
