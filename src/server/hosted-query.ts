import { setTimeout as sleep } from 'node:timers/promises';
import type { EntryMetadata } from '../cache/entry.js';
import type { MemoryStore } from '../cache/stores/memory-store.js';
import type { LoadedSettings } from '../config/load-settings.js';
import type { Environment } from '../core/environment.js';
import { interrupted, SqlxError } from '../core/error.js';
import type { Database } from '../duckdb/database.js';
import type { StatementResult } from '../engine/commands/run.js';
import { Engine } from '../engine/engine.js';
import type { Listener } from '../engine/events.js';
import type { Host } from '../engine/host.js';
import type { RunOptions, Script } from '../engine/options.js';
import { Workspace } from '../engine/workspace.js';
import { isString, lex, textOf } from '../transpile/lexer.js';
import type { Statement } from '../transpile/plan.js';
import type { Fetchers } from './fetchers.js';
import { findLocalNeed } from './local-needs.js';
import type { QueryRequest } from './protocol.js';
import { querySettings } from './query-settings.js';
import { outsideRoot, type Root } from './root.js';
import type { Sandboxes } from './sandboxes.js';
import { findOffence } from './statement-rules.js';
import type { Turns } from './turns.js';
import { WatchedCache } from './watched-cache.js';

/** What all of a server's queries have in common. */
export interface Shared {
  readonly loaded: LoadedSettings;
  readonly env: Environment;
  readonly memory: MemoryStore;
  readonly workspace: Workspace;
  readonly root?: Root;
  readonly sandboxes: Sandboxes;
  readonly fetchers: Fetchers;
  readonly turns: Turns;
}

const CLIENT_EXIT_MILLISECONDS = 15;
const FILE_REFUSAL = /Permission Error: Cannot access (?:file|directory)/;
const OTHER_REFUSAL =
  /Permission Error|configuration has been locked|Unknown TimeZone|(?:in|requires) the (?:extension|\S+ extension)|Extension \S+ is required/i;
/** DuckDB sometimes takes a Unicode space for a letter, and would then find no string where the rules saw one. */
const DOUBTFUL_STRING = /[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff](?:\$[^\s$'{]*\$|[\d.]*e')/i;

/** One query, in an engine of its own that is confined to what the query was sent with. */
export class HostedQuery {
  private constructor(
    readonly request: QueryRequest,
    private readonly shared: Shared,
    private readonly engine: Engine,
    private readonly seen: {
      statements: readonly Statement[];
      readonly unused: Database[];
      localNeed?: string;
      cache?: WatchedCache;
      endTurn?: () => void;
    },
  ) {}

  static async open(request: QueryRequest, shared: Shared, onEvent?: Listener): Promise<HostedQuery> {
    const { query, client } = request;
    const { loaded, memory, sandboxes, fetchers } = shared;
    const { settings, env } = querySettings(loaded.settings, shared.env, client);
    const berth = client && (await sandboxes.claimBerth(client.timeZone));
    const workspace = berth?.workspace ?? new Workspace(shared.workspace);
    const root = rootFor(request, shared);
    const seen: HostedQuery['seen'] = { statements: [], unused: berth ? [berth.database] : [] };
    const texts = (): string[] => lex(query).tokens.filter(isString).map(textOf);
    const host: Host = {
      workspace,
      timeZone: client?.timeZone,
      database: async () =>
        seen.unused.pop() ??
        sandboxes.take(workspace, root?.grant(texts) ?? { folders: [], paths: [] }, client?.timeZone),
      cache: (options) => {
        seen.cache = new WatchedCache({ ...options, memory, env: { ...shared.env, TMPDIR: shared.workspace.folder } });
        return seen.cache;
      },
      fetcher: async (secrets) => {
        // Waiting for an API takes no core.
        seen.endTurn?.();
        return fetchers.lend(settings, env, secrets);
      },
      admit: (plan) => {
        seen.statements = plan.statements;
        seen.localNeed = client && findLocalNeed(plan, client.localTables);
        if (seen.localNeed !== undefined) throw new SqlxError('POLICY', seen.localNeed);
        refuseDoubtfulString(query);
        plan.statements.forEach(refuseOffence);
      },
      readable: (path) => {
        const real = root?.readable(path);
        if (real === undefined) throw outsideRoot(root);
        return real;
      },
    };
    const secrets = [...loaded.secrets, ...(client?.secrets ?? []), ...Object.values(client?.credentials ?? {})];
    const engine = await Engine.open(
      { cwd: root?.path ?? shared.workspace.folder, env, onEvent },
      { settings: { ...loaded, settings, secrets, warnings: [] }, host },
    );
    return new HostedQuery(request, shared, engine, seen);
  }

  /** Whether a result that may be the last is sure to be. Known once there is a result. */
  get endsInRows(): boolean {
    const { statements } = this.seen;
    return statements.length === 1 || statements.at(-1)?.verb === 'SELECT';
  }

  /** Why it was left to the client, if it was. */
  get localNeed(): string | undefined {
    return this.seen.localNeed;
  }

  /** The entries that it was served and that could be fetched again unasked, which only a GET may be. */
  get renewable(): readonly EntryMetadata[] {
    const { statements, cache } = this.seen;
    const onlyGets = statements.every(({ sources }) => sources.every(({ web }) => web.method === 'GET'));
    const { offline, refresh } = this.request.client ?? {};
    return onlyGets && !offline && !refresh ? (cache?.served ?? []) : [];
  }

  readonly scratch = (): string => this.engine.scratch;

  async *results(signal: AbortSignal): AsyncGenerator<StatementResult> {
    this.seen.endTurn = await this.shared.turns.take();
    if (signal.aborted) throw interrupted();
    yield* this.engine.run(this.script, this.options(signal));
  }

  async warm(signal: AbortSignal): Promise<void> {
    await this.engine.warm(this.script, this.options(signal));
  }

  /** An error as the sender may see it. `isConfined` if it is the sandbox's doing. */
  failure(cause: unknown): { error: SqlxError; isConfined: boolean } {
    const error = this.engine.failure(cause);
    const { code, source, span, location } = error;
    const isDuckDbs = code === 'SQL' || code === 'POLICY';
    // DuckDB's message could name a file that a pattern found outside.
    if (isDuckDbs && FILE_REFUSAL.test(error.message))
      return {
        error: outsideRoot(rootFor(this.request, this.shared)).with({ source, span, location }),
        isConfined: true,
      };
    if (!isDuckDbs || !OTHER_REFUSAL.test(error.message)) return { error, isConfined: false };
    return {
      error: error.with({ hint: 'On the server, DuckDB has no network and no further extensions.' }),
      isConfined: true,
    };
  }

  async close(): Promise<void> {
    const { client } = this.request;
    const { turns, sandboxes, workspace } = this.shared;
    // Closing DuckDB takes longer than a warm query, and would take the core from a local client that has yet to finish.
    if (client && !turns.isCrowded) await sleep(CLIENT_EXIT_MILLISECONDS);
    await Promise.all([this.seen.unused.pop()?.close(), this.engine.close()]).finally(this.seen.endTurn);
    if (client) sandboxes.prepareBerth(workspace, client.timeZone);
    // An instance that did not open fails the query that takes it.
    sandboxes.refill().catch(() => undefined);
  }

  private get script(): Script {
    return { text: this.request.query, file: 'query', isExpanded: this.request.client !== undefined };
  }

  private options(signal: AbortSignal): RunOptions {
    const { vars, cacheHint, client } = this.request;
    return { vars, cacheHint, refresh: client?.refresh, offline: client?.offline, signal };
  }
}

/** A path in a `--connect` script means the client's file, for which the server's must never stand in. */
function rootFor({ client }: QueryRequest, { root }: Shared): Root | undefined {
  return client ? undefined : root;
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
