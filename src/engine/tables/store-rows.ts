import { fingerprintOf } from '../../cache/stores/data-file.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { storeExpression } from '../../duckdb/parquet-types.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import type { Services } from '../services.js';
import type { Table, TableShape } from './table.js';

/** How the rows of a query go into Parquet and come back the same. */
interface RowLayout {
  readonly shape: TableShape;
  /** A select list over the query's columns. */
  readonly stored: string;
  /** A column whose type would not come back. */
  readonly inexact?: string;
  readonly hasFloats: boolean;
}

const UNTYPED = '"NULL"';
/** An untyped NULL inside another type, and a coordinate system. */
const LOST_IN_PARQUET = /"NULL"|GEOMETRY\(/;

/** Binds `query` without running it. */
export async function layOutRows(database: Database, query: string): Promise<RowLayout> {
  const columns = await database.describe(`FROM (FROM (${query}\n) LIMIT 0)`);
  // Only `typeof` tells an untyped NULL from an INTEGER.
  const probes = columns.map((_, index) => `system.main.typeof(#${index + 2})`).join(', ');
  const [types = []] = await database.rows(
    `SELECT ${probes} FROM (SELECT 1) LEFT JOIN (FROM (${query}\n) LIMIT 0) ON true`,
  );
  const restore: [string, ColumnType][] = [];
  let inexact: string | undefined;
  const stored = columns.map(({ name, type }, index) => {
    const value = quoteName(name);
    const expression = storeExpression(value, type);
    if (expression === undefined || (types[index] !== UNTYPED && LOST_IN_PARQUET.test(types[index] ?? '')))
      inexact ??= name;
    if (expression !== undefined && expression !== value) restore.push([name, type]);
    return `${expression ?? value} AS ${value}`;
  });
  const names = columns.map(({ name }) => name);
  const untypedColumns = names.filter((_, index) => types[index] === UNTYPED);
  return {
    shape: { columns: names, untypedColumns, restore: Object.fromEntries(restore) },
    stored: stored.join(', '),
    inexact,
    hasFloats: types.some((type) => /FLOAT|DOUBLE/.test(type ?? '')),
  };
}

/** Runs `query` into a file of the run's. */
export async function storeRows(
  database: Database,
  query: string,
  { shape, stored, hasFloats }: RowLayout,
  { workspace, settings }: Pick<Services, 'workspace' | 'settings'>,
): Promise<Table> {
  const path = workspace.newPath('parquet');
  const compression = settings.cache.compression ? 'snappy' : 'uncompressed';
  // A dictionary holds 0.0 and -0.0 as one value.
  const dictionary = hasFloats ? ', DICTIONARY_SIZE_LIMIT 0' : '';
  const rowCount = await database.run(
    `COPY (SELECT ${stored} FROM (${query}\n)) TO ${quoteString(path)} (FORMAT parquet, COMPRESSION ${compression}${dictionary})`,
  );
  return temporaryTable({ shape, rowCount, path });
}

/** A table that is in no cache, and is known by its bytes. */
export function temporaryTable(table: Pick<Table, 'shape' | 'rowCount' | 'path'>): Table {
  let digest: string | undefined;
  return { ...table, storable: false, identity: () => (digest ??= fingerprintOf(table.path).digest) };
}
