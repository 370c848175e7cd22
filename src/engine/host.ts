import type { MemoryStore } from '../cache/memory-store.js';
import type { Environment } from '../core/environment.js';
import type { Database } from '../duckdb/database.js';
import type { Statement } from '../transpile/plan.js';
import type { Session } from './session.js';
import type { Workspace } from './workspace.js';

/** What a server puts in place of an engine's own parts. A hosted query sees no environment and no template files. */
export interface Host {
  /** Holds every file that the query reads, cache entries included. The session closes it. */
  readonly workspace: Workspace;
  /** An instance that was opened ahead of need, which the session will close. */
  database(session: Session): Promise<Database>;
  /** Throws for a statement that may not run. It is asked of all before any runs. */
  admit(statement: Statement): void;
  /** The real path of a local file that a query may read; a POLICY error for any other. */
  readable(path: string): string;
  readonly memory?: MemoryStore;
  /** Where the stores find their credentials. */
  readonly storeEnv: Environment;
  readonly timeZone?: string;
}
