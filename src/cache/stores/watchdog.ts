const TICK_MILLISECONDS = 50;
/** A link that moves less than this in one timeout counts as silent. */
export const SLOWEST_BYTES_PER_TIMEOUT = 64 * 1024;

export class StoreTimeout extends Error {}

/** Gives up on a peer that has gone silent, however long a healthy transfer takes. */
export class Watchdog {
  readonly #timer: NodeJS.Timeout;
  #silence = 0;

  /** `allowance` is told how long the silence has lasted, and gives how long it may last. Both are in milliseconds. */
  constructor(allowance: (silence: number) => number, giveUp: (error: StoreTimeout) => void) {
    // Ticks are counted, not time, so that a pause of this process is not blamed on the peer.
    this.#timer = setInterval(() => {
      this.#silence += TICK_MILLISECONDS;
      const allowed = allowance(this.#silence);
      if (this.#silence < allowed) return;
      this.stop();
      const seconds = this.#silence / 1000;
      giveUp(new StoreTimeout(`it did not answer in time (${seconds}s; store_timeout_seconds allows more)`));
    }, TICK_MILLISECONDS);
  }

  readonly progress = (): void => {
    this.#silence = 0;
  };

  stop(): void {
    clearInterval(this.#timer);
  }
}
