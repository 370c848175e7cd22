import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../duckdb/database.js';
import type { Workspace } from '../engine/workspace.js';
import { type Confinement, confine, openInstance, Sandbox } from './sandbox.js';
import { TURNS } from './turns.js';

/** A miss takes two: one for the query, and one to read the response. */
const SPARES = 2;
const MOST_IDLE = TURNS + 2;

/** The sandboxes that wait for a query, and instances that are opened ahead of need. */
export class Sandboxes {
  /** The most recently used comes last. */
  readonly #idle: Sandbox[] = [];
  readonly #spares: Promise<Database>[] = [];
  readonly #parent: Workspace;
  readonly #memoryBytes?: number;
  #isClosed = false;

  constructor(parent: Workspace, memoryBytes?: number) {
    this.#parent = parent;
    this.#memoryBytes = memoryBytes;
  }

  take(confinement: Confinement): Sandbox {
    const index = this.#idle.findLastIndex((idle) => isDeepStrictEqual(idle.confinement, confinement));
    return (
      (index < 0 ? undefined : this.#idle.splice(index, 1)[0]) ?? new Sandbox(this.#parent.newPath('d'), confinement)
    );
  }

  queryConnection(sandbox: Sandbox): Promise<Database> {
    return sandbox.connect(() => this.#spare());
  }

  /** An instance for reading responses. No user's SQL has run in it, so none can change what goes into the cache. */
  ingestInstance(workspace: Workspace, confinement: Confinement): Promise<Database> {
    return confine(this.#spare(), { folder: workspace.folder, spill: workspace.newPath('spill') }, confinement);
  }

  /** Takes a sandbox back once its query has closed its connection and its folder. One that is not clean is closed. */
  async release(sandbox: Sandbox, isClean: boolean): Promise<void> {
    if (isClean && !this.#isClosed) this.#idle.push(sandbox);
    else await sandbox.close();
    if (this.#idle.length > MOST_IDLE) await this.#idle.shift()?.close();
  }

  /** Due when a query has ended, so that opening takes no time from it. */
  async refill(): Promise<void> {
    while (!this.#isClosed && this.#spares.length < SPARES) this.#spares.push(openInstance(this.#memoryBytes));
    await Promise.all(this.#spares);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const all = [...this.#idle.splice(0), ...this.#spares.splice(0)];
    await Promise.allSettled(all.map(async (each) => (await each).close()));
  }

  #spare(): Promise<Database> {
    return this.#spares.shift() ?? openInstance(this.#memoryBytes);
  }
}
