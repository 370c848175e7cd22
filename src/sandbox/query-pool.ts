import { setTimeout as sleep } from 'node:timers/promises';
import { Cache } from '../cache/cache.js';
import { MemoryStore } from '../cache/stores/memory-store.js';
import { Workspace } from '../engine/workspace.js';
import { ConfinedQuery, type PoolOptions, type SharedParts, type Submission } from './confined-query.js';
import { type ConfinedSettings, confineSettings } from './confined-settings.js';
import { Fetchers } from './fetchers.js';
import { Sandboxes } from './sandboxes.js';
import { Turns } from './turns.js';

/** How long closing waits for DuckDB to give up a query that was cancelled. */
const GRACE_MILLISECONDS = 1000;

/** Runs queries apart from each other, over the parts that last between them. */
export class QueryPool implements SharedParts {
  readonly confined: ConfinedSettings;
  readonly workspace = new Workspace();
  readonly turns = new Turns();
  readonly memory: MemoryStore;
  readonly cache: Cache;
  readonly sandboxes = new Sandboxes(this.workspace);
  readonly fetchers: Fetchers;
  /** Each query until it has been cleared away. */
  readonly #open = new Map<ConfinedQuery, Promise<unknown>>();

  constructor(readonly options: PoolOptions) {
    const { loaded, env, memoryBytes, notify } = options;
    const { settings } = loaded;
    this.confined = confineSettings(settings, env);
    this.memory = new MemoryStore(memoryBytes);
    this.cache = new Cache({ settings: settings.cache, env, clock: Date.now, notify, memory: this.memory });
    this.fetchers = new Fetchers({ settings, env, sharedLimits: this.cache.sharedLimits() });
  }

  /** `use` is to read the query's results, and to report its failure. */
  async run<T>(submission: Submission, use: (query: ConfinedQuery) => Promise<T>): Promise<T> {
    const query = await ConfinedQuery.open(submission, this);
    const answer = use(query);
    const closed = Promise.allSettled([answer])
      .then(() => query.close())
      .catch((error: unknown) => this.options.notify({ level: 'warning', message: query.failure(error).error.message }))
      .finally(() => this.#open.delete(query));
    this.#open.set(query, closed);
    return answer;
  }

  /** Due once each query has been answered or cancelled. False if DuckDB is still in a call that cannot be interrupted. */
  async close(): Promise<boolean> {
    const late = sleep(GRACE_MILLISECONDS, false, { ref: false });
    const calls = [...this.#open.keys()].map(({ cancellation }) => cancellation.unfinished);
    const haveEnded = await Promise.race([Promise.all(calls).then(() => true), late]);
    if (haveEnded) await Promise.all(this.#open.values());
    await Promise.all([this.sandboxes.close(), this.fetchers.close()]);
    await this.cache.close();
    this.workspace.close();
    return haveEnded;
  }
}
