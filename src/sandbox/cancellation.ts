import { interrupted, type SqlxError } from '../core/error.js';
import { overTime } from './query-limits.js';

/** Node's timers hold no more. */
const LONGEST_MILLISECONDS = 2 ** 31 - 1;

/**
 * Ends a query when its client goes or its time is up. DuckDB cannot be interrupted inside one call of a scalar
 * function, so whoever waits for the query is let go at once, and the work is left to end by itself.
 */
export class Cancellation {
  /** Set once the query has been ended. */
  reason?: SqlxError;
  /** Settles when the work that was left has ended. */
  unfinished: Promise<unknown> = Promise.resolve();
  readonly #stopper = new AbortController();
  readonly #interrupt = (): void => this.#cancel(interrupted());
  #timer?: NodeJS.Timeout;

  constructor(readonly hangUp: AbortSignal) {
    if (hangUp.aborted) this.#interrupt();
    else hangUp.addEventListener('abort', this.#interrupt);
  }

  get signal(): AbortSignal {
    return this.#stopper.signal;
  }

  startClock(seconds: number | undefined): void {
    if (seconds === undefined) return;
    this.#timer = setTimeout(() => this.#cancel(overTime(seconds)), Math.min(LONGEST_MILLISECONDS, seconds * 1000));
  }

  /** The outcome of `work`, unless the query is ended first. */
  race<T>(work: Promise<T>): Promise<T> {
    this.unfinished = work.catch(() => undefined);
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(this.reason);
      if (this.reason) stop();
      this.signal.addEventListener('abort', stop);
      work.then(resolve, reject).finally(() => this.signal.removeEventListener('abort', stop));
    });
  }

  /** The same items, until the query is ended. */
  async *watch<Item>(items: AsyncGenerator<Item>): AsyncGenerator<Item> {
    try {
      for (let next = await this.race(items.next()); !next.done; next = await this.race(items.next())) yield next.value;
    } finally {
      // A generator ends only after the step that it is in.
      this.unfinished = items.return(undefined).catch(() => undefined);
    }
  }

  /** Due when the query has ended, to free the timer and the listener. */
  close(): void {
    clearTimeout(this.#timer);
    this.hangUp.removeEventListener('abort', this.#interrupt);
  }

  #cancel(reason: SqlxError): void {
    this.reason ??= reason;
    this.#stopper.abort();
  }
}
