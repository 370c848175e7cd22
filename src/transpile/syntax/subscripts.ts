import type { Span } from '../../core/error.js';
import { isName } from './lexer.js';
import type { TokenList } from './token-list.js';

/** `object[key]` where the key is not a literal. */
export interface Subscript {
  readonly object: Span;
  /** With its brackets. */
  readonly key: Span;
}

export function computedSubscripts(tokens: TokenList): Subscript[] {
  const found: Subscript[] = [];
  for (let index = 1; index < tokens.length; index++) {
    if (tokens.key(index) !== '[' || !tokens.endsOperand(index - 1) || tokens.key(index - 1) === 'ARRAY') continue;
    const key = tokens.inside(index);
    const literal = key.to === key.from + 1 && tokens.isLiteral(key.from);
    if (key.to === key.from || literal || tokens.find(key, (text) => text === ':') < key.to) continue;
    const object = tokens.span({ from: operandStart(tokens, index - 1), to: index });
    found.push({ object, key: tokens.span({ from: index, to: key.to + 1 }) });
  }
  return found;
}

/** Walks back over a chain of names, fields, calls and subscripts. */
function operandStart(tokens: TokenList, last: number): number {
  let start = last;
  if (/^[)\]}]$/.test(tokens.key(last))) {
    start = Math.min(last, tokens.partner(last));
    const follows = tokens.key(last) === ']' || (tokens.key(last) === ')' && isName(tokens.at(start - 1)));
    return follows && tokens.endsOperand(start - 1) ? operandStart(tokens, start - 1) : start;
  }
  return tokens.key(start - 1) === '.' ? operandStart(tokens, start - 2) : start;
}
