import { resolve } from 'node:path';
import type { Catalog } from '../../catalog/catalog.js';
import type { TableInfo } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { suggest } from '../../core/suggestion.js';
import type { SyncTarget } from '../../engine/sync/stores.js';
import { SYNC_COLUMNS } from '../../engine/sync/sync.js';
import type { Invocation } from '../invocation.js';
import { showError } from '../messages.js';
import { chooseDestination, showListing } from '../results.js';

const FAILED = 3;
const USAGE = 'It is written sqlx sync shop --db warehouse.duckdb, or sqlx sync shop.orders --to lake/.';

export async function syncCommand(names: readonly string[], invocation: Invocation): Promise<void> {
  const { flags, terminal, progress } = invocation;
  const { drift } = flags;
  if (drift !== undefined && drift !== 'accept' && drift !== 'fail')
    throw new SqlxError('USAGE', `--drift takes accept or fail, not '${drift}'`);
  if (names.length === 0) throw new SqlxError('USAGE', 'Name the schemas or tables to sync', { hint: USAGE });
  const target = chooseTarget(invocation);
  const destination = await chooseDestination(invocation);
  // Sync opens the database itself, and only while it writes.
  const engine = await invocation.engine({ database: undefined });
  const catalog = await engine.catalog(invocation.runOptions);
  const tables = new Map(
    names.flatMap((name) => tablesNamed(name, catalog, invocation)).map((info) => [info.name, info]),
  );
  progress?.start();
  const onFailure = (error: SqlxError): Promise<void> => {
    invocation.exitCode = Math.max(invocation.exitCode, error.code === 'REQUEST_LIMIT' ? error.exitCode : FAILED);
    return showError(error, terminal, flags.verbose);
  };
  const rows = await engine.sync({ tables: [...tables.values()], target, drift, onFailure }, invocation.runOptions);
  const cells = rows.map((row) => SYNC_COLUMNS.map(({ name }) => row[name]));
  await showListing(invocation, () => ({ columns: SYNC_COLUMNS, rows: cells }), destination);
}

function chooseTarget({ flags: { db, to }, cwd }: Invocation): SyncTarget {
  if (db && db !== ':memory:' && to === undefined) return { kind: 'database', path: resolve(cwd, db) };
  if (to && db === undefined && !/^\w{2,}:\/\//.test(to)) return { kind: 'folder', path: resolve(cwd, to) };
  throw new SqlxError('USAGE', 'Give either a database file with --db, or a local folder with --to', { hint: USAGE });
}

/** A schema stands for those of its tables that need no key from a query. */
function tablesNamed(name: string, catalog: Catalog, invocation: Invocation): TableInfo[] {
  const wanted = name.toLowerCase();
  const schemas = catalog.schemas();
  const schema = schemas.find((known) => `${wanted}.`.startsWith(`${known.toLowerCase()}.`));
  if (schema === undefined) {
    const hint =
      schemas.length > 0
        ? suggest(name, schemas, 'The schemas')
        : 'Declare tables in sources/NAME.sql, or use sqlx add.';
    throw new SqlxError('USAGE', `There is no schema ${name.split('.')[0]}`, { hint });
  }
  // A login's response is a credential, which must not land.
  const all = catalog.tables(schema).filter(({ isLogin }) => !isLogin);
  const isSchema = wanted === schema.toLowerCase();
  const found = all.filter((info) => (isSchema ? !info.needsKeys : info.name.toLowerCase() === wanted));
  if (found.length === 0) {
    const hint = isSchema
      ? 'Give each table all its keys, with KEYS (…) IN (query).'
      : suggest(
          name,
          all.map((info) => info.name),
          'The tables',
        );
    throw new SqlxError(
      'USAGE',
      isSchema ? `${name} has no table that can be read whole` : `There is no table ${name}`,
      { hint },
    );
  }
  if (isSchema && found.length < all.length)
    invocation.notify(
      'note',
      `Leaving out ${counted(all.length - found.length, 'table')} of ${schema} whose keys come from a query`,
    );
  return found;
}
