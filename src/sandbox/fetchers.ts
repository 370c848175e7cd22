import type { Settings } from '../config/settings.js';
import type { Environment } from '../core/environment.js';
import { Secrets } from '../core/secrets.js';
import type { Sender } from '../engine/host.js';
import { Fetcher, type FetcherOptions } from '../fetch/fetcher.js';

const MOST_IDLE = 8;

/** Stands for the secrets of whichever query has the fetcher. */
class BorrowedSecrets extends Secrets {
  owner = new Secrets();

  override add(value: string): void {
    this.owner.add(value);
  }

  override redact(text: string): string {
    return this.owner.redact(text);
  }
}

/** Keeps connections and OAuth tokens between queries. A fetcher serves one query at a time, so no secrets mix. */
export class Fetchers {
  readonly #idle: (readonly [Fetcher, BorrowedSecrets])[] = [];

  constructor(readonly options: Omit<FetcherOptions, 'secrets'>) {}

  lend(settings: Settings, env: Environment, secrets: Secrets): Sender {
    const lent = this.#idle.pop() ?? this.#open();
    const [fetcher, borrowed] = lent;
    borrowed.owner = secrets;
    const sending = new Set<Promise<unknown>>();
    return {
      send: (request, options, consume) => {
        const sent = fetcher.send(request, { ...options, settings, env }, consume);
        sending.add(sent);
        return sent.finally(() => sending.delete(sent));
      },
      concurrency: (url) => fetcher.concurrency(url, settings),
      close: async () => {
        if (sending.size > 0 || this.#idle.length >= MOST_IDLE) return fetcher.close();
        borrowed.owner = new Secrets();
        this.#idle.push(lent);
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map(([fetcher]) => fetcher.close()));
  }

  #open(): readonly [Fetcher, BorrowedSecrets] {
    const secrets = new BorrowedSecrets();
    return [new Fetcher({ ...this.options, secrets }), secrets];
  }
}
