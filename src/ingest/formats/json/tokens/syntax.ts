// Steps through JSON that is already known to be valid and complete.
import { ifPossible } from '../../../../core/files/private-files.js';

export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const LINE_FEED = 0x0a;
export const NULL_START = 0x6e;
/** What a scan gives in place of an end when the bytes are wrong or run out; `faultAt` tells which. */
export const FAULT = -1;
export const MAX_DEPTH = 200;

function isSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === LINE_FEED || byte === 0x0d || byte === 0x09;
}

export function skipSpace(bytes: Buffer, start: number): number {
  let at = start;
  while (isSpace(bytes[at])) at++;
  return at;
}

export function stringEnd(bytes: Buffer, start: number): number {
  let at = start + 1;
  for (let byte = bytes[at]; byte !== QUOTE; byte = bytes[at]) at += byte === BACKSLASH ? 2 : 1;
  return at + 1;
}

export function valueEnd(bytes: Buffer, start: number): number {
  let at = start;
  const first = bytes[at];
  if (first === QUOTE) return stringEnd(bytes, at);
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) {
    for (let byte = bytes[at] ?? 0; byte > 0x20; byte = bytes[++at] ?? 0) {
      if (byte === COMMA || byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) break;
    }
    return at;
  }
  let depth = 0;
  do {
    const byte = bytes[at];
    at = byte === QUOTE ? stringEnd(bytes, at) : at + 1;
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) depth--;
  } while (depth > 0);
  return at;
}

/** The content of the string whose quotes are at `start` and just before `end`. */
export function stringValue(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start + 1, end - 1);
  if (!text.includes('\\')) return text;
  return (JSON.parse(`"${text}"`) as string).replace(/\p{Surrogate}/gu, '\ufffd');
}

/** After an opening bracket or a member: where the next member starts, or the closing bracket. */
export function nextMember(bytes: Buffer, after: number): number {
  const at = skipSpace(bytes, after);
  return bytes[at] === COMMA ? skipSpace(bytes, at + 1) : at;
}

export function valueAfterKey(bytes: Buffer, keyEnd: number): number {
  return skipSpace(bytes, skipSpace(bytes, keyEnd) + 1);
}

/** The key, or the index, of each member of the container at `start`, and where its value starts. */
export function* members(bytes: Buffer, start: number): Generator<[key: string | number, at: number]> {
  let at = skipSpace(bytes, start + 1);
  for (let index = 0; bytes[at] !== CLOSE_OBJECT && bytes[at] !== CLOSE_ARRAY; index++) {
    let key: string | number = index;
    if (bytes[start] === OPEN_OBJECT) {
      const keyEnd = stringEnd(bytes, at);
      key = stringValue(bytes, at, keyEnd);
      at = valueAfterKey(bytes, keyEnd);
    }
    yield [key, at];
    at = nextMember(bytes, valueEnd(bytes, at));
  }
}

/** Removes the space between tokens in place, and gives the new end. */
export function compact(bytes: Buffer, start: number, end: number): number {
  let to = start;
  for (let at = start; at < end; ) {
    let byte = bytes[at++] as number;
    if (byte <= 0x20) continue;
    bytes[to++] = byte;
    if (byte !== QUOTE) continue;
    do {
      byte = bytes[at++] as number;
      bytes[to++] = byte;
      if (byte === BACKSLASH) bytes[to++] = bytes[at++] as number;
    } while (byte !== QUOTE);
  }
  return to;
}

export function isJson(text: string): boolean {
  return ifPossible(() => JSON.parse(text)) !== undefined;
}
