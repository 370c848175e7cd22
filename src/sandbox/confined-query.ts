import { Cache } from '../cache/cache.js';
import type { EntryMetadata } from '../cache/entry.js';
import { SqlxError } from '../core/error.js';
import { xdgFolder } from '../core/files/user-folders.js';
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
import { explainMemory } from './query-limits.js';
import type { QueryPool } from './query-pool.js';
import { outsideRoot, type Root } from './root.js';
import { openConfined, type Sandbox } from './sandbox.js';
import { findOffence, leavesNothingBehind } from './statement-rules.js';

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
  #engine!: Engine;
  #statements: readonly Statement[] = [];
  readonly #served: EntryMetadata[] = [];
  #sandbox?: Sandbox;
  #hasSucceeded = false;
  #endTurn?: () => void;

  private constructor(
    private readonly pool: QueryPool,
    private readonly submission: Submission,
  ) {
    this.cancellation = new Cancellation(submission.options.signal);
  }

  /** `use` is to read the query's results, and to report its failure. */
  static async run<T>(pool: QueryPool, submission: Submission, use: (query: ConfinedQuery) => Promise<T>): Promise<T> {
    const { confined = pool.confined, root, onEvent, wantsDetails } = submission;
    const { loaded, notify } = pool.options;
    const secrets = [...loaded.secrets, ...(submission.secrets ?? [])];
    const query = new ConfinedQuery(pool, submission);
    query.#engine = await Engine.open(
      { cwd: root?.path ?? pool.workspace.folder, env: confined.env, onEvent, skipsDetails: !wantsDetails },
      { settings: { ...loaded, settings: confined.settings, secrets, warnings: [] }, host: query.#host(confined) },
    );
    const answer = use(query);
    const closed = Promise.allSettled([answer])
      .then(() => query.#close())
      .catch((error: unknown) => notify({ level: 'warning', message: query.failure(error).error.message }))
      .finally(() => pool.open.delete(query.cancellation));
    pool.open.set(query.cancellation, closed);
    return answer;
  }

  /** Whether a result that may be the last is sure to be. Known once there is a result. */
  get endsInRows(): boolean {
    return this.#statements.length === 1 || this.#statements.at(-1)?.verb === 'SELECT';
  }

  /** The entries that it was served and that could be fetched again unasked, which only a GET may be. */
  get renewable(): readonly EntryMetadata[] {
    const onlyGets = this.#statements.every(({ sources }) => sources.every(({ web }) => web.method === 'GET'));
    const { offline, refresh } = this.submission.options;
    return onlyGets && !offline && !refresh ? this.#served.filter(({ url }) => url !== null) : [];
  }

  readonly mask = (text: string): string => this.#engine.maskCredentials(text);
  readonly scratch = (): string => this.#engine.scratch;

  async *results(): AsyncGenerator<StatementResult> {
    this.#endTurn = await this.pool.takeTurn();
    if (this.cancellation.reason) throw this.cancellation.reason;
    this.cancellation.startClock(this.pool.options.limits.seconds);
    yield* this.#engine.run(this.submission.script, this.#options);
    this.#hasSucceeded = true;
  }

  /** Goes through the script as that command does, without running it. */
  async dryRun(command: 'warm' | 'explain'): Promise<string> {
    this.cancellation.startClock(this.pool.options.limits.seconds);
    const result = await this.guard<unknown>(this.#engine[command](this.submission.script, this.#options));
    this.#hasSucceeded = true;
    return String(result);
  }

  /** The outcome of `work`, unless the query is ended first. A failure is as the sender may see it. */
  guard<T>(work: Promise<T>): Promise<T> {
    return this.cancellation.race(work).catch((cause: unknown) => Promise.reject(this.failure(cause).error));
  }

  /** An error as the sender may see it. `isConfined` if it is the sandbox's doing. */
  failure(cause: unknown): { error: SqlxError; isConfined: boolean } {
    const error = this.cancellation.reason ?? explainMemory(this.#engine.failure(cause), this.pool.options.limits);
    const { code, source, span, location } = error;
    const isDuckDbs = code === 'SQL' || code === 'POLICY';
    // DuckDB's message could name a file that a pattern found outside.
    if (isDuckDbs && FILE_REFUSAL.test(error.message))
      return { error: outsideRoot(this.submission.root).with({ source, span, location }), isConfined: true };
    const isConfined = isDuckDbs && OTHER_REFUSAL.test(error.message);
    const hint = 'On the server, DuckDB has no network and no further extensions.';
    return { error: isConfined ? error.with({ hint }) : error, isConfined };
  }

  /** Waits for DuckDB, which may be long after the answer. */
  async #close(): Promise<void> {
    await this.cancellation.unfinished;
    this.cancellation.close();
    try {
      const isClean = this.#hasSucceeded && this.#statements.every(leavesNothingBehind) && !this.#sandbox?.hasSpilled;
      await this.#engine.close();
      if (this.#sandbox) await (isClean ? this.pool.keepSandbox(this.#sandbox) : this.#sandbox.close());
    } finally {
      this.#endTurn?.();
    }
  }

  #host({ settings, env }: ConfinedSettings): Host {
    const { script, root, timeZone, decline } = this.submission;
    const { memory, fetchers, options: own } = this.pool;
    const { memoryBytes } = own.limits;
    const texts = (): string[] => lex(script.text).tokens.filter(isString).map(textOf);
    // Taken at the first need, so that a query holds none while it waits for its turn.
    const sandbox = (): Sandbox =>
      (this.#sandbox ??= this.pool.takeSandbox({
        folders: [],
        paths: [],
        ...root?.grant(texts),
        timeZone,
        memoryBytes,
      }));
    const workspace = new Workspace(() => sandbox().lendFolder());
    return {
      workspace,
      timeZone,
      sources: own,
      stateHome: xdgFolder('STATE', own.env),
      queryDatabase: async () => {
        // DuckDB can make its spill folder, but not this one above it.
        void workspace.folder;
        return sandbox().connect();
      },
      // No user's SQL has run in this instance, so none can change what goes into the cache.
      ingestDatabase: async () =>
        openConfined({ folder: workspace.folder, spill: workspace.newPath('spill') }, sandbox().confinement),
      cache: (options) => {
        const cacheEnv = { ...own.env, TMPDIR: this.pool.workspace.folder };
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
    return { ...this.submission.options, signal: this.cancellation.signal };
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
