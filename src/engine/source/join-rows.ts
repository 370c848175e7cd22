import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { quoteName, readParquet } from '../../duckdb/quote.js';
import type { Records } from '../../ingest/part.js';
import type { Reader } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { shapeOf, type Table, tableSql } from '../tables/table.js';

/** The records of all the rows of a FOR EACH. Their last column is the index of each one's row. */
export interface TypedRecords extends Pick<Table, 'path' | 'shape' | 'rowCount'> {
  readonly notices: readonly Notice[];
}

/** Types the records of all the FOR EACH rows together. */
export async function typeRecords(
  reader: Reader,
  groups: readonly (readonly Records[])[],
  alias: string,
): Promise<TypedRecords> {
  const typed = await reader.finish(groups, alias).catch((error: unknown) => {
    const clashes = error instanceof SqlxError && error.message.includes('FOR EACH');
    throw clashes ? error.with({ hint: `Give the row another name than ${alias}.` }) : error;
  });
  return { ...typed, shape: shapeOf({ ...typed, columns: [...typed.columns, alias] }) };
}

/** Puts beside each record the FOR EACH row that asked for it. */
export async function joinRows(
  records: TypedRecords,
  rows: Table,
  alias: string,
  services: Pick<Services, 'queryDatabase' | 'ingestDatabase' | 'definitions' | 'workspace' | 'settings'>,
): Promise<Table> {
  const index = quoteName(alias);
  // The indexes never fall, so sorting by them lines the rows up with the records, and the records need no sort.
  const numbered = `SELECT sqlx_rows AS sqlx_row, sqlx_index FROM (${tableSql(rows)}) AS sqlx_rows
    POSITIONAL JOIN (SELECT range AS sqlx_index FROM range(${rows.rowCount}))`;
  const repeated = `SELECT sqlx_row FROM (SELECT ${index} AS sqlx_index FROM ${readParquet(records.path)})
    JOIN (${numbered}) USING (sqlx_index) ORDER BY sqlx_index`;
  const own = records.shape.columns.slice(0, -1).map((name) => `records.${quoteName(name)}`);
  const query = `SELECT ${[...own, `asked.sqlx_row AS ${index}`].join(', ')}
    FROM (${tableSql(records)}) AS records POSITIONAL JOIN (${repeated}) AS asked`;
  // A second instance takes time to open, and is needed only where a script's settings or macros could change the join.
  const database = await (services.definitions.isAltered ? services.ingestDatabase() : services.queryDatabase());
  return storeRows(database, query, await layOutRows(database, query), services);
}
