import type { Span } from '../../core/error.js';
import { type JsonPath, parseJsonPath } from '../../core/json/json-path.js';
import { suggest } from '../../core/suggestion.js';
import { atSpan, wrong } from '../syntax/errors.js';
import type { Range } from '../syntax/token-list.js';
import type { ClauseSyntax } from './clause-parser.js';
import type { ValueReader } from './values.js';

/** A token, in RFC 9110, section 5.6.2. */
export const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** The word after METHOD, FORMAT or PAGINATE. */
export function readChoice<T extends string>(clause: ClauseSyntax, choices: readonly T[], values: ValueReader): T {
  const word = clause.value ? values.constant(clause.value, clause.name) : '';
  const choice = choices.find((candidate) => candidate.toUpperCase() === word.toUpperCase());
  if (choice !== undefined) return choice;
  const spelt = choices.map((candidate) => candidate.toUpperCase());
  throw wrong(
    `Unknown ${clause.name} ${word}`.trimEnd(),
    clause.value ? values.tokens.span(clause.value) : clause.span,
    suggest(word, spelt, 'The choices are'),
  );
}

export function readPath(text: string, span: Span): JsonPath {
  return atSpan(span, () => parseJsonPath(text));
}

/** The `(name = value, …)` after FORMAT or PAGINATE. */
export class Options<Name extends string> {
  readonly #ranges = new Map<string, Range>();
  readonly #values: ValueReader;

  constructor(clause: ClauseSyntax | undefined, label: string, known: readonly Name[], values: ValueReader) {
    this.#values = values;
    for (const pair of clause?.pairs ?? []) {
      const name = values.name(pair.name).toLowerCase();
      const span = values.tokens.span(pair.name);
      if (!known.includes(name as Name)) {
        const hint = suggest(name, known, 'Its options are');
        throw wrong(`${label} has no option ${name}`, span, hint);
      }
      if (this.#ranges.has(name)) throw wrong(`The option ${name} is repeated`, span);
      this.#ranges.set(name, pair.value);
    }
  }

  text(name: Name): string | undefined {
    return this.read(name, 'some text', (text) => text || undefined);
  }

  /** One value, or a list such as `['a', 'b']`. */
  texts(name: Name): string[] | undefined {
    const range = this.#ranges.get(name);
    if (!range) return undefined;
    const { tokens } = this.#values;
    const text = (item: Range): string =>
      /^-[\d.]+$/.test(this.#values.written(item)) ? this.#values.written(item) : this.#values.constant(item, name);
    const isList = tokens.key(range.from) === '[' && tokens.partner(range.from) === range.to - 1;
    return (isList ? tokens.items(tokens.inside(range.from)) : [range]).map(text);
  }

  /** Its variables are escaped as in the URL clause. It may be relative. */
  url(name: Name): string | undefined {
    const range = this.#ranges.get(name);
    if (!range || this.text(name) === undefined) return undefined;
    const isRelative = !/^(?:\$\{|\w+:\/\/|\/\/)/.test(this.#values.tokens.text(range.from));
    return this.#values.constant(range, name, {
      destination: 'url',
      before: isRelative ? 'http://host/' : '',
      after: '',
    });
  }

  path(name: Name): JsonPath | undefined {
    return this.read(name, 'a path', readPath);
  }

  integer(name: Name, least: number): number | undefined {
    return this.read(name, `a whole number, ${least} or more`, (text) =>
      /^\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : undefined,
    );
  }

  boolean(name: Name): boolean | undefined {
    return this.read(name, 'true or false', (text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined));
  }

  /** `parse` gives undefined for a value that is not `wanted`. */
  read<T>(name: Name, wanted: string, parse: (text: string, span: Span) => T | undefined): T | undefined {
    const range = this.#ranges.get(name);
    if (!range) return undefined;
    const span = this.#values.tokens.span(range);
    const value = range.to === range.from + 1 ? parse(this.#values.constant(range, name), span) : undefined;
    if (value === undefined) throw wrong(`The option ${name} must be ${wanted}`, span);
    return value;
  }
}
