// The names by which an object inside a record says that a list in it is only a first page.
import { isEnvelopeName } from './envelope.js';
import { ROWS } from './lists.js';
import { isMetadata, type Role, roleBeside } from './roles.js';
import { normalize, stem } from './spelling.js';

const SIGN_ROLES: readonly (Role | undefined)[] = [
  'more',
  'truncated',
  'incomplete',
  'next',
  'total',
  'offset',
  'size',
  'page',
];
const GENERIC_MORE = new RegExp(`^has(?:more|next)(?:pages?|${ROWS})?$`);

/** What a key says of a list beside it. */
export interface KeyMeaning {
  /** `metadata` is an object that may have such keys, as `pageInfo` does. */
  readonly role?: Role | 'metadata';
  /** It is about the list even in an object that has fields of its own, where a `next` or a `total` is not. */
  readonly isExplicit: boolean;
  /** It is a field of its own, so the object is more than a wrapper around the list. */
  readonly isOwn: boolean;
}

export function meaningBeside(key: string, listKey: string): KeyMeaning {
  const name = normalize(key);
  // OData writes `lines@odata.nextLink`.
  const isAnnotation = key.indexOf('@') > 0;
  const isNamed = isAnnotation ? key.startsWith(`${listKey}@`) : name.includes(stem(normalize(listKey)));
  const isExplicit =
    GENERIC_MORE.test(name) ||
    (name === 'partial' && /^(?:values|rows)$/.test(listKey)) ||
    (isNamed && /more|next(?:link|page|cursor|url|token)/.test(name));
  const isOfAnother = isAnnotation ? !isNamed : name.startsWith('hasmore') && !isExplicit;
  const named = roleBeside(name, [listKey]);
  const role = isOfAnother ? undefined : SIGN_ROLES.includes(named) ? named : isMetadata(name) ? 'metadata' : undefined;
  return { role, isExplicit, isOwn: key !== listKey && !role && !isAnnotation && !isEnvelopeName(key) };
}

/** A quick test that every sign passes. Only an object inside a record can be a wrapper, whose counts and links are signs too. */
export function mayBeSign(key: string, isNested: boolean): boolean {
  return /more|next/i.test(key) || (isNested && /total|count|pag|meta|link|trunc|found/i.test(key));
}

/** Whether a total of this name may as well be a price or a quantity. */
export function isBareTotal(key: string): boolean {
  return /^(?:total|count|hits)$/.test(normalize(key));
}

/** Whether an item's field of this name may be what a total adds up. */
export function isAmountName(key: string): boolean {
  return /price|amount|cost|total|quantity|qty|^(?:count|hits|value|size|score|points|votes)$/i.test(key);
}
