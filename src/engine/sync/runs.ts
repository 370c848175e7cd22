import { SqlxError } from '../../core/error.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import type { Store } from './stores.js';

const RUNS = '_sqlx_runs';
const LABEL = 'One row for each table of each sqlx sync';

export const RUN_COLUMNS = [
  { name: 'table_name', type: 'VARCHAR' },
  { name: 'started_at', type: 'TIMESTAMPTZ' },
  { name: 'seconds', type: 'DOUBLE' },
  { name: 'status', type: 'VARCHAR' },
  { name: 'rows', type: 'BIGINT' },
  { name: 'requests', type: 'BIGINT' },
  { name: 'changes', type: 'VARCHAR' },
  { name: 'message', type: 'VARCHAR' },
] as const;

/** What became of one table. */
export type SyncRow = { readonly [Name in (typeof RUN_COLUMNS)[number]['name']]?: string | number };

/** In the order of the columns. An empty text is NULL. */
export function cellsOf(row: SyncRow): (string | null)[] {
  return RUN_COLUMNS.map(({ name }) => String(row[name] ?? '') || null);
}

export async function logRun(row: SyncRow, store: Store): Promise<void> {
  const values = cellsOf(row).map((cell) => (cell === null ? 'NULL' : quoteString(cell)));
  const query = `SELECT ${RUN_COLUMNS.map(({ name, type }, at) => `${values[at]}::${type} AS ${quoteName(name)}`)}`;
  const found = await store.find(RUNS);
  if (found && found.label !== LABEL) throw new SqlxError('POLICY', 'It was not made by sqlx sync');
  if (found && !store.isParquet) await store.database.run(`INSERT INTO ${found.from} BY NAME ${query}`);
  else
    await store.replace(
      RUNS,
      found ? `FROM ${found.from} UNION ALL BY NAME ${query} ORDER BY started_at` : query,
      LABEL,
    );
}
