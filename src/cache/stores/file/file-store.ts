import { existsSync, readdirSync, rmSync, unlinkSync } from 'node:fs';
import { sep } from 'node:path';
import { ifPossible, ifPresent } from '../../../core/files/private-files.js';
import { type EntryMetadata, isHistory, type LoadedEntry } from '../../entry.js';
import { cacheKey } from '../../key.js';
import type { DamageListener } from '../batch/batch-index.js';
import { BatchStore } from '../batch/batch-store.js';
import type { BatchEntry } from '../batch/block.js';
import { type Data, damageReason } from '../data-file.js';
import { DATA_NAME, type FileEntry, isHistoryData, placeData, readEntry, recordOf, useEntry } from './entry-files.js';
import { logUse, readUsage, type Usage, type UsedEntry } from './hit-log.js';
import { Ledger } from './ledger.js';
import type { TempFiles } from './temp-files.js';

/**
 * Entries on disk. Each write puts its data under a new name, renames the metadata that names it into place, and only
 * then deletes the old data. That order does the work of a lock. A key's own files hide any version of it in `batches`.
 */
export class FileStore {
  readonly ledger: Ledger;
  readonly batches: BatchStore;

  constructor(
    readonly root: string,
    readonly tempFiles: TempFiles,
    onDamagedBatch: DamageListener,
  ) {
    this.ledger = new Ledger(root);
    this.batches = new BatchStore(root, this.ledger, tempFiles, onDamagedBatch);
  }

  /** Reads the metadata alone. A table that has yet to move to the history is not the cache's to use or to remove. */
  find(key: string): FileEntry | undefined {
    const entry = ifPossible(() => readEntry(this.folderOf(key), key));
    return entry && isHistory(entry.metadata) ? undefined : entry;
  }

  findBatched(key: string): BatchEntry | undefined {
    const entry = this.batches.find(key);
    return entry && !this.#hasOwnFiles(key) ? entry : undefined;
  }

  /** Runs `read` on a key's entry. If that shows it to be damaged, `onDamage` is told why, and the entry is removed. */
  use<Result>(key: string, read: (entry: FileEntry) => Result, onDamage: (reason: string) => void): Result | undefined {
    try {
      return useEntry(this.folderOf(key), key, (entry) => (isHistory(entry.metadata) ? undefined : read(entry)));
    } catch (error) {
      onDamage(damageReason(error));
      ifPossible(() => this.remove([key]));
      return undefined;
    }
  }

  /** A file that `isFinal` will not change, so it is linked if it can be, to save a copy. */
  async put(metadata: EntryMetadata, data: Data, isFinal = false): Promise<FileEntry> {
    const entry = await placeData(this.folderOf(metadata.key), metadata, data, isFinal);
    const old = this.find(metadata.key);
    try {
      this.#commit(entry);
    } catch (error) {
      ifPossible(() => unlinkSync(entry.path));
      throw error;
    }
    if (old) ifPossible(() => this.#deleteData(old));
    this.ledger.add({ bytes: metadata.sizeBytes, entries: 1 });
    this.ledger.save();
    return entry;
  }

  putBatched(entries: readonly LoadedEntry[]): void {
    this.batches.put(entries);
    for (const { metadata } of entries) this.#discard(metadata.key);
  }

  /** Keeps the data's path. An entry that was removed or replaced meanwhile stays so. */
  renew(metadata: EntryMetadata): void {
    const current = this.find(metadata.key);
    if (current?.metadata.digest === metadata.digest) this.#commit({ ...current, metadata });
  }

  /** A text that changes whenever one of these entries is written or removed. It takes listings only, and reads no entry. */
  versionOf(keys: readonly string[]): string {
    const wanted = new Set(keys);
    const own = this.fileNames().filter((name) => wanted.has(name.slice(0, 64)) && !name.includes('.hits'));
    return cacheKey([own.sort(), this.batches.placesOf(keys)]);
  }

  list(): UsedEntry[] {
    const keys = new Set(this.keys());
    const own = [...keys].flatMap((key) => this.find(key)?.metadata ?? []);
    const batched = this.batches.list().filter(({ metadata }) => !keys.has(metadata.key));
    return [...own.map((metadata) => this.#withUsage(metadata)), ...batched];
  }

  /** Takes entries whole or damaged. Goes on after a failure, and then throws the first. */
  remove(keys: readonly string[]): void {
    const failures: unknown[] = [];
    // The batched versions go first, or a hidden one would come into view.
    for (const step of [() => this.batches.remove(keys), ...keys.map((key) => () => this.#discard(key))]) {
      try {
        step();
      } catch (error) {
        failures.push(error);
      }
    }
    this.ledger.save();
    if (failures.length > 0) throw failures[0];
  }

  recordUse(keys: readonly string[], usage: Usage): void {
    for (const key of this.batches.recordUse(keys, usage)) logUse(this.pathOf(`${key}.hits`), usage);
  }

  /** Of the entries that have files of their own, whole or damaged. */
  keys(): string[] {
    return this.fileNames().flatMap((name) => /^([0-9a-f]{64})\.json$/.exec(name)?.[1] ?? []);
  }

  /** The names among the entries that begin with `start`, which is empty or at least a folder's two digits. */
  fileNames(start = ''): string[] {
    const names = ifPresent(() => readdirSync(this.folderOf(start))) ?? [];
    if (start !== '') return names.filter((name) => name.startsWith(start));
    return names.flatMap((shard) => (/^[0-9a-f]{2}$/.test(shard) ? this.fileNames(shard) : []));
  }

  folderOf(key: string): string {
    return `${this.root}${sep}entries${sep}${key.slice(0, 2)}`;
  }

  /** `name` starts with a key. */
  pathOf(name: string): string {
    return `${this.folderOf(name)}${sep}${name}`;
  }

  #hasOwnFiles(key: string): boolean {
    return existsSync(this.pathOf(`${key}.json`));
  }

  #withUsage(metadata: EntryMetadata): UsedEntry {
    return readUsage(this.pathOf(`${metadata.key}.hits`))(metadata);
  }

  #commit(entry: FileEntry): void {
    this.tempFiles.writeWhole(this.pathOf(`${entry.metadata.key}.json`), recordOf(entry));
  }

  #discard(key: string): void {
    if (!this.#hasOwnFiles(key)) return;
    const entry = this.find(key);
    // Damaged metadata no longer says which data is its own.
    const unnamed = entry ? [] : this.fileNames(key).filter((name) => DATA_NAME.test(name) || name === `${key}.hits`);
    if (unnamed.some(isHistoryData)) return;
    rmSync(this.pathOf(`${key}.json`), { force: true, recursive: true });
    if (entry) this.#deleteData(entry);
    for (const name of unnamed) ifPossible(() => unlinkSync(this.pathOf(name)));
  }

  /** Of two processes that delete the same data, only one changes the ledger. */
  #deleteData({ metadata, path }: FileEntry): void {
    const { hitCount } = this.#withUsage(metadata);
    ifPossible(() => unlinkSync(this.pathOf(`${metadata.key}.hits`)));
    ifPresent(() => {
      unlinkSync(path);
      this.ledger.add({ bytes: -metadata.sizeBytes, entries: -1, hits: hitCount });
    });
  }
}
