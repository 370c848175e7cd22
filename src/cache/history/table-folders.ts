import {
  chmodSync,
  closeSync,
  existsSync,
  fsync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { SqlxError, systemCode } from '../../core/error.js';
import { pollLock, SpareLocks, tryLock } from '../../core/files/file-lock.js';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf } from '../../core/files/private-files.js';
import { processTag } from '../../core/files/process-tag.js';
import { fileFault } from '../../core/files/text-file.js';
import type { EntryMetadata } from '../entry.js';
import { isKey } from '../key.js';
import { DATA_NAME, type FileEntry, readEntry, stampData } from '../stores/file/entry-files.js';
import type { TempFiles } from '../stores/file/temp-files.js';
import { formatRecord } from '../stores/metadata-record.js';

/**
 * The history on disk: a folder for each table, with its data and its record. A new table's folder is renamed into place
 * whole, so data without a record is never the work of a kill. Every write has reached the disk when it returns.
 */
export class TableFolders {
  readonly #root: string;
  readonly #tempFiles: TempFiles;
  readonly #spares = new SpareLocks();

  constructor(root: string, tempFiles: TempFiles) {
    this.#root = root;
    this.#tempFiles = tempFiles;
  }

  folderOf(key: string): string {
    return join(this.#root, key);
  }

  /** Whether there is a table, whole or damaged. */
  has(key: string): boolean {
    return existsSync(recordIn(this.folderOf(key), key)) || this.dataNames(key).length > 0;
  }

  keys(): string[] {
    return namesIn(this.#root).filter((name) => isKey(name) && this.has(name));
  }

  dataNames(key: string): string[] {
    return namesIn(this.folderOf(key)).filter((name) => DATA_NAME.test(name));
  }

  /** `file` will not change. Nothing is written, and the result is undefined, if `mayReplace` refuses what is there. */
  put(
    metadata: EntryMetadata,
    file: string,
    mayReplace: (current: FileEntry | undefined) => boolean = () => true,
  ): Promise<string | undefined> {
    const { key, content, sizeBytes } = metadata;
    const folder = this.folderOf(key);
    const name = `${key}.${processTag()}.${content}`;
    const fill = async (staged: string): Promise<void> => {
      await linkOrCopy(file, join(staged, name));
      writeRecord(recordIn(staged, key), metadata, { file: name, modified: stampData(join(staged, name), sizeBytes) });
    };
    return this.#commit(key, fill, async (staged) => {
      if (!mayReplace(ifPossible(() => readEntry(folder, key)))) return undefined;
      if (!this.has(key)) await this.#create(key, staged);
      else for (const each of [name, `${key}.json`]) await moveDurably(join(staged, each), join(folder, each));
      for (const old of this.dataNames(key)) if (old !== name) ifPossible(() => rmSync(join(folder, old)));
      return join(folder, name);
    });
  }

  /** Replaces the record alone. A table that was removed or replaced meanwhile stays so. */
  async renew(metadata: EntryMetadata): Promise<void> {
    const { key, digest } = metadata;
    const folder = this.folderOf(key);
    const seen = readEntry(folder, key);
    if (seen?.metadata.digest !== digest) return;
    const staged = this.#tempFiles.newPath('tmp');
    try {
      inFolderOf(staged, () => writeRecord(staged, metadata, { file: basename(seen.path), modified: seen.modified }));
      await sync(staged);
      // The folder needs no sync, since the old record is true of the same data.
      await this.#locked(
        key,
        () => readEntry(folder, key)?.path === seen.path && renameSync(staged, recordIn(folder, key)),
      );
    } finally {
      rmSync(staged, { force: true });
    }
  }

  /** Makes a table's folder from these files, as they are, unless it has one. */
  async copyIn(key: string, paths: readonly string[]): Promise<void> {
    const fill = (staged: string) => Promise.all(paths.map((path) => linkOrCopy(path, join(staged, basename(path)))));
    await this.#commit(key, fill, async (staged) => this.has(key) || this.#create(key, staged));
  }

  /** The folder leaves by a rename, so that a kill leaves no half of it. */
  async remove(key: string): Promise<void> {
    const moveOut = async (staged: string) => ifPresent(() => renameSync(this.folderOf(key), join(staged, key)));
    if (existsSync(this.folderOf(key))) await this.#commit(key, () => {}, moveOut);
  }

  close(): void {
    this.#spares.clear();
  }

  async #create(key: string, staged: string): Promise<void> {
    await sync(staged);
    rmSync(this.folderOf(key), { recursive: true, force: true });
    return moveDurably(staged, this.folderOf(key));
  }

  /** Has `fill` write into a temporary folder, syncs what it wrote, and runs `install` under the table's lock. */
  async #commit<Result>(
    key: string,
    fill: (staged: string) => unknown,
    install: (staged: string) => Promise<Result>,
  ): Promise<Result> {
    const staged = this.#tempFiles.newPath('tmp');
    const made = mkdirSync(staged, { recursive: true, mode: 0o700 });
    try {
      await fill(staged);
      const files = readdirSync(staged).map((name) => join(staged, name));
      // The first write also makes the history's own folder, and maybe those above it.
      const above = made === undefined || made === staged ? [] : [dirname(made), dirname(this.#root)];
      await Promise.all([...files, ...above].map(sync));
      return await this.#locked(key, () => install(staged));
    } finally {
      rmSync(staged, { recursive: true, force: true });
    }
  }

  async #locked<Result>(key: string, step: () => Result | Promise<Result>): Promise<Result> {
    const unlock = await pollLock(() => tryLock(join(this.#root, 'locks', key), this.#spares), {});
    return Promise.resolve().then(step).finally(unlock);
  }
}

function recordIn(folder: string, key: string): string {
  return join(folder, `${key}.json`);
}

/** A folder that cannot be read must not pass for an empty one. */
function namesIn(folder: string): string[] {
  try {
    return ifPresent(() => readdirSync(folder)) ?? [];
  } catch (cause) {
    throw new SqlxError('CONFIG', `Cannot read the INCREMENTAL tables in ${folder}: ${fileFault(cause)}`, { cause });
  }
}

function writeRecord(path: string, metadata: EntryMetadata, storage: { file: string; modified: number }): void {
  writeFileSync(path, formatRecord(metadata, storage), { mode: FILE_MODE });
}

async function linkOrCopy(source: string, path: string): Promise<void> {
  try {
    linkSync(source, path);
  } catch {
    await copyFile(source, path);
  }
  chmodSync(path, FILE_MODE);
}

async function moveDurably(source: string, path: string): Promise<void> {
  renameSync(source, path);
  await sync(dirname(path));
}

async function sync(path: string): Promise<void> {
  const descriptor = openSync(path, 'r');
  try {
    await promisify(fsync)(descriptor);
  } catch (error) {
    // Windows and some network file systems have no such call for a folder, or for a file that is only read.
    if (!['EPERM', 'EINVAL', 'ENOTSUP'].includes(systemCode(error) ?? '')) throw error;
  } finally {
    closeSync(descriptor);
  }
}
