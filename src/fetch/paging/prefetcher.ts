import { setMaxListeners } from 'node:events';
import type { HttpRequest } from '../request.js';
import { requestKey } from './target.js';

/** How many times the concurrency may be fetched ahead of a page that is slow. */
const LOOKAHEAD = 4;

interface Fetch<T> {
  readonly result: Promise<T>;
  readonly controller: AbortController;
}

/** Fetches the requests that will probably be asked for next. Only a page that is then asked for counts, or can fail. */
export class Prefetcher<T> {
  /** In the order in which they are expected. */
  readonly #ahead = new Map<string, Fetch<T>>();
  readonly #open = new Set<Fetch<T>>();
  /** For the requests that were asked for, which end only all together. */
  readonly #asked = new AbortController();
  #guesses?: Iterator<HttpRequest>;
  /** Wrong guesses narrow it, and right ones widen it. */
  #reach: number;
  readonly #send: (request: HttpRequest, signal: AbortSignal) => Promise<T>;
  readonly #concurrency: number;

  constructor(send: (request: HttpRequest, signal: AbortSignal) => Promise<T>, concurrency: number) {
    this.#send = send;
    this.#concurrency = concurrency;
    this.#reach = concurrency;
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
    const { result } = guessed ?? this.#start(request, this.#asked);
    this.#guesses = guesses[Symbol.iterator]();
    this.#fill();
    return result;
  }

  /** Ties the fetches to `signal`. The function that it returns aborts them, and settles when none is being read any more. */
  open(signal: AbortSignal): () => Promise<void> {
    const abort = (): void => {
      this.#guesses = undefined;
      for (const { controller } of this.#open) controller.abort();
    };
    setMaxListeners(0, signal);
    signal.addEventListener('abort', abort);
    return async () => {
      signal.removeEventListener('abort', abort);
      abort();
      await Promise.allSettled([...this.#open].map(({ result }) => result));
    };
  }

  #fill(): void {
    while (this.#open.size < this.#concurrency && this.#ahead.size < this.#reach) {
      const next = this.#guesses?.next();
      if (!next || next.done) return;
      const key = requestKey(next.value);
      if (!this.#ahead.has(key)) this.#ahead.set(key, this.#start(next.value, new AbortController()));
    }
  }

  #start(request: HttpRequest, controller: AbortController): Fetch<T> {
    const fetch = { result: this.#send(request, controller.signal), controller };
    this.#open.add(fetch);
    fetch.result.then(
      (value) => {
        this.#open.delete(fetch);
        if (!(value instanceof Error)) this.#fill();
      },
      () => this.#open.delete(fetch),
    );
    return fetch;
  }
}
