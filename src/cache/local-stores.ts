import { ifPossible } from '../core/files/private-files.js';
import { fileFault } from '../core/files/text-file.js';
import { turnEnd } from '../core/turn-end.js';
import { CheckpointFiles } from './checkpoint-files.js';
import { DerivedTables } from './derived-tables.js';
import type { Entry, EntryMetadata, HeldEntry, LoadedEntry } from './entry.js';
import { shortKey } from './key.js';
import { BATCHED_BYTES } from './stores/batch/batch-store.js';
import type { BatchEntry } from './stores/batch/block.js';
import { readChecked } from './stores/data-file.js';
import { cacheFolder } from './stores/file/cache-folder.js';
import { damageReason, type FileEntry, SMALL_BYTES } from './stores/file/entry-files.js';
import { FileStore } from './stores/file/file-store.js';
import { TempFiles } from './stores/file/temp-files.js';
import type { MemoryEntry, MemoryStore } from './stores/memory-store.js';
import type { StoredEntry, StoreOptions } from './stores/store.js';
import type { ThrottledWarnings } from './throttled-warnings.js';
import { keepWithinLimit } from './upkeep/eviction.js';
import { sweepEntries, sweepLocks } from './upkeep/leftovers.js';

/** One version of an entry, as this machine has it. */
export interface LocalEntry {
  readonly metadata: EntryMetadata;
  readonly file?: FileEntry;
  readonly memory?: MemoryEntry;
  readonly batched?: BatchEntry;
}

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
  /** Present while entries wait for it. */
  journalWrite?: Promise<boolean>;
  readonly #options: LocalOptions;
  readonly #warnings: ThrottledWarnings;
  #sweptAt = -Infinity;
  /** By key, the entries for the journal's next write. */
  readonly #waiting = new Map<string, { readonly entry: LoadedEntry; readonly isMiss: boolean }>();
  /** The last key that went into the journal, and how many of its entries were misses. */
  #unsealed?: { key: string; misses: number };

  constructor(options: LocalOptions, warnings: ThrottledWarnings) {
    const root = cacheFolder(options.settings);
    this.files = new FileStore(root, new TempFiles(root, options.env), (name, reason) =>
      warnings.warn('damage', `The cache file ${name} is damaged and was not all used: ${reason}`, DAMAGE_WARNINGS),
    );
    this.checkpoints = new CheckpointFiles(root);
    this.derived = new DerivedTables(this.files, options);
    this.#options = options;
    this.#warnings = warnings;
  }

  find(key: string): LocalEntry | undefined {
    let file: FileEntry | undefined;
    try {
      file = this.files.find(key);
    } catch (error) {
      this.#dropDamaged(key, undefined, error);
    }
    const memory = this.#options.memory?.find(key);
    if (memory && memory.fileVersion === file?.version) {
      // They differ when the disk would not take the newer one.
      return {
        metadata: memory.metadata,
        memory,
        file: file?.metadata.digest === memory.metadata.digest ? file : undefined,
      };
    }
    if (memory) this.#options.memory?.remove([key]);
    return file && { metadata: file.metadata, file };
  }

  /** Like `find`, and also among the batches. Memory keeps no copy of those. */
  findRecords(key: string): LocalEntry | undefined {
    const batched = this.files.findBatched(key);
    return batched ? { metadata: batched.metadata, batched } : this.find(key);
  }

  /** Undefined if the entry turns out to be damaged, or has just been replaced or removed. */
  async hold({ metadata, file, memory }: LocalEntry): Promise<HeldEntry | undefined> {
    // Linking a large entry costs less than writing it out.
    if (memory && (!file || metadata.sizeBytes <= SMALL_BYTES)) {
      const heldPath = await this.files.tempFiles.write(memory.chunks, metadata).catch(() => undefined);
      if (heldPath) return this.files.tempFiles.held({ metadata, path: file?.path ?? heldPath }, heldPath);
    }
    if (!file) return undefined;
    try {
      const held = this.files.tempFiles.hold(file);
      if (!memory) await this.#copyToMemory(file, file.version);
      return held;
    } catch (error) {
      return this.#dropDamaged(metadata.key, file, error);
    }
  }

  /** Like `hold`, for the bytes themselves. */
  async load({ metadata, file, memory, batched }: LocalEntry): Promise<LoadedEntry | undefined> {
    if (batched) return { metadata, bytes: batched.read() };
    if (memory || !file) return memory && { metadata, bytes: memory.bytes };
    try {
      const bytes = readChecked(file.path, metadata);
      if (this.#options.memory) await this.#copyToMemory({ metadata, chunks: () => [bytes] }, file.version);
      return { metadata, bytes };
    } catch (error) {
      return this.#dropDamaged(metadata.key, file, error);
    }
  }

  /** Undefined if the disk does not take it. `checked` is as for `FileStore.put`. */
  async put(entry: StoredEntry, checked?: string): Promise<Entry | undefined> {
    this.#sweepIfDue(entry.metadata.key);
    const stored = await this.files.put(entry, checked).catch((error) => this.warnUnwritable(error));
    if (stored) this.#keepWithinLimit(entry.metadata.key);
    await this.#copyWrittenToMemory(entry, stored !== undefined);
    return stored;
  }

  /** False if the entry is too large for a batch, or the disk does not take it. Those that come together share a write. */
  async putBatched(entry: LoadedEntry, { isMiss }: { readonly isMiss: boolean }): Promise<boolean> {
    if (entry.metadata.sizeBytes > Math.min(BATCHED_BYTES, this.#options.settings.maxBytes)) return false;
    this.#waiting.set(entry.metadata.key, { entry, isMiss });
    this.journalWrite ??= turnEnd().then(() => this.#writeWaiting());
    return await this.journalWrite;
  }

  /** Compresses and counts what has been batched, and clears away what that replaced. A failure loses no entry. */
  seal(): void {
    const { batches, ledger } = this.files;
    const unsealed = this.#unsealed;
    this.#unsealed = undefined;
    ifPossible(() => batches.seal());
    if (unsealed || batches.isDamaged) ifPossible(() => batches.tidy());
    if (!unsealed) return;
    ledger.add([{ misses: unsealed.misses }]);
    this.#keepWithinLimit(unsealed.key);
  }

  async renew(entry: StoredEntry): Promise<void> {
    const written = await this.files.renew(entry).then(
      () => true,
      (error) => this.warnUnwritable(error),
    );
    await this.#copyWrittenToMemory(entry, written === true);
  }

  /** The entries in memory that the disk has not overtaken. */
  listMemory(): EntryMetadata[] {
    const current = ({ metadata, fileVersion }: MemoryEntry): boolean =>
      ifPossible(() => this.files.find(metadata.key))?.version === fileVersion;
    return this.#options.memory?.list(current) ?? [];
  }

  remove(keys: readonly string[]): void {
    this.#options.memory?.remove(keys);
    this.files.remove(keys);
    this.checkpoints.remove(keys);
    this.derived.clear();
    for (const shard of new Set(keys.map((key) => key.slice(0, 2)))) sweepEntries(this.files, shard);
  }

  warnUnwritable(error: unknown): undefined {
    this.#warnings.warn(
      'unwritable',
      `Cannot write to the cache in ${this.#options.settings.directory}: ${fileFault(error)}`,
    );
    return undefined;
  }

  #writeWaiting(): boolean {
    const { settings, memory } = this.#options;
    const [keys, waiting] = [[...this.#waiting.keys()], [...this.#waiting.values()]];
    const key = keys.at(-1) ?? '';
    this.#waiting.clear();
    this.journalWrite = undefined;
    this.#sweepIfDue(key);
    try {
      this.files.putBatched(waiting.map(({ entry }) => entry));
    } catch {
      return false;
    }
    memory?.remove(keys);
    this.#unsealed = { key, misses: (this.#unsealed?.misses ?? 0) + waiting.filter(({ isMiss }) => isMiss).length };
    if (this.files.batches.journalBytes > Math.min(JOURNAL_BYTES, settings.maxBytes / 20)) this.seal();
    return true;
  }

  #keepWithinLimit(keep: string): void {
    const { settings, clock } = this.#options;
    ifPossible(() => keepWithinLimit(this.files, { maxBytes: settings.maxBytes, now: clock(), keep }));
  }

  async #copyWrittenToMemory(entry: StoredEntry, onDisk: boolean): Promise<void> {
    if (!this.#options.memory) return;
    const file = ifPossible(() => this.files.find(entry.metadata.key));
    // Another process may have written since, and memory must not pass this entry off as that one.
    const same =
      file?.metadata.digest === entry.metadata.digest && file.metadata.createdAt === entry.metadata.createdAt;
    if (same || !onDisk) await this.#copyToMemory(entry, file?.version);
  }

  async #copyToMemory(entry: StoredEntry, fileVersion: string | undefined): Promise<void> {
    await this.#options.memory?.put(entry, fileVersion).catch(() => undefined);
  }

  /** A reader that only lost a race with a writer finds another version in place, and says nothing. */
  #dropDamaged(key: string, seen: FileEntry | undefined, error: unknown): undefined {
    if (ifPossible(() => this.files.find(key))?.version !== seen?.version) return undefined;
    this.#warnings.warn(
      'damage',
      `The cache entry ${shortKey(key)} is damaged and was not used: ${damageReason(error)}`,
      DAMAGE_WARNINGS,
    );
    ifPossible(() => this.files.remove([key]));
    return undefined;
  }

  /** Of the entries, only the folder of `key`, so that the cost does not grow with the cache. */
  #sweepIfDue(key: string): void {
    if (Date.now() - this.#sweptAt < SWEEP_MILLISECONDS) return;
    this.#sweptAt = Date.now();
    this.files.tempFiles.sweep();
    this.checkpoints.sweep();
    sweepLocks(this.files);
    ifPossible(() => sweepEntries(this.files, key.slice(0, 2)));
  }
}
