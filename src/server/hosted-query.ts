import { setTimeout as sleep } from 'node:timers/promises';
import type { EntryMetadata } from '../cache/entry.js';
import type { MemoryStore } from '../cache/stores/memory-store.js';
import type { LoadedSettings } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import type { StatementResult } from '../engine/commands/run.js';
import { Engine } from '../engine/engine.js';
import type { Listener } from '../engine/events.js';
import type { Host } from '../engine/host.js';
import type { RunOptions, Script } from '../engine/options.js';
import { Workspace } from '../engine/workspace.js';
import type { Statement } from '../transpile/plan.js';
import { isString, lex, textOf } from '../transpile/syntax/lexer.js';
import { Cancellation } from './cancellation.js';
import type { Fetchers } from './fetchers.js';
import { findLocalNeed } from './local-needs.js';
import type { QueryRequest } from './protocol.js';
import { explainMemory, type QueryLimits } from './query-limits.js';
import { querySettings } from './query-settings.js';
import { outsideRoot, type Root } from './root.js';
import type { Sandbox } from './sandbox.js';
import type { Sandboxes } from './sandboxes.js';
import { findOffence, leavesNothingBehind } from './statement-rules.js';
import type { Turns } from './turns.js';
import { WatchedCache } from './watched-cache.js';

/** What all of a server's queries have in common. */
export interface Shared {
  readonly loaded: LoadedSettings;
  readonly env: Environment;
  /** Of every query that brings no settings of its own. */
  readonly plainSettings: ReturnType<typeof querySettings>;
  /** As `env`, with the server's own temporary folder. */
  readonly cacheEnv: Environment;
  readonly memory: MemoryStore;
  readonly workspace: Workspace;
  readonly root?: Root;
  readonly sandboxes: Sandboxes;
  readonly fetchers: Fetchers;
  readonly turns: Turns;
  readonly limits: QueryLimits;
}

const CLIENT_EXIT_MILLISECONDS = 15;
const FILE_REFUSAL = /Permission Error: Cannot access (?:file|directory)/;
const OTHER_REFUSAL =
  /Permission Error|configuration has been locked|Unknown TimeZone|(?:in|requires) the (?:extension|\S+ extension)|Extension \S+ is required/i;
/** DuckDB sometimes takes a Unicode space for a letter, and would then find no string where the rules saw one. */
const DOUBTFUL_STRING = /[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff](?:\$[^\s$'{]*\$|[\d.]*e')/i;

/** One query, in an engine of its own that is confined to what the query was sent with. */
export class HostedQuery {
  /** Why it was left to the client, if it was. */
  localNeed?: string;
  readonly cancellation: Cancellation;
  readonly #shared: Shared;
  readonly #root?: Root;
  #engine!: Engine;
  #statements: readonly Statement[] = [];
  #cache?: WatchedCache;
  #sandbox?: Sandbox;
  #hasSucceeded = false;
  #endTurn?: () => void;

  constructor(
    readonly request: QueryRequest,
    shared: Shared,
    hangUp: AbortSignal,
  ) {
    this.#shared = shared;
    // A path in a `--connect` script means the client's file, for which the server's must never stand in.
    this.#root = request.client ? undefined : shared.root;
    this.cancellation = new Cancellation(hangUp);
  }

  /** `hangUp` is aborted when the client goes. */
  static async open(
    request: QueryRequest,
    shared: Shared,
    hangUp: AbortSignal,
    onEvent?: Listener,
  ): Promise<HostedQuery> {
    const { client } = request;
    const { loaded } = shared;
    const { settings, env } = client ? querySettings(loaded.settings, shared.env, client) : shared.plainSettings;
    const secrets = [...loaded.secrets, ...(client?.secrets ?? []), ...Object.values(client?.credentials ?? {})];
    const query = new HostedQuery(request, shared, hangUp);
    query.#engine = await Engine.open(
      { cwd: query.#root?.path ?? shared.workspace.folder, env, onEvent, skipsDetails: !client },
      { settings: { ...loaded, settings, secrets, warnings: [] }, host: query.#host(settings, env) },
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
    const { offline, refresh } = this.request.client ?? {};
    return onlyGets && !offline && !refresh ? (this.#cache?.served ?? []) : [];
  }

  readonly scratch = (): string => this.#engine.scratch;

  async *results(): AsyncGenerator<StatementResult> {
    const { turns, limits } = this.#shared;
    this.#endTurn = await turns.take();
    if (this.cancellation.reason) throw this.cancellation.reason;
    this.cancellation.startClock(limits.seconds);
    yield* this.#engine.run(this.#script, this.#options);
    this.#hasSucceeded = true;
  }

  async warm(): Promise<void> {
    this.cancellation.startClock(this.#shared.limits.seconds);
    await this.cancellation.race(this.#engine.warm(this.#script, this.#options)).catch((cause: unknown) => {
      throw this.failure(cause).error;
    });
    this.#hasSucceeded = true;
  }

  /** An error as the sender may see it. `isConfined` if it is the sandbox's doing. */
  failure(cause: unknown): { error: SqlxError; isConfined: boolean } {
    const error = this.cancellation.reason ?? explainMemory(this.#engine.failure(cause), this.#shared.limits);
    const { code, source, span, location } = error;
    const isDuckDbs = code === 'SQL' || code === 'POLICY';
    // DuckDB's message could name a file that a pattern found outside.
    if (isDuckDbs && FILE_REFUSAL.test(error.message))
      return { error: outsideRoot(this.#root).with({ source, span, location }), isConfined: true };
    if (!isDuckDbs || !OTHER_REFUSAL.test(error.message)) return { error, isConfined: false };
    return {
      error: error.with({ hint: 'On the server, DuckDB has no network and no further extensions.' }),
      isConfined: true,
    };
  }

  /** Waits for DuckDB, which may be long after the answer. */
  async close(): Promise<void> {
    const { turns, sandboxes } = this.#shared;
    await this.cancellation.unfinished;
    this.cancellation.close();
    // Closing would take the core from a local client that has yet to finish.
    if (this.request.client && !turns.isCrowded) await sleep(CLIENT_EXIT_MILLISECONDS);
    try {
      const isClean = this.#hasSucceeded && this.#statements.every(leavesNothingBehind) && !this.#sandbox?.hasSpilled;
      await this.#engine.close();
      if (this.#sandbox) await sandboxes.release(this.#sandbox, isClean);
    } finally {
      this.#endTurn?.();
    }
    // An instance that did not open fails the query that takes it.
    sandboxes.refill().catch(() => undefined);
  }

  #host(settings: Settings, env: Environment): Host {
    const { query, client } = this.request;
    const { memory, sandboxes, fetchers } = this.#shared;
    const texts = (): string[] => lex(query).tokens.filter(isString).map(textOf);
    // Taken at the first need, so that a query holds none while it waits for its turn.
    const sandbox = (): Sandbox =>
      (this.#sandbox ??= sandboxes.take({
        ...(this.#root?.grant(texts) ?? { folders: [], paths: [] }),
        timeZone: client?.timeZone,
      }));
    const workspace = new Workspace(() => sandbox().lendFolder());
    return {
      workspace,
      timeZone: client?.timeZone,
      queryDatabase: async () => {
        // DuckDB can make its spill folder, but not this one above it.
        void workspace.folder;
        return sandboxes.queryConnection(sandbox());
      },
      ingestDatabase: async () => sandboxes.ingestInstance(workspace, sandbox().confinement),
      cache: (options) => {
        this.#cache = new WatchedCache({ ...options, memory, env: this.#shared.cacheEnv });
        return this.#cache;
      },
      fetcher: async (secrets) => {
        // Waiting for an API takes no core.
        this.#endTurn?.();
        return fetchers.lend(settings, env, secrets);
      },
      admit: (plan) => {
        this.#statements = plan.statements;
        this.localNeed = client && findLocalNeed(plan, client.localTables);
        if (this.localNeed !== undefined) throw new SqlxError('POLICY', this.localNeed);
        refuseDoubtfulString(query);
        plan.statements.forEach(refuseOffence);
      },
      readable: (path) => {
        const real = this.#root?.readable(path);
        if (real === undefined) throw outsideRoot(this.#root);
        return real;
      },
    };
  }

  get #script(): Script {
    return { text: this.request.query, file: 'query', isExpanded: this.request.client !== undefined };
  }

  get #options(): RunOptions {
    const { vars, cacheHint, strict, client } = this.request;
    return {
      vars,
      cacheHint,
      strict,
      refresh: client?.refresh,
      offline: client?.offline,
      signal: this.cancellation.signal,
    };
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

function refuseDoubtfulString(query: string): void {
  if (!DOUBTFUL_STRING.test(query)) return;
  throw new SqlxError('POLICY', 'A Unicode space before a string is not allowed on the server', {
    hint: 'Put a plain space there.',
  });
}
