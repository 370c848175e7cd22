// Names whose role in a response (see roles.ts) depends on where they stand.
import { type Role, roleOf } from './roles.js';

/** Counts that are about the records only if they stand near them. */
export const VAGUE_COUNT = /^(?:total|count|hits|found|size|pages|pagecount|totalsize|number|from|start|page|limit)$/;
/** Counts that are of the matches, if they stand beside a larger total. */
export const MATCH_COUNT = /^(?!.*(?:un|not|non|mis|max)(?:match|found)).*(?:match|found|subtotal)/;
/** A total beside one of these is a sum of money. */
export const MONEY = /currency|sub_?total|tax|vat$|amount|price|discount|shipping|balance/i;
/** A query that picks keys out of an index, in JSON. The total that comes with it is of the whole index. */
export const KEY_RANGE = /[?&](?:(?:start|end)_?key=(?:["[]|%22|%5B|\d)|keys?=(?:["[]|%22|%5B))/;
/** Cursors that a last page leaves out. */
export const ONLY_WITH_MORE = /continue|^(?:offset|lastevaluatedkey|resumptiontoken)$/;
/** When true, these may be about a job, and not about the list. */
export const VAGUE_END = /^(?:is|job)?(?:done|complete|finished|final)$/;
/** Lists that are about all the matches, however few of those the response holds. */
export const SUMMARY = /facet|aggregation|^(?:columns|fields)$/i;
/** Names that a thing may have for its own sake. */
export const AMBIGUOUS =
  /^(?:total|count|hits|found|pages|next|last|more|(?:is|job)?(?:done|complete|finished|truncated|capped|partial|incomplete))$/;
/** What may be made anew for each response: times, scores, request ids and signed URLs. */
export const STAMP_NAME =
  /(?:^|_)(?:at|ts|age|now)$|[a-z]At$|[Tt]ime|[Ss]core|[Rr]equest|[Tt]race|nonce|etag|fetched|served|seen/;
/** What is inside an object with one of these names is about another page, the request or the server. */
export const ELSEWHERE =
  /^(?:prev|previous|first|last|self|current)(?:page)?$|^errors?$|^request|param|rate|quota|^(?:shards|clusters)$/;
export const UNRELATED_HEADER =
  /rate-?limit|quota|credit|retry|cache|time(?!d)|request|usage|content-|access-control|^cf-|^(?:date|connection|keep-alive|transfer-encoding)$/;
const HEADER_ROLES: readonly Role[] = [
  'total',
  'filteredTotal',
  'totalPages',
  'more',
  'truncated',
  'incomplete',
  'next',
  'cursor',
];

/** Whether a record's member is a time: a date, or seconds or milliseconds since 1970 under a name that says so. */
export function isTime(key: string, text: string): boolean {
  const isEpoch = /^\d{10}(?:\d{3}|\.\d+)?$/.test(text) && /(?:^|_)(?:at|ts)$|At$|[Tt]ime|[Dd]ate|created/.test(key);
  return isEpoch || /^\d{4}-\d\d-\d\d/.test(text);
}

/** Whether a member of an object such as `next` holds the link or the cursor. */
export function isPointer(name: string, role: Role | undefined): boolean {
  return /^(?:url|uri|link|href|path|token|start\w*)$/.test(name) || /^(?:cursor|offset|page)$/.test(role ?? '');
}

/** A header's name may start with its vendor's, as `X-WP-TotalPages` does. */
export function meaningOfHeader(
  header: string,
): { role: Role; key: string; name: string; isNear: boolean } | undefined {
  if (UNRELATED_HEADER.test(header)) return undefined;
  const words = header.replace(/^x-/, '').split(/[-_]/);
  const isOwn = (prefix: string[]): boolean =>
    prefix.every((word) => /^(?:pagination|paging|page|results?)$/.test(word));
  for (let skip = 0; skip < Math.min(words.length, 3); skip++) {
    const [key, name] = [words.slice(skip).join('_'), words.slice(skip).join('')];
    // In a body, a `locator` is more often a booking's.
    const role = name === 'locator' ? 'next' : roleOf(name);
    const isNear = isOwn(words.slice(0, skip));
    if (role && (HEADER_ROLES.includes(role) || (isNear && /^(?:page|offset|size)$/.test(role))))
      return { role, key, name, isNear: isNear || name === 'total' };
  }
  return undefined;
}
