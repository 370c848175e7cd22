import { constants, copyFileSync, linkSync, lstatSync, renameSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../../core/environment.js';
import { systemCode } from '../../../core/error.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../../../core/files/private-files.js';
import { processTag, TAG_PATTERN } from '../../../core/files/process-tag.js';
import { makeTempFolder, sweepAbandoned, sweepTempFolders, type TempFolder } from '../../../core/files/temp-folder.js';
import type { HeldEntry } from '../../entry.js';
import { writeChunks } from '../data-file.js';
import type { StoredEntry } from '../store.js';
import { checkData, type FileEntry } from './entry-files.js';

const TEMP_FILE = new RegExp(`^${TAG_PATTERN}\\.\\w+$`);

/** Files that belong to this process: in the cache's `tmp` folder, or the system's where that cannot be written. */
export class TempFiles {
  readonly #folder: string;
  readonly #systemFolder: string;
  readonly #paths = new Set<string>();
  #fallback?: TempFolder;

  constructor(root: string, env: Environment) {
    this.#folder = join(root, 'tmp');
    this.#systemFolder = env.TMPDIR || env.TMP || env.TEMP || '/tmp';
  }

  /** An unused name on the cache's file system. Its folder may not exist yet. */
  newPath(extension: string, folder = this.#folder): string {
    return `${folder}/${processTag()}.${extension}`;
  }

  /** Replaces the file at `path` in one step, or leaves it as it was. */
  writeWhole(path: string, data: string | Buffer): void {
    const staged = this.newPath('tmp');
    try {
      inFolderOf(staged, () => writeFileSync(staged, data, { mode: FILE_MODE }));
      renameSync(staged, path);
    } catch (error) {
      ifPossible(() => unlinkSync(staged));
      throw error;
    }
  }

  /** Holds a copy of an entry that is not on this disk. It is read a second time if the cache's own disk does not take it. */
  async write({ metadata, chunks }: StoredEntry): Promise<HeldEntry> {
    let path = this.newPath(metadata.content);
    await writeChunks(path, chunks()).catch((error: unknown) => {
      if (systemCode(error) === undefined) throw error;
      path = this.#fallbackPath(metadata.content);
      return writeChunks(path, chunks());
    });
    this.#paths.add(path);
    return { metadata, path, heldPath: path, release: () => this.#release(path) };
  }

  /** Pins an entry's data, and throws unless it is intact. With no room for a link or a copy, its own file must do. */
  hold(entry: FileEntry): HeldEntry {
    const heldPath = ifPossible(() => this.#pin(entry)) ?? entry.path;
    if (heldPath !== entry.path) this.#paths.add(heldPath);
    try {
      checkData(entry, heldPath);
      return { metadata: entry.metadata, path: entry.path, heldPath, release: () => this.#release(heldPath) };
    } catch (error) {
      this.#release(heldPath);
      throw error;
    }
  }

  close(): void {
    for (const path of this.#paths) this.#release(path);
    ifPossible(() => this.#fallback?.remove());
    this.#fallback = undefined;
  }

  /** Removes what dead processes left, and counts it. */
  sweep(): number {
    return sweepAbandoned(this.#folder, TEMP_FILE) + sweepTempFolders(this.#systemFolder);
  }

  /** A second name for an entry's data, or else a copy, which outlasts the first. */
  #pin({ path: source, metadata: { content } }: FileEntry): string {
    const path = this.newPath(content);
    try {
      inFolderOf(path, () => linkSync(source, path));
      return path;
    } catch {
      // A missing source is no reason to make the fallback folder.
      lstatSync(source);
      const copy = this.#fallbackPath(content);
      copyFileSync(source, copy, constants.COPYFILE_FICLONE);
      return copy;
    }
  }

  #release(path: string): void {
    if (this.#paths.delete(path)) ifPossible(() => unlinkSync(path));
  }

  #fallbackPath(extension: string): string {
    this.#fallback ??= makeTempFolder(this.#systemFolder);
    return this.newPath(extension, this.#fallback.path);
  }
}
