import { typeSql } from './duckdb/column-type.js';
import type { Relation } from './duckdb/relation.js';
import { CallQueue } from './engine/call-queue.js';
import type { CacheSelection } from './engine/commands/cache-admin.js';
import { Engine as Core } from './engine/engine.js';
import type { EngineEvent } from './engine/events.js';
import type { EngineOptions, RunOptions, Script } from './engine/options.js';
import type { CacheEntry } from './engine/report/cache-listing.js';
import type { OutputFormat } from './output/format.js';

export { type ErrorCode, SqlxError } from './core/error.js';
export type { CacheEntry, CacheSelection, EngineEvent, OutputFormat };

type OpenOption = 'configFile' | 'cacheDir' | 'noCache' | 'database' | 'readonly' | 'tables' | 'encoding' | 'clock';
type ReadOption = 'refresh' | 'offline' | 'strict' | 'allowPartial' | 'maxRequests' | 'noPushdown';
type WriteOption = 'dryRun' | 'restart' | 'unsure';

/** `cwd` and `env` are the process's by default. */
export type OpenOptions = Partial<
  Pick<EngineOptions, OpenOption | 'cwd' | 'env' | 'strict' | 'allowPartial' | 'onEvent'>
>;
export type QueryOptions = Pick<RunOptions, ReadOption | WriteOption | 'vars' | 'signal'>;

export type Row = Record<string, unknown>;

/** The rows of one statement. They can be read once, and only until the next result is asked for. */
export interface Result {
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  rows(): AsyncIterable<Row>;
  /** The bytes that the command line would print. */
  bytes(format: OutputFormat): AsyncIterable<Uint8Array>;
}

/** One DuckDB connection and one cache. Scripts take turns on it. */
export interface Engine {
  /** Runs a script, giving a result for each statement that has rows. */
  run(sql: string, options?: QueryOptions): AsyncIterable<Result>;
  /** Runs a script to its end, and gives all the rows of its last result. */
  query(sql: string, options?: QueryOptions): Promise<Row[]>;
  /** The script as plain DuckDB SQL. With `fetch`, it runs as it is in any DuckDB; without, nothing is sent. */
  explain(sql: string, options?: QueryOptions & { readonly fetch?: boolean }): Promise<string>;
  listCache(): Promise<CacheEntry[]>;
  /** Gives the number of entries removed. */
  removeCache(selection: CacheSelection): Promise<number>;
  close(): Promise<void>;
}

export async function openEngine(options: OpenOptions = {}): Promise<Engine> {
  const core = await Core.open({ ...options, cwd: options.cwd ?? process.cwd(), env: options.env ?? process.env });
  const script = (text: string): Script => ({ text, file: 'query' });
  const queue = new CallQueue();
  async function* run(sql: string, given?: QueryOptions): AsyncGenerator<Result> {
    const endTurn = await queue.take();
    try {
      for await (const { relation } of queue.watch(core.run(script(sql), given))) yield resultOf(core, relation, queue);
    } finally {
      endTurn();
    }
  }
  return {
    run,
    query: async (sql, given) => {
      let rows: Row[] = [];
      for await (const result of run(sql, given)) {
        rows = [];
        for await (const row of result.rows()) rows.push(row);
      }
      return rows;
    },
    explain: async (sql, given) => {
      const endTurn = await queue.take();
      return core.explain(script(sql), given).finally(endTurn);
    },
    listCache: () => core.listCache(),
    removeCache: (selection) => core.removeCache(selection),
    close: () => core.close(),
  };
}

function resultOf(core: Core, relation: Relation, queue: CallQueue): Result {
  async function* guarded<T>(open: () => Promise<AsyncIterable<T>>): AsyncGenerator<T> {
    try {
      yield* queue.watch(await open(), true);
    } catch (error) {
      throw core.failure(error);
    }
  }
  return {
    columns: relation.columns.map(({ name, type }) => ({ name, type: typeSql(type) })),
    rows: () => guarded(async () => (await import('./output/rows.js')).rowObjects(relation)),
    bytes: (format) =>
      guarded(async () =>
        (await import('./output/render.js')).renderCopies(relation, { format, scratch: () => core.scratch }),
      ),
  };
}
