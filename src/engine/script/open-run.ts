import { setMaxListeners } from 'node:events';
import { dirname, resolve } from 'node:path';
import { interrupted, SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import type { Plan } from '../../transpile/plan.js';
import type { CachePolicy } from '../cache-policy.js';
import type { Sender } from '../host.js';
import type { RunOptions, Script } from '../options.js';
import type { Session } from '../session.js';
import type { QueryServices } from '../tables/local-tables.js';
import { declaredFiles, type TableFile } from '../tables/table-files.js';
import { Workspace } from '../workspace.js';
import { checkSecurity, checkSyntax } from './check-script.js';
import { countingSender } from './count-requests.js';

/** One pass over one script. */
export interface Run {
  readonly script: Script;
  readonly options: RunOptions;
  readonly plan: Plan;
  /** The local tables that flags and comments name. */
  readonly files: readonly TableFile[];
  readonly services: QueryServices;
  /** Says which writes have been sent, for the error of a script that fails after them. */
  describeWrites?(): string | undefined;
  /** Stops what is still running, waits for it, and frees the run's files. */
  close(): Promise<void>;
}

/** Refuses a script that may not run, and gives any other the services that it runs with. */
export function openRun(script: Script, plan: Plan, options: RunOptions, policy: CachePolicy, session: Session): Run {
  const { settings, host } = session;
  const { cwd, env, tables = {} } = session.options;
  checkOptions(options, settings.cache.enabled);
  host?.admit(plan);
  checkSecurity(plan, settings.security);

  // A server's session ends with its one run, but after the answer has gone.
  const workspace = host ? session.workspace : new Workspace(session.workspace);
  const stopper = new AbortController();
  const stop = (): void => stopper.abort(interrupted());
  const tasks = new Set<Promise<unknown>>();
  const databases = new Set<Database>();
  let checked: Promise<void> | undefined;
  let sender: Promise<Sender> | undefined;
  let isRetained = false;
  const interruptible = async (opening: Promise<Database>): Promise<Database> => {
    const database = await opening;
    database.signal = stopper.signal;
    databases.add(database);
    return database;
  };

  const services: QueryServices = {
    settings,
    env,
    cwd,
    scriptFolder: script.path === undefined ? cwd : dirname(script.path),
    clock: session.clock,
    stdin: session.options.stdin,
    timeZone: host?.timeZone,
    stateHome: host?.stateHome,
    reporter: session.reporter,
    signal: stopper.signal,
    isStrict: options.strict ?? settings.strict,
    encoding: session.options.encoding,
    readsPages: script.readsPages,
    allowsPartial: options.allowPartial ?? settings.allowPartial,
    noPushdown: options.noPushdown,
    onlyWebTables: options.onlyWebTables,
    cache: session.cache,
    policy,
    cacheHint: options.cacheHint,
    storedKeys: new Set(),
    workspace,
    sessionWorkspace: session.workspace,
    isConfined: host !== undefined,
    definitions: session.definitions,
    localTables: session.localTables,
    fetcher: () => (sender ??= session.fetcher().then((shared) => countingSender(shared, options))),
    queryDatabase: () => interruptible(session.queryDatabase()),
    ingestDatabase: () => interruptible(session.ingestDatabase()),
    readable: (path, folder = cwd) => host?.readable(resolve(folder, path)) ?? resolve(folder, path),
    checkSyntax: () => (checked ??= services.queryDatabase().then((database) => checkSyntax(plan, database))),
    retainWorkspace: () => {
      isRetained = true;
    },
    track: (task) => {
      tasks.add(task);
      task.catch(() => undefined).then(() => tasks.delete(task));
      return task;
    },
  };
  const files = declaredFiles(plan, tables, services);

  setMaxListeners(0, stopper.signal);
  options.signal?.addEventListener('abort', stop);
  const close = async (): Promise<void> => {
    options.signal?.removeEventListener('abort', stop);
    if (tasks.size > 0) stop();
    while (tasks.size > 0) await Promise.allSettled(tasks);
    for (const database of databases) database.signal = undefined;
    if (host) return;
    if (isRetained) session.workspace.onClose(() => workspace.close());
    else workspace.close();
  };
  return { script, options, plan, files, services, close };
}

function checkOptions({ offline, refresh, signal }: RunOptions, isCacheEnabled: boolean): void {
  if (offline && (refresh || !isCacheEnabled)) {
    const other = refresh ? '--refresh asks for new requests' : 'the cache is turned off';
    throw new SqlxError('USAGE', `--offline reads only the cache, but ${other}`, { hint: 'Drop one of the two.' });
  }
  if (signal?.aborted) throw interrupted();
}
