import { copyFileSync, linkSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import { SqlxError } from '../core/error.js';
import { makeTempFolder, type TempFolder } from '../core/files/temp-folder.js';
import { fileFault } from '../core/files/text-file.js';

/** A private temporary folder, made on first use, and whatever else must be released with it. */
export class Workspace {
  #made?: TempFolder;
  #count = 0;
  readonly #releases: (() => void)[] = [];

  /**
   * One with no parent is swept away if its process is killed. A `lasting` one is meant to outlive the process. A
   * function lends a folder.
   */
  constructor(private readonly parent?: Workspace | 'lasting' | (() => TempFolder)) {}

  get folder(): string {
    try {
      this.#made ??= this.#make();
      return this.#made.path;
    } catch (cause) {
      throw new SqlxError('CONFIG', `Cannot make a temporary folder in ${tmpdir()}: ${fileFault(cause)}`, {
        hint: 'Set TMPDIR to a folder that can be written to.',
      });
    }
  }

  newPath(extension: string): string {
    return join(this.folder, `sqlx-${this.#count++}.${extension}`);
  }

  /** Gives a Parquet file a second name in this folder, or else a copy. */
  adopt(file: string): string {
    const path = this.newPath('parquet');
    try {
      linkSync(file, path);
    } catch {
      copyFileSync(file, path);
    }
    return path;
  }

  holds(path: string): boolean {
    return this.#made !== undefined && path.startsWith(this.#made.path + sep);
  }

  onClose(release: () => void): void {
    this.#releases.push(release);
  }

  close(): void {
    for (const release of this.#releases.splice(0)) release();
    this.#made?.remove();
    this.#made = undefined;
  }

  #make(): TempFolder {
    const { parent } = this;
    if (!parent) return makeTempFolder(tmpdir());
    if (typeof parent === 'function') return parent();
    const path = parent === 'lasting' ? mkdtempSync(join(tmpdir(), 'sqlx-')) : parent.newPath('d');
    if (parent !== 'lasting') mkdirSync(path, { mode: 0o700 });
    return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
  }
}
