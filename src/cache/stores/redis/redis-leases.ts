/** How long a lock or an open request outlives a holder that has stopped renewing it. */
export const LEASE_MILLISECONDS = 5000;
const RENEWAL_MILLISECONDS = 1000;

/**
 * Keeps a claim alive in Redis until the result is called. A renewal that fails, as any does on a closed connection, ends
 * the renewing, and the lease then soon ends the claim.
 */
export function keepLease(renew: () => Promise<unknown>): () => void {
  const stop = (): void => clearInterval(timer);
  const timer = setInterval(() => renew().then((kept) => kept === 1 || stop(), stop), RENEWAL_MILLISECONDS).unref();
  return stop;
}
