import { HEADER_NAME } from '../../core/names.js';
import type { DeclaredColumn, Edit, KeySlot, Value } from '../plan.js';
import { wrong } from '../syntax/errors.js';
import { isName, isString, Numeral, type Token } from '../syntax/lexer.js';
import { type Range, type TokenList, words } from '../syntax/token-list.js';
import { labelledCredentials, readFragment } from './fragments.js';
import { markSlot, slotsIn, textSql } from './key-slots.js';
import type { Destination, Placement } from './placement.js';
import { fillVariables, type Variables } from './variables.js';

const ENCODERS = words('URL_ENCODE TO_JSON JSON_QUOTE');
/** Stands in `after` for the rest of an expression, which is not known yet. */
const UNKNOWN_REST = '\0';

/** Reads the values of one statement's clauses, filling in their variables. */
export class ValueReader {
  constructor(
    private readonly text: string,
    readonly tokens: TokenList,
    private readonly variables: Variables,
  ) {}

  /** A reader for which `${name}` is the key of that name. It adds each such place to `slots`. */
  withKeys(keys: readonly DeclaredColumn[], slots: KeySlot[]): ValueReader {
    const keyFor: Variables['keyFor'] = (name, placement) => {
      const key = keys.findIndex((column) => column.name === name);
      return key < 0 ? undefined : markSlot(slots, key, placement);
    };
    return new ValueReader(this.text, this.tokens, { ...this.variables, keyFor });
  }

  written(range: Range): string {
    const { start, end } = this.tokens.span(range);
    return this.text.slice(start, end);
  }

  /** A lone string or number is known now; anything else is left for DuckDB. */
  value(range: Range, destination: Destination): Value {
    const { tokens } = this;
    const [span, first] = [tokens.span(range), tokens.at(range.from)];
    const isLone = first && range.to === range.from + 1 && (isString(first) || /^\d+(\.\d+)?$/.test(first.image));
    const written = isLone ? tokens.text(range.from) : this.written(range);
    const text = isLone ? fillVariables(first, this.variables, { destination, before: '', after: '' }) : undefined;
    if (text !== undefined && slotsIn(text).length === 0) return { kind: 'text', text, span, written };
    const edits = text === undefined ? this.edits(range, destination) : [{ span, text: textSql(text) }];
    const credentials = labelledCredentials(tokens, range);
    return { kind: 'expression', ...readFragment(tokens, range), edits, credentials, written };
  }

  /** A setting that must be known before any request: one string, word or number. */
  constant(range: Range, what: string, placement?: Placement): string {
    const token = this.tokens.at(range.from);
    if (token && range.to === range.from + 1) {
      if (isString(token)) return fillVariables(token, this.variables, placement);
      if (isName(token) || token.tokenType === Numeral) return this.tokens.text(range.from);
    }
    throw wrong(`${what} takes a single string or number, not an expression`, this.tokens.span(range));
  }

  /** A header's or parameter's name: quoted, or bare like X-Trace. */
  name(range: Range, destination?: Destination): string {
    const token = this.tokens.at(range.from);
    const isLone = range.to === range.from + 1 && (isString(token) || isName(token));
    const name = isLone ? this.constant(range, 'A name') : this.written(range);
    if (slotsIn(name).length > 0) throw wrong('A key gives a value, and cannot give a name', this.tokens.span(range));
    if (destination !== 'header' || HEADER_NAME.test(name)) return name;
    throw wrong(`${JSON.stringify(name)} cannot be the name of a header`, this.tokens.span(range));
  }

  /** Edits that fill in the strings of an expression. */
  edits(range: Range, destination: Destination): Edit[] {
    const edits: Edit[] = [];
    const { tokens, variables } = this;
    const isEncoded = (at: number): boolean =>
      at > range.from && (ENCODERS.has(tokens.key(at - 2)) || isEncoded(tokens.around(at - 1).from));
    placeTokens(tokens, range, destination, (token, index, placement, outside) => {
      if (!isString(token)) return '';
      // A key is escaped for where the whole call lands, unless the call itself escapes it.
      const keyFor: Variables['keyFor'] = (name, own) =>
        variables.keyFor?.(name, {
          ...own,
          before: outside + own.before,
          isEncoded: isEncoded(tokens.around(index).from),
        });
      const text = fillVariables(token, { ...variables, keyFor }, placement);
      if (text !== tokens.text(index)) edits.push({ span: tokens.spanAt(index), text: textSql(text) });
      return text;
    });
    return edits;
  }
}

/**
 * Tells `fill` where each token of an expression lands, and takes its text from it. Strings that are joined at the top
 * level continue one another. One inside brackets, such as the argument of `url_encode`, is judged by its own text
 * alone, and `outside` is then the text before the brackets.
 */
export function placeTokens(
  tokens: TokenList,
  { from, to }: Range,
  destination: Destination,
  fill: (token: Token, index: number, placement: Placement, outside: string) => string,
): string {
  return tokens.tokens.slice(from, to).reduce((before, token, offset) => {
    const [index, after] = [from + offset, from + offset + 1 < to ? UNKNOWN_REST : ''];
    if (tokens.around(index).from <= from) return before + fill(token, index, { destination, before, after }, '');
    fill(token, index, { destination, before: '', after }, before);
    return before;
  }, '');
}
