import { constants, copyFileSync, linkSync, lstatSync, renameSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../../core/environment.js';
import { systemCode } from '../../../core/error.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../../../core/files/private-files.js';
import { processTag, TAG_PATTERN } from '../../../core/files/process-tag.js';
import { makeTempFolder, sweepAbandoned, sweepTempFolders, type TempFolder } from '../../../core/files/temp-folder.js';
import type { Entry, EntryMetadata, HeldEntry } from '../../entry.js';
import { writeChunks } from '../data-file.js';
import type { Chunks } from '../store.js';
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
  newPath(extension: string): string {
    return `${this.#folder}/${processTag()}.${extension}`;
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

  /** A second name for the data at `source`, or else a copy, which outlasts the first. */
  #pin(source: string, { content }: EntryMetadata): string {
    const path = this.newPath(content);
    try {
      inFolderOf(path, () => linkSync(source, path));
      return this.#own(path);
    } catch {
      // A missing source is no reason to make the fallback folder.
      lstatSync(source);
      const copy = this.#fallbackPath(content);
      copyFileSync(source, copy, constants.COPYFILE_FICLONE);
      return copy;
    }
  }

  /** `chunks` is called a second time if the cache's own disk does not take them. */
  async write(chunks: () => Chunks, { content }: EntryMetadata): Promise<string> {
    const path = this.newPath(content);
    try {
      await writeChunks(path, chunks());
      return this.#own(path);
    } catch (error) {
      if (systemCode(error) === undefined) throw error;
      const fallback = this.#fallbackPath(content);
      await writeChunks(fallback, chunks());
      return fallback;
    }
  }

  /** An entry that is read from `heldPath`, until it is released. */
  held({ metadata, path }: Entry, heldPath: string): HeldEntry {
    return { metadata, path, heldPath, release: () => this.release(heldPath) };
  }

  /** Pins an entry's data, and throws unless it is intact. With no room for a link or a copy, its own file must do. */
  hold(entry: FileEntry): HeldEntry {
    const held = this.held(entry, ifPossible(() => this.#pin(entry.path, entry.metadata)) ?? entry.path);
    try {
      checkData(entry, held.heldPath);
      return held;
    } catch (error) {
      held.release();
      throw error;
    }
  }

  /** Does nothing for a path that did not come from `hold` or `write`. */
  release(path: string): void {
    if (this.#paths.delete(path)) ifPossible(() => unlinkSync(path));
  }

  close(): void {
    for (const path of this.#paths) this.release(path);
    ifPossible(() => this.#fallback?.remove());
    this.#fallback = undefined;
  }

  /** Removes what dead processes left, and counts it. */
  sweep(): number {
    return sweepAbandoned(this.#folder, TEMP_FILE) + sweepTempFolders(this.#systemFolder);
  }

  #own(path: string): string {
    this.#paths.add(path);
    return path;
  }

  #fallbackPath(extension: string): string {
    this.#fallback ??= makeTempFolder(this.#systemFolder);
    return this.#own(join(this.#fallback.path, `${processTag()}.${extension}`));
  }
}
