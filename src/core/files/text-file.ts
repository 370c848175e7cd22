import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { byteOrderMark, countLineFeeds, firstMisfit, transcoder, UTF8 } from '../encoding.js';
import { type ErrorCode, messageOf, SqlxError, systemCode } from '../error.js';

/** The path that stands for standard input, on every system. */
export const STDIN = '/dev/stdin';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
};

/** Why a file operation failed, in words. */
export function fileFault(error: unknown): string {
  return REASONS[systemCode(error) ?? ''] ?? messageOf(error);
}

/** A system's error as the user's. `failure` says what could not be done, as in "Cannot read a.sql". */
export function fileError(code: ErrorCode, failure: string, cause: unknown, hint?: string): SqlxError {
  return cause instanceof SqlxError ? cause : new SqlxError(code, `${failure}: ${fileFault(cause)}`, { hint, cause });
}

/** Runs `step`, and throws its failure as a `fileError`. */
export function orFileError<Result>(code: ErrorCode, failure: string, step: () => Result, hint?: string): Result {
  try {
    return step();
  } catch (cause) {
    throw fileError(code, failure, cause, hint);
  }
}

/** Reads a script, template or configuration file. Failures get `code`. */
export function readTextFile(path: string, code: ErrorCode, name = path): string {
  const bytes = orFileError(code, `Cannot read ${name}`, () => readFileSync(path));
  return decodeText(bytes, name, code);
}

/** UTF-8, or what a byte-order mark names. Other bytes are refused, since a guess could change a value. */
export function decodeText(content: Uint8Array, name: string, code: ErrorCode): string {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
  const { encoding = UTF8, length = 0 } = byteOrderMark(bytes) ?? {};
  const toUtf8 = transcoder(encoding);
  const text = Buffer.concat([toUtf8(bytes.subarray(length)), toUtf8()]);
  // UTF-16 without a mark would pass as UTF-8 with a zero beside each letter.
  const misfit = isUtf8(text) ? text.subarray(0, 2).indexOf(0) : firstMisfit(text);
  if (misfit < 0) return text.toString();
  const line = 1 + countLineFeeds(text.subarray(0, misfit));
  throw new SqlxError(code, `${name}:${line} is not valid ${encoding} text`, { hint: 'Save the file as UTF-8.' });
}
