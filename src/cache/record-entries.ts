import { readFileSync } from 'node:fs';
import type { EntryDescription, EntryFilter, EntryMetadata, LoadedEntry } from './entry.js';
import type { Data } from './stores/data-file.js';
import type { Stores } from './stores.js';
import type { Inventory } from './upkeep/inventory.js';

/** Entries that are used as bytes: the records of each request of a FOR EACH. On this machine, small ones share a file. */
export class RecordEntries {
  /** How many calls of `inBatch` are under way. */
  #batchUsers = 0;
  readonly #discarded: string[] = [];

  constructor(
    private readonly stores: Stores,
    private readonly inventory: Inventory,
  ) {}

  /** What this machine's disk says of an entry. Changes nothing. */
  peek(key: string): EntryMetadata | undefined {
    const { files } = this.stores.local;
    files.batches.index.expire();
    return (files.findBatched(key) ?? files.find(key))?.metadata;
  }

  /** The nearest entry that is wanted, or else the newest that is not. */
  async get(key: string, wanted: EntryFilter): Promise<LoadedEntry | undefined> {
    const { files } = this.stores.local;
    if (this.#batchUsers === 0) files.batches.index.expire();
    const batched = files.findBatched(key);
    if (batched) this.stores.noteFound(batched.metadata);
    const isEnough = batched && wanted(batched.metadata);
    const held = isEnough ? undefined : await this.stores.get(key, wanted, batched?.metadata.createdAt);
    if (!held) return batched && { metadata: batched.metadata, bytes: batched.read() };
    const bytes = readFileSync(held.heldPath);
    held.release();
    return { metadata: held.metadata, bytes };
  }

  put(description: EntryDescription, data: Data): Promise<unknown> {
    return this.stores.put(description, data);
  }

  /** Removes any entry, and never fails. `inBatch` does its own together at the end, since each would rewrite a file. */
  async discard(key: string): Promise<void> {
    if (this.#batchUsers > 0 && this.stores.local.files.findBatched(key)) this.#discarded.push(key);
    else await this.inventory.remove([key]).catch(() => undefined);
  }

  /** For many calls of `get` and `put`. Until a lock is granted, `work` may not see what others write meanwhile. */
  async inBatch<Result>(work: () => Promise<Result>): Promise<Result> {
    const { local } = this.stores;
    this.#batchUsers++;
    local.files.batches.index.expire();
    try {
      return await work();
    } finally {
      await this.inventory.remove(this.#discarded.splice(0)).catch(() => undefined);
      local.seal();
      if (--this.#batchUsers === 0) local.files.batches.index.unload();
    }
  }
}
