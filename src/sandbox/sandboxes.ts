import { isDeepStrictEqual } from 'node:util';
import type { Workspace } from '../engine/workspace.js';
import { type Confinement, Sandbox } from './sandbox.js';
import { TURNS } from './turns.js';

const MOST_IDLE = TURNS + 2;

/** The sandboxes that wait for a query. */
export class Sandboxes {
  /** The most recently used comes last. */
  readonly #idle: Sandbox[] = [];
  #isClosed = false;

  constructor(readonly parent: Workspace) {}

  take(confinement: Confinement): Sandbox {
    const index = this.#idle.findLastIndex((idle) => isDeepStrictEqual(idle.confinement, confinement));
    const [idle] = index < 0 ? [] : this.#idle.splice(index, 1);
    return idle ?? new Sandbox(this.parent.newPath('d'), confinement);
  }

  /** Takes a sandbox back once its query has closed its connection and its folder. One that is not clean is closed. */
  async release(sandbox: Sandbox, isClean: boolean): Promise<void> {
    if (isClean && !this.#isClosed) this.#idle.push(sandbox);
    else await sandbox.close();
    if (this.#idle.length > MOST_IDLE) await this.#idle.shift()?.close();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.allSettled(this.#idle.splice(0).map((sandbox) => sandbox.close()));
  }
}
