// The names by which an object inside a record says that a list in it is only a first page.
import { isEnvelopeName } from './envelope.js';
import { ROWS } from './lists.js';
import { isMetadata, type Role, roleBeside } from './roles.js';
import { normalize, stem } from './spelling.js';

const SIGN_ROLES: readonly (Role | undefined)[] = ['more', 'truncated', 'next', 'total', 'offset', 'size', 'page'];
const GENERIC_MORE = new RegExp(`^has(?:more|next)(?:pages?|${ROWS})?$`);

/** What a key says of the list `listKey` beside it. `metadata` is an object that may have such keys, as `pageInfo` does. */
export function signRole(key: string, listKey: string): Role | 'metadata' | undefined {
  const name = normalize(key);
  // OData writes `lines@odata.nextLink`.
  if (key.indexOf('@') > 0 && !key.startsWith(`${listKey}@`)) return undefined;
  const role = roleBeside(name, [listKey]);
  if (role === 'more' && name.startsWith('hasmore') && !isExplicitSign(key, listKey)) return undefined;
  return SIGN_ROLES.includes(role) ? role : isMetadata(name) ? 'metadata' : undefined;
}

/** Whether a sign is about the list even in an object that has fields of its own, where a `next` or a `total` is not. */
export function isExplicitSign(key: string, listKey: string): boolean {
  const name = normalize(key);
  const isNamed = key.startsWith(`${listKey}@`) || name.includes(stem(normalize(listKey)));
  return GENERIC_MORE.test(name) || (isNamed && /more|next(?:link|page|cursor|url|token)/.test(name));
}

/** Whether an object with these keys is only a wrapper around one list, as a GraphQL connection is. */
export function wrapsList(keys: Iterable<string>, listKey: string): boolean {
  return [...keys].every((key) => key === listKey || signRole(key, listKey) !== undefined || isEnvelopeName(key));
}
