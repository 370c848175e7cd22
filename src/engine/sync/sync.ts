import pLimit from 'p-limit';
import type { TableInfo } from '../../catalog/table-info.js';
import { interrupted, messageOf, type SqlxError } from '../../core/error.js';
import type { SharedParts } from '../scan/part-loader.js';
import { countingSender } from '../script/count-requests.js';
import type { PreparedScript } from '../script/prepare-script.js';
import { readTable } from '../statement/read-table.js';
import type { QueryServices } from '../tables/local-tables.js';
import { type Load, land } from './landing.js';
import { logRun, type SyncRow } from './runs.js';
import { StoreQueue, type SyncTarget } from './stores.js';

export interface SyncRequest extends Pick<Load, 'drift'> {
  readonly tables: readonly TableInfo[];
  readonly target: SyncTarget;
  /** By source, the doubts that its events have reported. A table shares those of the parents that give its keys. */
  readonly doubts: ReadonlyMap<string, readonly string[]>;
  /** Hears why a table failed, as soon as it has. */
  onFailure(error: SqlxError): Promise<void>;
}

const TABLES_AT_ONCE = 8;

/** Lands each table by itself, so that a failure spares the others. The rows are in the order of the tables. */
export async function syncTables(
  request: SyncRequest,
  services: QueryServices,
  prepare: (text: string) => Promise<PreparedScript>,
): Promise<SyncRow[]> {
  const { reporter, signal } = services;
  const stores = new StoreQueue(request.target, services);
  // Through this, a parent is read once for all its children.
  const shared: SharedParts = new Map();
  let logFault: unknown;
  const noteLogFault = (error: unknown): void => {
    logFault ??= error;
  };

  const syncTable = async (info: TableInfo): Promise<SyncRow> => {
    const [source, name, started] = [info.name, `${info.schema}_${info.table}`, new Date()];
    let requests = 0;
    let prepared: PreparedScript | undefined;
    const fetcher = async () => countingSender(await services.fetcher(), { onRequest: () => requests++ });
    const rowOf = (outcome: SyncRow): SyncRow => {
      const seconds = (Date.now() - started.getTime()) / 1000;
      return { table_name: name, started_at: started.toISOString(), seconds, requests, ...outcome };
    };
    try {
      prepared = await prepare(`FROM ${info.sql}`);
      const { table } = await readTable(prepared.plan, { ...services, fetcher }, shared);
      const doubts = prepared.plan.statements[0]?.sources
        .flatMap((each) => request.doubts.get(each.name) ?? [])
        .join(' ');
      const load = { info, name, table, doubts, drift: request.drift };
      return await stores.use(async (store) => {
        const changes = await land(load, store, reporter.notifier(source));
        const row = rowOf({ status: 'ok', rows: table.rowCount, changes: reporter.redact(changes), message: doubts });
        await logRun(row, store).catch(noteLogFault);
        return row;
      });
    } catch (cause) {
      const error = reporter.error(prepared?.located(cause) ?? cause);
      const row = rowOf({ status: 'failed', message: error.message });
      if (signal.aborted) return row;
      await request.onFailure(error.with({ source }));
      await stores.use((store) => logRun(row, store)).catch(noteLogFault);
      return row;
    }
  };

  // A table with fewer keys starts first, so that a parent's requests are counted as its own.
  const queue = request.tables.toSorted((a, b) => a.keys.length - b.keys.length);
  const rows: SyncRow[] = [];
  await pLimit(TABLES_AT_ONCE).map(queue, async (info) => {
    if (!signal.aborted) rows[request.tables.indexOf(info)] = await syncTable(info);
  });
  if (signal.aborted) throw interrupted();
  if (logFault)
    reporter.notifier()({ level: 'warning', message: `_sqlx_runs lacks rows of this sync: ${messageOf(logFault)}` });
  return rows;
}
