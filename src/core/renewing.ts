import { SqlxError } from './error.js';

interface Slot<T> {
  readonly pending: Promise<T>;
  value?: T;
}

/** Credentials that expire, by identity, in memory only. Callers that need one at the same time share one request. */
export class Renewing<T> {
  readonly #slots = new Map<string, Slot<T>>();

  constructor(private readonly isDue: (value: T) => boolean) {}

  async get(identity: string, request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const known = this.#slots.get(identity);
    const slot: Slot<T> = known && !(known.value && this.isDue(known.value)) ? known : { pending: request() };
    this.#slots.set(identity, slot);
    try {
      slot.value = await slot.pending;
      return slot.value;
    } catch (error) {
      if (this.#slots.get(identity) === slot) this.#slots.delete(identity);
      const anotherGaveUp = slot === known && error instanceof SqlxError && error.code === 'INTERRUPTED';
      if (!anotherGaveUp || signal?.aborted) throw error;
      return this.get(identity, request, signal);
    }
  }

  /** Drops a value that was refused, unless another caller has had it renewed already. */
  forget(identity: string, refused: T): void {
    if (this.#slots.get(identity)?.value === refused) this.#slots.delete(identity);
  }

  /** Resolves when no request is under way. */
  async settled(): Promise<void> {
    await Promise.allSettled([...this.#slots.values()].map(({ pending }) => pending));
  }
}
