import { interrupted } from '../core/error.js';
import { turnEnd } from '../core/turn-end.js';
import { type Connection, duckdb, type Database as Instance, loadBinding, type PreparedStatement } from './binding.js';
import type { Column } from './column-type.js';
import { columnTypeOf } from './logical-type.js';
import { QueryError } from './query-error.js';
import { type TextRow, textRows } from './text-chunk.js';
import { chunksOf } from './vector.js';

interface DatabaseOptions {
  /** In memory without it. */
  readonly path?: string;
  /** DuckDB's start-up settings. */
  readonly settings?: Readonly<Record<string, string>>;
}

/** DuckDB forgets an interrupt that comes between two of its phases, so it is repeated. */
const INTERRUPT_MILLISECONDS = 20;
const TIDY_MILLISECONDS = 200;

/** With this on, DuckDB 1.5.6 at times applies a join's condition below a subquery's LIMIT, which then takes other rows. */
export const UNSOUND_OPTIMIZER = 'join_filter_pushdown';

/** One connection to a DuckDB instance. Calls take turns, and fail with a `QueryError`. */
export class Database {
  /** Aborting it stops the call that is running and refuses later ones. */
  signal?: AbortSignal;
  #turn: Promise<unknown> = Promise.resolve();
  #closed = false;
  readonly #instance: Instance;
  readonly #connection: Connection;
  readonly #ownsInstance: boolean;

  constructor(instance: Instance, connection: Connection, ownsInstance: boolean) {
    this.#ownsInstance = ownsInstance;
    this.#instance = instance;
    this.#connection = connection;
  }

  static async open({ path, settings = {} }: DatabaseOptions = {}): Promise<Database> {
    loadBinding();
    let instance: Instance;
    try {
      const config = duckdb.create_config();
      for (const [name, value] of Object.entries(settings)) duckdb.set_config(config, name, value);
      instance = await duckdb.open(path, config);
    } catch (error) {
      throw new QueryError(error, '');
    }
    const database = new Database(instance, await duckdb.connect(instance), true);
    await database.run(`SET GLOBAL errors_as_json = true; SET disabled_optimizers = '${UNSOUND_OPTIMIZER}'`);
    return database;
  }

  /** Another connection, with its own temporary tables and variables. Closing it leaves the instance open. */
  async connect(): Promise<Database> {
    return new Database(this.#instance, await duckdb.connect(this.#instance).finally(turnEnd), false);
  }

  /** Runs one or more statements, and gives the number of rows that the last one changed or copied. */
  run(sql: string): Promise<number> {
    return this.call(sql, async (connection) => duckdb.rows_changed(await duckdb.query(connection, sql)));
  }

  /** The whole result of a small query, whose columns must all be VARCHAR. */
  rows(sql: string): Promise<TextRow[]> {
    return this.call(sql, async (connection) => [...chunksOf(await duckdb.query(connection, sql))].flatMap(textRows));
  }

  /** Binds one statement without running it. */
  describe(sql: string): Promise<Column[]> {
    return this.call(sql, async (connection) => {
      const prepared = await duckdb.prepare(connection, sql);
      try {
        return preparedColumns(prepared);
      } finally {
        duckdb.destroy_prepare_sync(prepared);
      }
    });
  }

  /** Binds a statement without running it. Of the several that DuckDB makes of a PIVOT, it binds the first. */
  bindOnly(sql: string): Promise<void> {
    return this.call(sql, async (connection) => {
      const { statements, count } = await parse(connection, sql);
      if (count > 0) duckdb.destroy_prepare_sync(await duckdb.prepare_extracted_statement(connection, statements, 0));
    });
  }

  /** Parses without running. Only a syntax error is thrown. */
  checkSyntax(sql: string): Promise<void> {
    return this.call(sql, async (connection) => {
      const { statements, count } = await parse(connection, sql);
      // Only `query` reports the position, and it runs nothing of a text that does not parse.
      if (count === 0 && /Parser/.test(duckdb.extract_statements_error(statements) ?? ''))
        await duckdb.query(connection, sql);
    });
  }

  /** How much of the running query is done, from 0 to 1, where DuckDB knows. Needs `enable_progress_bar`. */
  progress(): number | undefined {
    const { percentage } = duckdb.query_progress(this.#connection);
    return percentage < 0 ? undefined : percentage / 100;
  }

  /** Gives `work` the connection to itself. For this folder only; `sql` is what error positions refer to. */
  call<T>(sql: string, work: (connection: Connection) => Promise<T>): Promise<T> {
    const done = this.#turn.then(async () => {
      const { signal } = this;
      if (signal?.aborted || this.#closed) throw interrupted();
      let timer: NodeJS.Timeout | undefined;
      const stop = (): void => {
        duckdb.interrupt(this.#connection);
        timer = setTimeout(stop, INTERRUPT_MILLISECONDS);
      };
      signal?.addEventListener('abort', stop);
      try {
        return await work(this.#connection);
      } catch (error) {
        throw signal?.aborted ? interrupted() : new QueryError(error, sql);
      } finally {
        signal?.removeEventListener('abort', stop);
        clearTimeout(timer);
      }
    });
    this.#turn = done.catch(() => undefined);
    // A busy server's queries, which each have a further connection, then go on together. It answers a fifth more.
    return this.#ownsInstance ? done : done.finally(turnEnd);
  }

  /**
   * Ends a streaming query that was left unread, by running `sql`, even after an abort. Never fails. It waits a moment
   * before it interrupts, since an interrupt also ends the user's transaction.
   */
  async tidy(sql: string): Promise<void> {
    if (this.#closed) return;
    const timer = setInterval(() => duckdb.interrupt(this.#connection), TIDY_MILLISECONDS);
    this.#turn = this.#turn
      .then(() => duckdb.query(this.#connection, sql))
      .catch(() => undefined)
      .finally(() => clearInterval(timer));
    await this.#turn;
  }

  /** Refuses further calls, and waits for the one that is running. */
  async stop(): Promise<void> {
    this.#closed = true;
    await this.#turn;
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    await this.stop();
    duckdb.disconnect_sync(this.#connection);
    if (this.#ownsInstance) duckdb.close_sync(this.#instance);
  }
}

/** A text that does not parse has no statements. */
export async function parse(connection: Connection, sql: string) {
  const parsed = await duckdb.extract_statements(connection, sql);
  return { statements: parsed.extracted_statements, count: parsed.statement_count };
}

export function preparedColumns(prepared: PreparedStatement): Column[] {
  return Array.from({ length: duckdb.prepared_statement_column_count(prepared) }, (_, index) => ({
    name: duckdb.prepared_statement_column_name(prepared, index),
    type: columnTypeOf(duckdb.prepared_statement_column_logical_type(prepared, index)),
  }));
}
