import type { Cache } from '../cache/cache.js';
import type { Settings } from '../config/settings.js';
import type { Clock } from '../core/environment.js';
import type { Database } from '../duckdb/database.js';
import type { CachePolicy } from './cache-policy.js';
import type { Definitions } from './definitions.js';
import type { Sender } from './host.js';
import type { EngineOptions, RunOptions } from './options.js';
import type { Reporter } from './report/reporter.js';
import type { Workspace } from './workspace.js';

/** All that the stages of one run may use. */
export interface Services
  extends Pick<EngineOptions, 'env' | 'cwd' | 'stdin' | 'encoding'>,
    Pick<RunOptions, 'noPushdown' | 'onlyWebTables' | 'cacheHint'> {
  readonly settings: Settings;
  /** In place of the XDG_STATE_HOME of `env`. */
  readonly stateHome?: string;
  /** Where local tables are looked for. */
  readonly scriptFolder: string;
  /** As the script's `readsPages`. */
  readonly readsPages?: boolean;
  readonly clock: Clock;
  /** An IANA name; the system's zone by default. */
  readonly timeZone?: string;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
  /** A warning about rows is an error. */
  readonly isStrict: boolean;
  /** A table that is known to be incomplete draws a warning, and not an error. */
  readonly allowsPartial: boolean;

  readonly cache: Cache;
  readonly policy: CachePolicy;
  /** The keys that this run has stored, which are not fetched twice. */
  readonly storedKeys: Set<string>;

  /** The run's temporary files. */
  readonly workspace: Workspace;
  /** Holds the workspace, and whatever outlives the run. */
  readonly sessionWorkspace: Workspace;
  /** On a server, DuckDB can read only the workspace, and no table is looked for on disk. */
  readonly isConfined: boolean;
  readonly definitions: Definitions;

  fetcher(): Promise<Sender>;
  /** The instance that runs the user's SQL. */
  queryDatabase(): Promise<Database>;
  /** An instance for making Parquet, which the user's settings, macros and transactions cannot reach. */
  ingestDatabase(): Promise<Database>;
  /** The absolute path of a local file that is about to be read. */
  readable(path: string, folder?: string): string;
  /** Has DuckDB parse the whole script, once. Due before the first request, so that a late typo costs nothing. */
  checkSyntax(): Promise<void>;
  /** Keeps the workspace until the session ends, for a view or a later run that reads its files. */
  retainWorkspace(): void;
  /** Has the run's end wait for `task`, should a failure elsewhere leave it running. */
  track<T>(task: Promise<T>): Promise<T>;
}
