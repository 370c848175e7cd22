import { resolve } from 'node:path';
import type { Cache } from '../cache/cache.js';
import type { Settings } from '../config/settings.js';
import type { Clock } from '../core/environment.js';
import type { Database } from '../duckdb/database.js';
import type { Host, Sender } from './host.js';
import { LocalTables } from './local-tables.js';
import type { EngineOptions } from './options.js';
import type { Reporter } from './reporter.js';
import { Workspace } from './workspace.js';

/** All that lasts from one run to the next. Each costly part is opened on first use. */
export class Session {
  readonly clock: Clock;
  readonly workspace: Workspace;
  readonly tables = new LocalTables(this);
  /** For `cacheOf`. */
  openedCache?: Cache;
  /** The lower-case names of the macros that scripts have made. */
  readonly macros = new Set<string>();
  /** Whether the database may hold anything, or any setting, that a new one would not. */
  altered: boolean;
  private readonly opened: { query?: Promise<Database>; ingest?: Promise<Database>; fetcher?: Promise<Sender> } = {};

  constructor(
    readonly options: EngineOptions,
    readonly settings: Settings,
    readonly reporter: Reporter,
    readonly host?: Host,
  ) {
    this.workspace = host?.workspace ?? new Workspace();
    this.clock = options.clock ?? Date.now;
    this.altered = options.database !== undefined;
  }

  database(): Promise<Database> {
    this.opened.query ??= early(
      this.host?.database() ?? import('./open-database.js').then(({ openQueryDatabase }) => openQueryDatabase(this)),
    );
    return this.opened.query;
  }

  ingestDatabase(): Promise<Database> {
    this.opened.ingest ??= early(
      this.host?.database() ?? import('./open-database.js').then(({ openIngestDatabase }) => openIngestDatabase(this)),
    );
    return this.opened.ingest;
  }

  async cache(): Promise<Cache> {
    return (await import('./session-cache.js')).cacheOf(this);
  }

  fetcher(): Promise<Sender> {
    const { settings, options, reporter } = this;
    const open = async (): Promise<Sender> => {
      const [{ Fetcher }, cache] = await Promise.all([import('../fetch/fetcher.js'), this.cache()]);
      return new Fetcher({ settings, env: options.env, secrets: reporter.secrets, sharedLimits: cache.sharedLimits() });
    };
    this.opened.fetcher ??= early(this.host?.fetcher(reporter.secrets) ?? open());
    return this.opened.fetcher;
  }

  /** The absolute path of a local file that is about to be read. */
  readable(path: string, folder = this.options.cwd): string {
    return this.host?.readable(resolve(folder, path)) ?? resolve(folder, path);
  }

  async close(isLast: boolean): Promise<void> {
    // The end of a process frees memory faster than DuckDB does, but only DuckDB can finish a file that is attached.
    const { query, ingest, fetcher } = this.opened;
    const end = (database: Database): Promise<void> => (isLast && !this.altered ? database.stop() : database.close());
    await Promise.allSettled([query?.then(end), ingest?.then(end), fetcher?.then((sender) => sender.close())]);
    this.workspace.close();
    await this.openedCache?.close();
  }
}

/** A part may be opened ahead of need, and its failure then waits for whoever needs it. */
function early<T>(opening: Promise<T>): Promise<T> {
  opening.catch(() => undefined);
  return opening;
}
