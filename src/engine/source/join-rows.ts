import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { quoteName, readParquet } from '../../duckdb/quote.js';
import type { Records } from '../../ingest/part.js';
import type { Reader } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { type Table, tableSql } from '../tables/table.js';

/** Types the records of all the FOR EACH rows together, and puts beside each record the row that asked for it. */
export async function joinRows(
  reader: Reader,
  groups: readonly (readonly Records[])[],
  { rows, alias }: { readonly rows: Table; readonly alias: string },
  services: Pick<Services, 'ingestDatabase' | 'workspace' | 'settings'>,
): Promise<{ table: Table; notices: readonly Notice[] }> {
  const read = await reader.finish(groups, alias).catch((error: unknown) => {
    const clashes = error instanceof SqlxError && error.message.includes('FOR EACH');
    throw clashes ? error.with({ hint: `Give the row another name than ${alias}.` }) : error;
  });
  const index = quoteName(alias);
  const records = tableSql({ path: read.path, shape: { ...read, columns: [...read.columns, alias] } });
  // The indexes never fall, so sorting by them lines the rows up with the records, and the records need no sort.
  const numbered = `SELECT sqlx_rows AS sqlx_row, sqlx_index FROM (${tableSql(rows)}) AS sqlx_rows
    POSITIONAL JOIN (SELECT range AS sqlx_index FROM range(${rows.rowCount}))`;
  const repeated = `SELECT sqlx_row FROM (SELECT ${index} AS sqlx_index FROM ${readParquet(read.path)})
    JOIN (${numbered}) USING (sqlx_index) ORDER BY sqlx_index`;
  const columns = [...read.columns.map((name) => `records.${quoteName(name)}`), `asked.sqlx_row AS ${index}`];
  const query = `SELECT ${columns.join(', ')} FROM (${records}) AS records POSITIONAL JOIN (${repeated}) AS asked`;
  const database = await services.ingestDatabase();
  return {
    table: await storeRows(database, query, await layOutRows(database, query), services),
    notices: read.notices,
  };
}
