import { readFileSync } from 'node:fs';
import { ifPossible } from '../core/files/private-files.js';
import { fileFault } from '../core/files/text-file.js';
import { turnEnd } from '../core/turn-end.js';
import { CheckpointFiles } from './checkpoint-files.js';
import { DerivedTables } from './derived-tables.js';
import type { Entry, EntryMetadata, HeldEntry, LoadedEntry } from './entry.js';
import { shortKey } from './key.js';
import { BLOCK_DATA_BYTES } from './stores/batch/block.js';
import { type Data, storedEntry } from './stores/data-file.js';
import { cacheFolder } from './stores/file/cache-folder.js';
import { SMALL_BYTES, versionOf } from './stores/file/entry-files.js';
import { FileStore } from './stores/file/file-store.js';
import { TempFiles } from './stores/file/temp-files.js';
import type { MemoryStore } from './stores/memory-store.js';
import type { StoreOptions } from './stores/store.js';
import type { ThrottledWarnings } from './throttled-warnings.js';
import { keepWithinLimit } from './upkeep/eviction.js';
import { sweepEntries, sweepLocks } from './upkeep/leftovers.js';

export interface LocalOptions extends StoreOptions {
  readonly memory?: MemoryStore;
}

const SWEEP_MILLISECONDS = 600_000;
const DAMAGE_WARNINGS = 5;
/** A journal is sealed at this size, or at a twentieth of the cache's limit if that is less. */
const JOURNAL_BYTES = 4 * 2 ** 20;

/** The memory and file stores, kept in step. Their faults become warnings here. */
export class LocalStores {
  readonly files: FileStore;
  readonly checkpoints: CheckpointFiles;
  readonly derived: DerivedTables;
  #sweptAt = -Infinity;
  #lastKey = '';
  #hasDamagedBatch = false;
  /** By key, the entries for the journal's next write. */
  readonly #waiting = new Map<string, LoadedEntry>();
  #journalWrite?: Promise<boolean>;

  constructor(
    private readonly options: LocalOptions,
    private readonly warnings: ThrottledWarnings,
  ) {
    const root = cacheFolder(options.settings);
    this.files = new FileStore(root, new TempFiles(root, options.env), (name, reason) => {
      this.#hasDamagedBatch = true;
      this.#warnDamaged(`file ${name}`, `was not all used: ${reason}`);
    });
    this.checkpoints = new CheckpointFiles(root);
    this.derived = new DerivedTables(this.files, options);
  }

  /** An entry that is not batched. One that is damaged is removed, with a warning. */
  async hold(key: string): Promise<HeldEntry | undefined> {
    const { files } = this;
    const { memory } = this.options;
    const file = memory && files.find(key);
    const copy = memory?.find(key, versionOf(file));
    // They differ when the disk would not take the newer one.
    const path = file?.metadata.digest === copy?.metadata.digest ? file?.path : undefined;
    // Linking a large entry costs less than writing it out.
    if (copy && (!path || copy.metadata.sizeBytes <= SMALL_BYTES)) {
      const held = await files.tempFiles.write(copy).catch(() => undefined);
      if (held) return { ...held, path: path ?? held.path };
    }
    const warn = (reason: string): void => this.#warnDamaged(`entry ${shortKey(key)}`, `was not used: ${reason}`);
    const held = files.use(key, (entry) => files.tempFiles.hold(entry), warn);
    if (held && !copy) await memory?.put(storedEntry(held.metadata, held.heldPath), versionOf(held));
    return held;
  }

  /** Undefined unless the entry gets files of its own. Small records are batched, and memory keeps no copy of those. */
  async put(metadata: EntryMetadata, data: Data, isFinal?: boolean): Promise<Entry | undefined> {
    this.#lastKey = metadata.key;
    this.#sweepIfDue();
    if (metadata.content === 'records' && metadata.sizeBytes <= BLOCK_DATA_BYTES) {
      this.#waiting.set(metadata.key, { metadata, bytes: typeof data === 'string' ? readFileSync(data) : data });
      // Those that come together share a write.
      this.#journalWrite ??= turnEnd().then(() => this.#writeWaiting());
      if (await this.#journalWrite) return undefined;
    }
    const stored = await this.files.put(metadata, data, isFinal).catch((error) => this.warnUnwritable(error));
    if (stored) this.#keepWithinLimit(metadata.key);
    await this.options.memory?.put(storedEntry(metadata, data), versionOf(stored ?? this.files.find(metadata.key)));
    return stored && { metadata, path: stored.path };
  }

  /** Compresses and counts what has been batched, and clears away what is replaced or damaged. A failure loses no entry. */
  seal(): void {
    const { batches, ledger } = this.files;
    ledger.save();
    if (batches.unsealedBytes === 0 && !this.#hasDamagedBatch) return;
    ifPossible(() => batches.tidy());
    this.#hasDamagedBatch = false;
    this.#keepWithinLimit(this.#lastKey);
  }

  /** The entries in memory that the disk has not overtaken. */
  listMemory(): EntryMetadata[] {
    const { memory } = this.options;
    return memory?.list(({ metadata, fileVersion }) => versionOf(this.files.find(metadata.key)) === fileVersion) ?? [];
  }

  remove(keys: readonly string[]): void {
    this.options.memory?.remove(keys);
    this.files.remove(keys);
    this.checkpoints.remove(keys);
    this.derived.clear();
    for (const shard of new Set(keys.map((key) => key.slice(0, 2)))) sweepEntries(this.files, shard);
  }

  warnUnwritable(error: unknown): undefined {
    const { directory } = this.options.settings;
    this.warnings.warn('unwritable', `Cannot write to the cache in ${directory}: ${fileFault(error)}`);
    return undefined;
  }

  #warnDamaged(what: string, outcome: string): void {
    this.warnings.warn('damage', `The cache ${what} is damaged and ${outcome}`, DAMAGE_WARNINGS);
  }

  /** False if the disk does not take them. */
  #writeWaiting(): boolean {
    const { settings, memory } = this.options;
    const entries = [...this.#waiting.values()];
    memory?.remove([...this.#waiting.keys()]);
    this.#waiting.clear();
    this.#journalWrite = undefined;
    try {
      this.files.putBatched(entries);
    } catch {
      return false;
    }
    if (this.files.batches.unsealedBytes > Math.min(JOURNAL_BYTES, settings.maxBytes / 20)) this.seal();
    return true;
  }

  #keepWithinLimit(keep: string): void {
    const { settings, clock } = this.options;
    ifPossible(() => keepWithinLimit(this.files, { maxBytes: settings.maxBytes, now: clock(), keep }));
  }

  /** Of the entries, only the folder of the latest key, so that the cost does not grow with the cache. */
  #sweepIfDue(): void {
    if (Date.now() - this.#sweptAt < SWEEP_MILLISECONDS) return;
    this.#sweptAt = Date.now();
    this.files.tempFiles.sweep();
    this.checkpoints.sweep();
    sweepLocks(this.files);
    ifPossible(() => sweepEntries(this.files, this.#lastKey.slice(0, 2)));
  }
}
