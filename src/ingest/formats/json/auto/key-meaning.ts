// What the words of a key suggest, whatever their case and separators.
import type { JsonValue } from '../../../../core/json/json-value.js';

const set = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** Words that an envelope uses of itself. */
const ENVELOPE_WORDS =
  set(`status stat state code cod success successful ok error errors err errcode errmsg errno message
  messages msg ret reason warning warnings meta metadata data info result results record records item items row rows entries
  elements hits content response request query q params parameters sort sorted order by direction filter filters search count
  cnt total totals size length estimate number num of found returned matched max min score page pages pageable paging
  pagination per limit offset skip start end first last next prev previous current before after since until from to cursor
  token marker continuation scroll has more is truncated incomplete complete done empty link links href url uri self path
  index position took time timed out timestamp ms elapsed duration generated at server version api jsonrpc kind type object
  etag schema context copyright license licence attribution extensions debug included includes facets aggregations quota
  remaining rate sync`);
const COUNTING_WORDS = set('count total pagination paging cursor units');
const TRACING_WORDS = set(
  'request req trace correlation log scroll query search next last first max min since start end',
);
const MORE_WORDS = set('next cursor pagination paging pageable more offset truncated continuation scroll per');
const SIZE_WORDS = set('count cnt total size found num hits page pages limit skip');

/** Names that only ever mean "the records". */
const RECORD_NAMES = set(`data result results records rows hits docs documents edges nodes value features entry entries
  list objects resources collection response payload embedded d`);
/** The same, except that one record may have them too. */
const LIST_NAMES = set('items item values content elements entities children body');
/** What is under these is never the records, unless the URL asks for it. */
const SIDE_NAMES = set(`included includes linked facets facet aggregations aggs errors error warnings meta metadata
  extensions pagination paging pageable debug request params parameters schema context`);
/** These are the records only if nothing else is. */
const MINOR_NAMES = set(`links link messages notices notes alerts columns cols fields headers filters sort sorts
  suggestions breadcrumbs refs references related tags bbox template`);
/** What an item may have beside the record that it wraps. */
const WRAPPER_KEYS = /^(?:[_@].*|cursor|kind|type|score|sort|highlights?|search|fullUrl)$/;

export function wordsOf(key: string): string[] {
  return key.match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?\p{Ll}+|\p{L}+|\d+/gu)?.map((word) => word.toLowerCase()) ?? [];
}

/** Whether a member says which record this is. */
export function isIdentity(key: string, value: JsonValue): boolean {
  const words = wordsOf(key);
  const last = words.at(-1) ?? '';
  if ((value.kind !== 'string' && value.kind !== 'number') || key.startsWith('@')) return false;
  if (/^(?:number|no)$/.test(last))
    return words.length === 2 && !/^(?:page|total|version|start|row)$/.test(words[0] ?? '');
  return /^(?:id|uuid|guid|sku|isbn|slug|email)$/.test(last) && !words.some((word) => TRACING_WORDS.has(word));
}

export function isTitle(key: string, value: JsonValue): boolean {
  return value.kind === 'string' && /^(?:name|title|username|login)$/.test(wordsOf(key).at(-1) ?? '');
}

/** Whether a member describes the response rather than a record. */
export function isEnvelopeMember(key: string, value: JsonValue): boolean {
  if (isIdentity(key, value)) return false;
  const words = wordsOf(key);
  // A total with a fraction is money, and an order that is not a direction is a purchase.
  if (words.includes('total') && value.kind === 'number' && !/^\d+$/.test(value.text)) return false;
  if (words.join() === 'order') return value.kind === 'string' && /^(?:asc|desc)/i.test(value.text);
  return (
    /^[_@$]/.test(key) ||
    words.some((word) => COUNTING_WORDS.has(word)) ||
    words.every((word) => word === 'id' || ENVELOPE_WORDS.has(word))
  );
}

/** `more` is a member that only a page has, and `size` a number that a page may have. */
export function pagingRole(key: string, value: JsonValue): 'more' | 'size' | undefined {
  if (!isEnvelopeMember(key, value)) return undefined;
  const words = wordsOf(key);
  if (words.some((word) => MORE_WORDS.has(word)) || words.join('') === 'pageinfo') return 'more';
  return 'text' in value && /^\d+$/.test(value.text) && words.some((word) => SIZE_WORDS.has(word)) ? 'size' : undefined;
}

export type NameRole = 'asked' | 'records' | 'list' | 'other' | 'minor' | 'side';

/** `resource` is the last segment of the URL's path. */
export function nameRole(key: string, resource: string): NameRole {
  const words = wordsOf(key);
  const name = words.join('');
  if (name !== '' && stem(name) === stem(wordsOf(resource).join(''))) return 'asked';
  if (RECORD_NAMES.has(name)) return 'records';
  if (LIST_NAMES.has(name)) return 'list';
  if (SIDE_NAMES.has(name) || SIDE_NAMES.has(words[0] ?? '') || key === '_links') return 'side';
  return MINOR_NAMES.has(name) ? 'minor' : 'other';
}

function stem(word: string): string {
  return word.replace(/(?:ies|y|e?s|e)$/, '');
}

export function isWrapperKey(key: string): boolean {
  return WRAPPER_KEYS.test(key);
}

/** A number, a date, a UUID or a hash: nobody names a field so. */
export function isDataKey(key: string): boolean {
  return /^(?:-?\d+|\d{4}-\d\d.*|\d\d?[/.]\d\d?[/.]\d{2,4}|(?=.*\d)[\da-f-]{12,})$/i.test(key);
}
