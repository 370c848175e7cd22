import {
  closeSync,
  existsSync,
  fsync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { copyFile, link } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { systemCode } from '../../core/error.js';
import { lockFile } from '../../core/files/file-lock.js';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf } from '../../core/files/private-files.js';
import { orFileError } from '../../core/files/text-file.js';
import type { EntryMetadata } from '../entry.js';
import { isKey } from '../key.js';
import { DATA_NAME, type FileEntry, placeData, readEntry, recordOf } from '../stores/file/entry-files.js';
import type { TempFiles } from '../stores/file/temp-files.js';

/**
 * The history on disk: a folder for each table, with its data and its record. A new table's folder is renamed into place
 * whole, so data without a record is never the work of a kill. Every write has reached the disk when it returns.
 */
export class TableFolders {
  constructor(
    private readonly root: string,
    private readonly tempFiles: TempFiles,
  ) {}

  folderOf(key: string): string {
    return join(this.root, key);
  }

  /** Whether there is a table, whole or damaged. */
  has(key: string): boolean {
    return existsSync(join(this.folderOf(key), `${key}.json`)) || this.dataNames(key).length > 0;
  }

  keys(): string[] {
    return namesIn(this.root).filter((name) => isKey(name) && this.has(name));
  }

  dataNames(key: string): string[] {
    return namesIn(this.folderOf(key)).filter((name) => DATA_NAME.test(name));
  }

  /** The record alone, if it is whole. */
  find(key: string): FileEntry | undefined {
    return ifPossible(() => readEntry(this.folderOf(key), key));
  }

  /** `file` will not change. Gives its new path, unless `mayReplace` refuses what is there. */
  async put(metadata: EntryMetadata, file: string, mayReplace = () => true): Promise<string | undefined> {
    const fill = async (staged: string) => writeRecord(staged, await placeData(staged, metadata, file, true));
    return (await this.#commit(metadata.key, fill, mayReplace))?.path;
  }

  /** Replaces the record alone. A table that was removed or replaced meanwhile stays so. */
  async renew(metadata: EntryMetadata): Promise<void> {
    const { key, digest } = metadata;
    const seen = this.find(key);
    if (seen?.metadata.digest !== digest) return;
    const isSame = (): boolean => this.find(key)?.path === seen.path;
    await this.#commit(key, (staged) => writeRecord(staged, { ...seen, metadata }), isSame);
  }

  /** Makes a table's folder from these files, as they are, unless it has one. */
  async copyIn(key: string, paths: readonly string[]): Promise<void> {
    const copy = (path: string, target: string) => link(path, target).catch(() => copyFile(path, target));
    const fill = (staged: string) => Promise.all(paths.map((path) => copy(path, join(staged, basename(path)))));
    await this.#commit(key, fill, () => !this.has(key));
  }

  /** The folder leaves by a rename, so that a kill leaves no half of it. */
  async remove(key: string): Promise<void> {
    const [folder, gone] = [this.folderOf(key), this.tempFiles.newPath('tmp')];
    if (!existsSync(folder)) return;
    const unlock = await this.#lock(key);
    try {
      ifPresent(() => inFolderOf(gone, () => renameSync(folder, gone)));
    } finally {
      unlock();
    }
    rmSync(gone, { recursive: true, force: true });
  }

  /** Has `fill` write into a temporary folder, syncs what it wrote, and moves that in under the table's lock. */
  async #commit(
    key: string,
    fill: (staged: string) => unknown,
    isWanted: () => boolean,
  ): Promise<FileEntry | undefined> {
    const staged = this.tempFiles.newPath('tmp');
    const made = mkdirSync(staged, { recursive: true, mode: 0o700 });
    let unlock = (): void => {};
    try {
      await fill(staged);
      const files = readdirSync(staged).map((name) => join(staged, name));
      // The first write also makes the history's own folder, and maybe those above it.
      const above = made === undefined || made === staged ? [] : [dirname(made), dirname(this.root)];
      await Promise.all([...files, ...above].map(sync));
      unlock = await this.#lock(key);
      if (!isWanted()) return undefined;
      await (this.has(key) ? this.#replace(key, staged) : this.#create(key, staged));
      return this.find(key);
    } finally {
      unlock();
      rmSync(staged, { recursive: true, force: true });
    }
  }

  async #create(key: string, staged: string): Promise<void> {
    await sync(staged);
    rmSync(this.folderOf(key), { recursive: true, force: true });
    await moveDurably(staged, this.folderOf(key));
  }

  /** New data goes in first, then the record that names it, and only then does the old data go. */
  async #replace(key: string, staged: string): Promise<void> {
    const [folder, data] = [this.folderOf(key), readdirSync(staged).filter((name) => DATA_NAME.test(name))];
    const old = data.length > 0 ? this.dataNames(key) : [];
    for (const name of [...data, `${key}.json`]) await moveDurably(join(staged, name), join(folder, name));
    for (const name of old) ifPossible(() => rmSync(join(folder, name)));
  }

  #lock(key: string): Promise<() => void> {
    return lockFile(join(this.root, 'locks', key), {});
  }
}

/** A folder that cannot be read must not pass for an empty one. */
function namesIn(folder: string): string[] {
  const list = () => ifPresent(() => readdirSync(folder)) ?? [];
  return orFileError('CONFIG', `Cannot read the INCREMENTAL tables in ${folder}`, list);
}

function writeRecord(folder: string, entry: FileEntry): void {
  writeFileSync(join(folder, `${entry.metadata.key}.json`), recordOf(entry), { mode: FILE_MODE });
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
