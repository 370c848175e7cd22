import type { Span } from '../../core/error.js';
import { endOf, isName, isString, Numeral, type Token, textOf, Word } from './lexer.js';

/** Token indexes; `to` is exclusive. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };

export function words(text: string): ReadonlySet<string> {
  return new Set(text.split(/\s+/));
}

const QUERY_STARTS = words('SELECT FROM WITH VALUES TABLE PIVOT UNPIVOT');
const BEFORE_OPERAND = words(`SELECT FROM WHERE AND OR NOT AS BY ON JOIN HAVING QUALIFY WHEN THEN ELSE CASE IN IS LIKE
  ILIKE GLOB BETWEEN DISTINCT LIMIT OFFSET USING SET INTO TABLE RETURNING COLLATE ESCAPE TO LATERAL WITH ALL ANY`);

/** One statement's tokens, with its brackets matched. Reading past either end gives nothing rather than failing. */
export class TokenList {
  /** How deep its brackets are nested. */
  depth = 0;
  readonly #keys: readonly string[];
  readonly #partners: Int32Array;
  readonly #parents: Int32Array;

  constructor(readonly tokens: readonly Token[]) {
    // After a dot, a keyword is only a field's name.
    this.#keys = tokens.map(({ image, tokenType }, index) => {
      if (tokenType === Word) return tokens[index - 1]?.image === '.' ? '' : image.toUpperCase();
      return image;
    });
    this.#partners = new Int32Array(tokens.length).fill(tokens.length);
    this.#parents = new Int32Array(tokens.length);
    const open: number[] = [];
    this.#keys.forEach((key, index) => {
      const opener = open.at(-1);
      if (opener !== undefined && key === CLOSERS[this.key(opener)]) {
        [this.#partners[opener], this.#partners[index]] = [index, opener];
        open.pop();
      }
      this.#parents[index] = open.at(-1) ?? -1;
      if (key === '(' || key === '[' || key === '{') this.depth = Math.max(this.depth, open.push(index));
    });
  }

  get length(): number {
    return this.tokens.length;
  }

  get all(): Range {
    return { from: 0, to: this.length };
  }

  /** Whether this word stands outside all brackets. */
  has(word: string): boolean {
    return this.find(this.all, (key) => key === word) < this.length;
  }

  at(index: number): Token | undefined {
    return this.tokens[index];
  }

  /** A word in capitals, or punctuation, for comparing. Strings and quoted names keep their quotes, so match neither. */
  key(index: number): string {
    return this.#keys[index] ?? '';
  }

  text(index: number): string {
    const token = this.at(index);
    return token ? textOf(token) : '';
  }

  /** The other bracket of a pair; `length` if it is missing. */
  partner(index: number): number {
    return this.#partners[index] ?? this.length;
  }

  /** What the bracket at `index` holds. */
  inside(index: number): Range {
    return { from: index + 1, to: this.partner(index) };
  }

  /** What the innermost brackets around `index` hold, or the whole statement. */
  around(index: number): Range {
    const parent = this.#parents[index] ?? -1;
    return parent < 0 ? this.all : this.inside(parent);
  }

  /** The index after the token, or after the whole bracket, at `index`. */
  next(index: number): number {
    return Object.hasOwn(CLOSERS, this.key(index)) ? this.partner(index) + 1 : index + 1;
  }

  /** The first index in `range`, outside its inner brackets, that passes; `range.to` if none does. */
  find({ from, to }: Range, test: (key: string, index: number) => boolean): number {
    let index = from;
    while (index < to && !test(this.key(index), index)) index = this.next(index);
    return Math.min(index, to);
  }

  /** The index of the last part of the dotted name that starts at `index`. */
  lastPart(index: number): number {
    return this.key(index + 1) === '.' ? this.lastPart(index + 2) : index;
  }

  /** The names in the parentheses at `index`, if there are any. */
  namesAt(index: number): string[] {
    return this.key(index) === '(' ? this.items(this.inside(index)).map(({ from }) => this.text(from)) : [];
  }

  /** The comma-separated items of `range`. */
  items(range: Range): Range[] {
    const found: Range[] = [];
    for (let { from } = range; from < range.to; ) {
      const to = this.find({ from, to: range.to }, (key) => key === ',');
      found.push({ from, to });
      from = to + 1;
    }
    return found;
  }

  span({ from, to }: Range): Span {
    const last = this.at(Math.min(to, this.length) - 1);
    const end = last ? endOf(last) : 0;
    return { start: Math.min(this.at(from)?.startOffset ?? end, end), end };
  }

  /** The index of the token that starts at `offset`. */
  indexAt(offset: number): number {
    return this.tokens.findIndex(({ startOffset }) => startOffset === offset);
  }

  /** The tokens as they are spelt, with no comment between them. */
  spelling({ from, to }: Range): string {
    const gap = (index: number): string => (this.touches(index) ? '' : ' ');
    return this.tokens.slice(from, to).reduce((text, { image }, at) => text + (text && gap(from + at)) + image, '');
  }

  spanAt(index: number): Span {
    return this.span({ from: index, to: index + 1 });
  }

  /** Whether nothing stands between this token and the one before it. */
  touches(index: number): boolean {
    return this.spanAt(index - 1).end === this.at(index)?.startOffset;
  }

  /** A string or a number. */
  isLiteral(index: number): boolean {
    return isString(this.at(index)) || this.at(index)?.tokenType === Numeral;
  }

  isLifetime(index: number): boolean {
    return this.isLiteral(index) || /^(?:FOREVER|OFF)$/.test(this.key(index));
  }

  startsQuery(index: number): boolean {
    let first = index;
    while (this.key(first) === '(') first++;
    return QUERY_STARTS.has(this.key(first));
  }

  /** Whether an expression or a table could be complete at `index`, so that a word after it is not an operand. */
  endsOperand(index: number): boolean {
    const [token, key] = [this.at(index), this.key(index)];
    if (key === '*') return !this.endsOperand(index - 1);
    if (key === 'ALL') return this.key(index - 1) === 'BY';
    if (isName(token)) return !BEFORE_OPERAND.has(key);
    return this.isLiteral(index) || key === ')' || key === ']' || key === '}';
  }
}

export function contains(outer: Span, inner: Span): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

/** The index of each name in these spans that is called as a function. */
export function callsIn(tokens: TokenList, spans: readonly Span[]): number[] {
  const isInside = (index: number): boolean => spans.some((span) => contains(span, tokens.spanAt(index)));
  return spans.length === 0
    ? []
    : [...tokens.tokens.keys()].filter((index) => tokens.key(index + 1) === '(' && isInside(index));
}
