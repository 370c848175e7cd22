import { setTimeout as sleep } from 'node:timers/promises';
import { Cache } from '../cache/cache.js';
import { MemoryStore } from '../cache/stores/memory-store.js';
import { secretPaths } from '../config/auth/endpoint-secrets.js';
import type { LoadedSettings } from '../config/load-settings.js';
import type { Environment } from '../core/environment.js';
import { messageOf } from '../core/error.js';
import type { Notify } from '../core/notice.js';
import type { Listener } from '../engine/events.js';
import { Workspace } from '../engine/workspace.js';
import { Fetchers } from './fetchers.js';
import { HostedQuery, type Shared } from './hosted-query.js';
import type { QueryRequest } from './protocol.js';
import type { QueryLimits } from './query-limits.js';
import { querySettings } from './query-settings.js';
import { Refresher } from './refresher.js';
import { Root } from './root.js';
import { Sandboxes } from './sandboxes.js';
import { stateFolder } from './token-file.js';
import { Turns } from './turns.js';

export interface QueriesOptions {
  readonly loaded: LoadedSettings;
  readonly env: Environment;
  readonly memoryBytes: number;
  readonly limits: QueryLimits;
  /** The folder that queries may read. DuckDB looks for a relative path in the process's own. */
  readonly root?: string;
  /** Files and folders that no query may read, besides those that the server makes. */
  readonly privatePaths: readonly string[];
  /** The server's log. */
  readonly notify: Notify;
}

/** How long a stopping server waits for DuckDB to give up a query that was cancelled. */
const GRACE_MILLISECONDS = 1000;

/** Runs queries apart from each other, over the parts that last between them. */
export class Queries {
  readonly cache: Cache;
  readonly shared: Shared;
  readonly #refresher?: Refresher;
  readonly #notify: Notify;
  /** The queries that have been answered, and are being cleared away. */
  readonly #closing = new Map<HostedQuery, Promise<unknown>>();

  constructor({ loaded, env, memoryBytes, limits, root, privatePaths, notify }: QueriesOptions) {
    const { settings } = loaded;
    const [memory, workspace] = [new MemoryStore(memoryBytes), new Workspace()];
    this.#notify = notify;
    this.cache = new Cache({ settings: settings.cache, env, clock: Date.now, notify, memory });
    try {
      const keys = settings.endpoints.flatMap((endpoint) => secretPaths(endpoint, env));
      const own = [...privatePaths, ...keys, settings.cache.directory, stateFolder(env), workspace.folder];
      this.shared = {
        loaded,
        env,
        cacheEnv: { ...env, TMPDIR: workspace.folder },
        plainSettings: querySettings(settings, env),
        memory,
        workspace,
        root: root === undefined ? undefined : new Root(root, own),
        sandboxes: new Sandboxes(workspace, limits.memoryBytes),
        limits,
        turns: new Turns(),
        fetchers: new Fetchers({ settings, env, sharedLimits: this.cache.sharedLimits() }),
      };
    } catch (error) {
      workspace.close();
      throw error;
    }
    if (settings.cache.server.backgroundRefresh)
      this.#refresher = new Refresher((request, signal) => this.#warm(request, signal));
  }

  /** `answer` is to read the query's results and report its failure. `hangUp` is aborted when the client goes. */
  async run(
    request: QueryRequest,
    hangUp: AbortSignal,
    onEvent: Listener,
    answer: (query: HostedQuery) => Promise<void>,
  ): Promise<void> {
    const query = await HostedQuery.open(request, this.shared, hangUp, onEvent);
    try {
      await answer(query);
      this.#refresher?.note(request, query.renewable);
    } finally {
      this.#clearAway(query);
    }
  }

  /** False if DuckDB is still in a call that cannot be interrupted. */
  async close(): Promise<boolean> {
    const { sandboxes, fetchers, workspace } = this.shared;
    await this.#refresher?.close();
    const late = sleep(GRACE_MILLISECONDS, false, { ref: false });
    const ended = await Promise.all(
      [...this.#closing].map(async ([{ cancellation }, closed]) => {
        const hasEnded = await Promise.race([cancellation.unfinished.then(() => true), late]);
        if (hasEnded) await closed;
        return hasEnded;
      }),
    );
    await Promise.all([sandboxes.close(), fetchers.close()]);
    await this.cache.close();
    workspace.close();
    return ended.every(Boolean);
  }

  #clearAway(query: HostedQuery): void {
    const closed = query
      .close()
      .catch((error: unknown) => this.#notify({ level: 'warning', message: query.failure(error).error.message }))
      .finally(() => this.#closing.delete(query));
    this.#closing.set(query, closed);
  }

  async #warm(request: QueryRequest, signal: AbortSignal): Promise<void> {
    try {
      const query = await HostedQuery.open(request, this.shared, signal);
      await query.warm().finally(() => this.#clearAway(query));
    } catch (error) {
      if (!signal.aborted) this.#notify({ level: 'warning', message: `A refresh failed: ${messageOf(error)}` });
    }
  }
}
