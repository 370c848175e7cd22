import { SqlxError } from '../core/error.js';

/** How long a caller may sit on a result while another call waits. */
const IDLE_MILLISECONDS = 1000;

/**
 * Lets calls use one connection in turn. A loop over results holds its turn, so a call that the loop itself awaits
 * would wait for ever. That shows as a loop that has stopped reading, and the waiting call then fails.
 */
export class CallQueue {
  #last: Promise<unknown> = Promise.resolve();
  /** Since when the holder's caller has asked for nothing. Undefined while work is under way. */
  #idleSince?: number;

  /** Waits for the earlier calls, and gives the function that ends this turn. */
  async take(): Promise<() => void> {
    const earlier = this.#last;
    let release = (): void => {};
    const own = new Promise<void>((resolve) => {
      release = resolve;
    });
    this.#last = earlier.then(() => own);
    let watch: NodeJS.Timeout | undefined;
    const deadlock = new Promise<never>((_, reject) => {
      watch = setInterval(() => {
        if (performance.now() - (this.#idleSince ?? Infinity) < IDLE_MILLISECONDS) return;
        release();
        const hint = 'Finish or leave the loop over run() first, or open a second engine.';
        reject(
          new SqlxError('USAGE', 'This engine is in the middle of a run whose result is not being read', { hint }),
        );
      }, IDLE_MILLISECONDS / 10);
    });
    await Promise.race([earlier, deadlock]).finally(() => clearInterval(watch));
    return release;
  }

  /** Passes on `items`, noting when their reader holds one and asks for no more. Nested ones are those of a result. */
  async *watch<T>(items: AsyncIterable<T>, isNested = false): AsyncGenerator<T> {
    try {
      this.#idleSince = undefined;
      for await (const item of items) {
        this.#idleSince = performance.now();
        yield item;
        this.#idleSince = undefined;
      }
    } finally {
      this.#idleSince = isNested ? performance.now() : undefined;
    }
  }
}
