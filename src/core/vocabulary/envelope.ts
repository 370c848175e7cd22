// Tells the members that describe a response from those that describe a record.
import type { JsonObject, JsonValue } from '../json/json-value.js';
import { identityKey, isIdentity } from './identity.js';
import { isSideList } from './lists.js';
import { type Role, roleOf } from './roles.js';
import { normalize, wordSet, wordsOf } from './spelling.js';

/** Words that an envelope uses of itself. */
const ENVELOPE_WORDS =
  wordSet(`status stat state code cod success successful ok error errors err errcode errmsg errno message
  messages msg ret reason warning warnings meta metadata data info result results record records item items row rows entries
  elements hits content response request query q params parameters sort sorted order by direction filter filters search count
  cnt total totals size length estimate number num of found returned matched max min score page pages pageable paging
  pagination per limit offset skip start end first last next prev previous current before after since until from to cursor
  token marker continuation scroll has more is truncated incomplete complete done empty link links href url uri self path
  index position took time timed out timestamp ms elapsed duration generated at server version api jsonrpc kind type object
  etag schema context copyright license licence attribution extensions debug included includes facets aggregations quota
  remaining rate sync`);
const COUNTING_WORDS = wordSet('count total pagination paging cursor units');
const DESCRIBING_WORDS = wordSet(
  'total count page pages offset limit start max next token cursor marker truncated stat status success request version',
);

/** Whether a name alone suggests that it is about the response. XML is judged so, since its values have no types. */
export function isDescriptiveName(key: string): boolean {
  return isSideList(key) || wordsOf(key).some((word) => DESCRIBING_WORDS.has(word));
}

export function isEnvelopeElement(name: string): boolean {
  return /(?:response|result|rsp|envelope|body|root|data|list|s)$/i.test(name);
}

export function isErrorElement(name: string): boolean {
  return /^(?:err|errors?|ErrorResponse|fault|\w*Exception(?:Report)?)$/i.test(name);
}

/** Whether a member describes the response rather than a record. */
export function isEnvelopeMember(key: string, value: JsonValue): boolean {
  if (isIdentity(key, value)) return false;
  const words = wordsOf(key);
  // A total with a fraction is money, and an order that is not a direction is a purchase.
  if (words.includes('total') && value.kind === 'number' && !/^\d+$/.test(value.text)) return false;
  if (words.join() === 'order') return value.kind === 'string' && /^(?:asc|desc)/i.test(value.text);
  return isEnvelopeName(key);
}

export function isEnvelopeName(key: string): boolean {
  const words = wordsOf(key);
  return (
    /^[_@$]/.test(key) ||
    words.some((word) => COUNTING_WORDS.has(word)) ||
    words.every((word) => ENVELOPE_WORDS.has(word) || (word === 'id' && words.length > 1))
  );
}

const PAGING_ROLES: readonly (Role | undefined)[] = ['total', 'totalPages', 'page', 'offset', 'size', 'more', 'next'];
const ENVELOPE_TEXT =
  /request|trace|version|time|date|edat$|query|search|sort|order|filter|url$|uri$|token|copyright|licen[cs]e|attribution|source|lang|locale|^(?:q|object|kind|type|etag|href|self|path|context|schema|method|format|jsonrpc|resourcetype)$/;

/** Whether an object has paging fields of more than one kind. */
export function countsPages({ members }: JsonObject): boolean {
  const roles = [...members.keys()].map(normalize).flatMap((name) => (name === 'number' ? [] : roleOf(name)));
  return new Set(roles.filter((role) => PAGING_ROLES.includes(role))).size > 1;
}

/** Whether it has text that envelopes do not, such as a customer's name, and so describes a thing and not a list. */
export function describesThing(value: JsonValue | undefined): boolean {
  if (value?.kind !== 'object' || countsPages(value)) return false;
  const isOwn = (name: string): boolean => !roleOf(name) && !ENVELOPE_TEXT.test(name);
  return (
    identityKey(value) !== undefined ||
    [...value.members].some(([key, { kind }]) => kind === 'string' && isOwn(normalize(key)))
  );
}
