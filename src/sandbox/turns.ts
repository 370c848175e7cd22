import { availableParallelism } from 'node:os';
import { turnEnd } from '../core/turn-end.js';

export const TURNS = 4 * availableParallelism();
const TURN_MILLISECONDS = 250;

/**
 * Starts only as many queries at once as the cores can get on with. A crowd that all ran together would hold a DuckDB
 * each, finish no sooner, and look slow enough to be cached. A turn ends by itself, so a long query holds nobody up.
 */
export class Turns {
  #free = TURNS;
  readonly #waiting: (() => void)[] = [];

  /** Gives the means to end the turn early. */
  async take(): Promise<() => void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((start) => this.#waiting.push(start));
    await turnEnd();
    let isOver = false;
    const end = (): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(timer);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    };
    const timer = setTimeout(end, TURN_MILLISECONDS);
    return end;
  }
}
