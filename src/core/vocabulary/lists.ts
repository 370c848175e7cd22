// What the name of a list says about whether it holds a response's records.
import type { JsonValue } from '../json/json-value.js';
import { normalize, stem, wordSet, wordsOf } from './spelling.js';

/** The words for records of any kind, as a pattern to build other names from, such as `total_rows`. */
export const ROWS =
  '(?:results?|records?|items?|rows?|entries|entry|elements?|hits?|objects?|docs?|documents?|matches|resources?|entit(?:y|ies)|data)';
const GENERIC_NAME = new RegExp(`^(?:${ROWS}|values?|list|content|\\w*ids)$`);

/** These names only ever mean "the records". */
const RECORD_NAMES = wordSet(`data result results records rows hits docs documents edges nodes value features entry
  entries list objects resources collection response payload embedded d`);
/** These mean the same, but a single record may have them too. */
const LIST_NAMES = wordSet('items item values content elements entities children body');
/** What is under these is never the records, unless the URL asks for it. */
const SIDE_NAMES = wordSet(`included includes linked facets facet aggregations aggs errors error warnings warning meta
  metadata extensions pagination paging pageable debug request params parameters schema context`);
/** These are the records only if nothing else is. */
const MINOR_NAMES =
  wordSet(`links link messages msgs notices notes alerts columns cols fields head header headers filters
  sort sorts suggestions breadcrumbs refs references related tags bbox template`);

export type ListRole = 'asked' | 'records' | 'list' | 'mentioned' | 'other' | 'minor' | 'side';

/**
 * `resource` is the last segment of the URL's path. A list of that name is the one that was `asked` for, and one that only
 * has the same noun, as `team_users` and `userList` do at /users or /getUsersByTeam, is `mentioned`.
 */
export function listRole(key: string, resource = ''): ListRole {
  const words = wordsOf(key);
  const name = words.join('');
  if (name !== '' && stem(name) === stem(wordsOf(resource).join(''))) return 'asked';
  if (RECORD_NAMES.has(name)) return 'records';
  if (LIST_NAMES.has(name)) return 'list';
  if (SIDE_NAMES.has(name) || SIDE_NAMES.has(words[0] ?? '') || /metadata$/.test(name) || key === '_links')
    return 'side';
  if (MINOR_NAMES.has(name)) return 'minor';
  const noun = stem(words.findLast((word) => word !== 'list') ?? '');
  const isNoun = (word: string, index: number, all: string[]): boolean =>
    stem(word) === noun && /^(?:by|for|from|of|list|)$/.test(all[index + 1] ?? '');
  return wordsOf(resource).some(isNoun) ? 'mentioned' : 'other';
}

/** Whether a list of this name usually stands beside the records, as links, warnings and facets do. */
export function isSideList(key: string, resource = ''): boolean {
  const role = listRole(key, resource);
  return role === 'side' || role === 'minor';
}

/** Whether any API's records may have this name. */
export function isListName(key: string): boolean {
  return GENERIC_NAME.test(normalize(key));
}

/** Whether this is a name for one element of any list. */
export function isItemName(key: string): boolean {
  return /^(?:item|entry|record|row|member)$/i.test(key);
}

/** Whether an item may have this key beside the record that it wraps, as a GraphQL edge has a `cursor`. */
export function isWrapperKey(key: string): boolean {
  return /^(?:[_@].*|cursor|kind|type|score|sort|highlights?|search|fullUrl)$/.test(key);
}

/** Whether a member says that its object is a list, as `"kind": "PodList"` does. */
export function namesListType([key, value]: readonly [string, JsonValue]): boolean {
  const isType = /^[@_]?(?:kind|type)$/.test(key) && value.kind === 'string';
  return isType && /[a-z](?:List|Collection|CollectionPage)$|^searchset$/.test(value.text);
}

/** Whether a list of this name is that of a GraphQL connection. */
export function isConnectionKey(key: string): boolean {
  return /^(?:nodes?|edges)$/.test(key);
}

/** Whether a protocol wraps each record under this key, as GraphQL, FHIR and search engines do. */
export function isRecordKey(key: string): boolean {
  return /^(?:node|resource|_source)$/.test(key);
}

/** Whether a list of this name may name the columns of rows that are arrays. */
export function namesColumns(key: string): boolean {
  return /col(?:umn)?s?$|column|field|head|names$|schema|meta|rowtype|labels$|keys$/i.test(key);
}

/** Whether a text is a name that many tables have for a column. */
export function isUsualColumn(text: string): boolean {
  return /^(?:id|name|title|date|time|type|status|email|city|country|code|key|value|description)$/.test(
    wordsOf(text).at(-1) ?? '',
  );
}

/** Whether an XML element of this name is a list, even when it is empty. */
export function isListElement(name: string): boolean {
  return /(?:s|list|set|data|result)$/i.test(name);
}

/** Whether a list is named for its items, as `orders`, `OrderList` and `ArrayOfOrder` are for `order`. */
export function isListOf(listKey: string, itemKey: string): boolean {
  const [list, item] = [normalize(listKey), normalize(itemKey)];
  const plurals = [`${item}s`, `${item}es`, item.replace(/y$/, 'ies'), `${item}list`, `${item}set`, `arrayof${item}`];
  return item !== '' && list !== item && plurals.some((plural) => list.endsWith(plural));
}

/** The keys under which a column's description has its name, the best first. */
export const COLUMN_NAME_KEYS = [
  /^(?:field|column)_?name$/i,
  /^name$/i,
  /^(?:column|field|id|key|code)$/i,
  /^(?:label|title|text)$/i,
];
