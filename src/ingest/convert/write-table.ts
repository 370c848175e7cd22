import type { Notice } from '../../core/notice.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import { storeExpression } from '../../duckdb/parquet-types.js';
import { foldName, quoteReadPath, quoteString } from '../../duckdb/quote.js';
import { MAX_COLUMNS, readError, tooManyColumns } from '../read-error.js';
import { SpoolWriter } from '../spool/spool-writer.js';
import type { SpooledTable } from '../spooled-table.js';
import { type ParquetTarget, type Piece, recipeOf, selectSql, writePiece } from './write-piece.js';

export interface TypedTable {
  /** A Parquet file in the reader's directory. */
  readonly path: string;
  readonly rowCount: number;
  /** Empty if the response named none, in which case the file holds one placeholder column. */
  readonly columns: string[];
  /** Columns with no value and no declared type. They are stored as VARCHAR. */
  readonly untypedColumns: string[];
  /** The true types of the columns that need `restoreExpression`. */
  readonly restore: Record<string, ColumnType>;
  readonly notices: Notice[];
}

interface TablePlan extends SpooledTable {
  /** The number of rows in each group. */
  readonly groupRows: readonly number[];
  readonly groupColumn?: string;
  /** What was converted before the types were final. */
  readonly early: readonly Piece[];
}

/** Has DuckDB convert the spool, and checks that every row that was counted arrived. */
export async function writeTable(plan: TablePlan, to: ParquetTarget): Promise<Omit<TypedTable, 'notices'>> {
  const { columns, groupColumn, groupRows } = plan;
  if (columns.length > MAX_COLUMNS) throw tooManyColumns('Ask for fewer.');
  const pieces = groupColumn === undefined ? await writePieces(plan, to) : [await writeGrouped(plan, groupColumn, to)];
  const written = pieces.reduce((sum, { rows }) => sum + rows, 0);
  const rowCount = groupRows.reduce((sum, rows) => sum + rows, 0);
  if (written !== rowCount) throw readError(`The responses held ${rowCount} records, but ${written} were stored`);
  const paths = pieces.map(({ path }) => path);
  const restored = columns.filter(({ sql, type }) => (storeExpression(sql, type) ?? sql) !== sql);
  return {
    path: (paths.length === 1 && paths[0]) || (await (await import('./join-parquet.js')).joinParquet(paths, to.spool)),
    rowCount,
    columns: columns.map(({ name }) => name),
    untypedColumns: columns.filter(({ untyped }) => untyped).map(({ name }) => name),
    restore: Object.fromEntries(restored.map(({ name, type }) => [name, type])),
  };
}

/** In the order of the rows: the early pieces that turned out right, and new ones for the files between them. */
async function writePieces(plan: TablePlan, to: ParquetTarget): Promise<Piece[]> {
  const { files = [], early } = plan;
  const recipe = early.length > 0 ? recipeOf(plan) : undefined;
  const pieces: Piece[] = [];
  let done = 0;
  const writeUpTo = async (end: number): Promise<void> => {
    if (end > done) pieces.push(await writePiece({ ...plan, ...plan.over?.(files.slice(done, end)) }, to));
  };
  for (const piece of early) {
    const start = files.indexOf(piece.files[0] ?? '', done);
    if (piece.recipe !== recipe || piece.files.some((file, index) => file !== files[start + index])) continue;
    await writeUpTo(start);
    pieces.push(piece);
    done = start + piece.files.length;
  }
  if (pieces.length === 0) return [await writePiece(plan, to)];
  await writeUpTo(files.length);
  return pieces;
}

function writeGrouped(plan: TablePlan, groupColumn: string, to: ParquetTarget): Promise<Piece> {
  if (plan.columns.some(({ name }) => foldName(name) === foldName(groupColumn))) {
    throw readError(`The data has a column named ${groupColumn}, which FOR EACH needs for itself`);
  }
  const indexes = groupIndexes(plan.groupRows, groupColumn, to);
  return writePiece(plan, to, `FROM (${selectSql(plan)}) POSITIONAL JOIN ${indexes}`);
}

function groupIndexes(groupRows: readonly number[], name: string, { spool }: ParquetTarget): string {
  const out = new SpoolWriter(spool);
  out.text('index\n');
  for (const [index, rows] of groupRows.entries()) out.text(`${index}\n`.repeat(rows));
  const settings = `header = true, auto_detect = false, hive_partitioning = false, columns = {${quoteString(name)}: 'INTEGER'}`;
  return `read_csv(${quoteReadPath(out.closeAsFile())}, ${settings})`;
}
