import type { Database } from '../../duckdb/database.js';
import { storeExpression } from '../../duckdb/parquet-types.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import { excerpt, readError, reworded } from '../read-error.js';
import type { Spool } from '../spool/spool.js';
import type { SpooledTable } from '../spooled-table.js';

export interface ParquetTarget {
  readonly spool: Spool;
  /** False for uncompressed Parquet. */
  readonly compression: boolean;
  database(): Promise<Database>;
}

/** A Parquet file with the rows of some spool files. */
export interface Piece {
  readonly path: string;
  readonly rows: number;
  readonly files: readonly string[];
  readonly recipe: string;
}

const PLACEHOLDER = 'sqlx_no_columns';

export function selectSql({ columns, from }: SpooledTable): string {
  const values = columns.map(({ name, type, sql }) => `${storeExpression(sql, type) ?? sql} AS ${quoteName(name)}`);
  return `SELECT ${values.join(', ') || `CAST(NULL AS VARCHAR) AS ${PLACEHOLDER}`} FROM ${from}`;
}

/** Equal for two tables only if they make the same rows of the same files. */
export function recipeOf(table: SpooledTable): string {
  return selectSql({ ...table, ...table.over?.([]) });
}

export async function writePiece(table: SpooledTable, to: ParquetTarget, query = selectSql(table)): Promise<Piece> {
  const path = to.spool.newPath('parquet');
  const groups = table.rowGroupSize ? `, ROW_GROUP_SIZE ${table.rowGroupSize}` : '';
  const settings = `FORMAT parquet, COMPRESSION ${to.compression ? 'snappy' : 'uncompressed'}${groups}`;
  const db = await to.database();
  const refuse = reworded((complaint) => readError(`The records cannot be stored: ${excerpt(complaint, 300)}`));
  const rows = await db.run(`COPY (${query}) TO ${quoteString(path)} (${settings})`).catch(refuse);
  return { path, rows, files: table.files ?? [], recipe: recipeOf(table) };
}
