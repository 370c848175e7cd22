// Steps through JSON that is already known to be valid and complete.
import { ifPossible } from '../../../../core/files/private-files.js';
import type { JsonScalar } from '../../../../core/json/json-value.js';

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

export function isContainer(first: number | undefined): boolean {
  return first === OPEN_OBJECT || first === OPEN_ARRAY;
}

export function isClose(byte: number | undefined): boolean {
  return byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
}

function skipSpace(bytes: Buffer, start: number): number {
  let at = start;
  while ((bytes[at] as number) <= 0x20) at++;
  return at;
}

export function stringEnd(bytes: Buffer, start: number): number {
  let at = start + 1;
  for (let byte = bytes[at]; byte !== QUOTE; byte = bytes[at]) at += byte === BACKSLASH ? 2 : 1;
  return at + 1;
}

export function valueEnd(bytes: Buffer, start: number): number {
  let at = start;
  if (bytes[at] === QUOTE) return stringEnd(bytes, at);
  if (!isContainer(bytes[at])) {
    while ((bytes[at] ?? 0) > 0x20 && bytes[at] !== COMMA && !isClose(bytes[at])) at++;
    return at;
  }
  let depth = 0;
  do {
    const byte = bytes[at];
    at = byte === QUOTE ? stringEnd(bytes, at) : at + 1;
    if (isContainer(byte)) depth++;
    else if (isClose(byte)) depth--;
  } while (depth > 0);
  return at;
}

/** The content of the string whose quotes are at `start` and just before `end`. */
export function stringValue(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start + 1, end - 1);
  if (!text.includes('\\')) return text;
  return (JSON.parse(`"${text}"`) as string).replace(/\p{Surrogate}/gu, '\ufffd');
}

export function scalarAt(bytes: Buffer, start: number, end: number): JsonScalar {
  const first = bytes[start] as number;
  if (first === QUOTE) return { kind: 'string', text: stringValue(bytes, start, end) };
  const kind = first === NULL_START ? 'null' : first >= 0x61 ? 'boolean' : 'number';
  return { kind, text: bytes.toString('latin1', start, end) };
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
  for (let index = 0; !isClose(bytes[at]); index++) {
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

/** A value on one line, without the repeated keys and lone surrogates that DuckDB refuses. */
export function mended(bytes: Buffer, at: number): string {
  if (bytes[at] === QUOTE) return JSON.stringify(stringValue(bytes, at, stringEnd(bytes, at)));
  if (!isContainer(bytes[at])) return bytes.toString('latin1', at, valueEnd(bytes, at));
  const all = [...new Map(members(bytes, at))];
  if (bytes[at] === OPEN_ARRAY) return `[${all.map(([, start]) => mended(bytes, start))}]`;
  return `{${all.map(([key, start]) => `${JSON.stringify(key)}:${mended(bytes, start)}`)}}`;
}

export function isJson(text: string): boolean {
  return ifPossible(() => JSON.parse(text)) !== undefined;
}
