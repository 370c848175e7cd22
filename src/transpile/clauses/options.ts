// The `(name = value, …)` of a clause. Each clause has a table of its options' types, and `readOptions` reads them all.
import type { Span } from '../../core/error.js';
import { type JsonPath, parseJsonPath } from '../../core/json/json-path.js';
import { type CamelCase, camelCase } from '../../core/names.js';
import { suggest } from '../../core/suggestion.js';
import { blaming, wrong } from '../syntax/errors.js';
import type { Range } from '../syntax/token-list.js';
import type { ClauseSyntax, Pair } from './clause-parser.js';
import type { ValueReader } from './values.js';

/** The options that stand before one in its table. */
type Earlier = Readonly<Record<string, unknown>>;
type OptionType<T> = (range: Range, name: string, values: ValueReader, earlier: Earlier) => T;
export type OptionTable = Readonly<Record<string, OptionType<unknown>>>;
export type Options<Table extends OptionTable> = {
  readonly [Name in keyof Table as CamelCase<Name>]?: ReturnType<Table[Name]>;
};

export function readOptions<Table extends OptionTable>(
  pairs: readonly Pair[],
  label: string,
  table: Table,
  values: ValueReader,
): Options<Table> {
  const given = new Map<string, Range>();
  for (const pair of pairs) {
    const [name, span] = [values.name(pair.name).toLowerCase(), values.tokens.span(pair.name)];
    if (!Object.hasOwn(table, name))
      throw wrong(`${label} has no option ${name}`, span, suggest(name, Object.keys(table), 'Its options are'));
    if (given.has(name)) throw wrong(`The option ${name} is repeated`, span);
    given.set(name, pair.value);
  }
  const options: Record<string, unknown> = {};
  for (const [name, read] of Object.entries(table)) {
    const range = given.get(name);
    if (range) options[camelCase(name)] = read(range, name, values, options);
  }
  return options as Options<Table>;
}

/** One string, word or number. `parse` gives undefined for one that is not `wanted`. */
export function scalar<T>(
  wanted: string,
  parse: (text: string, span: Span, earlier: Earlier) => T | undefined,
): OptionType<T> {
  return (range, name, values, earlier) => {
    const span = values.tokens.span(range);
    const value = range.to === range.from + 1 ? parse(values.constant(range, name), span, earlier) : undefined;
    if (value === undefined) throw wrong(`The option ${name} must be ${wanted}`, span);
    return value;
  };
}

/** Text that fits a pattern, and differs from the value of the option `unlike`. */
export function matching(wanted: string, pattern: RegExp, unlike = ''): OptionType<string> {
  return scalar(wanted, (text, _, earlier) => (pattern.test(text) && text !== earlier[unlike] ? text : undefined));
}

export function integer(least: number): OptionType<number> {
  return scalar(`a whole number, ${least} or more`, (text) =>
    /^\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : undefined,
  );
}

/** One value, or a list such as `['a', 'b']`. */
export function listOf<T>(parse: (text: string, span: Span) => T): OptionType<T[]> {
  return (range, name, values) => {
    const { tokens } = values;
    const isList = tokens.key(range.from) === '[' && tokens.partner(range.from) === range.to - 1;
    return (isList ? tokens.items(tokens.inside(range.from)) : [range]).map((item) => {
      const isNegative = /^-[\d.]+$/.test(values.written(item));
      return parse(isNegative ? values.written(item) : values.constant(item, name), tokens.span(item));
    });
  };
}

export const TEXT = matching('some text', /./s);
export const PATH = scalar('a path', readPath);
export const BOOLEAN = scalar('true or false', (text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined));

export function readPath(text: string, span: Span): JsonPath {
  return blaming({ span }, () => parseJsonPath(text));
}

/** The word after METHOD, FORMAT or PAGINATE. */
export function readChoice<T extends string>(
  { name, value }: ClauseSyntax,
  choices: readonly T[],
  values: ValueReader,
): T {
  const word = values.constant(value, name);
  const spelt = choices.map((choice) => choice.toUpperCase());
  const choice = choices[spelt.indexOf(word.toUpperCase())];
  if (choice !== undefined) return choice;
  throw wrong(`Unknown ${name} ${word}`, values.tokens.span(value), suggest(word, spelt, 'The choices are'));
}
