import type { Notice } from '../../core/notice.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import { storeExpression } from '../../duckdb/parquet-types.js';
import { quoteReadPath, quoteString } from '../../duckdb/quote.js';
import { MAX_COLUMNS, readError, tooManyColumns } from '../read-error.js';
import type { Source } from '../source.js';
import { SpoolWriter } from '../spool/spool.js';
import { foldName } from '../typing/column-names.js';
import { type ParquetTarget, selectSql, type WrittenParquet, writeParquet } from './write-parquet.js';

export interface TypedTable {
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

interface TablePlan extends Source {
  /** The number of rows in each group. */
  readonly groupRows: readonly number[];
  readonly groupColumn?: string;
}

/** Has DuckDB convert the spool, and checks that every row that was counted arrived. */
export async function writeTable(plan: TablePlan, to: ParquetTarget): Promise<Omit<TypedTable, 'notices'>> {
  const { columns, groupColumn, groupRows } = plan;
  if (columns.length > MAX_COLUMNS) throw tooManyColumns('Ask for fewer.');
  const { path, rows: written } = await (groupColumn === undefined
    ? writeParquet(plan, to)
    : writeGrouped(plan, groupColumn, to));
  const rowCount = groupRows.reduce((sum, rows) => sum + rows, 0);
  if (written !== rowCount) throw readError(`The replies held ${rowCount} records, but ${written} were stored`);
  const restored = columns.filter(({ sql, type }) => (storeExpression(sql, type) ?? sql) !== sql);
  return {
    path,
    rowCount,
    columns: columns.map(({ name }) => name),
    untypedColumns: columns.filter(({ untyped }) => untyped).map(({ name }) => name),
    restore: Object.fromEntries(restored.map(({ name, type }) => [name, type])),
  };
}

function writeGrouped(plan: TablePlan, groupColumn: string, to: ParquetTarget): Promise<WrittenParquet> {
  if (plan.columns.some(({ name }) => foldName(name) === foldName(groupColumn))) {
    throw readError(`The data has a column named ${groupColumn}, which FOR EACH needs for itself`);
  }
  const indexes = groupIndexes(plan.groupRows, groupColumn, to);
  return writeParquet(plan, to, `FROM (${selectSql(plan)}) POSITIONAL JOIN ${indexes}`);
}

function groupIndexes(groupRows: readonly number[], name: string, { spool }: ParquetTarget): string {
  const out = new SpoolWriter(spool);
  out.text('index\n');
  for (const [index, rows] of groupRows.entries()) out.text(`${index}\n`.repeat(rows));
  const settings = `header = true, auto_detect = false, hive_partitioning = false, columns = {${quoteString(name)}: 'INTEGER'}`;
  return `read_csv(${quoteReadPath(out.closeAsFile())}, ${settings})`;
}
