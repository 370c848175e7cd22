import type { CacheStats } from '../cache/cache.js';
import { mostRunScripts, recordScriptRun } from '../cache/upkeep/script-log.js';
import type { Verification } from '../cache/upkeep/verify.js';
import type { Catalog } from '../catalog/catalog.js';
import type { TableInfo } from '../catalog/table-info.js';
import type { ListedSetting } from '../config/list-settings.js';
import { type LoadedSettings, loadSettings } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import type { SqlxError } from '../core/error.js';
import type { Database } from '../duckdb/database.js';
import type { TemplateContext } from '../template/expand.js';
import type { DeclaredColumn, Plan } from '../transpile/plan.js';
import { type Command, cachePolicy } from './cache-policy.js';
import type { CheckRequest } from './check/checker.js';
import { type CacheSelection, listEntries, removeEntries } from './commands/cache-admin.js';
import type { Probed } from './commands/probe.js';
import type { StatementResult } from './commands/run.js';
import type { Host } from './host.js';
import type { EngineOptions, RunOptions, Script } from './options.js';
import type { CacheEntry } from './report/cache-listing.js';
import { Reporter } from './report/reporter.js';
import type { Run } from './script/open-run.js';
import type { PreparedScript } from './script/prepare-script.js';
import { templateContext } from './script/template-context.js';
import { Session } from './session.js';
import type { SyncRow } from './sync/runs.js';
import type { SyncRequest } from './sync/sync.js';

/**
 * Runs scripts on one DuckDB connection and one cache. A caller must end one before it starts the next. Whatever it
 * throws is a masked `SqlxError`.
 */
export class Engine {
  #prepared?: PreparedScript;
  #latestRun?: Run;

  private constructor(
    private readonly session: Session,
    private readonly loaded: LoadedSettings,
  ) {}

  /** A server gives its own `settings`, and a `host`. */
  static async open(options: EngineOptions, hosted?: { settings: LoadedSettings; host: Host }): Promise<Engine> {
    const reporter = new Reporter(options.onEvent, options.skipsDetails);
    try {
      const loaded = hosted?.settings ?? (await loadSettings(options));
      for (const secret of loaded.secrets) reporter.secrets.add(secret);
      for (const message of loaded.warnings) reporter.notifier()({ level: 'warning', message });
      return new Engine(new Session(options, loaded.settings, reporter, hosted?.host), loaded);
    } catch (error) {
      throw reporter.error(error);
    }
  }

  get settings(): Settings {
    return this.session.settings;
  }

  /** A private folder that lasts until `close`. */
  get scratch(): string {
    return this.session.workspace.folder;
  }

  /** The connection that scripts run on. */
  database(): Promise<Database> {
    return this.#guarded(() => this.session.queryDatabase());
  }

  /** Gives each statement's rows in turn. A failure while they are read is to be passed through `failure`. */
  async *run(script: Script, options: RunOptions = {}): AsyncGenerator<StatementResult> {
    if (options.dryRun) {
      return await this.#dryRun(script, options, 'run', async (run) =>
        (await import('./commands/preview.js')).previewWrites(run, this.session),
      );
    }
    // DuckDB opens on another thread while the compiler loads.
    void this.session.queryDatabase();
    this.session.hasRun = true;
    const run = await this.#openRun(script, options, 'run');
    this.#latestRun = run;
    try {
      yield* (await import('./commands/run.js')).runScript(run);
      this.#logScript(script, run);
    } catch (error) {
      throw this.failure(error);
    } finally {
      await run.close();
    }
  }

  /** The script as plain DuckDB SQL. With `fetch`, it runs as it is in any DuckDB; without, nothing is sent. */
  explain(script: Script, options: RunOptions & { readonly fetch?: boolean } = {}): Promise<string> {
    return this.#dryRun(script, options, options.fetch ? 'run' : 'explain', async (run) =>
      (await import('./commands/explain.js')).explainScript(run, this.session),
    );
  }

  /** Fetches what the script would find missing or nearly expired, and gives the number of such sources. */
  warm(script: Script, options: RunOptions = {}): Promise<number> {
    return this.#dryRun(script, options, 'warm', async (run) =>
      (await import('./commands/warm.js')).warmScript(run, this.session),
    );
  }

  /** Reads the one source of a script, without the cache. `secrets` are variables whose values no message may show. */
  probe(script: Script, options: RunOptions, secrets: Readonly<Record<string, string>>): Promise<Probed> {
    for (const value of Object.values(secrets)) this.session.reporter.secrets.add(value);
    const vars = { ...options.vars, ...secrets };
    return this.#dryRun({ ...script, readsPages: true }, { ...options, vars }, 'run', async (run) =>
      (await import('./commands/probe.js')).sampleSource(run),
    );
  }

  /** Reads a little of some web tables, and tries their filters, without the cache. */
  check(request: CheckRequest, options: RunOptions): Promise<void> {
    const prepare = async (text: string): Promise<Plan> =>
      (await this.prepare({ text, file: 'check', isExpanded: true }, options)).plan;
    return this.#dryRun({ text: '', file: 'check' }, options, 'run', async ({ services }) =>
      new (await import('./check/checker.js')).Checker(request, prepare, services).run(),
    );
  }

  /** Lands web tables in a database or a folder, and gives a row on each. It always asks their APIs. */
  sync(request: SyncRequest, given: RunOptions = {}): Promise<SyncRow[]> {
    const options = { ...given, revalidate: true, allowPartial: false };
    const scriptOf = (text: string): Script => ({ text, file: 'sync', isExpanded: true });
    return this.#dryRun(scriptOf(''), options, 'run', async ({ services }) =>
      (await import('./sync/sync.js')).syncTables(request, services, (text) => this.prepare(scriptOf(text), options)),
    );
  }

  /** Expands and compiles a script, without DuckDB. */
  prepare(script: Script, options: RunOptions = {}): Promise<PreparedScript> {
    return this.#guarded(async () => {
      const { prepareScript } = await import('./script/prepare-script.js');
      this.#prepared = undefined;
      this.#latestRun = undefined;
      this.#prepared = await prepareScript(script, options, this.session);
      return this.#prepared;
    });
  }

  templateContext(options: RunOptions = {}): TemplateContext {
    return templateContext(options, this.session);
  }

  /** The Web CTEs that the shell has kept, which are fetched when they are first read. */
  deferredTables(): string[] {
    const { definitions, localTables } = this.session;
    return definitions.declared.all.flatMap(({ name, isKept }) => (isKept && !localTables.get(name) ? name : []));
  }

  /** Forgets the rows of the kept Web CTEs that can be fetched again, or of the one named, and gives their names. */
  async forgetRows(only?: string): Promise<string[]> {
    const { definitions, localTables } = this.session;
    const names = definitions.declared.all
      .flatMap(({ name, isKept }) => (isKept && localTables.get(name) ? name : []))
      .filter((name) => name.toLowerCase() === (only ?? name).toLowerCase());
    for (const name of names) await localTables.dropKept(name, { queryDatabase: () => this.database() });
    return names;
  }

  /** The files of sources as they are now, and what scripts have declared. It sends no request. */
  async catalog(options?: RunOptions): Promise<Catalog> {
    return (await import('./script/web-tables.js')).openCatalog(this.session, undefined, options);
  }

  /** All the web tables. `warn` is told of each file that cannot be read. */
  async webTables(warn?: (message: string) => void, options?: RunOptions): Promise<TableInfo[]> {
    return (await this.catalog(options)).all((file, error) => {
      const { message, location } = this.failure(error);
      warn?.(`${file}${location ? `:${location.line}` : ''} cannot be read: ${message}`);
    });
  }

  /** The remembered columns of the web table that `sql` names, or else the documented ones. It sends no request. */
  knownColumns(sql: string, options?: RunOptions): Promise<DeclaredColumn[]> {
    return this.#guarded(async () => {
      const { plan } = await this.prepare({ text: `FROM ${sql}`, file: sql, isExpanded: true }, options);
      const spec = plan.statements[0]?.references.find(({ owner }) => !owner)?.target?.web;
      return spec ? (await import('./scan/known-columns.js')).listColumns(spec, this.session) : [];
    });
  }

  listSettings(): ListedSetting[] {
    return this.loaded.listing();
  }

  listCache(): Promise<CacheEntry[]> {
    return this.#guarded(() => listEntries(this.session.cache));
  }

  removeCache(selection: CacheSelection): Promise<number> {
    return this.#guarded(() => removeEntries(this.session, selection));
  }

  cacheStats(): Promise<CacheStats> {
    return this.#guarded(() => this.session.cache.inventory.stats());
  }

  verifyCache(): Promise<Verification> {
    return this.#guarded(() => this.session.cache.inventory.verify());
  }

  /** The paths of the scripts that are run most often. */
  async frequentScripts(count: number): Promise<string[]> {
    return mostRunScripts(this.settings.cache, count);
  }

  /** Masks the secrets that this engine has met. */
  redact(text: string): string {
    return this.session.reporter.redact(text);
  }

  /** For a value among rows, which stays as it is unless it holds a whole credential. */
  maskCredentials(text: string): string {
    const { secrets } = this.session.reporter;
    return secrets.holdsCredential(text) ? secrets.redact(text) : text;
  }

  /** An error as the user should see it: placed in the latest script, and masked. */
  failure(error: unknown): SqlxError {
    const shown = this.session.reporter.error(this.#prepared ? this.#prepared.located(error) : error);
    const writes = this.#latestRun?.describeWrites?.();
    return writes && !shown.hint?.includes(writes) ? shown.withHint(writes) : shown;
  }

  /** `isLast` says that the process is about to end. */
  close({ isLast = false } = {}): Promise<void> {
    return this.session.close(isLast);
  }

  #openRun(script: Script, options: RunOptions, command: Command): Promise<Run> {
    return this.#guarded(async () => {
      const { plan, onlyWebTables } = await this.prepare(script, options);
      const { openRun } = await import('./script/open-run.js');
      return openRun(script, plan, { ...options, onlyWebTables }, cachePolicy(command, options), this.session);
    });
  }

  /** Goes through a script without changing the user's databases. */
  #dryRun<T>(script: Script, options: RunOptions, command: Command, work: (run: Run) => Promise<T>): Promise<T> {
    return this.#guarded(() =>
      this.session.withoutNewDatabase(async () => {
        void this.session.queryDatabase();
        const run = await this.#openRun(script, options, command);
        return work(run).finally(() => run.close());
      }),
    );
  }

  async #guarded<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw this.failure(error);
    }
  }

  /** For `cache warm`, which can take the scripts that are run most often. */
  #logScript({ path, span }: Script, { plan }: Run): void {
    const { cache } = this.settings;
    const fetches = plan.statements.some(({ sources }) => sources.some(({ web }) => !web.local));
    if (cache.enabled && fetches && path !== undefined && !span) recordScriptRun(cache, path);
  }
}
