import { isName, textOf } from '../../transpile/syntax/lexer.js';
import type { NamedTable } from '../tables/table.js';
import type { BindFailure } from './bind-failure.js';

const MISSING_COLUMN = [
  // INSERT … BY NAME objects to the one column that stands for none.
  /a column with name "value"\s+Did you mean: "(?<name>.+?)"/,
  /Referenced (?:column|table) "?(?<name>.+?)"? not found/,
  /"(?<table>.+?)" does not have a column (?:named|with name) "(?<name>.+)"/,
  /Column "(?<name>.+?)" (?:does not exist on|in \w+ list not found)/,
];
/** The distance of a table that the statement does not name, as it does not name one of FROM WEB. */
const FAR = Number.MAX_SAFE_INTEGER;
const WRONG_WIDTH = /columns but \d+ values were supplied|same number of result columns/;
const MOST_GUESSED_COLUMNS = 200;
const NEEDS_A_TYPE = /"NULL"|UNNEST requires|because it is not a struct/;
const TYPES = ['TIMESTAMP', 'DOUBLE', 'VARCHAR', 'JSON[]'];

/** An empty response says nothing of its columns, so it has those that the query names. */
export function* addedColumns(failure: BindFailure): Generator<void> {
  const found = MISSING_COLUMN.map((pattern) => pattern.exec(failure.error.message)?.groups).find(Boolean);
  for (const name of found?.name === undefined ? strayNames(failure) : [found.name])
    for (const { nulls, table } of nearestFirst(failure, found?.table).filter(({ isOpen }) => isOpen)) {
      if ([...nulls.keys(), ...table.shape.columns].some((known) => known.toLowerCase() === name.toLowerCase()))
        continue;
      nulls.set(name, undefined);
      yield;
      nulls.delete(name);
    }
}

/** The columns to try for an error that names none. */
function strayNames({ error, statementSql, offset = 0 }: BindFailure): string[] {
  if (/SELECT list is empty/.test(error.message)) return ['value'];
  // DuckDB takes a name that a subquery's table lacks for a column of the table before it, and refuses its aggregate.
  const { tokens } = statementSql.statement;
  const { from, to } = tokens.inside(tokens.indexAt(offset) + 1);
  return /LATERAL join cannot contain/.test(error.message)
    ? tokens.tokens.slice(from, to).filter(isName).map(textOf)
    : [];
}

/** An INSERT or a UNION asks for a number of columns, and not for their names. */
export function* paddedColumns({ error, tables }: BindFailure): Generator<void> {
  if (!WRONG_WIDTH.test(error.message)) return;
  for (const { nulls } of tables.filter(({ isOpen }) => isOpen)) {
    const named = [...nulls];
    const stated = Number(/(\d+) columns/.exec(error.message)?.[1] ?? MOST_GUESSED_COLUMNS);
    while (nulls.size < stated) {
      nulls.set(`column${nulls.size}`, undefined);
      yield;
    }
    nulls.clear();
    for (const [name, type] of named) nulls.set(name, type);
  }
}

/** A few functions cannot choose among their forms for a NULL that has no type. Any type gives NULL. */
export function* typedNulls(failure: BindFailure): Generator<void> {
  const { error, statementSql, offset = 0 } = failure;
  if (!NEEDS_A_TYPE.test(error.message)) return;
  const { tokens } = statementSql.statement;
  const distance = (name: string): number =>
    tokens.tokens
      .filter((token) => textOf(token).toLowerCase() === name.toLowerCase())
      .reduce((least, { startOffset }) => Math.min(least, Math.abs(startOffset - offset)), Infinity);
  const untyped = failure.tables
    .flatMap(({ nulls, table }) =>
      [...new Set([...table.shape.untypedColumns, ...nulls.keys()])].map((name) => ({ nulls, name })),
    )
    .filter(({ nulls, name }) => distance(name) < Infinity && nulls.get(name) === undefined)
    .sort((a, b) => distance(a.name) - distance(b.name));
  for (const { nulls, name } of untyped) {
    for (const type of TYPES) {
      nulls.set(name, type);
      yield;
    }
    nulls.set(name, undefined);
  }
}

/** By how near the failure a table is named, with the one that has this alias first. */
export function nearestFirst({ tables, statementSql, offset = 0 }: BindFailure, alias?: string): NamedTable[] {
  const distance = ({ name }: NamedTable): number =>
    statementSql.statement.references
      .filter((reference) => (reference.target?.name ?? reference.name).toLowerCase() === name.toLowerCase())
      .map((reference) =>
        (reference.alias ?? reference.name).toLowerCase() === alias?.toLowerCase()
          ? -1
          : Math.abs(reference.span.start - offset),
      )
      .reduce((least, found) => Math.min(least, found), name.toLowerCase() === alias?.toLowerCase() ? -1 : FAR);
  return tables.toSorted((a, b) => distance(a) - distance(b));
}
