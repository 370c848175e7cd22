import { isSecretName } from '../../core/secrets.js';
import type { Fragment } from '../plan.js';
import { isName, isString } from '../syntax/lexer.js';
import { type Range, type TokenList, words } from '../syntax/token-list.js';
import { KEY_ROW } from './key-slots.js';

/** A string that ends in a name, as `?token=`, `"token": "` and `'token'` do. */
const LABEL = /([\w-]+)(?:=|"\s*:\s*"?|$)$/;
/** Outside a header these usually name a record or a page, however secret they sound. */
const NAMES_DATA = /^key$|page|next|cursor|continu|sync|delta|skip/i;
const EXPRESSION_WORDS = words('CASE WHEN THEN ELSE END AS IS NOT NULL AND OR IN LIKE TRUE FALSE');

export function readFragment(tokens: TokenList, range: Range): Fragment {
  const names = tokens.tokens.slice(range.from, range.to).map((_, at) => tokens.text(range.from + at).toLowerCase());
  const calls = names.filter((_, at) => tokens.key(range.from + at + 1) === '(');
  // Any `${name}` may be a key, whose value is in the row.
  if (names.some((name) => name.includes('${'))) names.push(KEY_ROW);
  return { span: tokens.span(range), names, calls, hasBareColumn: hasBareColumn(tokens, range) };
}

export function namesCredential(name: string): boolean {
  return isSecretName(name) && !NAMES_DATA.test(name);
}

/** Finds `x` in `'…?token=' || x`, `{token: x}` and `json_object('token', x)`. */
export function labelledCredentials(tokens: TokenList, range: Range): Fragment[] {
  const found: Fragment[] = [];
  for (let index = range.from; index < range.to; index++) {
    if (tokens.key(index) === '(' && tokens.startsQuery(index)) index = tokens.partner(index);
    const joint = tokens.key(index + 1);
    const isLabel = isString(tokens.at(index)) ? /^[|:,]$/.test(joint) : isName(tokens.at(index)) && joint === ':';
    if (!isLabel || !namesCredential(LABEL.exec(tokens.text(index))?.[1] ?? '')) continue;
    const from = index + (joint === '|' || tokens.key(index + 2) === '=' ? 3 : 2);
    const rest = { from, to: Math.min(range.to, tokens.around(index).to) };
    const to = tokens.find(rest, (key) => key === ',' || (key === '|' && joint === '|'));
    if (to > from) found.push(readFragment(tokens, { from, to }));
    index = to - 1;
  }
  return found;
}

function hasBareColumn(tokens: TokenList, { from, to }: Range): boolean {
  for (let index = from; index < to; index++) {
    if (tokens.key(index) === '(' && tokens.startsQuery(index)) index = tokens.partner(index);
    const isCallOrType = tokens.key(index + 1) === '(' || /^(?:::|AS)$/.test(tokens.key(index - 1));
    if (isName(tokens.at(index)) && !isCallOrType && !EXPRESSION_WORDS.has(tokens.key(index))) return true;
  }
  return false;
}
