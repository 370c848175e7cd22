import { secretPaths } from '../config/auth/endpoint-secrets.js';
import { messageOf } from '../core/error.js';
import type { Listener } from '../engine/events.js';
import { ConfinedQuery, type Submission } from '../sandbox/confined-query.js';
import { type PoolOptions, QueryPool } from '../sandbox/query-pool.js';
import { Root } from '../sandbox/root.js';
import { clientSettings } from './client-settings.js';
import { findLateWrite, findLocalNeed } from './local-needs.js';
import type { QueryRequest } from './protocol.js';
import { Refresher } from './refresher.js';
import { stateFolder } from './token-file.js';

export interface QueriesOptions extends PoolOptions {
  /** The folder that queries may read. DuckDB looks for a relative path in the process's own. */
  readonly root?: string;
  /** Files and folders that no query may read, besides those that the server makes. */
  readonly privatePaths: readonly string[];
  /** Queries may not write to an API. */
  readonly isReadOnly: boolean;
}

/** Runs the server's requests as confined queries, and renews the entries that they use. */
export class Queries {
  readonly pool: QueryPool;
  readonly isReadOnly: boolean;
  readonly #root?: Root;
  readonly #refresher?: Refresher;

  constructor(options: QueriesOptions) {
    const { loaded, env, root, privatePaths } = options;
    const { endpoints, cache } = loaded.settings;
    this.isReadOnly = options.isReadOnly;
    this.pool = new QueryPool(options);
    const keys = endpoints.flatMap((endpoint) => secretPaths(endpoint, env));
    const stored = [cache.directory, cache.historyDirectory, stateFolder(env)];
    try {
      if (root) this.#root = new Root(root, [...privatePaths, ...keys, ...stored, this.pool.workspace.folder]);
    } catch (error) {
      this.pool.workspace.close();
      throw error;
    }
    if (cache.server.backgroundRefresh) this.#refresher = new Refresher((...args) => this.#warm(...args));
  }

  /** `answer` is to read the query's results and report its failure. `signal` is aborted when the client goes. */
  run(
    request: QueryRequest,
    signal: AbortSignal,
    onEvent: Listener,
    answer: (query: ConfinedQuery) => Promise<void>,
  ): Promise<void> {
    return ConfinedQuery.run(this.pool, { ...this.#submission(request, signal), onEvent }, async (query) => {
      await answer(query);
      this.#refresher?.note(request, query.renewable);
    });
  }

  /** False if DuckDB is still in a call that cannot be interrupted. */
  close(): Promise<boolean> {
    this.#refresher?.close();
    return this.pool.close();
  }

  #submission({ query, vars, options: asked, client }: QueryRequest, signal: AbortSignal): Submission {
    const script = { text: query, file: 'query', isExpanded: client !== undefined };
    // A client sends its own writes, so that their journal is in one place, whether a rerun finds a server or not.
    const refusesWrites = this.isReadOnly || client !== undefined;
    const options = { ...asked, ...client?.options, vars, refusesWrites, signal };
    if (!client) return { script, options, root: this.#root };
    // A path in a `--connect` script means the client's file, so the server's root must never stand in for it.
    return {
      script,
      options,
      confined: clientSettings(this.pool.confined, client),
      secrets: [...client.secrets, ...Object.values(client.credentials)],
      timeZone: client.timeZone,
      wantsDetails: true,
      decline: (plan) => findLocalNeed(plan, client.localTables) ?? (this.isReadOnly ? undefined : findLateWrite(plan)),
    };
  }

  async #warm(request: QueryRequest, signal: AbortSignal): Promise<void> {
    try {
      await ConfinedQuery.run(this.pool, this.#submission(request, signal), (query) => query.dryRun('warm'));
    } catch (error) {
      if (!signal.aborted)
        this.pool.options.notify({ level: 'warning', message: `A refresh failed: ${messageOf(error)}` });
    }
  }
}
