/** How long a lock or an open request outlives a holder that has stopped renewing it. */
export const LEASE_MILLISECONDS = 5000;
const RENEWAL_MILLISECONDS = 1000;

/** The claims that this process keeps alive in Redis. */
export class RedisLeases {
  readonly #timers = new Set<NodeJS.Timeout>();

  /** Renews a claim until the result is called. A renewal that fails ends it, as the lease then soon does. */
  keep(renew: () => Promise<unknown>): () => void {
    const stop = (): void => {
      clearInterval(timer);
      this.#timers.delete(timer);
    };
    const timer = setInterval(() => renew().then((kept) => kept === 1 || stop(), stop), RENEWAL_MILLISECONDS).unref();
    this.#timers.add(timer);
    return stop;
  }

  close(): void {
    for (const timer of this.#timers) clearInterval(timer);
  }
}
