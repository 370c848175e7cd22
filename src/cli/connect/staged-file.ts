import {
  closeSync,
  fchmodSync,
  fchownSync,
  lstatSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { SqlxError, systemCode } from '../../core/error.js';
import { fileFault } from '../../core/text-file.js';

/** True for a regular file, or none yet. */
export function isReplaceable(path: string): boolean {
  const isRegular = statSync(path, { throwIfNoEntry: false })?.isFile() ?? !lstatSync(path, { throwIfNoEntry: false });
  return isRegular && !/^\/(?:dev\/(?:fd\/|std)|proc\/)/.test(path);
}

/** A file's next content, which waits beside it until `commit`. Links to the file, its owner and its mode are kept. */
export class StagedFile {
  private staged?: { readonly temporary: string; readonly target: string };

  constructor(private readonly path: string) {}

  /** Takes the place of whatever was written before. */
  async write(pieces: AsyncIterable<Uint8Array>): Promise<void> {
    this.discard();
    try {
      const existing = statSync(this.path, { throwIfNoEntry: false });
      const target = existing ? realpathSync.native(this.path) : this.path;
      const temporary = join(dirname(target), `.sqlx-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
      const descriptor = openSync(temporary, 'wx', existing ? 0o600 : 0o666);
      this.staged = { temporary, target };
      try {
        for await (const piece of pieces) writeFileSync(descriptor, piece);
        if (existing) inherit(descriptor, existing);
      } finally {
        closeSync(descriptor);
      }
    } catch (cause) {
      throw this.failure(cause);
    }
  }

  /** False if nothing was written. */
  commit(): boolean {
    if (!this.staged) return false;
    try {
      renameSync(this.staged.temporary, this.staged.target);
    } catch (cause) {
      throw this.failure(cause);
    }
    this.staged = undefined;
    return true;
  }

  discard(): void {
    if (this.staged) rmSync(this.staged.temporary, { force: true });
    this.staged = undefined;
  }

  private failure(cause: unknown): unknown {
    if (cause instanceof SqlxError || systemCode(cause) === undefined) return cause;
    return new SqlxError('USAGE', `Cannot write ${this.path}: ${fileFault(cause)}`, {
      hint: 'Give -o a file in a folder that exists, has room and may be written to.',
    });
  }
}

function inherit(descriptor: number, { uid, gid, mode }: Stats): void {
  try {
    fchownSync(descriptor, uid, gid);
  } catch {
    // Only root may give a file away.
  }
  fchmodSync(descriptor, mode & 0o777);
}
