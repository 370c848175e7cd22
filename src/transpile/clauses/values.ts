import type { Edit, KeySlot, Value } from '../plan.js';
import { wrong } from '../syntax/errors.js';
import { isName, isString, Numeral } from '../syntax/lexer.js';
import { type Range, type TokenList, words } from '../syntax/token-list.js';
import { labelledCredentials, readFragment } from './fragments.js';
import { markSlot, slotsIn, textSql } from './key-slots.js';
import { type Destination, type Placement, UNKNOWN_REST } from './placement.js';
import { fillVariables, type Variables } from './variables.js';

const ENCODERS = words('URL_ENCODE TO_JSON JSON_QUOTE');

/** Reads the values of one statement's clauses, filling in their variables. */
export class ValueReader {
  constructor(
    private readonly text: string,
    readonly tokens: TokenList,
    private readonly variables: Variables,
  ) {}

  /** A reader for which `${name}` is the key of that name. It adds each such place to `slots`. */
  withKeys(names: readonly string[], slots: KeySlot[]): ValueReader {
    const keyFor: Variables['keyFor'] = (name, placement) =>
      names.includes(name) ? markSlot(slots, names.indexOf(name), placement) : undefined;
    return new ValueReader(this.text, this.tokens, { ...this.variables, keyFor });
  }

  written(range: Range): string {
    const { start, end } = this.tokens.span(range);
    return this.text.slice(start, end);
  }

  /** A lone string or number is known now; anything else is left for DuckDB. */
  value(range: Range, destination: Destination): Value {
    const span = this.tokens.span(range);
    const lone = range.to === range.from + 1 ? this.tokens.at(range.from) : undefined;
    if (lone && (isString(lone) || /^\d+(\.\d+)?$/.test(lone.image))) {
      const text = fillVariables(lone, this.variables, { destination, before: '', after: '' });
      const written = this.tokens.text(range.from);
      if (slotsIn(text).length === 0) return { kind: 'text', text, span, written };
      const fragment = readFragment(this.tokens, range);
      return { kind: 'expression', ...fragment, edits: [{ span, text: textSql(text) }], credentials: [], written };
    }
    return {
      kind: 'expression',
      ...readFragment(this.tokens, range),
      edits: this.edits(range, destination),
      credentials: labelledCredentials(this.tokens, range),
      written: this.written(range),
    };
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
  name(range: Range): string {
    const token = this.tokens.at(range.from);
    const isLone = range.to === range.from + 1 && (isString(token) || isName(token));
    const name = isLone ? this.constant(range, 'A name') : this.written(range);
    if (slotsIn(name).length > 0) throw wrong('A key gives a value, and cannot give a name', this.tokens.span(range));
    return name;
  }

  /**
   * Edits that fill in the strings of an expression. Those joined at its top level continue one another. One inside
   * brackets, such as the argument of `url_encode`, is judged by its own text alone.
   */
  edits(range: Range, destination: Destination): Edit[] {
    const edits: Edit[] = [];
    let before = '';
    for (let index = range.from; index < range.to; index++) {
      const token = this.tokens.at(index);
      if (!token || !isString(token)) continue;
      const top = this.tokens.around(index).from <= range.from;
      const after = index + 1 < range.to ? UNKNOWN_REST : '';
      const isEncoded = (at: number): boolean =>
        at > range.from && (ENCODERS.has(this.tokens.key(at - 2)) || isEncoded(this.tokens.around(at - 1).from));
      // A key is escaped for where the whole call lands, unless the call itself escapes it.
      const keyFor: Variables['keyFor'] = (name, own) => {
        const placement = top ? own : { ...own, before: before + own.before };
        return this.variables.keyFor?.(name, { ...placement, isEncoded: isEncoded(this.tokens.around(index).from) });
      };
      const text = fillVariables(
        token,
        { ...this.variables, keyFor },
        { destination, before: top ? before : '', after },
      );
      if (top) before += text;
      if (text !== this.tokens.text(index)) edits.push({ span: this.tokens.spanAt(index), text: textSql(text) });
    }
    return edits;
  }
}
