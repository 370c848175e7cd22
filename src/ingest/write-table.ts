import { SqlxError } from '../core/error.js';
import type { Notice } from '../core/notice.js';
import type { ColumnType } from '../duckdb/column-type.js';
import { storeExpression } from '../duckdb/parquet-types.js';
import { quoteName, quoteReadPath, quoteString } from '../duckdb/quote.js';
import { foldName } from './column-names.js';
import { excerpt, MAX_COLUMNS, readError, tooManyColumns } from './read-error.js';
import type { Source, SourceContext } from './source.js';
import { SpoolWriter } from './spool.js';

export interface Table {
  /** A Parquet file in the reader's directory. */
  readonly path: string;
  readonly rowCount: number;
  /** Empty if the reply named none, in which case the file holds one placeholder column. */
  readonly columns: string[];
  /** Columns with no value and no declared type. They are stored as VARCHAR. */
  readonly untypedColumns: string[];
  /** The true types of the columns that need `restoreExpression`. */
  readonly restore: Record<string, ColumnType>;
  readonly notices: Notice[];
}

export interface TablePlan extends Source {
  /** The number of rows in each group. */
  readonly groupRows: readonly number[];
  readonly groupColumn?: string;
  readonly compression: boolean;
}

const PLACEHOLDER = 'sqlx_no_columns';

/** Has DuckDB convert the spool, and checks that every row that was counted arrived. */
export async function writeTable(plan: TablePlan, context: SourceContext): Promise<Omit<Table, 'notices'>> {
  const { columns, groupColumn, groupRows } = plan;
  if (columns.length > MAX_COLUMNS) throw tooManyColumns('Ask for fewer.');
  const restore: [string, ColumnType][] = [];
  const values = columns.map(({ name, type, sql }) => {
    const stored = storeExpression(sql, type) ?? sql;
    if (stored !== sql) restore.push([name, type]);
    return `${stored} AS ${quoteName(name)}`;
  });
  if (values.length === 0) values.push(`CAST(NULL AS VARCHAR) AS ${PLACEHOLDER}`);
  let query = `SELECT ${values.join(', ')} FROM ${plan.from}`;
  if (groupColumn !== undefined) {
    if (columns.some(({ name }) => foldName(name) === foldName(groupColumn))) {
      throw readError(`The data has a column named ${groupColumn}, which FOR EACH needs for itself`);
    }
    query = `FROM (${query}) POSITIONAL JOIN ${groupIndexes(groupRows, groupColumn, context)}`;
  }
  const path = context.spool.newPath('parquet');
  const groups = plan.rowGroupSize ? `, ROW_GROUP_SIZE ${plan.rowGroupSize}` : '';
  const settings = `FORMAT parquet, COMPRESSION ${plan.compression ? 'snappy' : 'uncompressed'}${groups}`;
  const db = await context.database();
  const written = await db.run(`COPY (${query}) TO ${quoteString(path)} (${settings})`).catch((error: unknown) => {
    if (!(error instanceof SqlxError) || error.code !== 'SQL') throw error;
    throw readError(`The records cannot be stored: ${excerpt(error.message, 300)}`);
  });
  const rowCount = groupRows.reduce((sum, rows) => sum + rows, 0);
  if (written !== rowCount) throw readError(`The replies held ${rowCount} records, but ${written} were stored`);
  return {
    path,
    rowCount,
    columns: columns.map(({ name }) => name),
    untypedColumns: columns.filter(({ untyped }) => untyped).map(({ name }) => name),
    restore: Object.fromEntries(restore),
  };
}

function groupIndexes(groupRows: readonly number[], name: string, { spool }: SourceContext): string {
  const out = new SpoolWriter(spool);
  out.text('index\n');
  for (const [index, rows] of groupRows.entries()) out.text(`${index}\n`.repeat(rows));
  const settings = `header = true, auto_detect = false, hive_partitioning = false, columns = {${quoteString(name)}: 'INTEGER'}`;
  return `read_csv(${quoteReadPath(out.closeAsFile())}, ${settings})`;
}
