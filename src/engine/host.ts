import type { Cache, CacheOptions } from '../cache/cache.js';
import type { Environment } from '../core/environment.js';
import type { Secrets } from '../core/secrets.js';
import type { Database } from '../duckdb/database.js';
import type { Fetcher } from '../fetch/fetcher.js';
import type { Plan } from '../transpile/plan.js';
import type { Workspace } from './workspace.js';

/** What a run asks of a fetcher. */
export type Sender = Pick<Fetcher, 'send' | 'concurrency' | 'close'>;

/**
 * What a server puts in place of an engine's own parts. The session closes each that it takes. A hosted query sees no
 * environment and no template files.
 */
export interface Host {
  /** Holds every file that the query reads, cache entries included. */
  readonly workspace: Workspace;
  readonly timeZone?: string;
  /** The server's own XDG_STATE_HOME. */
  readonly stateHome: string;
  /** Where `sources/` is looked for, and the variables of its files. Without it, no file declares a table. */
  readonly sources?: { readonly folder: string; readonly env: Environment };
  queryDatabase(): Promise<Database>;
  ingestDatabase(): Promise<Database>;
  cache(options: CacheOptions): Cache;
  fetcher(secrets: Secrets): Promise<Sender>;
  /** Throws for a script that may not run. */
  admit(plan: Plan): void;
  /** The real path of a local file that a query may read; a POLICY error for any other. */
  readable(path: string): string;
}
