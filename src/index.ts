import type { Environment } from './core/environment.js';
import { typeSql } from './duckdb/column-type.js';
import type { Relation } from './duckdb/relation.js';
import { CallQueue } from './engine/call-queue.js';
import type { CacheSelection } from './engine/commands/cache-admin.js';
import { Engine as Core } from './engine/engine.js';
import type { EngineEvent } from './engine/events.js';
import type { Script } from './engine/options.js';
import type { CacheEntry } from './engine/report/cache-listing.js';
import type { OutputFormat } from './output/format.js';

export { type ErrorCode, SqlxError } from './core/error.js';
export type { CacheEntry, CacheSelection, EngineEvent, OutputFormat };

export interface OpenOptions {
  /** Where `web.toml`, `file:` URLs and local tables are looked for. The process's by default. */
  readonly cwd?: string;
  /** The process's by default. */
  readonly env?: Environment;
  /** Read in place of the user's and the project's files. */
  readonly configFile?: string;
  readonly cacheDir?: string;
  readonly noCache?: boolean;
  /** Fail a statement whose rows may be missing, doubled or wrong, where it would otherwise only warn. */
  readonly strict?: boolean;
  /** Use a table that is known to be incomplete, with a warning, where it would otherwise fail. */
  readonly allowPartial?: boolean;
  /** A DuckDB file to run in, instead of memory. */
  readonly database?: string;
  /** Open `database` for reading only. */
  readonly readonly?: boolean;
  /** Local files to query, by table name. */
  readonly tables?: Readonly<Record<string, string>>;
  /** The encoding of local tables; UTF-8 by default. */
  readonly encoding?: string;
  /** The time, in milliseconds since 1970, by which lifetimes are judged. */
  readonly clock?: () => number;
  readonly onEvent?: (event: EngineEvent) => void;
}

export interface QueryOptions {
  /** Values for `${NAME}` and for templates, which win over the environment. */
  readonly vars?: Readonly<Record<string, string>>;
  readonly refresh?: boolean;
  readonly offline?: boolean;
  /** In place of the engine's. */
  readonly strict?: boolean;
  /** In place of the engine's. */
  readonly allowPartial?: boolean;
  /** Fail, with the code `REQUEST_LIMIT`, before sending more requests than this. */
  readonly maxRequests?: number;
  /** Send no filter and no LIMIT to an API. */
  readonly noPushdown?: boolean;
  /** Send the reads, and report each write in place of sending it. */
  readonly dryRun?: boolean;
  /** Forget which writes an earlier run of the script sent. */
  readonly restart?: boolean;
  /** What to do with writes that an earlier run left in doubt. */
  readonly unsure?: 'resend' | 'skip';
  readonly signal?: AbortSignal;
}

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
