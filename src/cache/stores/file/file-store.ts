import { chmodSync, existsSync, linkSync, readdirSync, renameSync, rmSync, unlinkSync } from 'node:fs';
import { basename, dirname, sep } from 'node:path';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf } from '../../../core/files/private-files.js';
import { processTag } from '../../../core/files/process-tag.js';
import { type Entry, type EntryMetadata, isHistory, type LoadedEntry } from '../../entry.js';
import { cacheKey } from '../../key.js';
import { BatchStore } from '../batch/batch-store.js';
import type { BatchEntry } from '../batch/block.js';
import { writeChunks } from '../data-file.js';
import { formatRecord } from '../metadata-record.js';
import type { StoredEntry } from '../store.js';
import { DATA_NAME, type FileEntry, isHistoryData, readEntry, stampData } from './entry-files.js';
import { logUse, readUsage, type Usage, type UsedEntry } from './hit-log.js';
import { Ledger, type Totals } from './ledger.js';
import type { TempFiles } from './temp-files.js';

/**
 * Entries on disk. Each write puts its data under a new name, renames the metadata that names it into place, and only
 * then deletes the old data. That order does the work of a lock. A key's own files hide any version of it in `batches`.
 */
export class FileStore {
  readonly root: string;
  readonly ledger: Ledger;
  readonly tempFiles: TempFiles;
  readonly batches: BatchStore;

  constructor(root: string, tempFiles: TempFiles, onDamagedBatch: (name: string, reason: string) => void) {
    this.root = root;
    this.tempFiles = tempFiles;
    this.ledger = new Ledger(root);
    this.batches = new BatchStore(root, this.ledger, tempFiles, onDamagedBatch);
  }

  /** Reads the metadata alone. A table that has yet to move to the history is not the cache's to use or to remove. */
  find(key: string): FileEntry | undefined {
    const entry = readEntry(dirname(this.pathOf(key)), key);
    return entry && isHistory(entry.metadata) ? undefined : entry;
  }

  /** `checked` is a file of the same data that will not change, which is linked if it can be, to save a copy. */
  async put(entry: StoredEntry, checked?: string): Promise<Entry> {
    const { metadata } = entry;
    const { key, sizeBytes } = metadata;
    const staged = this.tempFiles.newPath('tmp');
    const path = this.pathOf(`${key}.${processTag()}.${metadata.content}`);
    let old: FileEntry | undefined;
    try {
      if (!checked || !linked(checked, staged)) await writeChunks(staged, entry.chunks());
      const modified = stampData(staged, sizeBytes);
      inFolderOf(path, () => renameSync(staged, path));
      old = ifPossible(() => this.find(key));
      this.#commit(metadata, path, modified);
    } catch (error) {
      for (const leftover of [staged, path]) ifPossible(() => unlinkSync(leftover));
      throw error;
    }
    const freed = old && ifPossible(() => this.#deleteData(old));
    this.ledger.add([{ bytes: sizeBytes, entries: 1 }, freed ?? {}]);
    return { metadata, path };
  }

  findBatched(key: string): BatchEntry | undefined {
    const entry = this.batches.find(key);
    return entry && !this.#hasOwnFiles(key) ? entry : undefined;
  }

  /** A text that changes whenever one of these entries is written or removed. It takes listings only, and reads no entry. */
  versionOf(keys: readonly string[]): string {
    const names = this.fileNames();
    const wanted = new Set(keys);
    const own = names.filter((name) => wanted.has(name.slice(0, 64)) && !name.includes('.hits'));
    return cacheKey([own.sort(), this.batches.placesOf(keys)]);
  }

  putBatched(entries: readonly LoadedEntry[]): void {
    this.batches.put(entries);
    const hiding = entries.map(({ metadata }) => metadata.key).filter((key) => this.#hasOwnFiles(key));
    if (hiding.length > 0) this.ledger.add(hiding.map((key) => this.#discard(key)));
  }

  /** Keeps the data's path. An entry that was removed or replaced meanwhile stays so. */
  async renew({ metadata }: StoredEntry): Promise<void> {
    const current = ifPossible(() => this.find(metadata.key));
    if (current?.metadata.digest === metadata.digest) this.#commit(metadata, current.path, current.modified);
  }

  list(): UsedEntry[] {
    const keys = new Set(keysAmong(this.fileNames()));
    const own = [...keys].flatMap((key) => {
      const metadata = ifPossible(() => this.find(key))?.metadata;
      if (!metadata) return [];
      const { hitCount, lastAccessed } = readUsage(this.pathOf(`${key}.hits`));
      return { metadata, hitCount, lastAccessed: Math.max(lastAccessed, metadata.createdAt) };
    });
    const batched = this.batches.list().filter(({ metadata }) => !keys.has(metadata.key));
    return [...own, ...batched];
  }

  /** Takes entries whole or damaged. Goes on after a failure, and then throws the first. */
  remove(keys: readonly string[]): void {
    const failures: unknown[] = [];
    const changes: Partial<Totals>[] = [];
    // The batched versions go first, or a hidden one would come into view.
    for (const step of [
      () => this.batches.remove(keys),
      ...keys.map((key) => () => changes.push(this.#discard(key))),
    ]) {
      try {
        step();
      } catch (error) {
        failures.push(error);
      }
    }
    this.ledger.add(changes);
    if (failures.length > 0) throw failures[0];
  }

  recordHits(keys: readonly string[], lastAccessed: number): void {
    const usage = { lastAccessed, hitCount: 1 };
    for (const key of this.batches.recordUse(keys, usage)) this.recordUse(key, usage);
  }

  recordUse(key: string, usage: Usage): void {
    logUse(this.pathOf(`${key}.hits`), usage);
  }

  /** The names among the entries that begin with `start`, which is empty or at least a folder's two digits. */
  fileNames(start = ''): string[] {
    if (start !== '') return this.#namesIn(start.slice(0, 2)).filter((name) => name.startsWith(start));
    return this.#namesIn('').flatMap((shard) => (/^[0-9a-f]{2}$/.test(shard) ? this.fileNames(shard) : []));
  }

  /** `name` starts with a key. */
  pathOf(name: string): string {
    return `${this.root}${sep}entries${sep}${name.slice(0, 2)}${sep}${name}`;
  }

  #hasOwnFiles(key: string): boolean {
    return existsSync(this.pathOf(`${key}.json`));
  }

  #namesIn(shard: string): string[] {
    return ifPresent(() => readdirSync(`${this.root}${sep}entries${sep}${shard}`)) ?? [];
  }

  #commit(metadata: EntryMetadata, data: string, modified: number): void {
    const record = formatRecord(metadata, { file: basename(data), modified });
    this.tempFiles.writeWhole(this.pathOf(`${metadata.key}.json`), record);
  }

  #discard(key: string): Partial<Totals> {
    const record = this.pathOf(`${key}.json`);
    const entry = ifPossible(() => this.find(key));
    if (entry) {
      ifPresent(() => unlinkSync(record));
      return this.#deleteData(entry);
    }
    if (!existsSync(record)) return {};
    // Damaged metadata no longer says which data is its own.
    const unnamed = this.fileNames(key).filter((name) => DATA_NAME.test(name) || name === `${key}.hits`);
    if (unnamed.some(isHistoryData)) return {};
    rmSync(record, { force: true, recursive: true });
    for (const name of unnamed) ifPossible(() => unlinkSync(this.pathOf(name)));
    return {};
  }

  /** Gives the change to the ledger. Of two processes that delete the same data, only one has a change to make. */
  #deleteData({ metadata, path }: FileEntry): Partial<Totals> {
    const log = this.pathOf(`${metadata.key}.hits`);
    const usage = readUsage(log);
    ifPossible(() => unlinkSync(log));
    const change = ifPresent(() => {
      unlinkSync(path);
      return { bytes: -metadata.sizeBytes, entries: -1, hits: usage.hitCount };
    });
    return change ?? {};
  }
}

export function keysAmong(names: readonly string[]): string[] {
  return names.filter((name) => /^[0-9a-f]{64}\.json$/.test(name)).map((name) => name.slice(0, 64));
}

function linked(source: string, path: string): boolean {
  try {
    chmodSync(source, FILE_MODE);
    inFolderOf(path, () => linkSync(source, path));
    return true;
  } catch {
    return false;
  }
}
