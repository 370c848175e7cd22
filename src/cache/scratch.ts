import { constants, copyFileSync, linkSync, lstatSync, mkdtempSync, readdirSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../core/environment.js';
import { systemCode } from '../core/error.js';
import { hasProcessTag, ownerOf, processTag } from '../core/process-tag.js';
import type { EntryMetadata } from './entry.js';
import { ifPossible, inFolderOf } from './private-files.js';
import { writeChunks } from './stores/data-file.js';
import type { Chunks } from './stores/store.js';

const SPARE_PREFIX = 'sqlx-held-';
const DAY = 86_400_000;
/** How long a temporary file is left alone. An owner that seems alive may be a new process with the same id. */
const GRACE_MILLISECONDS = { dead: -Infinity, unknown: DAY, alive: 30 * DAY } as const;

/** Files that belong to this process: in the cache's `tmp` folder, or the system's where that cannot be written. */
export class Scratch {
  readonly #folder: string;
  readonly #systemFolder: string;
  readonly #paths = new Set<string>();
  #spare?: string;

  constructor(root: string, env: Environment) {
    this.#folder = join(root, 'tmp');
    this.#systemFolder = env.TMPDIR || env.TMP || env.TEMP || '/tmp';
  }

  /** An unused name on the cache's file system. Its folder may not exist yet. */
  newPath(extension: string): string {
    return `${this.#folder}/${processTag()}.${extension}`;
  }

  /** A second name for the data at `source`, or else a copy, which outlasts the first. */
  pin(source: string, { content }: EntryMetadata): string {
    const path = this.newPath(content);
    try {
      inFolderOf(path, () => linkSync(source, path));
      return this.#own(path);
    } catch {
      // A missing source is no reason to make the spare folder.
      lstatSync(source);
      const copy = this.#sparePath(content);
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
      const spare = this.#sparePath(content);
      await writeChunks(spare, chunks());
      return spare;
    }
  }

  /** Does nothing for a path that did not come from `pin` or `write`. */
  release(path: string): void {
    if (this.#paths.delete(path)) ifPossible(() => unlinkSync(path));
  }

  close(): void {
    for (const path of this.#paths) this.release(path);
    const spare = this.#spare;
    if (spare) ifPossible(() => rmSync(spare, { recursive: true }));
    this.#spare = undefined;
  }

  /** Removes what dead processes left, and counts it. */
  sweep(): number {
    return sweepFolder(this.#folder, '');
  }

  #own(path: string): string {
    this.#paths.add(path);
    return path;
  }

  #sparePath(extension: string): string {
    if (this.#spare === undefined) {
      sweepFolder(this.#systemFolder, SPARE_PREFIX);
      this.#spare = mkdtempSync(join(this.#systemFolder, `${SPARE_PREFIX}${processTag()}.`));
    }
    return this.#own(join(this.#spare, `${processTag()}.${extension}`));
  }
}

function sweepFolder(folder: string, prefix: string): number {
  const names = (ifPossible(() => readdirSync(folder)) ?? []).filter(
    (name) => name.startsWith(prefix) && hasProcessTag(name),
  );
  return names.filter((name) =>
    ifPossible(() => {
      const path = join(folder, name);
      // A new link keeps its file's mtime, but not its ctime.
      if (Date.now() - lstatSync(path).ctimeMs < GRACE_MILLISECONDS[ownerOf(name)]) return false;
      rmSync(path, { recursive: true });
      return true;
    }),
  ).length;
}
