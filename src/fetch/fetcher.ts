import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import type { Settings } from '../config/settings.js';
import type { Environment } from '../core/environment.js';
import { interrupted, SqlxError } from '../core/error.js';
import { xdgFolder } from '../core/files/user-folders.js';
import { remembered } from '../core/remembered.js';
import type { Secrets } from '../core/secrets.js';
import type { SharedLimits } from '../core/shared-limits.js';
import { AccessTokens } from './auth/oauth/access-tokens.js';
import { TokenClient } from './auth/oauth/token-client.js';
import type { Consume, SendOptions } from './call.js';
import { hostLimit } from './limits/host-limit.js';
import { Limiter } from './limits/limiter.js';
import type { HttpRequest } from './request.js';
import { type FetchServices, Transfer } from './transfer.js';
import { Connections } from './wire/connections.js';

export interface FetcherOptions {
  readonly settings: Settings;
  readonly env: Environment;
  readonly secrets: Secrets;
  /** Rate limits between machines. Without an answer from it, they hold between the user's processes. */
  readonly sharedLimits?: SharedLimits;
}

/** Sends requests under the policy, credentials, rate limits and retries that the settings give. */
export class Fetcher {
  readonly #services: FetchServices;
  readonly #running = new Map<Promise<unknown>, AbortController>();
  /** For each signal of a caller, one that `close` can abort too. A new one for each request would cost more. */
  readonly #followers = new WeakMap<AbortSignal, AbortController>();
  #tickets = 0;

  constructor(readonly options: FetcherOptions) {
    const { env, secrets, sharedLimits } = options;
    this.#services = {
      connections: new Connections(),
      limiter: new Limiter(join(xdgFolder('STATE', env), 'sqlx', 'limits'), sharedLimits),
      tokens: new AccessTokens(new TokenClient((...asked) => new Transfer(...asked, this.#services).run(), secrets)),
      secrets,
      warned: new Set(),
    };
  }

  /** `consume` reads a successful response. It is called again, from the start, if the body breaks off and is retried. */
  async send<T>(request: HttpRequest, options: SendOptions, consume: Consume<T>): Promise<T> {
    const { signal, settings = this.options.settings, env = this.options.env, home = request.url } = options;
    if (signal.aborted) throw interrupted();
    if (!/^https?:/i.test(request.url) || !URL.canParse(request.url)) {
      throw new SqlxError('FETCH', 'The URL is not a valid http or https URL', {
        hint: 'Write it like https://host/path.',
      });
    }
    const own = remembered(this.#followers, signal, () => followerOf(signal));
    const call = { ticket: this.#tickets++, ...options, signal: own.signal, settings, env, home };
    const running = new Transfer(request, call, consume, this.#services).run();
    this.#running.set(running, own);
    return running.finally(() => this.#running.delete(running));
  }

  /** How many requests to that URL's host can be open at once. */
  concurrency(url: string, settings = this.options.settings): number {
    return URL.canParse(url) ? hostLimit(new URL(url), settings).concurrency : 1;
  }

  /** Interrupts the requests that are still running, and closes every connection. */
  async close(): Promise<void> {
    for (const controller of this.#running.values()) controller.abort();
    await Promise.allSettled(this.#running.keys());
    await this.#services.tokens.settled();
    this.#services.connections.close();
  }
}

function followerOf(signal: AbortSignal): AbortController {
  const follower = new AbortController();
  // Many requests may wait on it at once.
  setMaxListeners(0, follower.signal);
  signal.addEventListener('abort', () => follower.abort(), { once: true });
  return follower;
}
