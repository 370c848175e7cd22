import { type Connection, type DataChunk, duckdb } from './binding.js';
import { type Column, typeSql } from './column-type.js';
import type { Database } from './database.js';
import { mapScalars } from './map-scalars.js';
import type { Batch } from './vector.js';

export const RESULT_TABLE = 'temp.main.__sqlx_result__';
/** DuckDB sets aside room for a full chunk, however few rows it holds. */
const LEAST_VECTOR_BYTES = 2048 * 8;

/** How many bytes may be held, once DuckDB has taken this long. */
export type ByteLimit = (milliseconds: number) => number;

/** A copy of a result as it streams by, so that it can be stored without running the query twice. */
export class Recording {
  /** How long the reader had to wait for DuckDB. */
  milliseconds = 0;
  #chunks?: DataChunk[] = [];
  #bytes = 0;
  #hasEnded = false;
  readonly #columns: readonly Column[];
  readonly #room: ByteLimit;

  constructor(columns: readonly Column[], room: ByteLimit) {
    this.#columns = columns;
    this.#room = room;
  }

  /** Whether it holds every row. */
  get isWhole(): boolean {
    return this.#hasEnded && this.#chunks !== undefined;
  }

  async time<T>(work: Promise<T>): Promise<T> {
    const started = performance.now();
    return work.finally(() => {
      this.milliseconds += performance.now() - started;
    });
  }

  /** Takes over a chunk that has been read as `batch`. False if there is no more room. */
  take(chunk: DataChunk, batch: Batch): boolean {
    if (!this.#chunks) return false;
    for (const vector of batch.vectors) this.#bytes += Math.max(LEAST_VECTOR_BYTES, bytesIn(vector));
    if (this.#bytes > this.#room(this.milliseconds)) this.drop();
    return this.#chunks?.push(chunk) !== undefined;
  }

  end(): void {
    this.#hasEnded = true;
  }

  /** Puts the rows in `RESULT_TABLE`, in any instance. */
  writeTo(database: Database): Promise<void> {
    return database.call('', (connection) => fillResultTable(connection, this.#columns, this.#chunks ?? []));
  }

  drop(): void {
    for (const chunk of this.#chunks ?? []) duckdb.data_chunk_reset(chunk);
    this.#chunks = undefined;
  }
}

/** The size of the buffers in a vector, which is about that of its part of the chunk. */
function bytesIn(part: unknown): number {
  if (ArrayBuffer.isView(part)) return part.byteLength;
  return part instanceof Object ? Object.values(part).reduce<number>((sum, inner) => sum + bytesIn(inner), 0) : 0;
}

/** Makes `RESULT_TABLE`, with the columns `c0`, `c1` and so on. */
export async function fillResultTable(
  connection: Connection,
  columns: readonly Column[],
  chunks: Iterable<DataChunk>,
): Promise<void> {
  const definitions = columns.map(({ type }, index) => `c${index} ${typeSql(mapScalars(type, (same) => same))}`);
  await duckdb.query(connection, `CREATE OR REPLACE TEMP TABLE ${RESULT_TABLE} (${definitions.join(', ')})`);
  const [catalog = '', schema = '', name = ''] = RESULT_TABLE.split('.');
  const appender = duckdb.appender_create_ext(connection, catalog, schema, name);
  for (const chunk of chunks) duckdb.append_data_chunk(appender, chunk);
  duckdb.appender_close_sync(appender);
}
