import { Cache } from '../cache/cache.js';
import { MemoryStore } from '../cache/stores/memory-store.js';
import { secretPaths } from '../config/endpoint-secrets.js';
import type { LoadedSettings } from '../config/load-settings.js';
import type { Environment } from '../core/environment.js';
import { messageOf } from '../core/error.js';
import type { Notify } from '../core/notice.js';
import type { Listener } from '../engine/events.js';
import { Workspace } from '../engine/workspace.js';
import { Fetchers } from './fetchers.js';
import { HostedQuery, type Shared } from './hosted-query.js';
import type { QueryRequest } from './protocol.js';
import { Refresher } from './refresher.js';
import { Root } from './root.js';
import { Sandboxes } from './sandboxes.js';
import { stateFolder } from './token-file.js';
import { Turns } from './turns.js';

export interface QueryOptions {
  readonly loaded: LoadedSettings;
  readonly env: Environment;
  readonly memoryBytes: number;
  /** The folder that queries may read. DuckDB looks for a relative path in the process's own. */
  readonly root?: string;
  /** Files and folders that no query may read, besides those that the server makes. */
  readonly privatePaths: readonly string[];
  /** The server's log. */
  readonly notify: Notify;
}

/** Runs queries apart from each other, over the parts that last between them. */
export class Queries {
  readonly cache: Cache;
  readonly shared: Shared;
  private readonly refresher?: Refresher;
  private readonly notify: Notify;

  constructor({ loaded, env, memoryBytes, root, privatePaths, notify }: QueryOptions) {
    const { settings } = loaded;
    const [memory, workspace] = [new MemoryStore(memoryBytes), new Workspace()];
    this.notify = notify;
    this.cache = new Cache({ settings: settings.cache, env, clock: Date.now, notify, memory });
    try {
      const keys = settings.endpoints.flatMap((endpoint) => secretPaths(endpoint, env));
      const own = [...privatePaths, ...keys, settings.cache.directory, stateFolder(env), workspace.folder];
      this.shared = {
        loaded,
        env,
        memory,
        workspace,
        root: root === undefined ? undefined : new Root(root, own),
        sandboxes: new Sandboxes(),
        turns: new Turns(),
        fetchers: new Fetchers({ settings, env, sharedLimits: this.cache.sharedLimits() }),
      };
    } catch (error) {
      workspace.close();
      throw error;
    }
    if (settings.cache.server.backgroundRefresh) this.refresher = new Refresher(this.warm);
  }

  /** `answer` is to read the query's results and report its failure. */
  async run(request: QueryRequest, onEvent: Listener, answer: (query: HostedQuery) => Promise<void>): Promise<void> {
    const query = await HostedQuery.open(request, this.shared, onEvent);
    try {
      await answer(query);
      this.refresher?.note(request, query.renewable);
    } finally {
      await query.close();
    }
  }

  async close(): Promise<void> {
    const { sandboxes, fetchers, workspace } = this.shared;
    await this.refresher?.close();
    await Promise.all([sandboxes.close(), fetchers.close()]);
    await this.cache.close();
    workspace.close();
  }

  private readonly warm = async (request: QueryRequest, signal: AbortSignal): Promise<void> => {
    try {
      const query = await HostedQuery.open(request, this.shared);
      await query.warm(signal).finally(() => query.close());
    } catch (error) {
      if (!signal.aborted) this.notify({ level: 'warning', message: `A refresh failed: ${messageOf(error)}` });
    }
  };
}
