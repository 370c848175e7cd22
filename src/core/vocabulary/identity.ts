// The names by which a record says which record it is.
import type { JsonObject, JsonValue } from '../json/json-value.js';
import { wordSet, wordsOf } from './spelling.js';

const PRIMARY = /^_?(?:id|uuid|guid)$/i;
/** An id that is named with one of these words is of a request or of a place in a list, and not of a record. */
const TRACING_WORDS = wordSet(
  'request req trace correlation log scroll query search next last first max min since start end',
);

/**
 * A `primary` name, such as `id`, is that of the record's own key. A `secondary` one, such as `user_id` or `email`, shows
 * that an object is about one thing, but several records may share its value.
 */
export function identityOf(key: string): 'primary' | 'secondary' | undefined {
  if (PRIMARY.test(key)) return 'primary';
  const words = wordsOf(key);
  const last = words.at(-1) ?? '';
  const identifies = /^(?:number|no)$/.test(last)
    ? words.length === 2 && !/^(?:page|total|version|start|row)$/.test(words[0] ?? '')
    : /^(?:id|uuid|guid|sku|isbn|doi|slug|email)$/.test(last) && !words.some((word) => TRACING_WORDS.has(word));
  return identifies && !key.startsWith('@') ? 'secondary' : undefined;
}

/** Whether a member identifies something, be it the record itself or what it belongs to. */
export function isIdentity(key: string, value: JsonValue): boolean {
  return (value.kind === 'string' || value.kind === 'number') && identityOf(key) !== undefined;
}

/** The name of an object's primary key, which makes it a record and not an envelope. JSON-RPC's `id` is the request's. */
export function identityKey(value: JsonValue | undefined): string | undefined {
  if (value?.kind !== 'object' || value.members.has('jsonrpc')) return undefined;
  const keys: string[] = [];
  for (const [key, member] of value.members) if (PRIMARY.test(key) && isIdentity(key, member)) keys.push(key);
  return keys.find((key) => key.toLowerCase() === 'id') ?? keys[0];
}

export function isTitle(key: string, value: JsonValue): boolean {
  return value.kind === 'string' && /^(?:name|title|username|login)$/.test(wordsOf(key).at(-1) ?? '');
}

/** Whether a key is a number, a date, a UUID or a hash. Such a key is a record's identity, since nobody names a field so. */
export function isDataKey(key: string): boolean {
  return /^(?:-?\d+|\d{4}-\d\d.*|\d\d?[/.]\d\d?[/.]\d{2,4}|(?=.*\d)[\da-f-]{12,})$/i.test(key);
}

/** Whether an object has a name or an address, as a thing does and a block of paging fields does not. */
export function hasName({ members }: JsonObject): boolean {
  return members.has('name') || members.has('title') || members.has('href');
}
