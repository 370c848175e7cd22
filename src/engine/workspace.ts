import { copyFileSync, linkSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, sep } from 'node:path';
import { SqlxError } from '../core/error.js';
import { fileFault } from '../core/text-file.js';

const tmpdir = (): string => process.getBuiltinModule('node:os').tmpdir();

/** A private temporary folder, made on first use, and whatever else must be let go of with it. */
export class Workspace {
  private path?: string;
  private count = 0;
  private readonly releases: (() => void)[] = [];

  constructor(private readonly parent?: Workspace) {}

  get folder(): string {
    try {
      if (this.path !== undefined) return this.path;
      const path = this.parent?.newPath('d') ?? mkdtempSync(join(tmpdir(), 'sqlx-'));
      if (this.parent) mkdirSync(path, { mode: 0o700 });
      this.path = path;
      return path;
    } catch (cause) {
      throw new SqlxError('CONFIG', `Cannot make a temporary folder in ${tmpdir()}: ${fileFault(cause)}`, {
        hint: 'Set TMPDIR to a folder that can be written to.',
      });
    }
  }

  newPath(extension: string): string {
    return join(this.folder, `sqlx-${this.count++}.${extension}`);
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
    return this.path !== undefined && path.startsWith(this.path + sep);
  }

  onClose(release: () => void): void {
    this.releases.push(release);
  }

  close(): void {
    for (const release of this.releases.splice(0)) release();
    if (this.path !== undefined) rmSync(this.path, { recursive: true, force: true });
    this.path = undefined;
  }
}
