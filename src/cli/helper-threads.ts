import { readdirSync } from 'node:fs';
import { constants, getPriority, setPriority } from 'node:os';
import { ifPossible } from '../core/files/private-files.js';
import type { SourceProgress } from '../engine/events.js';

const MANY_RESPONSES = 100;

/**
 * Thousands of small responses have V8 optimize hundreds of functions, on four threads at once. With few cores, those
 * take turns from the thread that does the work, so they are given a lower priority. That gains about a tenth. One
 * large response is left alone, since it waits for its scanner to be optimized.
 */
export class HelperThreads {
  /** Only Linux lists threads. DuckDB's must not be among them, so this is due before it opens. */
  readonly #ids = (ifPossible(() => readdirSync('/proc/self/task')) ?? []).map(Number);

  follow(progress: SourceProgress | undefined): void {
    // In another PID namespace, the ids would not be this process's.
    if (!progress || progress.pages < MANY_RESPONSES || !this.#ids.includes(process.pid)) return;
    const priority = Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL);
    for (const id of this.#ids.splice(0)) if (id !== process.pid) ifPossible(() => setPriority(id, priority));
  }
}
