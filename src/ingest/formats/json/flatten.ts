import { distinctNames } from '../../../duckdb/distinct-names.js';
import { foldName, quoteString } from '../../../duckdb/quote.js';
import type { SpooledColumn, SpooledTable, TypingContext } from '../../spooled-table.js';

interface Leaf {
  readonly column: SpooledColumn;
  /** The names that lead to it from the record. */
  readonly path: readonly string[];
}

/** FLATTEN: a column for each member of a nested object. Lists and maps stay whole, and so does an object that COLUMNS names. */
export function flattened(table: SpooledTable, { options, declared, notes }: TypingContext): SpooledTable {
  if (!options.flatten) return table;
  const whole = new Set(declared.map(({ name }) => foldName(name)));
  const leavesOf = (column: SpooledColumn, path: readonly string[]): Leaf[] =>
    column.type.kind !== 'struct' || whole.has(foldName(path.join('_')))
      ? [{ column, path }]
      : column.type.fields.flatMap((field) =>
          leavesOf({ ...field, sql: `struct_extract(${column.sql}, ${quoteString(field.name)})` }, [
            ...path,
            field.name,
          ]),
        );
  const leaves = table.columns.flatMap((column) => leavesOf(column, [column.name]));
  if (leaves.every(({ path }) => path.length === 1)) return table;
  // The least nested field keeps a name that several would have, so a record's own `customer_id` stays what it was.
  const byDepth = leaves.toSorted(
    (one, other) => one.path.length - other.path.length || Number(one.path.join('.') > other.path.join('.')) - 0.5,
  );
  const names = distinctNames(byDepth.map(({ path }) => path.join('_')));
  const nameOf = new Map(byDepth.map((leaf, index) => [leaf, names[index] as string]));
  const columns = leaves.map((leaf) => {
    const name = nameOf.get(leaf) as string;
    if (name !== leaf.path.join('_')) notes.add('flattened', name, `${leaf.path.join('.')} to ${name}`);
    return { ...leaf.column, name };
  });
  return { ...table, columns, path: undefined };
}
