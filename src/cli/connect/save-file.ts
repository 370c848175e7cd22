import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { SqlxError, systemCode } from '../../core/error.js';
import { fileFault } from '../../core/text-file.js';

/** True for a regular file, or none yet. */
export function isReplaceable(path: string): boolean {
  const isRegular =
    fs.statSync(path, { throwIfNoEntry: false })?.isFile() ?? !fs.lstatSync(path, { throwIfNoEntry: false });
  return isRegular && !/^\/(?:dev\/(?:fd\/|std)|proc\/)/.test(path);
}

/** Replaces the file with all of `pieces`, or leaves it as it was. It keeps its links, its owner and its mode. */
export async function saveFile(given: string, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  const existing = fs.statSync(given, { throwIfNoEntry: false });
  const path = existing ? fs.realpathSync.native(given) : given;
  const temporary = join(dirname(path), `.sqlx-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
  try {
    const descriptor = fs.openSync(temporary, 'wx', existing ? 0o600 : 0o666);
    try {
      for await (const piece of pieces) fs.writeFileSync(descriptor, piece);
      if (existing && process.getuid?.() === 0) fs.fchownSync(descriptor, existing.uid, existing.gid);
      if (existing) fs.fchmodSync(descriptor, existing.mode & 0o777);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(temporary, path);
  } catch (cause) {
    fs.rmSync(temporary, { force: true });
    if (cause instanceof SqlxError || systemCode(cause) === undefined) throw cause;
    throw new SqlxError('USAGE', `Cannot write ${given}: ${fileFault(cause)}`, {
      hint: 'Give -o a file in a folder that exists, has room and may be written to.',
    });
  }
}
