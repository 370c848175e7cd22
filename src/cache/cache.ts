import { join } from 'node:path';
import type { WaitOptions } from '../core/files/file-lock.js';
import type { SharedLimits } from '../core/shared-limits.js';
import type { CheckpointFiles } from './checkpoint-files.js';
import { Coordinator } from './coordinator.js';
import type { DerivedTables } from './derived-tables.js';
import { History } from './history/history.js';
import { RecordEntries } from './record-entries.js';
import { SharedWrites } from './shared-writes.js';
import type { Unlock } from './stores/store.js';
import { type CacheOptions, Stores } from './stores.js';
import { Inventory } from './upkeep/inventory.js';

export type { CacheOptions } from './stores.js';
export type { CacheStats } from './upkeep/inventory.js';

/**
 * The parts of the cache, each with one job, and the history, which uses the same shared stores.
 * A store's fault is a warning, except to a caller of `inventory`.
 */
export class Cache {
  /** Entries that are used as files: the table of a source or a query. */
  readonly tables: Pick<Stores, 'peek' | 'get' | 'put' | 'renew'>;
  readonly records: RecordEntries;
  readonly derived: DerivedTables;
  readonly checkpoints: CheckpointFiles;
  readonly sharedWrites: SharedWrites;
  readonly history: History;
  readonly inventory: Inventory;
  readonly #stores: Stores;
  readonly #coordinator: Coordinator;

  constructor(options: CacheOptions) {
    const stores = new Stores(options);
    this.sharedWrites = new SharedWrites(stores);
    this.history = new History(stores);
    this.inventory = new Inventory(stores, this.history);
    this.tables = stores;
    this.records = new RecordEntries(stores, this.inventory);
    this.derived = stores.local.derived;
    this.checkpoints = stores.local.checkpoints;
    this.#stores = stores;
    this.#coordinator = new Coordinator(join(stores.local.files.root, 'locks'), stores.shared.coordinating);
  }

  /** The right to fetch a key, among callers, processes and machines. Look the key up again once it is granted. */
  async lock(key: string, options: WaitOptions): Promise<Unlock> {
    // A table that is seldom queried must not wait in a folder that may be emptied.
    await this.history.migrateOnce();
    const unlock = await this.#coordinator.lock(key, options);
    this.#stores.local.files.batches.index.expire();
    return unlock;
  }

  recordHits(keys: readonly string[]): void {
    this.#stores.recordHits(this.history.recordHits(keys));
  }

  sharedLimits(): SharedLimits | undefined {
    return this.#coordinator.store && this.#coordinator;
  }

  /** Finishes writes, interrupts those who wait for a lock, and lets go of every lock, file and connection. */
  async close(): Promise<void> {
    await this.#stores.settle();
    await this.#coordinator.close();
    await this.#stores.shared.close();
    this.#stores.local.files.tempFiles.close();
    this.history.close();
  }
}
