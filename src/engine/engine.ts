import type { CacheStats } from '../cache/cache.js';
import type { Verification } from '../cache/upkeep/verify.js';
import type { ListedSetting } from '../config/list-settings.js';
import { type LoadedSettings, loadSettings } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import type { SqlxError } from '../core/error.js';
import type { Database } from '../duckdb/database.js';
import type { TemplateContext } from '../template/expand.js';
import type { CacheSelection } from './cache-admin.js';
import type { CacheEntry } from './cache-table.js';
import type { Host } from './host.js';
import type { EngineOptions, RunOptions, Script } from './options.js';
import type { PreparedScript } from './prepare-script.js';
import { Reporter } from './reporter.js';
import type { Mode, Run } from './run.js';
import type { StatementResult } from './run-script.js';
import { Session } from './session.js';

/** Runs scripts, one at a time, on one DuckDB connection and one cache. Whatever it throws is a masked `SqlxError`. */
export class Engine {
  private turn: Promise<void> = Promise.resolve();
  private prepared?: PreparedScript;

  private constructor(
    private readonly session: Session,
    private readonly loaded: LoadedSettings,
  ) {}

  /** A server gives its own `settings`, and a `host`. */
  static async open(options: EngineOptions, hosted?: { settings: LoadedSettings; host: Host }): Promise<Engine> {
    const reporter = new Reporter(options.onEvent);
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
    return this.guarded(() => this.session.database());
  }

  /** Gives each statement's rows in turn. A failure while they are read is to be passed through `failure`. */
  async *run(script: Script, options: RunOptions = {}): AsyncGenerator<StatementResult> {
    // DuckDB opens on another thread while the compiler loads.
    void this.session.database();
    const [run, end] = await this.begin(script, options, 'run');
    try {
      yield* (await import('./run-script.js')).runScript(run);
      if (script.path !== undefined && !script.span) await this.logScript(run, script.path);
    } catch (error) {
      throw this.failure(error);
    } finally {
      await end();
    }
  }

  /** The script as plain DuckDB SQL. With `fetch`, it runs as it is in any DuckDB; without, nothing is sent. */
  explain(script: Script, options: RunOptions & { readonly fetch?: boolean } = {}): Promise<string> {
    return this.once(script, options, options.fetch ? 'run' : 'peek', async (run) =>
      (await import('./explain.js')).explainScript(run),
    );
  }

  /** Fetches what the script would find missing or nearly expired, and gives the number of such sources. */
  warm(script: Script, options: RunOptions = {}): Promise<number> {
    return this.once(script, options, 'warm', async (run) => (await import('./warm.js')).warmScript(run));
  }

  /** Expands, compiles and parses a script, and sends nothing. */
  check(script: Script, options: RunOptions = {}): Promise<void> {
    return this.once(script, options, 'peek', (run) => run.checkSyntax());
  }

  /** Expands and compiles a script, without DuckDB. */
  prepare(script: Script, options: RunOptions = {}): Promise<PreparedScript> {
    return this.guarded(async () => {
      this.prepared = undefined;
      this.prepared = await (await import('./prepare-script.js')).prepareScript(this.session, script, options);
      return this.prepared;
    });
  }

  async templateContext(options: RunOptions = {}): Promise<TemplateContext> {
    return (await import('./prepare-script.js')).templateContext(this.session, options);
  }

  listSettings(): ListedSetting[] {
    return this.loaded.listing();
  }

  listCache(): Promise<CacheEntry[]> {
    return this.guarded(async () => (await import('./cache-admin.js')).listEntries(await this.session.cache()));
  }

  removeCache(selection: CacheSelection): Promise<number> {
    return this.guarded(async () =>
      (await import('./cache-admin.js')).removeEntries(await this.session.cache(), this.session.clock(), selection),
    );
  }

  cacheStats(): Promise<CacheStats> {
    return this.guarded(async () => (await this.session.cache()).stats());
  }

  verifyCache(): Promise<Verification> {
    return this.guarded(async () => (await this.session.cache()).verify());
  }

  /** The paths of the scripts that are run most often. */
  async frequentScripts(count: number): Promise<string[]> {
    return (await import('../cache/upkeep/script-log.js')).mostRunScripts(this.settings.cache, count);
  }

  /** Masks the secrets that this engine has met. */
  redact(text: string): string {
    return this.session.reporter.redact(text);
  }

  /** An error as the user should see it: placed in the latest script, and masked. */
  failure(error: unknown): SqlxError {
    return this.session.reporter.error(this.prepared ? this.prepared.located(error) : error);
  }

  /** `isLast` says that the process is about to end. */
  close({ isLast = false } = {}): Promise<void> {
    return this.session.close(isLast);
  }

  private async begin(script: Script, options: RunOptions, mode: Mode): Promise<[Run, () => Promise<void>]> {
    const earlier = this.turn;
    let release = (): void => {};
    this.turn = new Promise((resolve) => {
      release = resolve;
    });
    await earlier;
    try {
      const { plan } = await this.prepare(script, options);
      const run = new (await import('./run.js')).Run(this.session, script, plan, options, mode);
      return [run, () => run.close().finally(release)];
    } catch (error) {
      release();
      throw this.failure(error);
    }
  }

  private async once<T>(script: Script, options: RunOptions, mode: Mode, work: (run: Run) => Promise<T>): Promise<T> {
    const [run, end] = await this.begin(script, options, mode);
    return this.guarded(() => work(run)).finally(end);
  }

  private async guarded<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw this.failure(error);
    }
  }

  private async logScript({ plan }: Run, path: string): Promise<void> {
    const { cache } = this.settings;
    if (!cache.enabled || !plan.statements.some(({ sources }) => sources.some(({ web }) => !web.local))) return;
    (await import('../cache/upkeep/script-log.js')).recordScriptRun(cache, path);
  }
}
