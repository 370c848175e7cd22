import pLimit from 'p-limit';
import type { EntryMetadata } from '../cache/entry.js';
import { cacheKey } from '../cache/key.js';
import { encodeRequest, type QueryRequest } from './protocol.js';

/** Just inside the last quarter of a lifetime, which is what warming renews. */
const DUE_FRACTION = 0.76;
/** An entry that has not been served for this long is no longer in use. */
const USE_MILLISECONDS = 3_600_000;
const MOST_QUERIES = 256;
const MOST_AT_ONCE = 4;

interface Booking {
  /** What is due by this time has been tried, and is not tried again. */
  tried: number;
  next?: { readonly due: number; readonly timer: NodeJS.Timeout };
}

/** Renews entries before they expire. Each renewal is earned by a hit, so a query that nobody runs costs nothing. */
export class Refresher {
  /** By query, the least recently used first. */
  readonly #bookings = new Map<string, Booking>();
  readonly #renewals = pLimit(MOST_AT_ONCE);
  readonly #stopper = new AbortController();

  /** `warm` never fails. */
  constructor(readonly warm: (request: QueryRequest, signal: AbortSignal) => Promise<void>) {}

  note(request: QueryRequest, served: readonly EntryMetadata[]): void {
    if (served.length === 0 || this.#stopper.signal.aborted) return;
    const { query, vars, options, client } = request;
    const id = cacheKey(encodeRequest({ query, vars, options, client }));
    const booking = this.#bookings.get(id) ?? { tried: 0 };
    this.#bookings.delete(id);
    this.#bookings.set(id, booking);
    for (const [oldest, { next }] of this.#bookings) {
      if (this.#bookings.size <= MOST_QUERIES) break;
      clearTimeout(next?.timer);
      this.#bookings.delete(oldest);
    }

    const due = served
      .map(dueTime)
      .reduce((first, time) => (time > booking.tried ? Math.min(first, time) : first), Infinity);
    const wait = due - Date.now();
    if (wait > USE_MILLISECONDS || due >= (booking.next?.due ?? Infinity)) return;
    clearTimeout(booking.next?.timer);
    const fire = (): void => {
      booking.tried = Math.max(due, Date.now());
      booking.next = undefined;
      void this.#renewals(this.warm, request, this.#stopper.signal);
    };
    booking.next = { due, timer: setTimeout(fire, Math.max(0, wait)) };
  }

  close(): void {
    this.#renewals.clearQueue();
    this.#stopper.abort();
    for (const { next } of this.#bookings.values()) clearTimeout(next?.timer);
  }
}

function dueTime({ createdAt, expiresAt }: EntryMetadata): number {
  return expiresAt === null ? Infinity : createdAt + (expiresAt - createdAt) * DUE_FRACTION;
}
