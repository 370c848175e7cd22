import { orFileError } from '../../core/files/text-file.js';
import { type EntryMetadata, isExpired, isHistory, type ListedEntry, type StoreName } from '../entry.js';
import type { History } from '../history/history.js';
import type { Listing } from '../shared-stores.js';
import { isWriteStamp } from '../shared-writes.js';
import { storedEntry } from '../stores/data-file.js';
import type { UsedEntry } from '../stores/file/hit-log.js';
import type { Stores } from '../stores.js';
import { type Verification, verifyFiles } from './verify.js';

/** Of the file store. A miss is an entry that had to be fetched or computed. */
export interface CacheStats {
  readonly directory: string;
  readonly entries: number;
  readonly expired: number;
  readonly sizeBytes: number;
  readonly maxBytes: number;
  readonly hits: number;
  readonly misses: number;
  readonly history: { readonly directory: string; readonly tables: number; readonly sizeBytes: number };
}

/** What to remove, from a listing. Only a table of the history that `isAskedFor` goes, and the others are spared. */
interface Choice {
  choose(listed: readonly ListedEntry[]): readonly ListedEntry[];
  isAskedFor?(key: string): boolean;
}

/** What the `cache` commands do. The user asked for these, so a store's fault is an error, except in a listing. */
export class Inventory {
  constructor(
    private readonly stores: Stores,
    private readonly history: History,
  ) {}

  /** Each key of the cache and the history once, with its nearest store's metadata; the newest first. */
  async list(): Promise<ListedEntry[]> {
    return this.#listWith(await this.history.list(), await this.stores.shared.list());
  }

  /** Removes from every store that it can, and then throws if one failed. `only` names the shared stores to ask. */
  async remove(keys: readonly string[], only?: readonly StoreName[]): Promise<void> {
    if (keys.length === 0) return;
    try {
      // The far stores go first, or a reader would fill the near ones from them again.
      await this.stores.shared.remove(keys, only);
    } finally {
      this.#onDisk('remove from', () => this.stores.local.remove(keys));
    }
  }

  /** Like `remove`, for a choice from a listing. A store that cannot be listed is a failure too. */
  async removeChosen({ choose, isAskedFor }: Choice): Promise<{ removed: number; spared: number }> {
    const tables = await this.history.list();
    // A derived table may have outlived the entries that it was made from.
    this.#onDisk('remove from', () => this.stores.local.derived.clear());
    const listings: Listing[] = [];
    const listed = this.stores.shared.listForRemoval((listing) => listings.push(listing));
    await listed.catch(() => {});
    try {
      const chosen = choose(this.#listWith(tables, listings)).map(({ metadata }) => metadata);
      const going = chosen.filter((metadata) => !isHistory(metadata) || isAskedFor?.(metadata.key));
      const answered = listings.map(([store]) => store);
      await this.remove(keysOf(going), answered).finally(() => this.history.remove(keysOf(going.filter(isHistory))));
      return { removed: going.length, spared: chosen.length - going.length };
    } finally {
      // This failure comes first, since it may be why a key was not found.
      await listed;
    }
  }

  /** Uploads this machine's entries to the shared stores that lack them. */
  async replicate(keys: readonly string[]): Promise<void> {
    const { files } = this.stores.local;
    const entries = keys.flatMap((key) => {
      const entry = files.findBatched(key) ?? files.find(key) ?? this.history.peek(key);
      return entry ? storedEntry(entry.metadata, 'path' in entry ? entry.path : entry.read()) : [];
    });
    if (entries.length > 0) await this.stores.shared.replicate(entries);
  }

  async stats(): Promise<CacheStats> {
    const { local, options } = this.stores;
    const tables = await this.history.list();
    const entries = this.#onDisk('read', () => local.files.list());
    const { hits, misses } = local.files.ledger.read();
    const now = options.clock();
    return {
      directory: options.settings.directory,
      entries: entries.length,
      expired: entries.filter(({ metadata }) => isExpired(metadata, now)).length,
      sizeBytes: sizeOf(entries),
      maxBytes: options.settings.maxBytes,
      hits: entries.reduce((sum, { hitCount }) => sum + hitCount, hits),
      misses,
      history: { directory: this.history.directory, tables: tables.length, sizeBytes: sizeOf(tables) },
    };
  }

  /** Checks and repairs the file store. Then throws if a table of the history is damaged. */
  async verify(): Promise<Verification> {
    const { local, options } = this.stores;
    const { checked, damaged } = await this.history.verify();
    const limit = { maxBytes: options.settings.maxBytes, now: options.clock() };
    const entries = this.#onDisk('repair', () => verifyFiles(local.files, limit));
    if (damaged[0]) throw damaged[0].with({ message: damaged.map(({ message }) => message).join('. ') });
    return { ...entries, checked: entries.checked + checked };
  }

  #listWith(tables: readonly UsedEntry[], shared: readonly Listing[]): ListedEntry[] {
    const { local } = this.stores;
    const files = [...this.#onDisk('read', () => local.files.list()), ...tables];
    const listed = new Map(files.map((entry) => [entry.metadata.key, { ...entry, stores: ['file'] as StoreName[] }]));
    const entryOf = (metadata: EntryMetadata) => {
      const entry = listed.get(metadata.key) ?? { metadata, hitCount: 0, lastAccessed: metadata.createdAt, stores: [] };
      listed.set(metadata.key, entry);
      return entry;
    };
    for (const metadata of local.listMemory()) Object.assign(entryOf(metadata), { metadata }).stores.unshift('memory');
    for (const [store, entries] of shared)
      for (const metadata of entries) if (!isWriteStamp(metadata)) entryOf(metadata).stores.push(store);
    return [...listed.values()].sort((first, second) => second.metadata.createdAt - first.metadata.createdAt);
  }

  #onDisk<Result>(verb: string, step: () => Result): Result {
    const { directory } = this.stores.options.settings;
    const hint = 'Check that the folder can be read and written.';
    return orFileError('CONFIG', `Cannot ${verb} the cache in ${directory}`, step, hint);
  }
}

function keysOf(entries: readonly EntryMetadata[]): string[] {
  return entries.map(({ key }) => key);
}

function sizeOf(entries: readonly UsedEntry[]): number {
  return entries.reduce((sum, { metadata }) => sum + metadata.sizeBytes, 0);
}
