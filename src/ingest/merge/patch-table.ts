import { foldName, quoteReadPath, readParquet } from '../../duckdb/quote.js';
import { capThreads } from '../convert/thread-cap.js';
import { type ParquetTarget, writePiece } from '../convert/write-piece.js';
import type { RowSet } from './row-set.js';

interface Patch {
  /** The Parquet file to start from, and its rows to leave out. */
  readonly base: string;
  readonly outdated: RowSet;
  /** A Parquet file whose rows are added, but for the first `skipped`. */
  readonly additions: string;
  readonly skipped: number;
}

const ROW_NUMBER = 'file_row_number';

/** Writes the patched table without reading any record's text again. Undefined if the files' columns differ. */
export async function patchTable(
  { base, outdated, additions, skipped }: Patch,
  to: ParquetTarget,
): Promise<{ path: string; rows: number } | undefined> {
  const database = await to.database();
  const columns = await database.describe(`FROM ${readParquet(base)}`);
  const isAlike = JSON.stringify(columns) === JSON.stringify(await database.describe(`FROM ${readParquet(additions)}`));
  if (!isAlike || columns.some(({ name }) => foldName(name) === ROW_NUMBER)) return undefined;
  const [[groupRows] = []] = await database.rows(
    `SELECT max(row_group_num_rows)::VARCHAR FROM parquet_metadata(${quoteReadPath(base)})`,
  );
  // A filter keeps the rows in order, which a join does not promise.
  const stays = `get_bit(unhex('${outdated.bits.toString('hex')}')::BIT, ${ROW_NUMBER}::INTEGER) = 0`;
  const query = `FROM ${readParquet(base)} WHERE ${stays}
    UNION ALL FROM ${readParquet(additions)} WHERE ${ROW_NUMBER} >= ${skipped}`;
  // More threads read far ahead of the writer, and hold the whole table.
  const uncap = await capThreads(database, 'one');
  return writePiece({ from: '', columns: [], rowGroupSize: Number(groupRows) }, to, query).finally(uncap);
}
