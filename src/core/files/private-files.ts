import { closeSync, mkdirSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import { systemCode } from '../error.js';

export const FILE_MODE = 0o600;
const FOLDER_MODE = 0o700;

/** Runs `create`, and again after making the folders of `path` if they are missing: anyone may delete a cache. */
export function inFolderOf<Result>(path: string, create: () => Result): Result {
  try {
    return create();
  } catch (error) {
    if (!isMissing(error)) throw error;
    mkdirSync(dirname(path), { recursive: true, mode: FOLDER_MODE });
    return create();
  }
}

/** Opens a file for the length of `use`. One that it creates is private. */
export function withFile<Result>(path: string, flags: string | number, use: (descriptor: number) => Result): Result {
  const descriptor = openSync(path, flags, FILE_MODE);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Fewer bytes than `length`, if the file ends first. */
export function readAt(descriptor: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, offset));
}

/** Undefined if `step` finds its file gone. */
export function ifPresent<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** For bookkeeping and tidying, whose failure must not cost a result. */
export function ifPossible<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

function isMissing(error: unknown): boolean {
  return systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR';
}
