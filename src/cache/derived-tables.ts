import { join } from 'node:path';
import { ifPossible } from '../core/files/private-files.js';
import type { EntryDescription, EntryFilter, EntryMetadata, HeldEntry } from './entry.js';
import { fingerprintOf } from './stores/data-file.js';
import { FileStore } from './stores/file/file-store.js';
import type { StoreOptions } from './stores/store.js';
import { keepWithinLimit } from './upkeep/eviction.js';

/** The share of the cache's size limit that derived tables may take, as far as the entries leave it free. */
const SHARE = 0.1;

interface Derivation {
  /** `FileStore.versionOf` the entries that it was made from. */
  readonly inputs: string;
  readonly details: unknown;
}

/**
 * Tables that were made from many entries, each good for as long as none of those changes. They only save time, so
 * they are not listed or shared, and any fault is a miss.
 */
export class DerivedTables {
  readonly #tables: FileStore;

  constructor(
    private readonly entries: FileStore,
    private readonly options: StoreOptions,
  ) {
    this.#tables = new FileStore(join(entries.root, 'derived'), entries.tempFiles, () => {});
  }

  /** `inputs` are the keys of the entries that it was made from. */
  get(key: string, inputs: readonly string[], wanted: EntryFilter): HeldEntry | undefined {
    return ifPossible(() => {
      const table = this.#tables.find(key);
      if (!table) return undefined;
      const derivation = table.metadata.details as Derivation;
      const metadata = { ...table.metadata, details: derivation.details };
      if (!wanted(metadata) || derivation.inputs !== this.entries.versionOf(inputs)) return undefined;
      const held = this.entries.tempFiles.hold(table);
      this.#tables.recordUse([key], { lastAccessed: this.options.clock(), hitCount: 1 });
      this.options.onServed?.(metadata);
      return { ...held, metadata };
    });
  }

  /** Keeps `file`, which will not change, unless an input is gone or has been replaced since it was read. */
  async put(
    description: EntryDescription,
    file: string,
    inputs: readonly Pick<EntryMetadata, 'key' | 'createdAt'>[],
  ): Promise<void> {
    const [entries, { settings, clock }] = [this.entries, this.options];
    try {
      const version = entries.versionOf(inputs.map(({ key }) => key));
      const isUnchanged = inputs.every(
        ({ key, createdAt }) => (entries.findBatched(key) ?? entries.find(key))?.metadata.createdAt === createdAt,
      );
      if (!isUnchanged) return;
      const details: Derivation = { inputs: version, details: description.details };
      const metadata = { ...description, ...fingerprintOf(file), details };
      const maxBytes = Math.min(settings.maxBytes * SHARE, settings.maxBytes - entries.ledger.read().bytes);
      if (metadata.sizeBytes > maxBytes) return;
      await this.#tables.put(metadata, file, true);
      keepWithinLimit(this.#tables, { maxBytes, now: clock(), keep: metadata.key });
    } catch {}
  }

  /** Due when entries are removed, so that no copy of their data stays behind. */
  clear(): void {
    this.#tables.remove(this.#tables.keys());
  }
}
