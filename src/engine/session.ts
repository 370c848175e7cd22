import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { Cache } from '../cache/cache.js';
import type { Settings } from '../config/settings.js';
import type { Clock } from '../core/environment.js';
import type { Database } from '../duckdb/database.js';
import { Definitions } from './definitions.js';
import type { Host, Sender } from './host.js';
import { openIngestDatabase, openQueryDatabase } from './open-database.js';
import type { EngineOptions } from './options.js';
import type { Reporter } from './report/reporter.js';
import { LocalTables } from './tables/local-tables.js';
import { Workspace } from './workspace.js';

/** Owns all that lasts from one run to the next. Each costly part is opened on first use. */
export class Session {
  readonly clock: Clock;
  readonly workspace: Workspace;
  readonly localTables = new LocalTables();
  readonly definitions: Definitions;
  /** The absolute path of `--db`, unless the query database is in memory. */
  readonly databaseFile?: string;
  /** Whether a script has been run, and not just explained or warmed. */
  hasRun = false;
  #cache?: Cache;
  #queryDatabase?: Promise<Database>;
  #ingestDatabase?: Promise<Database>;
  #fetcher?: Promise<Sender>;

  constructor(
    readonly options: EngineOptions,
    readonly settings: Settings,
    readonly reporter: Reporter,
    readonly host?: Host,
  ) {
    const { clock = Date.now, cwd, database } = options;
    this.workspace = host?.workspace ?? new Workspace();
    this.clock = clock;
    this.definitions = new Definitions(database !== undefined);
    this.databaseFile = database === undefined || database === ':memory:' ? undefined : resolve(cwd, database);
  }

  get cache(): Cache {
    if (this.#cache) return this.#cache;
    const { settings, options, clock, reporter, host } = this;
    const wanted = { settings: settings.cache, env: options.env, clock, notify: reporter.notifier() };
    this.#cache = host?.cache(wanted) ?? new Cache(wanted);
    return this.#cache;
  }

  queryDatabase(): Promise<Database> {
    this.#queryDatabase ??= ahead(this.host?.queryDatabase() ?? openQueryDatabase(this.databaseFile, this));
    return this.#queryDatabase;
  }

  ingestDatabase(): Promise<Database> {
    this.#ingestDatabase ??= ahead(this.host?.ingestDatabase() ?? openIngestDatabase(this));
    return this.#ingestDatabase;
  }

  fetcher(): Promise<Sender> {
    const { settings, options, reporter } = this;
    const open = async (): Promise<Sender> => {
      const { Fetcher } = await import('../fetch/fetcher.js');
      const sharedLimits = this.cache.sharedLimits();
      return new Fetcher({ settings, env: options.env, secrets: reporter.secrets, sharedLimits });
    };
    this.#fetcher ??= ahead(this.host?.fetcher(reporter.secrets) ?? open());
    return this.#fetcher;
  }

  /** Closes the query database. Its next user gets `standIn`, a file that may be thrown away, or else the real one anew. */
  async reopenQueryDatabase(standIn?: () => string | undefined): Promise<void> {
    await this.#queryDatabase?.then((database) => database.close()).catch(() => undefined);
    this.#queryDatabase = standIn && ahead(openQueryDatabase(standIn(), this));
  }

  /** Runs `work` without creating `--db`, if that file does not exist yet. */
  async withoutNewDatabase<T>(work: () => Promise<T>): Promise<T> {
    const file = this.databaseFile;
    if (file === undefined || this.#queryDatabase || existsSync(file)) return work();
    await this.reopenQueryDatabase(() => join(new Workspace(this.workspace).folder, basename(file)));
    return work().finally(() => this.reopenQueryDatabase());
  }

  async close(isLast: boolean): Promise<void> {
    // The end of a process frees memory faster than DuckDB does, but only DuckDB can finish a file that is attached.
    const end = (database: Database): Promise<void> =>
      isLast && !this.definitions.isAltered ? database.stop() : database.close();
    await Promise.allSettled([
      this.#queryDatabase?.then(end),
      this.#ingestDatabase?.then(end),
      this.#fetcher?.then((sender) => sender.close()),
    ]);
    this.workspace.close();
    await this.#cache?.close();
  }
}

/** A part may be opened ahead of need, and its failure then waits for whoever needs it. */
function ahead<T>(opening: Promise<T>): Promise<T> {
  opening.catch(() => undefined);
  return opening;
}
