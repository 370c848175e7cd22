import type { TableInfo } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import type { Notify } from '../../core/notice.js';
import { counted } from '../../core/quantity.js';
import { type Column, typeSql } from '../../duckdb/column-type.js';
import { storeExpression } from '../../duckdb/parquet-types.js';
import { quoteName } from '../../duckdb/quote.js';
import { type Table, tableSql } from '../tables/table.js';
import { type Change, type ColumnHistory, type Drift, findDrift } from './drift.js';
import type { Store } from './stores.js';

/** All the rows of a web table, and what they may do to the table that they land in. */
export interface Load {
  readonly info: TableInfo;
  /** The name that it lands under. */
  readonly name: string;
  readonly table: Table;
  /** Why rows may be missing, if that is only suspected. */
  readonly doubts?: string;
  readonly drift?: 'accept' | 'fail';
}

/** Marks a table as the work of sync, which may replace it. */
interface Label extends ColumnHistory {
  readonly synced_from: string;
  /** The API has only sent empty lists, so the table's columns are placeholders. */
  readonly is_blank: boolean;
}

/** One of DuckDB's row groups. To keep the order of more rows, it takes up to twice as long to write them. */
const MOST_ORDERED_ROWS = 122_880;

/** Puts a load in place of its table and gives the changes in words, or throws and leaves the table as it was. */
export async function land(load: Load, store: Store, notify: Notify): Promise<string> {
  const { info, name, table } = load;
  const { database } = store;
  const found = await store.find(name);
  const label: Label | undefined = ifPossible(() => JSON.parse(found?.label ?? ''));
  if (found && label?.synced_from?.toLowerCase() !== info.name.toLowerCase()) {
    const origin = label?.synced_from ? `holds ${label.synced_from}` : 'was not made by sqlx sync';
    throw new SqlxError('POLICY', `${name} exists, and ${origin}`, { hint: 'Rename or remove it, or sync elsewhere.' });
  }
  const landed =
    found && label && !label.is_blank
      ? { ...label, columns: await database.describe(`FROM ${found.from}`) }
      : undefined;
  const [[count] = []] = found ? await database.rows(`SELECT count(*)::VARCHAR FROM ${found.from}`) : [];
  const rowsBefore = Number(count ?? 0);
  if (load.doubts && table.rowCount < rowsBefore) {
    const loss = `${counted(table.rowCount, 'row')} would replace ${counted(rowsBefore, 'row')}`;
    throw new SqlxError('INCOMPLETE', `${loss}, and the load may be incomplete: ${load.doubts}`);
  }

  const drift =
    landed && table.rowCount === 0
      ? emptied(landed, rowsBefore)
      : await findDrift(database, { ...(await rowsOf(load, store)), keys: info.keys }, landed);
  const { changes, untyped, missing } = drift;
  refuseDrift(changes, load.drift);
  const next: Label = { synced_from: info.name, untyped, missing, is_blank: !landed && table.rowCount === 0 };
  await database.run(`SET preserve_insertion_order = ${table.rowCount <= MOST_ORDERED_ROWS}`);
  await store.replace(name, drift.sql, JSON.stringify(next));
  for (const { kind, text } of changes) {
    const message = kind === 'gone' ? `${text}. The columns stay, as NULL.` : text;
    notify({ level: kind === 'gone' || kind === 'conflict' ? 'warning' : 'note', message });
  }
  if (changes.length === 0 && missing.length > 0)
    notify({ level: 'note', message: `Still not sent, and kept as NULL: ${missing.join(', ')}` });
  return changes.map(({ text }) => text).join('; ');
}

/** An empty list says nothing of the columns, so they stay as they are. */
function emptied(landed: ColumnHistory & { readonly columns: readonly Column[] }, rowsBefore: number): Drift {
  const nulls = landed.columns.map(({ name, type }) => `NULL::${typeSql(type)} AS ${quoteName(name)}`);
  const changes: Change[] = rowsBefore > 0 ? [{ kind: 'gone', text: 'the list is empty' }] : [];
  return { ...landed, sql: `SELECT ${nulls.join(', ')} LIMIT 0`, changes };
}

/**
 * The load as a query. A column lands as text if it has no values, or a type that a Parquet file would change. A list
 * that has always been empty lands with its documented columns.
 */
async function rowsOf(
  { table, info }: Load,
  { database, isParquet }: Store,
): Promise<{ rows: string; columns: Column[] }> {
  const { columns, untypedColumns } = table.shape;
  const nulls = new Map(untypedColumns.map((name) => [name, 'VARCHAR']));
  if (table.rowCount === 0) for (const { name, type } of info.documented) nulls.set(name, type);
  if (columns.length + nulls.size === 0) nulls.set('value', 'VARCHAR');
  const exact = tableSql(table, nulls);
  const list = (await database.describe(exact)).map(({ name, type }) => {
    const column = quoteName(name);
    return isParquet && storeExpression(column, type) !== column ? `${column}::VARCHAR AS ${column}` : column;
  });
  const rows = `SELECT ${list.join(', ')} FROM (${exact})`;
  return { rows, columns: await database.describe(rows) };
}

function refuseDrift(changes: readonly Change[], drift: Load['drift']): void {
  const refused = changes.filter(({ kind }) => drift === 'fail' || (kind === 'conflict' && drift !== 'accept'));
  if (refused.length === 0) return;
  throw new SqlxError('READ', `The table keeps its old rows, since ${refused.map(({ text }) => text).join('; ')}`, {
    hint: `To take the change, sync it once with --drift accept.${drift ? '' : ' In its declaration, COLUMNS fixes a type, and JSON_PATH the records.'}`,
  });
}
