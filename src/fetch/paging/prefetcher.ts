import type { HttpRequest } from '../request.js';
import { requestKey } from './target.js';

/** How many times the concurrency may be fetched ahead of a page that is slow. */
const LOOKAHEAD = 4;

type Send<T> = (request: HttpRequest, signal: AbortSignal) => Promise<T>;

interface Fetch<T> {
  readonly result: Promise<T>;
  readonly controller: AbortController;
}

/** Fetches the requests that will probably be asked for next. Only a page that is then asked for counts, or can fail. */
export class Prefetcher<T> {
  /** In the order in which they are expected. */
  readonly #ahead = new Map<string, Fetch<T>>();
  readonly #open = new Set<Promise<T>>();
  readonly #closing = new AbortController();
  #guesses?: Iterator<HttpRequest>;
  /** Wrong guesses narrow it, and right ones widen it. */
  #reach: number;
  readonly #send: Send<T>;
  readonly #concurrency: number;
  readonly #signal: AbortSignal;

  constructor(send: Send<T>, { concurrency, signal }: { concurrency: number; signal: AbortSignal }) {
    this.#send = send;
    this.#concurrency = this.#reach = concurrency;
    this.#signal = AbortSignal.any([signal, this.#closing.signal]);
  }

  /** Fetches `request`, and meanwhile as many of the `guesses` after it as there is room for. */
  get(request: HttpRequest, guesses: Iterable<HttpRequest>): Promise<T> {
    const key = requestKey(request);
    const guessed = this.#ahead.get(key);
    const missed = !guessed && this.#ahead.size > 0;
    this.#reach = missed ? 1 : Math.min(this.#reach + (guessed ? 1 : 0), this.#concurrency * LOOKAHEAD);
    for (const [passed, { controller }] of this.#ahead) {
      this.#ahead.delete(passed);
      if (passed === key) break;
      controller.abort();
    }
    const result = guessed?.result ?? this.#start(request, this.#signal);
    this.#guesses = guesses[Symbol.iterator]();
    this.#fill();
    return result;
  }

  /** Aborts what is still being fetched, and settles when none of it is being read any more. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.allSettled(this.#open);
  }

  #fill(): void {
    while (!this.#signal.aborted && this.#open.size < this.#concurrency && this.#ahead.size < this.#reach) {
      const next = this.#guesses?.next();
      if (!next || next.done) return;
      const key = requestKey(next.value);
      if (this.#ahead.has(key)) continue;
      const controller = new AbortController();
      const result = this.#start(next.value, AbortSignal.any([this.#signal, controller.signal]));
      this.#ahead.set(key, { result, controller });
    }
  }

  #start(request: HttpRequest, signal: AbortSignal): Promise<T> {
    const result = this.#send(request, signal);
    this.#open.add(result);
    const settle = (outcome: unknown): void => {
      this.#open.delete(result);
      if (!(outcome instanceof Error)) this.#fill();
    };
    result.then(settle, settle);
    return result;
  }
}
