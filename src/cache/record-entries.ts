import { ifPossible } from '../core/files/private-files.js';
import type { EntryDescription, EntryFilter, EntryMetadata, LoadedEntry } from './entry.js';
import type { SharedEntry } from './shared-stores.js';
import { fingerprintOf } from './stores/data-file.js';
import type { Stores } from './stores.js';
import type { Inventory } from './upkeep/inventory.js';

/** Entries that are used as bytes: the records of each request of a FOR EACH. On this machine, small ones share a file. */
export class RecordEntries {
  readonly #stores: Stores;
  readonly #inventory: Inventory;
  /** How many calls of `inBatch` are under way. */
  #batchUsers = 0;
  readonly #discarded: string[] = [];

  constructor(stores: Stores, inventory: Inventory) {
    this.#stores = stores;
    this.#inventory = inventory;
  }

  /** What this machine's disk says of an entry. Changes nothing. */
  peek(key: string): EntryMetadata | undefined {
    const { files } = this.#stores.local;
    files.batches.catchUp();
    return (files.findBatched(key) ?? ifPossible(() => files.find(key)))?.metadata;
  }

  /** The nearest entry that is wanted, or else the newest that is not. */
  get(key: string, wanted: EntryFilter): Promise<LoadedEntry | undefined> {
    const { local } = this.#stores;
    if (this.#batchUsers === 0) local.files.batches.catchUp();
    return this.#stores.read(key, wanted, {
      find: (key) => local.findRecords(key),
      local: (entry) => local.load(entry),
      download: (entry) => this.#download(entry),
    });
  }

  /** `data` is a file or bytes. */
  async put(description: EntryDescription, data: string | Buffer): Promise<void> {
    const { local, shared } = this.#stores;
    if (typeof data !== 'string') {
      const metadata = Object.assign(fingerprintOf(data), description);
      if (await local.putBatched({ metadata, bytes: data }, { isMiss: true }))
        return this.#stores.track(shared.put({ metadata, chunks: () => [data] }));
    }
    await this.#stores.write(description, data);
  }

  /** Removes any entry, and never fails. `inBatch` does its own together at the end, since each would rewrite a file. */
  async discard(key: string): Promise<void> {
    if (this.#batchUsers > 0 && this.#stores.local.files.findBatched(key)) this.#discarded.push(key);
    else await this.#inventory.remove([key]).catch(() => undefined);
  }

  /** For many calls of `get` and `put`. Until a lock is granted, `work` may not see what others write meanwhile. */
  async inBatch<Result>(work: () => Promise<Result>): Promise<Result> {
    const { local } = this.#stores;
    this.#batchUsers++;
    local.files.batches.catchUp();
    try {
      return await work();
    } finally {
      await this.#inventory.remove(this.#discarded.splice(0)).catch(() => undefined);
      local.seal();
      if (--this.#batchUsers === 0) local.files.batches.release();
    }
  }

  /** Fills the nearer stores on the way. */
  async #download(entry: SharedEntry): Promise<LoadedEntry | undefined> {
    const { local } = this.#stores;
    const { metadata } = entry;
    const bytes = await entry.read();
    if (!bytes) return undefined;
    const copy = { metadata, chunks: () => [bytes] };
    const isBatched = await local.putBatched({ metadata, bytes }, { isMiss: false });
    await this.#stores.track(Promise.all([isBatched || local.put(copy), entry.fillNearer(copy)]));
    return { metadata, bytes };
  }
}
