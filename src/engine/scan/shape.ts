// From what the API returned to the table that a query sees: with its keys as columns, and with the columns it remembers.

import type { Notify } from '../../core/notice.js';
import { counted } from '../../core/quantity.js';
import { type ColumnType, typeSql } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { quoteName } from '../../duckdb/quote.js';
import { KEY_ROW } from '../../transpile/clauses/key-slots.js';
import type { SourceSpec } from '../../transpile/plan.js';
import { type Table, tableSql } from '../tables/table.js';
import { isSameName } from './analysis/conditions.js';
import { type KnownColumn, mergeColumns, typeAt } from './known-columns.js';
import type { Part } from './part-loader.js';
import { fannedFilter } from './requests.js';
import type { Filter } from './spelling.js';

/** A column of a view. It has no `sql` if it is the table's own, and neither that nor a type if it is an untyped NULL. */
export interface ViewColumn extends KnownColumn {
  readonly sql?: string;
}

/** The rows of a table under other columns. */
export function viewOf(table: Table, columns: readonly ViewColumn[], where?: string): Table {
  const names = columns.map(({ name }) => name);
  const untypedColumns = columns.filter(({ type, sql }) => !type && !sql).map(({ name }) => name);
  const isSame =
    !where && !columns.some(({ sql }) => sql) && JSON.stringify(names) === JSON.stringify(table.shape.columns);
  const view = { of: table.shape, computed: columns.map(({ sql }) => sql), where };
  return isSame ? table : { ...table, shape: { columns: names, untypedColumns, restore: {}, view } };
}

/** Each column of `found` under the type that it has together with the `known`, and the known that it lacks as NULLs. */
export async function conform(
  table: Table,
  found: readonly KnownColumn[],
  known: readonly KnownColumn[],
  database: Database,
): Promise<ViewColumn[]> {
  const cautious = mergeColumns(known, found, false, true);
  const columns = mergeColumns(known, found).map(async ({ name, type }, index): Promise<ViewColumn> => {
    const own = found.find((column) => isSameName(column.name, name))?.type;
    if (!type || !own) return { name, type, sql: type && `NULL::${typeSql(type)}` };
    const column = quoteName(name);
    // A cast that cannot be undone would change a value.
    const keepsValues = async (to: ColumnType): Promise<boolean> => {
      const changes = `TRY_CAST(TRY_CAST(${column} AS ${typeSql(to)}) AS ${typeSql(own)}) IS DISTINCT FROM ${column}`;
      return (await countWhere(table, changes, database).catch(() => undefined)) === 0;
    };
    for (const to of [type, cautious[index]?.type ?? own]) {
      if (typeSql(to) === typeSql(own)) break;
      if (await keepsValues(to)) return { name, type: to, sql: `${column}::${typeSql(to)}` };
    }
    return { name, type: own };
  });
  return Promise.all(columns);
}

/** The keys come first. A record's own field of that name stays, and the key only fills it where it is NULL. */
export function withKeys(columns: readonly ViewColumn[], { keys }: SourceSpec, table: Table): ViewColumn[] {
  const hasRow = table.shape.columns.includes(KEY_ROW);
  const added = (keys?.columns ?? []).map((key, index): ViewColumn => {
    const own = columns.find(({ name }) => isSameName(name, key.name));
    const text = hasRow ? `${KEY_ROW}.k${index}` : 'NULL';
    if (!own?.type) return { name: own?.name ?? key.name, sql: `CAST(${text} AS ${key.type})` };
    return own.type.kind === 'scalar'
      ? { ...own, sql: `coalesce(${own.sql ?? quoteName(own.name)}, TRY_CAST(${text} AS ${typeSql(own.type)}))` }
      : own;
  });
  return [...added, ...columns.filter(({ name }) => !added.some((key) => key.name === name))];
}

/** Whether every row has the keys that it was asked for by. A condition on a key sees the record's own field. */
export async function checkOwnKeys(
  { table, columns }: Part,
  { keys }: SourceSpec,
  database: Database,
  notify: Notify,
): Promise<boolean> {
  const clashes = (keys?.columns ?? []).map(async ({ name }, index) => {
    const type = typeAt({ columns }, [name]);
    if (!type || type === 'absent') return 0;
    const [own, asked] = [quoteName(name), `TRY_CAST(${KEY_ROW}.k${index} AS ${typeSql(type)})`];
    const count = await countWhere(table, `${own} IS NOT NULL AND ${own} IS DISTINCT FROM ${asked}`, database);
    const message = `In ${counted(count, 'row')}, the record's own ${name} differs from the key of that name, and is what a query sees. Give the key another name.`;
    if (count > 0) notify({ level: 'warning', message });
    return count;
  });
  return (await Promise.all(clashes)).every((count) => count === 0);
}

/** How many rows do not pass a filter that was sent. */
export function countIgnored(filter: Filter, part: Part, database: Database): Promise<number> {
  return countWhere(part.table, `NOT (${matchSql(filter, part)})`, database);
}

/** Of the request for each of several values, only the rows with that value count, or an ignored filter would repeat them. */
export function ownRowsOnly(part: Part): string | undefined {
  const fanned = fannedFilter(part.wanted);
  return fanned && part.table.rowCount > 0 ? matchSql(fanned, part) : undefined;
}

function matchSql(filter: Filter, { columns, wanted }: Part): string {
  const { when, values } = filter;
  const type = typeAt({ columns }, when.column);
  if (!type || type === 'absent') return 'NULL';
  const column = ['stored', ...when.column].map(quoteName).join('.');
  const value = `[${values.map(({ sql }) => sql).join(', ')}][${filter === fannedFilter(wanted) ? `${KEY_ROW}.v::INTEGER + 1` : 1}]`;
  return when.operator === '='
    ? `${column} = TRY_CAST(${value} AS ${typeSql(type)})`
    : `${column} ${when.operator} ${value}`;
}

async function countWhere(table: Table, condition: string, database: Database): Promise<number> {
  const [[count] = []] = await database.rows(
    `SELECT count(*)::VARCHAR FROM (${tableSql(table)}) AS stored WHERE ${condition}`,
  );
  return Number(count);
}
