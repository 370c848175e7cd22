import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import { Cache } from '../cache/cache.js';
import { MemoryStore } from '../cache/stores/memory-store.js';
import type { LoadedSettings } from '../config/load-settings.js';
import type { Environment } from '../core/environment.js';
import type { Notify } from '../core/notice.js';
import { turnEnd } from '../core/turn-end.js';
import { Workspace } from '../engine/workspace.js';
import type { Cancellation } from './cancellation.js';
import { type ConfinedSettings, confineSettings } from './confined-settings.js';
import { Fetchers } from './fetchers.js';
import type { QueryLimits } from './query-limits.js';
import { type Confinement, Sandbox } from './sandbox.js';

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

/** How long closing waits for DuckDB to give up a query that was cancelled. */
const GRACE_MILLISECONDS = 1000;
const TURNS = 4 * availableParallelism();
const TURN_MILLISECONDS = 250;
const MOST_IDLE = TURNS + 2;

/** What lasts between the confined queries of a process. */
export class QueryPool {
  /** For every query that brings no settings of its own. */
  readonly confined: ConfinedSettings;
  readonly workspace = new Workspace();
  readonly memory: MemoryStore;
  readonly cache: Cache;
  readonly fetchers: Fetchers;
  /** For each query, a promise that it will have been cleared away. */
  readonly open = new Map<Cancellation, Promise<unknown>>();
  /** The sandboxes that wait for a query. The most recently used comes last. */
  readonly #idle: Sandbox[] = [];
  readonly #turns = pLimit(TURNS);

  constructor(readonly options: PoolOptions) {
    const { loaded, env, memoryBytes, notify } = options;
    const { settings } = loaded;
    this.confined = confineSettings(settings, env);
    this.memory = new MemoryStore(memoryBytes);
    this.cache = new Cache({ settings: settings.cache, env, clock: Date.now, notify, memory: this.memory });
    this.fetchers = new Fetchers({ settings, env, sharedLimits: this.cache.sharedLimits() });
  }

  /**
   * Starts only as many queries at once as the cores can get on with. A crowd that all ran together would hold a DuckDB
   * each, finish no sooner, and look slow enough to be cached. A turn ends by itself, so a long query holds nobody up.
   * This gives the means to end it early.
   */
  async takeTurn(): Promise<() => void> {
    const end = await new Promise<() => void>((start) => this.#turns(() => new Promise<void>(start)));
    await turnEnd();
    setTimeout(end, TURN_MILLISECONDS).unref();
    return end;
  }

  takeSandbox(confinement: Confinement): Sandbox {
    const index = this.#idle.findLastIndex((idle) => isDeepStrictEqual(idle.confinement, confinement));
    const [idle] = index < 0 ? [] : this.#idle.splice(index, 1);
    return idle ?? new Sandbox(this.workspace.newPath('d'), confinement);
  }

  /** Keeps a sandbox in which a query has left nothing. */
  async keepSandbox(sandbox: Sandbox): Promise<void> {
    if (this.#idle.push(sandbox) > MOST_IDLE) await this.#idle.shift()?.close();
  }

  /** Due once each query has been answered or cancelled. False if DuckDB is still in a call that cannot be interrupted. */
  async close(): Promise<boolean> {
    const late = sleep(GRACE_MILLISECONDS, false, { ref: false });
    const calls = [...this.open.keys()].map(({ unfinished }) => unfinished);
    const haveEnded = await Promise.race([Promise.all(calls).then(() => true), late]);
    if (haveEnded) await Promise.all(this.open.values());
    await Promise.allSettled([...this.#idle.map((sandbox) => sandbox.close()), this.fetchers.close()]);
    await this.cache.close();
    this.workspace.close();
    return haveEnded;
  }
}
