import { setMaxListeners } from 'node:events';
import { dirname } from 'node:path';
import type { Cache } from '../cache/cache.js';
import { interrupted, SqlxError } from '../core/error.js';
import type { Database } from '../duckdb/database.js';
import type { Plan } from '../transpile/plan.js';
import type { RunOptions, Script } from './options.js';
import type { Session } from './session.js';
import { cacheOf } from './session-cache.js';
import { checkSyntax } from './syntax-check.js';
import { Workspace } from './workspace.js';

/** `run` does all the work. `peek` sends nothing and writes nothing. `warm` also renews what is about to expire. */
export type Mode = 'run' | 'peek' | 'warm';

/** One pass over one script. */
export class Run {
  readonly workspace: Workspace;
  readonly cache: Cache;
  readonly signal: AbortSignal;
  /** Where local tables are looked for. */
  readonly folder: string;
  /** The keys that this run has stored, which `refresh` does not fetch twice. */
  readonly stored = new Set<string>();
  /** Set when a view or a later run will read this run's files. */
  retained = false;
  private readonly stopper = new AbortController();
  private readonly tasks = new Set<Promise<unknown>>();
  private readonly databases = new Set<Database>();
  private checked?: Promise<void>;

  constructor(
    readonly session: Session,
    readonly script: Script,
    readonly plan: Plan,
    readonly options: RunOptions,
    readonly mode: Mode,
  ) {
    if (options.offline && (options.refresh || !session.settings.cache.enabled)) {
      const other = options.refresh ? '--refresh asks for new requests' : 'the cache is turned off';
      throw new SqlxError('USAGE', `--offline reads only the cache, but ${other}`, { hint: 'Drop one of the two.' });
    }
    this.workspace = new Workspace(session.workspace);
    this.cache = cacheOf(session);
    this.folder = script.path === undefined ? session.options.cwd : dirname(script.path);
    this.signal = this.stopper.signal;
    setMaxListeners(0, this.signal);
    if (options.signal?.aborted) throw interrupted();
    options.signal?.addEventListener('abort', this.stop);
  }

  database(): Promise<Database> {
    return this.lend(this.session.database());
  }

  ingestDatabase(): Promise<Database> {
    return this.lend(this.session.ingestDatabase());
  }

  /** Due before the first request or change, so that a typo late in a script costs nothing. */
  checkSyntax(): Promise<void> {
    this.checked ??= this.database().then((database) => checkSyntax(this.plan, database));
    return this.checked;
  }

  /** Work that `close` must wait for, should a failure elsewhere leave it running. */
  track<T>(task: Promise<T>): Promise<T> {
    this.tasks.add(task);
    task.catch(() => undefined).then(() => this.tasks.delete(task));
    return task;
  }

  async close(): Promise<void> {
    this.options.signal?.removeEventListener('abort', this.stop);
    if (this.tasks.size > 0) this.stop();
    while (this.tasks.size > 0) await Promise.allSettled(this.tasks);
    for (const database of this.databases) database.signal = undefined;
    // A server's session ends with its one run, but after the answer has gone.
    if (this.retained || this.session.host) this.session.workspace.onClose(() => this.workspace.close());
    else this.workspace.close();
  }

  private readonly stop = (): void => this.stopper.abort(interrupted());

  private async lend(opening: Promise<Database>): Promise<Database> {
    const database = await opening;
    database.signal = this.signal;
    this.databases.add(database);
    return database;
  }
}
