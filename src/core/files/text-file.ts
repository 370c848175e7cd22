import { readFileSync } from 'node:fs';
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

/** Reads a script, template or configuration file. Failures get `code`. */
export function readTextFile(path: string, code: ErrorCode, name = path): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new SqlxError(code, `Cannot read ${name}: ${fileFault(cause)}`, { cause });
  }
  return decodeText(bytes, name, code);
}

/** UTF-8 or UTF-16, with or without a byte-order mark. Any other encoding is refused, since a guess could change a value. */
export function decodeText(bytes: Uint8Array, name: string, code: ErrorCode): string {
  const [first, second] = bytes;
  const little = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0 && second !== undefined);
  const encoding = little ? 'utf-16le' : big ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\uFFFD')[0]?.split('\n').length;
    throw new SqlxError(code, `${name}:${line} is not valid ${encoding.toUpperCase()} text`, {
      hint: 'Save the file as UTF-8.',
    });
  }
}
