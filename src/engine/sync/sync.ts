import type { TableInfo } from '../../catalog/table-info.js';
import { interrupted, messageOf, SqlxError } from '../../core/error.js';
import { verdictOf } from '../../core/verdict.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import type { TableColumn } from '../../duckdb/relation.js';
import type { SharedParts } from '../scan/part-loader.js';
import { countingSender } from '../script/count-requests.js';
import type { PreparedScript } from '../script/prepare-script.js';
import { readTable } from '../statement/read-table.js';
import type { QueryServices } from '../tables/local-tables.js';
import { type Load, land } from './landing.js';
import { type Store, StoreQueue, type SyncTarget } from './stores.js';

export interface SyncRequest extends Pick<Load, 'drift'> {
  readonly tables: readonly TableInfo[];
  readonly target: SyncTarget;
  /** Hears why a table failed, as soon as it has. */
  onFailure(error: SqlxError): Promise<void>;
}

/** What became of one table. */
export interface SyncRow {
  readonly table_name: string;
  readonly started_at: string;
  readonly seconds: number;
  readonly status: 'ok' | 'failed';
  readonly rows?: number;
  readonly requests: number;
  readonly changes?: string;
  readonly message?: string;
}

export const SYNC_COLUMNS: readonly (TableColumn & { readonly name: keyof SyncRow })[] = [
  { name: 'table_name', type: 'VARCHAR' },
  { name: 'started_at', type: 'TIMESTAMPTZ' },
  { name: 'seconds', type: 'DOUBLE' },
  { name: 'status', type: 'VARCHAR' },
  { name: 'rows', type: 'BIGINT' },
  { name: 'requests', type: 'BIGINT' },
  { name: 'changes', type: 'VARCHAR' },
  { name: 'message', type: 'VARCHAR' },
];

type Prepare = (text: string) => Promise<PreparedScript>;

const RUNS = '_sqlx_runs';
const RUNS_LABEL = 'One row for each table of each sqlx sync';
const TABLES_AT_ONCE = 8;

/** Lands each table by itself, so that a failure spares the others. The rows are in the order of the tables. */
export async function syncTables(request: SyncRequest, services: QueryServices, prepare: Prepare): Promise<SyncRow[]> {
  const sync = new Sync(request, services, prepare);
  // A table with fewer keys starts first, so that a parent's requests are counted as its own.
  const queue = request.tables.toSorted((a, b) => a.keys.length - b.keys.length);
  const rows = new Map<TableInfo, SyncRow>();
  const work = async (): Promise<void> => {
    for (let info = queue.shift(); info && !services.signal.aborted; info = queue.shift())
      rows.set(info, await sync.table(info));
  };
  await Promise.all(Array.from({ length: TABLES_AT_ONCE }, work));
  if (services.signal.aborted) throw interrupted();
  return request.tables.flatMap((info) => rows.get(info) ?? []);
}

class Sync {
  readonly #stores: StoreQueue;
  /** The whole loads of this sync, through which a parent is read once for all its children. */
  readonly #shared: SharedParts = new Map();
  #hasLogFailed = false;

  constructor(
    readonly request: SyncRequest,
    readonly services: QueryServices,
    readonly prepare: Prepare,
  ) {
    const { reporter, signal, workspace } = services;
    const message = `Waiting for the process that has ${request.target.path} open`;
    this.#stores = new StoreQueue(request.target, {
      signal,
      settings: { temp_directory: workspace.newPath('spill'), autoinstall_known_extensions: 'false' },
      onWait: () => reporter.notifier()({ level: 'note', message }),
    });
  }

  /** Never fails: the row says what went wrong. */
  async table(info: TableInfo): Promise<SyncRow> {
    const { reporter, signal } = this.services;
    const name = `${info.schema}_${info.table}`;
    const [started_at, started] = [new Date().toISOString(), performance.now()];
    let requests = 0;
    let prepared: PreparedScript | undefined;
    const record = (outcome: Pick<SyncRow, 'status' | 'rows' | 'changes' | 'message'>): SyncRow => {
      const seconds = Math.round(performance.now() - started) / 1000;
      return { table_name: name, started_at, seconds, requests, ...outcome };
    };
    try {
      prepared = await this.prepare(`FROM ${info.sql}`);
      const fetcher = async () => countingSender(await this.services.fetcher(), { onRequest: () => requests++ });
      const { table, results } = await readTable(prepared.plan, { ...this.services, fetcher }, this.#shared);
      const doubts = verdictOf(results.flatMap(({ notices }) => notices)).reasons.map(({ message }) => message);
      const load = { source: info.name, name, table, doubts, drift: this.request.drift };
      return await this.#stores.use(async (store) => {
        const changes = this.#tell(info.name, await land(load, store));
        const message = reporter.redact(doubts.join(' ')) || undefined;
        const row = record({ status: 'ok', rows: table.rowCount, changes, message });
        await append(row, store).catch(this.#warnOfLog);
        return row;
      });
    } catch (cause) {
      const error = reporter.error(prepared?.located(cause) ?? cause);
      const row = record({ status: 'failed', message: error.message });
      if (signal.aborted) return row;
      // Sync has neither of these flags.
      await this.request.onFailure(
        error.with({
          source: info.name,
          hint: /--allow-partial|--refresh/.test(error.hint ?? '') ? undefined : error.hint,
        }),
      );
      await this.#stores.use((store) => append(row, store)).catch(this.#warnOfLog);
      return row;
    }
  }

  /** Reports what changed, and gives it as one text. */
  #tell(source: string, { changes, missing }: Awaited<ReturnType<typeof land>>): string | undefined {
    const { reporter } = this.services;
    const notify = reporter.notifier(source);
    for (const { kind, text } of changes) {
      const isLoss = kind === 'gone' || kind === 'conflict';
      notify({
        level: isLoss ? 'warning' : 'note',
        message: kind === 'gone' ? `${text}. The columns stay, as NULL.` : text,
      });
    }
    if (changes.length === 0 && missing.length > 0)
      notify({ level: 'note', message: `Still not sent, and kept as NULL: ${missing.join(', ')}` });
    return reporter.redact(changes.map(({ text }) => text).join('; ')) || undefined;
  }

  readonly #warnOfLog = (error: unknown): void => {
    if (this.#hasLogFailed || this.services.signal.aborted) return;
    this.#hasLogFailed = true;
    this.services.reporter.notifier()({
      level: 'warning',
      message: `${RUNS} lacks rows of this sync: ${messageOf(error)}`,
    });
  };
}

async function append(row: SyncRow, store: Store): Promise<void> {
  const cells = SYNC_COLUMNS.map(({ name, type }) => {
    const value = row[name];
    return `CAST(${value === undefined ? 'NULL' : quoteString(String(value))} AS ${type}) AS ${quoteName(name)}`;
  });
  const query = `SELECT ${cells.join(', ')}`;
  const found = await store.find(RUNS);
  if (found && found.label !== RUNS_LABEL) throw new SqlxError('POLICY', 'It was not made by sqlx sync');
  if (found && !store.isParquet) await store.database.run(`INSERT INTO ${found.from} BY NAME ${query}`);
  else await store.replace(RUNS, found ? `FROM ${found.from} UNION ALL BY NAME ${query}` : query, RUNS_LABEL);
}
