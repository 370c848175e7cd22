import type { ColumnType } from '../../duckdb/column-type.js';
import { restoreExpression } from '../../duckdb/parquet-types.js';
import { quoteName, quoteString, readParquet } from '../../duckdb/quote.js';

/** What Parquet does not say of a table. Cache entries keep it. */
export interface TableShape {
  readonly columns: readonly string[];
  /** Columns that have no value, and so no type. */
  readonly untypedColumns: readonly string[];
  /** The true types of columns that are stored as another. */
  readonly restore: Readonly<Record<string, ColumnType>>;
  /** The table is a query over its file, which has the shape `of`. Such a table is never stored. */
  readonly view?: {
    readonly of: TableShape;
    /** For each column, its SQL, unless it is simply the file's. */
    readonly computed: readonly (string | undefined)[];
    readonly where?: string;
  };
}

/** Rows in a Parquet file that lasts as long as the run. */
export interface Table {
  readonly shape: TableShape;
  readonly rowCount: number;
  readonly path: string;
  /** Its place outside the run's folders, if it has one: in the cache, or among the user's files. */
  readonly lastingPath?: string;
  /** Whether rows made from it may be stored without being asked for. */
  readonly storable: boolean;
  /** Equal for two tables only if their rows are. */
  identity(): string;
}

export const NO_ROWS: Table = {
  shape: { columns: [], untypedColumns: [], restore: {} },
  rowCount: 0,
  path: '',
  storable: true,
  identity: () => '',
};

/** Columns of NULLs that a query needs of a table, each with its SQL type or none. */
type NullColumns = Map<string, string | undefined>;

/** A table under the name that a query knows it by. */
export interface NamedTable {
  readonly name: string;
  /** Other names for its columns. */
  readonly aliases?: readonly string[];
  readonly table: Table;
  readonly nulls: NullColumns;
  /** It came from an empty response, so it has whichever columns a query names. */
  readonly isOpen: boolean;
}

/** The query that stands for a table in emitted SQL. */
export function tableSql({ shape, path }: Pick<Table, 'shape' | 'path'>, nulls: NullColumns = new Map()): string {
  const asNull = (name: string): string =>
    `${nulls.get(name) ? `NULL::${nulls.get(name)}` : 'NULL'} AS ${quoteName(name)}`;
  const added = [...nulls.keys()].filter((name) => !shape.columns.includes(name)).map(asNull);
  if (shape.columns.length === 0) return `SELECT ${added.join(', ') || asNull('value')} WHERE false`;
  if (shape.view) {
    const { of, computed, where } = shape.view;
    const column = (name: string, index: number): string =>
      shape.untypedColumns.includes(name) ? asNull(name) : [computed[index] ?? [], quoteName(name)].flat().join(' AS ');
    const list = [...shape.columns.map(column), ...added].join(', ');
    return `SELECT ${list} FROM (${tableSql({ shape: of, path })}) AS stored${where ? ` WHERE ${where}` : ''}`;
  }
  const replaced = [
    ...shape.untypedColumns.map(asNull),
    ...Object.entries(shape.restore).map(
      ([name, type]) => `${restoreExpression(quoteName(name), type)} AS ${quoteName(name)}`,
    ),
  ];
  const star = replaced.length > 0 ? `* REPLACE (${replaced.join(', ')})` : '*';
  return `SELECT ${[star, ...added].join(', ')} FROM ${readParquet(path)}`;
}

/** How a table is written into SQL. */
export type TableWriter = (table: Table, nulls?: NullColumns) => string;

/** Names a table by its content, for SQL that goes into a key and is never run. */
export const byIdentity: TableWriter = (table, nulls) =>
  `SELECT ${quoteString(JSON.stringify([table.identity(), table.shape, [...(nulls ?? [])]]))}`;

export function shapeOf({ columns, untypedColumns, restore }: TableShape): TableShape {
  return { columns, untypedColumns, restore };
}
