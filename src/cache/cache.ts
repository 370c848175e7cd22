import { join } from 'node:path';
import type { WaitOptions } from '../core/files/file-lock.js';
import type { SharedLimits } from '../core/shared-limits.js';
import type { CheckpointFiles } from './checkpoint-files.js';
import type { DerivedTables } from './derived-tables.js';
import { checkKey } from './key.js';
import { RecordEntries } from './record-entries.js';
import { RequestLocks } from './request-locks.js';
import type { Unlock } from './stores/store.js';
import { type CacheOptions, Stores } from './stores.js';
import { TableEntries } from './table-entries.js';
import { Inventory } from './upkeep/inventory.js';

export type { CacheOptions } from './stores.js';
export type { CacheStats } from './upkeep/inventory.js';

/** The parts of the cache, each with one job. A store's fault is a warning, except to a caller of `inventory`. */
export class Cache {
  readonly tables: TableEntries;
  readonly records: RecordEntries;
  readonly derived: DerivedTables;
  readonly checkpoints: CheckpointFiles;
  readonly inventory: Inventory;
  readonly #stores: Stores;
  readonly #locks: RequestLocks;

  constructor(options: CacheOptions) {
    const stores = new Stores(options);
    this.inventory = new Inventory(stores);
    this.tables = new TableEntries(stores);
    this.records = new RecordEntries(stores, this.inventory);
    this.derived = stores.local.derived;
    this.checkpoints = stores.local.checkpoints;
    this.#stores = stores;
    this.#locks = new RequestLocks(join(stores.local.files.root, 'locks'), stores.shared);
  }

  /** The right to fetch a key, among callers, processes and machines. Look the key up again once it is granted. */
  async lock(key: string, options: WaitOptions): Promise<Unlock> {
    checkKey(key);
    const unlock = await this.#locks.take(key, options);
    this.#stores.local.files.batches.catchUp();
    return unlock;
  }

  recordHits(keys: readonly string[]): void {
    this.#stores.recordHits(keys);
  }

  sharedLimits(): SharedLimits | undefined {
    return this.#stores.shared.coordinates ? this.#stores.shared : undefined;
  }

  // These forward to the parts until every caller names one.
  peek(...args: Parameters<TableEntries['peek']>) {
    return this.tables.peek(...args);
  }
  get(...args: Parameters<TableEntries['get']>) {
    return this.tables.get(...args);
  }
  put(...args: Parameters<TableEntries['put']>) {
    return this.tables.put(...args);
  }
  renew(...args: Parameters<TableEntries['renew']>) {
    return this.tables.renew(...args);
  }
  peekRecords(...args: Parameters<RecordEntries['peek']>) {
    return this.records.peek(...args);
  }
  read(...args: Parameters<RecordEntries['get']>) {
    return this.records.get(...args);
  }
  putRecords(...args: Parameters<RecordEntries['put']>) {
    return this.records.put(...args);
  }
  discard(...args: Parameters<RecordEntries['discard']>) {
    return this.records.discard(...args);
  }
  getDerived(...args: Parameters<DerivedTables['get']>) {
    return this.derived.get(...args);
  }
  putDerived(...args: Parameters<DerivedTables['put']>) {
    return this.derived.put(...args);
  }
  clearDerived(...args: Parameters<DerivedTables['clear']>) {
    return this.derived.clear(...args);
  }
  list(...args: Parameters<Inventory['list']>) {
    return this.inventory.list(...args);
  }
  remove(...args: Parameters<Inventory['remove']>) {
    return this.inventory.remove(...args);
  }
  removeChosen(...args: Parameters<Inventory['removeChosen']>) {
    return this.inventory.removeChosen(...args);
  }
  stats(...args: Parameters<Inventory['stats']>) {
    return this.inventory.stats(...args);
  }
  verify(...args: Parameters<Inventory['verify']>) {
    return this.inventory.verify(...args);
  }
  replicate(...args: Parameters<Inventory['replicate']>) {
    return this.inventory.replicate(...args);
  }
  inBatch<Result>(work: () => Promise<Result>) {
    return this.records.inBatch(work);
  }

  /** Finishes writes, interrupts those who wait for a lock, and lets go of every lock, file and connection. */
  async close(): Promise<void> {
    await this.#stores.settle();
    await this.#locks.close();
    await this.#stores.shared.close();
    this.#stores.local.files.tempFiles.close();
  }
}
