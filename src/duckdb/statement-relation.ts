import { SqlxError } from '../core/error.js';
import { counted } from '../core/quantity.js';
import { type Connection, type DataChunk, duckdb, type PreparedStatement, type Result } from './binding.js';
import { type Column, type ColumnType, typeSql } from './column-type.js';
import type { Database } from './database.js';
import { columnTypeOf } from './logical-type.js';
import { mapScalars } from './map-scalars.js';
import { QueryError } from './query-error.js';
import { type ByteLimit, fillResultTable, RESULT_TABLE, Recording } from './recording.js';
import { type Batch, chunksOf, isReadable, readChunk } from './vector.js';

/** The rows of one statement. They can be consumed once, by `batches` or by `runOver`. */
export interface Relation {
  readonly database: Database;
  /** With their true names, which may repeat. */
  readonly columns: readonly Column[];
  /** Whether the rows are the text of an EXPLAIN. */
  readonly isPlan: boolean;
  /** A VARIANT arrives as JSON, and any other type whose layout is DuckDB's secret, such as GEOMETRY, as text. */
  batches(): AsyncIterable<Batch>;
  /** Runs the statement that `build` makes of a FROM item for the rows, whose columns are `#1`, `#2` and so on. */
  runOver(build: (from: string) => string): Promise<void>;
  /** Has `batches` keep the rows while there is room. */
  record(room: ByteLimit): Recording;
  /** Says that the rows have nowhere to go, so that `finish` does not run the query for nothing. */
  discard(): void;
  /** Due before the next statement. Runs the query if nobody has, stops it if it was left unread, and cleans up. */
  finish(): Promise<void>;
  /** The columns that have no type, which DuckDB calls INTEGER. It must be asked before the rows are read. */
  untypedColumns?(): Promise<string[]>;
}

interface SentStatement {
  readonly database: Database;
  readonly sql: string;
  readonly isPlan: boolean;
  explainError(error: unknown): unknown;
}

type RowSource =
  /** A query that has not run. `isExpanded` if DuckDB made several statements of it, as of a PIVOT. */
  | { readonly kind: 'bound'; readonly prepared: PreparedStatement; readonly isExpanded: boolean }
  /** The whole result of a statement that has. `isQuery` if it only reads, and so may run again. */
  | { readonly kind: 'held'; readonly result: Result; readonly isQuery?: boolean };

/** How far past the last row delivered a failure is looked for. Other threads may have been that far ahead. */
const SEARCH_ROWS = 20_000_000;

export class StatementRelation implements Relation {
  readonly database: Database;
  readonly isPlan: boolean;
  #state: 'unread' | 'streaming' | 'over' = 'unread';
  #hasTable = false;
  #recording?: Recording;
  readonly #statement: SentStatement;
  readonly #rows: RowSource;

  constructor(
    statement: SentStatement,
    readonly columns: readonly Column[],
    rows: RowSource,
  ) {
    this.#statement = statement;
    this.#rows = rows;
    this.database = statement.database;
    this.isPlan = statement.isPlan;
  }

  async *batches(): AsyncGenerator<Batch> {
    this.#claim();
    const list = this.columns.map(({ type }, index) => readableValue(`#${index + 1}`, type));
    if (list.every((value) => value.startsWith('#'))) return yield* this.#read(this.#start(), this.#recording);
    const sql = `SELECT ${list.join(', ')} FROM ${await this.#from()}`;
    const prepared = await this.#call(sql, (connection) => duckdb.prepare(connection, sql));
    try {
      yield* this.#read(this.#call(sql, () => duckdb.execute_prepared_streaming(prepared)));
    } finally {
      duckdb.destroy_prepare_sync(prepared);
    }
  }

  async runOver(build: (from: string) => string): Promise<void> {
    this.#claim();
    const sql = build(await this.#from());
    await this.#call(sql, (connection) => duckdb.query(connection, sql));
  }

  record(room: ByteLimit): Recording {
    this.#recording = new Recording(this.columns, room);
    return this.#recording;
  }

  discard(): void {
    if (this.#state === 'unread') this.#state = 'over';
  }

  async finish(): Promise<void> {
    try {
      if (this.#state === 'unread' && this.#rows.kind === 'bound' && !this.database.signal?.aborted) {
        for await (const chunk of this.#chunks(await this.#start())) duckdb.data_chunk_reset(chunk);
      }
    } finally {
      const [wasStreaming, hadTable] = [this.#state === 'streaming', this.#hasTable];
      [this.#state, this.#hasTable] = ['over', false];
      if (wasStreaming) await this.database.tidy('SELECT 1');
      if (hadTable) await this.database.tidy(`DROP TABLE IF EXISTS ${RESULT_TABLE}`);
      if (this.#rows.kind === 'bound') duckdb.destroy_prepare_sync(this.#rows.prepared);
    }
  }

  #claim(): void {
    if (this.#state !== 'unread') throw spent();
    this.#state = 'over';
  }

  async #start(): Promise<Result> {
    const rows = this.#rows;
    if (rows.kind === 'held') return rows.result;
    return this.#call(this.#statement.sql, () => duckdb.execute_prepared_streaming(rows.prepared));
  }

  async *#read(starting: Promise<Result>, recording?: Recording): AsyncGenerator<Batch> {
    const result = await (recording?.time(starting) ?? starting);
    // The result's own types, since DuckDB binds again when a file or table has changed.
    const types = resultColumns(result).map(({ type }) => type);
    for await (const chunk of this.#chunks(result, recording)) {
      const batch = readChunk(chunk, types);
      // The binding frees a chunk only when it is collected, and V8 cannot see its size.
      if (!recording?.take(chunk, batch)) duckdb.data_chunk_reset(chunk);
      yield batch;
    }
    recording?.end();
  }

  /** Keeps one fetch ahead, so that DuckDB computes while the consumer formats. */
  async *#chunks(result: Result, recording?: Recording): AsyncGenerator<DataChunk> {
    if (this.#rows.kind === 'held' && result === this.#rows.result) return yield* chunksOf(result);
    const fetch = (): Promise<DataChunk | null> => {
      const fetched = this.#call('', () => duckdb.fetch_chunk(result));
      fetched.catch(() => undefined);
      return fetched;
    };
    this.#state = 'streaming';
    let count = 0;
    for (let next = fetch(); ; ) {
      const chunk = await (recording?.time(next) ?? next);
      if (this.#state !== 'streaming') throw spent();
      const size = chunk ? duckdb.data_chunk_get_size(chunk) : 0;
      if (!chunk || size === 0) break;
      count += size;
      next = fetch();
      yield chunk;
    }
    this.#state = 'over';
    if (duckdb.result_return_type(result) === duckdb.ResultType.INVALID) throw await this.#failure(count);
  }

  /**
   * The binding ends a failed stream as it ends a whole one, and keeps the message. So the query runs again, with no
   * output, to fail where the message can be had.
   */
  async #failure(count: number): Promise<unknown> {
    const hashes = this.columns.map((_, index) => `#${index + 1}`).join(', ');
    const rows = `(FROM ${this.#subquery()} LIMIT ${count + SEARCH_ROWS})`;
    const sql = `SELECT system.main.max(system.main.hash(${hashes})) FROM ${rows}`;
    let hint = 'It did not fail when tried again. Run it as CREATE TABLE … AS to see the reason.';
    try {
      await this.database.run(sql);
    } catch (error) {
      if (!(error instanceof QueryError)) return this.#statement.explainError(error);
      if (!/transaction is aborted/.test(error.message)) return this.#explain(error, sql);
      hint =
        'The failure ended the transaction. Run the query outside one, or as CREATE TABLE … AS, to see the reason.';
    }
    const message = `The query failed after ${counted(count, 'row')}, so its result is incomplete`;
    return this.#statement.explainError(Object.assign(new QueryError(message, ''), { hint }));
  }

  #subquery(): string {
    return `(${this.#statement.sql}\n)`;
  }

  /** The statement itself where it can be a subquery, and otherwise a table of its rows. */
  async #from(): Promise<string> {
    const rows = this.#rows;
    if (rows.kind === 'bound' ? !rows.isExpanded : rows.isQuery) {
      const parsed = await this.#call('', (connection) =>
        duckdb.extract_statements(connection, `FROM ${this.#subquery()}`),
      );
      if (parsed.statement_count === 1) return this.#subquery();
    }
    const result =
      rows.kind === 'held'
        ? rows.result
        : await this.#call(this.#statement.sql, () => duckdb.execute_prepared(rows.prepared));
    this.#hasTable = true;
    await this.#call('', (connection) => fillResultTable(connection, this.columns, chunksOf(result)));
    return RESULT_TABLE;
  }

  async #call<T>(sql: string, work: (connection: Connection) => Promise<T>): Promise<T> {
    try {
      return await this.database.call(sql, work);
    } catch (error) {
      throw this.#explain(error, sql);
    }
  }

  /** Moves an error's span from `sent`, which may wrap the user's statement, into that statement. */
  #explain(error: unknown, sent: string): unknown {
    const { sql } = this.#statement;
    if (error instanceof QueryError && error.span && sent !== sql) {
      const at = sent.indexOf(this.#subquery());
      const start = error.span.start - at - 1;
      Object.assign(error, { span: at >= 0 && start >= 0 && start < sql.length ? { start, end: start } : undefined });
    }
    return this.#statement.explainError(error);
  }
}

export function resultColumns(result: Result): Column[] {
  return Array.from({ length: duckdb.column_count(result) }, (_, index) => ({
    name: duckdb.column_name(result, index),
    type: columnTypeOf(duckdb.column_logical_type(result, index)),
  }));
}

/** The column, cast if `readChunk` does not know the layout of its type. */
function readableValue(column: string, type: ColumnType): string {
  const readable = mapScalars(type, (scalar) =>
    isReadable(scalar.name) ? scalar : { kind: 'scalar', name: scalar.name === 'VARIANT' ? 'JSON' : 'VARCHAR' },
  );
  if (typeSql(readable) === typeSql(mapScalars(type, (same) => same))) return column;
  const cast = `CAST(${column} AS ${typeSql(readable)})`;
  // DuckDB casts a missing VARIANT to JSON's own null.
  return type.kind === 'scalar' ? `CASE WHEN ${column} IS NOT NULL THEN ${cast} END` : cast;
}

function spent(): SqlxError {
  return new SqlxError('USAGE', 'These rows can no longer be read', {
    hint: 'Read a result once, and before the next statement runs.',
  });
}
