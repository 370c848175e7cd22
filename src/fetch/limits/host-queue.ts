import { interrupted } from '../../core/error.js';
import type { Quota } from '../policy/wait-headers.js';

interface Waiter {
  readonly ticket: number;
  readonly concurrency: number;
  readonly proceed: () => void;
}

/**
 * One process's requests to one host. One at a time has the turn to ask the rate limit, the oldest first, so that a
 * retry is not starved by the requests that came after it.
 */
export class HostQueue {
  /** How many requests have succeeded. */
  served = 0;
  /** Whether the user has been told that the rate limit slows these requests, and of the present hold. */
  readonly announced = { rate: false, held: false };
  readonly #waiters: Waiter[] = [];
  #open = 0;
  #heldUntil = 0;
  /** After a hold, one request goes alone, and each success makes room for one more. */
  #room = Infinity;
  /** No more requests are open than the host says that it will still take. */
  #quotaLeft = Infinity;
  #turnTaken = false;

  /** The milliseconds that are left of a hold. */
  get held(): number {
    return Math.max(0, this.#heldUntil - performance.now());
  }

  hold(milliseconds: number): void {
    this.#heldUntil = Math.max(this.#heldUntil, performance.now() + milliseconds);
    this.#room = 1;
  }

  /**
   * Slows down as a quota runs out, and holds until its reset when it has, unless that is more than `maxSeconds` away. The
   * quota may be one credential's, so other processes are not told.
   */
  heed({ remaining, resetSeconds }: Quota, maxSeconds: number): void {
    if (remaining === undefined) return;
    // Responses overtake each other, so a higher count is believed only from a request that went alone.
    this.#quotaLeft = this.#open > 1 ? Math.min(this.#quotaLeft, remaining) : remaining;
    if (remaining > 0 || !resetSeconds || resetSeconds > maxSeconds) return;
    this.announced.held &&= this.held > 0;
    this.hold(resetSeconds * 1000);
  }

  /** Waits for the turn and a free place. Follow it with `passTurn`, and in the end with `leave`. */
  enter(ticket: number, concurrency: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      if (signal.aborted) throw interrupted();
      const abort = (): void => {
        this.#waiters.splice(this.#waiters.indexOf(waiter), 1);
        reject(interrupted());
      };
      const proceed = (): void => {
        signal.removeEventListener('abort', abort);
        resolve();
      };
      const waiter = { ticket, concurrency, proceed };
      signal.addEventListener('abort', abort);
      this.#waiters.splice(this.#waiters.findLastIndex((other) => other.ticket < ticket) + 1, 0, waiter);
      this.#advance();
    });
  }

  passTurn(): void {
    this.#turnTaken = false;
    this.#advance();
  }

  leave(served: boolean): void {
    this.#open--;
    if (served) this.served++;
    if (served && this.held === 0) this.#room++;
    this.#advance();
  }

  #advance(): void {
    const first = this.#waiters[0];
    if (!first || this.#turnTaken || this.#open >= Math.min(first.concurrency, this.#room, this.#quotaLeft || 1))
      return;
    this.#turnTaken = true;
    this.#open++;
    this.#waiters.shift()?.proceed();
  }
}
