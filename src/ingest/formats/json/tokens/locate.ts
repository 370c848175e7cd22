// Follows a path through JSON that is already known to be valid and complete.
import { type FilterStep, type JsonPath, passesFilter } from '../../../../core/json/json-path.js';
import type { JsonScalar } from '../../../../core/json/json-value.js';
import * as json from './syntax.js';

/**
 * Where the value at a path starts. Of a filter's matches the first counts, and of a repeated key the last. Spooled
 * records have no repeats, so the search for a key need not go on past it.
 */
export function locate(bytes: Buffer, start: number, path: JsonPath, hasRepeats = true): number | undefined {
  let at: number | undefined = start;
  for (const step of path) {
    if (at === undefined || bytes[at] !== (step.kind === 'key' ? json.OPEN_OBJECT : json.OPEN_ARRAY)) return undefined;
    if (step.kind === 'key') {
      at = memberAt(bytes, at, step.key, hasRepeats);
      continue;
    }
    const items: number[] = Array.from(json.members(bytes, at), ([, item]) => item);
    if (step.kind === 'filter') {
      const matches = items.filter((item) => passes(step, bytes, item));
      return matches.map((item) => locate(bytes, item, path.slice(path.indexOf(step) + 1))).find(Boolean);
    }
    at = step.kind === 'index' ? items.at(step.index) : undefined;
  }
  return at;
}

export function passes(filter: FilterStep, bytes: Buffer, start: number): boolean {
  const at = locate(bytes, start, filter.path);
  return passesFilter(filter, at === undefined ? undefined : spelling(bytes, at));
}

/** The value that starts here, with a string's content or any other value as it was spelt. */
export function spelling(bytes: Buffer, at: number): JsonScalar | { kind: 'object' | 'array'; text: string } {
  const end = json.valueEnd(bytes, at);
  if (!json.isContainer(bytes[at])) return json.scalarAt(bytes, at, end);
  return { kind: bytes[at] === json.OPEN_OBJECT ? 'object' : 'array', text: bytes.toString('utf8', at, end) };
}

function memberAt(bytes: Buffer, start: number, key: string, hasRepeats: boolean): number | undefined {
  let found: number | undefined;
  for (let at = json.nextMember(bytes, start + 1); !json.isClose(bytes[at]); ) {
    const keyEnd = json.stringEnd(bytes, at);
    const valueAt = json.valueAfterKey(bytes, keyEnd);
    if (isKey(bytes, at + 1, keyEnd - 1, key)) found = valueAt;
    if (found !== undefined && !hasRepeats) break;
    at = json.nextMember(bytes, json.valueEnd(bytes, valueAt));
  }
  return found;
}

/** Decoding every key would take most of a merge's time, so only those that are more than plain ASCII are decoded. */
function isKey(bytes: Buffer, start: number, end: number, key: string): boolean {
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    if (byte === json.BACKSLASH || byte >= 0x80) return json.stringValue(bytes, start - 1, end + 1) === key;
    if (byte !== key.charCodeAt(at - start)) return false;
  }
  return end - start === key.length;
}
