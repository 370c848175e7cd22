import { Cache } from '../cache/cache.js';
import type { EntryMetadata } from '../cache/entry.js';
import type { MemoryStore } from '../cache/stores/memory-store.js';
import type { LoadedSettings } from '../config/load-settings.js';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { xdgFolder } from '../core/files/user-folders.js';
import type { Notify } from '../core/notice.js';
import type { StatementResult } from '../engine/commands/run.js';
import { Engine } from '../engine/engine.js';
import type { Listener } from '../engine/events.js';
import type { Host } from '../engine/host.js';
import type { RunOptions, Script } from '../engine/options.js';
import { Workspace } from '../engine/workspace.js';
import type { Plan, Statement } from '../transpile/plan.js';
import { isString, lex, textOf } from '../transpile/syntax/lexer.js';
import { Cancellation } from './cancellation.js';
import type { ConfinedSettings } from './confined-settings.js';
import type { Fetchers } from './fetchers.js';
import { explainMemory, type QueryLimits } from './query-limits.js';
import { outsideRoot, type Root } from './root.js';
import { openConfined, type Sandbox } from './sandbox.js';
import type { Sandboxes } from './sandboxes.js';
import { findOffence, leavesNothingBehind } from './statement-rules.js';
import type { Turns } from './turns.js';

export interface PoolOptions {
  readonly loaded: LoadedSettings;
  readonly env: Environment;
  /** Where the search for `sources/` starts. */
  readonly folder: string;
  /** For the cache's hot entries. */
  readonly memoryBytes: number;
  readonly limits: QueryLimits;
  /** The process's own log. */
  readonly notify: Notify;
}

/** What all of a process's queries have in common. */
export interface SharedParts {
  readonly options: PoolOptions;
  /** For every query that brings no settings of its own. */
  readonly confined: ConfinedSettings;
  readonly memory: MemoryStore;
  readonly workspace: Workspace;
  readonly sandboxes: Sandboxes;
  readonly fetchers: Fetchers;
  readonly turns: Turns;
}

/** A script, and all that it may use. */
export interface Submission {
  readonly script: Script;
  /** The signal is aborted when the sender goes. */
  readonly options: RunOptions & { readonly signal: AbortSignal };
  readonly confined?: ConfinedSettings;
  /** More values to mask. */
  readonly secrets?: readonly string[];
  /** Without one, the query reads no files. */
  readonly root?: Root;
  readonly timeZone?: string;
  readonly onEvent?: Listener;
  readonly wantsDetails?: boolean;
  /** Gives a reason not to run the script, besides the sandbox's own. */
  readonly decline?: (plan: Plan) => string | undefined;
}

const FILE_REFUSAL = /Permission Error: Cannot access (?:file|directory)/;
const OTHER_REFUSAL =
  /Permission Error|configuration has been locked|Unknown TimeZone|(?:in|requires) the (?:extension|\S+ extension)|Extension \S+ is required/i;

/** One query, in an engine of its own that is confined to what the query was sent with. */
export class ConfinedQuery {
  /** What the submission's `decline` said. */
  declined?: string;
  readonly cancellation: Cancellation;
  readonly #submission: Submission;
  readonly #shared: SharedParts;
  #engine!: Engine;
  #statements: readonly Statement[] = [];
  readonly #served: EntryMetadata[] = [];
  #sandbox?: Sandbox;
  #hasSucceeded = false;
  #endTurn?: () => void;

  constructor(submission: Submission, shared: SharedParts) {
    this.#submission = submission;
    this.#shared = shared;
    this.cancellation = new Cancellation(submission.options.signal);
  }

  static async open(submission: Submission, shared: SharedParts): Promise<ConfinedQuery> {
    const { confined = shared.confined, root, onEvent, wantsDetails } = submission;
    const { loaded } = shared.options;
    const secrets = [...loaded.secrets, ...(submission.secrets ?? [])];
    const query = new ConfinedQuery(submission, shared);
    query.#engine = await Engine.open(
      { cwd: root?.path ?? shared.workspace.folder, env: confined.env, onEvent, skipsDetails: !wantsDetails },
      { settings: { ...loaded, settings: confined.settings, secrets, warnings: [] }, host: query.#host(confined) },
    );
    return query;
  }

  /** Whether a result that may be the last is sure to be. Known once there is a result. */
  get endsInRows(): boolean {
    return this.#statements.length === 1 || this.#statements.at(-1)?.verb === 'SELECT';
  }

  /** The entries that it was served and that could be fetched again unasked, which only a GET may be. */
  get renewable(): readonly EntryMetadata[] {
    const onlyGets = this.#statements.every(({ sources }) => sources.every(({ web }) => web.method === 'GET'));
    const { offline, refresh } = this.#submission.options;
    return onlyGets && !offline && !refresh ? this.#served.filter(({ url }) => url !== null) : [];
  }

  readonly mask = (text: string): string => this.#engine.maskCredentials(text);
  readonly scratch = (): string => this.#engine.scratch;

  async *results(): AsyncGenerator<StatementResult> {
    this.#endTurn = await this.#shared.turns.take();
    if (this.cancellation.reason) throw this.cancellation.reason;
    this.cancellation.startClock(this.#shared.options.limits.seconds);
    yield* this.#engine.run(this.#submission.script, this.#options);
    this.#hasSucceeded = true;
  }

  /** Goes through the script as that command does, without running it. */
  async dryRun(command: 'warm' | 'explain'): Promise<string> {
    this.cancellation.startClock(this.#shared.options.limits.seconds);
    const result = await this.guard<unknown>(this.#engine[command](this.#submission.script, this.#options));
    this.#hasSucceeded = true;
    return String(result);
  }

  /** The outcome of `work`, unless the query is ended first. A failure is as the sender may see it. */
  guard<T>(work: Promise<T>): Promise<T> {
    return this.cancellation.race(work).catch((cause: unknown) => Promise.reject(this.failure(cause).error));
  }

  /** An error as the sender may see it. `isConfined` if it is the sandbox's doing. */
  failure(cause: unknown): { error: SqlxError; isConfined: boolean } {
    const error = this.cancellation.reason ?? explainMemory(this.#engine.failure(cause), this.#shared.options.limits);
    const { code, source, span, location } = error;
    const isDuckDbs = code === 'SQL' || code === 'POLICY';
    // DuckDB's message could name a file that a pattern found outside.
    if (isDuckDbs && FILE_REFUSAL.test(error.message))
      return { error: outsideRoot(this.#submission.root).with({ source, span, location }), isConfined: true };
    if (!isDuckDbs || !OTHER_REFUSAL.test(error.message)) return { error, isConfined: false };
    return {
      error: error.with({ hint: 'On the server, DuckDB has no network and no further extensions.' }),
      isConfined: true,
    };
  }

  /** Waits for DuckDB, which may be long after the answer. */
  async close(): Promise<void> {
    await this.cancellation.unfinished;
    this.cancellation.close();
    try {
      const isClean = this.#hasSucceeded && this.#statements.every(leavesNothingBehind) && !this.#sandbox?.hasSpilled;
      await this.#engine.close();
      if (this.#sandbox) await this.#shared.sandboxes.release(this.#sandbox, isClean);
    } finally {
      this.#endTurn?.();
    }
  }

  #host({ settings, env }: ConfinedSettings): Host {
    const { script, root, timeZone, decline } = this.#submission;
    const { memory, sandboxes, fetchers } = this.#shared;
    const { memoryBytes } = this.#shared.options.limits;
    const texts = (): string[] => lex(script.text).tokens.filter(isString).map(textOf);
    // Taken at the first need, so that a query holds none while it waits for its turn.
    const sandbox = (): Sandbox =>
      (this.#sandbox ??= sandboxes.take({
        ...(root?.grant(texts) ?? { folders: [], paths: [] }),
        timeZone,
        memoryBytes,
      }));
    const workspace = new Workspace(() => sandbox().lendFolder());
    return {
      workspace,
      timeZone,
      sources: this.#shared.options,
      stateHome: xdgFolder('STATE', this.#shared.options.env),
      queryDatabase: async () => {
        // DuckDB can make its spill folder, but not this one above it.
        void workspace.folder;
        return sandbox().connect();
      },
      // No user's SQL has run in this instance, so none can change what goes into the cache.
      ingestDatabase: async () =>
        openConfined({ folder: workspace.folder, spill: workspace.newPath('spill') }, sandbox().confinement),
      cache: (options) => {
        const cacheEnv = { ...this.#shared.options.env, TMPDIR: this.#shared.workspace.folder };
        return new Cache({ ...options, memory, env: cacheEnv, onServed: (entry) => this.#served.push(entry) });
      },
      fetcher: async (secrets) => {
        // Waiting for an API takes no core.
        this.#endTurn?.();
        return fetchers.lend(settings, env, secrets);
      },
      admit: (plan) => {
        this.#statements = plan.statements;
        this.declined = decline?.(plan);
        if (this.declined !== undefined) throw new SqlxError('POLICY', this.declined);
        plan.statements.forEach(refuseOffence);
      },
      readable: (path) => {
        const real = root?.readable(path);
        if (real === undefined) throw outsideRoot(root);
        return real;
      },
    };
  }

  get #options(): RunOptions {
    return { ...this.#submission.options, signal: this.cancellation.signal };
  }
}

function refuseOffence(statement: Statement): void {
  const offence = findOffence(statement);
  if (!offence) return;
  throw new SqlxError('POLICY', `${offence.what} is not allowed on the server`, {
    span: offence.span,
    hint: 'A query there may only read, and make tables of its own. Use sqlx run for this one.',
  });
}
