import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { fileFault } from '../../core/files/text-file.js';
import { type EntryMetadata, isExpired, type ListedEntry, type StoreName } from '../entry.js';
import { checkKey } from '../key.js';
import type { Listing } from '../shared-stores.js';
import type { StoredEntry } from '../stores/store.js';
import type { Stores } from '../stores.js';
import type { Verification } from './verify.js';

/** Of the file store. A miss is an entry that had to be fetched or computed. */
export interface CacheStats {
  readonly directory: string;
  readonly entries: number;
  readonly expired: number;
  readonly sizeBytes: number;
  readonly maxBytes: number;
  readonly hits: number;
  readonly misses: number;
}

/** What the `cache` commands do. The user asked for these, so a store's fault is an error, except in a listing. */
export class Inventory {
  readonly #stores: Stores;

  constructor(stores: Stores) {
    this.#stores = stores;
  }

  /** Each key once, with its nearest store's metadata; the newest first. */
  async list(): Promise<ListedEntry[]> {
    return this.#listWith(await this.#stores.shared.list());
  }

  /** Removes from every store that it can, and then throws if one failed. `only` names the shared stores to ask. */
  async remove(keys: readonly string[], only?: readonly StoreName[]): Promise<void> {
    keys.forEach(checkKey);
    if (keys.length === 0) return;
    try {
      // The far stores go first, or a reader would fill the near ones from them again.
      await this.#stores.shared.remove(keys, only);
    } finally {
      this.#onDisk('remove from', () => this.#stores.local.remove(keys));
    }
  }

  /** Like `remove`, for the keys that `choose` picks from a listing. A store that cannot be listed is a failure too. */
  async removeChosen(choose: (listed: readonly ListedEntry[]) => readonly string[]): Promise<number> {
    // A derived table may have outlived the entries that it was made from.
    this.#onDisk('remove from', () => this.#stores.local.derived.clear());
    const listings: Listing[] = [];
    const listed = this.#stores.shared.listForRemoval((listing) => listings.push(listing));
    await listed.catch(() => {});
    try {
      const keys = choose(this.#listWith(listings));
      const answered = listings.map(([store]) => store);
      await this.remove(keys, answered);
      return keys.length;
    } finally {
      // This failure comes first, since it may be why a key was not found.
      await listed;
    }
  }

  /** Uploads this machine's entries to the shared stores that lack them. */
  async replicate(keys: readonly string[]): Promise<void> {
    const { files } = this.#stores.local;
    const entries = keys.flatMap((key): StoredEntry | [] => {
      const batched = files.findBatched(key);
      if (batched) return { metadata: batched.metadata, chunks: () => [batched.read()] };
      return ifPossible(() => files.find(key)) ?? [];
    });
    if (entries.length > 0) await this.#stores.shared.replicate(entries);
  }

  async stats(): Promise<CacheStats> {
    const { local, options } = this.#stores;
    const entries = this.#onDisk('read', () => local.files.list());
    const { hits, misses } = local.files.ledger.read();
    const now = options.clock();
    return {
      directory: options.settings.directory,
      entries: entries.length,
      expired: entries.filter(({ metadata }) => isExpired(metadata, now)).length,
      sizeBytes: entries.reduce((sum, { metadata }) => sum + metadata.sizeBytes, 0),
      maxBytes: options.settings.maxBytes,
      hits: entries.reduce((sum, { hitCount }) => sum + hitCount, hits),
      misses,
    };
  }

  /** Checks and repairs the file store. */
  async verify(): Promise<Verification> {
    const { local, options } = this.#stores;
    const { verifyFiles } = await import('./verify.js');
    return verifyFiles(local.files, { maxBytes: options.settings.maxBytes, now: options.clock() });
  }

  #listWith(shared: readonly Listing[]): ListedEntry[] {
    const { local } = this.#stores;
    const files = this.#onDisk('read', () => local.files.list());
    const listed = new Map(files.map((entry) => [entry.metadata.key, { ...entry, stores: ['file'] as StoreName[] }]));
    const entryOf = (metadata: EntryMetadata) => {
      const entry = listed.get(metadata.key) ?? { metadata, hitCount: 0, lastAccessed: metadata.createdAt, stores: [] };
      listed.set(metadata.key, entry);
      return entry;
    };
    for (const metadata of local.listMemory()) Object.assign(entryOf(metadata), { metadata }).stores.unshift('memory');
    for (const [store, entries] of shared) for (const metadata of entries) entryOf(metadata).stores.push(store);
    return [...listed.values()].sort((first, second) => second.metadata.createdAt - first.metadata.createdAt);
  }

  #onDisk<Result>(verb: string, step: () => Result): Result {
    try {
      return step();
    } catch (cause) {
      const message = `Cannot ${verb} the cache in ${this.#stores.options.settings.directory}: ${fileFault(cause)}`;
      throw new SqlxError('CONFIG', message, { hint: 'Check that the folder can be read and written.', cause });
    }
  }
}
