import type { Database } from '../../duckdb/database.js';
import { KEY_ROW } from '../../transpile/clauses/key-slots.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { SourceLoader } from '../source/source-loader.js';
import type { Scan } from '../tables/scan.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { NO_ROWS, type Table, tableSql } from '../tables/table.js';
import type { KnownColumn } from './known-columns.js';
import type { Wanted } from './requests.js';

/** What the API returned for what was wanted. */
export interface Part {
  readonly wanted: Wanted;
  readonly table: Table;
  readonly columns: readonly KnownColumn[];
  /** A limit left rows unread. */
  readonly isCut: boolean;
}

/** Parts by what was asked for, so that two uses that want the same load it once. */
export type SharedParts = Map<string, Promise<Part>>;

/** Loads some scans of a source as one table. */
export async function loadScans(
  source: WebSource,
  scans: readonly Scan[],
  sources: SourceLoader,
  services: Services,
): Promise<Pick<Part, 'table' | 'isCut'>> {
  const tables: Table[] = [];
  let isCut = false;
  for (const scan of scans) {
    tables.push(scan.rows?.rowCount === 0 ? NO_ROWS : await sources.load(source, scan));
    isCut ||= sources.results.get(source)?.isPart ?? false;
  }
  if (tables.length <= 1) return { table: tables[0] ?? NO_ROWS, isCut };
  const database = await services.queryDatabase();
  const query = tables.map((table) => `(${tableSql(table)})`).join(' UNION ALL BY NAME ');
  return { table: await storeRows(database, query, await layOutRows(database, query), services), isCut };
}

/** The columns that the API gave. */
export async function columnsOf(table: Table, database: Database): Promise<KnownColumn[]> {
  const { columns, untypedColumns } = table.shape;
  const found = columns.length > 0 ? await database.describe(tableSql(table)) : [];
  return found.flatMap(({ name, type }) =>
    name === KEY_ROW ? [] : { name, type: untypedColumns.includes(name) ? undefined : type },
  );
}
