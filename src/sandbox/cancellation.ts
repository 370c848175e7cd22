import { interrupted, type SqlxError } from '../core/error.js';
import { LONGEST_TIMER_MILLISECONDS, unlessAborted } from '../fetch/limits/pause.js';
import { overTime } from './query-limits.js';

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
  readonly signal: AbortSignal = this.#stopper.signal;
  readonly #interrupt = (): void => this.#cancel(interrupted());
  #timer?: NodeJS.Timeout;

  constructor(readonly hangUp: AbortSignal) {
    if (hangUp.aborted) this.#interrupt();
    else hangUp.addEventListener('abort', this.#interrupt);
  }

  startClock(seconds: number | undefined): void {
    if (seconds === undefined) return;
    const milliseconds = Math.min(LONGEST_TIMER_MILLISECONDS, seconds * 1000);
    this.#timer = setTimeout(() => this.#cancel(overTime(seconds)), milliseconds);
  }

  /** The outcome of `work`, unless the query is ended first. */
  race<T>(work: Promise<T>): Promise<T> {
    this.unfinished = work.catch(() => undefined);
    return unlessAborted(work, this.signal);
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
