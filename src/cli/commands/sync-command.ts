import { resolve } from 'node:path';
import { isActionOrStream, repeatsList } from '../../catalog/bulk-reads.js';
import type { Catalog } from '../../catalog/catalog.js';
import type { TableInfo } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { suggest } from '../../core/suggestion.js';
import type { Listener } from '../../engine/events.js';
import { cellsOf, RUN_COLUMNS } from '../../engine/sync/runs.js';
import type { SyncTarget } from '../../engine/sync/stores.js';
import type { Invocation } from '../invocation.js';
import { showError } from '../messages.js';
import { chooseDestination, showListing } from '../results.js';

const FAILED = 3;
const SHOWN_NAMES = 5;
const GIVE_KEYS = 'A table to sync needs all its keys in its declaration, with KEYS (…) IN (query).';
const USAGE = 'It is written sqlx sync shop --db warehouse.duckdb, or sqlx sync shop.orders --to lake/.';

export async function syncCommand(names: readonly string[], invocation: Invocation): Promise<void> {
  const { flags, terminal, progress } = invocation;
  const { drift } = flags;
  if (drift !== undefined && drift !== 'accept' && drift !== 'fail')
    throw new SqlxError('USAGE', `--drift takes accept or fail, not '${drift}'`);
  if (names.length === 0) throw new SqlxError('USAGE', 'Name the schemas or tables to sync', { hint: USAGE });
  const target = chooseTarget(invocation);
  const destination = await chooseDestination(invocation);
  const doubts = new Map<string, readonly string[]>();
  const onEvent: Listener = (event) => {
    if ('table' in event && event.table) doubts.set(event.source, event.table.reasons);
    invocation.onEvent(event);
  };
  // Sync opens the database itself, and only while it writes.
  const engine = await invocation.engine({ database: undefined, onEvent });
  const catalog = await engine.catalog(invocation.runOptions);
  const named = names.flatMap((name) => tablesNamed(name, catalog, invocation));
  const tables = [...new Map(named.map((info) => [info.name, info])).values()];
  progress?.start();
  const onFailure = (error: SqlxError): Promise<void> => {
    invocation.exitCode = Math.max(invocation.exitCode, error.code === 'REQUEST_LIMIT' ? error.exitCode : FAILED);
    // Sync has neither of these flags, and no query to add a WHERE to.
    const hint = /--allow-partial|--refresh/.test(error.hint ?? '')
      ? undefined
      : error.hint?.replace(/^Add WHERE .*/s, GIVE_KEYS);
    return showError(error.with({ hint }), terminal, flags.verbose);
  };
  const rows = await engine.sync({ tables, target, drift, doubts, onFailure }, invocation.runOptions);
  await showListing(invocation, () => ({ columns: RUN_COLUMNS, rows: rows.map(cellsOf) }), destination);
}

function chooseTarget({ flags: { db, to }, cwd }: Invocation): SyncTarget {
  if (db && db !== ':memory:' && to === undefined) return { kind: 'database', path: resolve(cwd, db) };
  if (to && db === undefined && !/^\w{2,}:\/\//.test(to)) return { kind: 'folder', path: resolve(cwd, to) };
  throw new SqlxError('USAGE', 'Give either a database file with --db, or a local folder with --to', { hint: USAGE });
}

function tablesNamed(name: string, catalog: Catalog, invocation: Invocation): TableInfo[] {
  const wanted = name.toLowerCase();
  const schemas = catalog.schemas();
  const schema = schemas.find((known) => `${wanted}.`.startsWith(`${known}.`));
  // A login's response is a credential, which must not land.
  const all = schema === undefined ? [] : catalog.tables(schema).filter(({ isLogin }) => !isLogin);
  const named = all.filter((info) => info.name.toLowerCase() === wanted);
  if (named.length > 0) return named;
  if (wanted !== schema) {
    const known = schema === undefined ? schemas : all.map((info) => info.name);
    const hint = suggest(name, known, schema === undefined ? 'The files of sources/' : 'The tables');
    throw new SqlxError('USAGE', `There is no schema or web table ${name}`, { hint });
  }
  const reasons = all.map((info) => whyLeftOut(info, all));
  for (const reason of new Set(reasons.filter(Boolean))) {
    const names = all.filter((_, index) => reasons[index] === reason).map(({ table }) => table);
    const some = `${names.slice(0, SHOWN_NAMES).join(', ')}${names.length > SHOWN_NAMES ? ', …' : ''}`;
    invocation.notify('note', `Leaving out ${counted(names.length, 'table')} of ${schema} ${reason}: ${some}`);
  }
  const whole = all.filter((_, index) => !reasons[index]);
  if (whole.length > 0) return whole;
  throw new SqlxError('USAGE', `${name} has no table that can be read whole`, { hint: GIVE_KEYS });
}

function whyLeftOut(info: TableInfo, all: readonly TableInfo[]): string | undefined {
  if (info.needsKeys) return 'whose keys come from a query';
  if (isActionOrStream(info)) return 'whose path names an action or a stream';
  return all.some((list) => repeatsList(info, list)) ? "whose rows are a list's, at a request each" : undefined;
}
