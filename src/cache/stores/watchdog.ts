const TICK_MILLISECONDS = 50;

/** Gives up on a peer that has gone silent, however long a healthy transfer takes. */
export class Watchdog {
  readonly #timer: NodeJS.Timeout;
  #silence = 0;

  /** `patience` gives the milliseconds of silence that are allowed just now. */
  constructor(patience: () => number, giveUp: (error: Error) => void) {
    // Ticks are counted, not time, so that a pause of this process is not blamed on the peer.
    this.#timer = setInterval(() => {
      this.#silence += TICK_MILLISECONDS;
      if (this.#silence < patience()) return;
      this.stop();
      giveUp(new Error('it did not answer in time'));
    }, TICK_MILLISECONDS);
  }

  readonly progress = (): void => {
    this.#silence = 0;
  };

  stop(): void {
    clearInterval(this.#timer);
  }
}
