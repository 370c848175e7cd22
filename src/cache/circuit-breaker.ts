import { messageOf, systemCode } from '../core/error.js';
import { AdaptiveTimeout } from './adaptive-timeout.js';
import { CorruptEntry, EntryTooLarge, type RemoteStore, type StoreOptions, StoreRefusal } from './stores/store.js';
import type { ConfiguredStore } from './stores/store-table.js';
import { StoreTimeout } from './stores/watchdog.js';
import type { ThrottledWarnings } from './throttled-warnings.js';

const RETRY_MILLISECONDS = 10_000;

type StoreCall<Result> = (store: RemoteStore) => Result | Promise<Result>;

/** A remote store that is loaded when first needed, and whose faults cost one warning and no second wait. */
export class CircuitBreaker {
  readonly config: ConfiguredStore;
  readonly #options: StoreOptions;
  readonly #warnings: ThrottledWarnings;
  readonly #timeout: AdaptiveTimeout;
  #store?: Promise<RemoteStore>;
  #downAt?: number;
  #refusedAt = -Infinity;
  #closed = false;

  constructor(config: ConfiguredStore, options: StoreOptions, warnings: ThrottledWarnings) {
    this.config = config;
    this.#options = options;
    this.#warnings = warnings;
    this.#timeout = new AdaptiveTimeout(options.settings, config.label);
  }

  /** Undefined if the store is down, or the step fails. */
  async read<Result>(step: StoreCall<Result>): Promise<Result | undefined> {
    if (this.#isDown()) return undefined;
    return this.#call(step).catch((error) => this.report(error));
  }

  /** A store that refuses writes, being full or read-only, is still read. */
  async write<Result>(step: StoreCall<Result>): Promise<Result | undefined> {
    if (this.#isDown() || this.#options.clock() - this.#refusedAt < RETRY_MILLISECONDS) return undefined;
    return this.#call(step).catch((error) => {
      if (!(error instanceof StoreRefusal)) return this.report(error);
      if (!(error instanceof EntryTooLarge)) this.#refusedAt = this.#options.clock();
      return this.#warn(`Cannot write to ${this.config.label}: ${reasonOf(error)}`);
    });
  }

  /** Tries even a store that is down, with the full timeout, and throws what it throws. */
  force<Result>(step: StoreCall<Result>): Promise<Result> {
    this.#timeout.restore();
    return this.#call(step);
  }

  report(error: unknown): undefined {
    const { label } = this.config;
    if (error instanceof CorruptEntry)
      return this.#warn(`An entry in ${label} is damaged and was not used: ${error.message}`);
    if (error instanceof StoreTimeout && this.#downAt === undefined) this.#timeout.expired();
    this.#downAt = this.#options.clock();
    return this.#warn(`Going on without ${label}: ${reasonOf(error)}`);
  }

  async close(): Promise<void> {
    this.#closed = true;
    (await this.#store?.catch(() => undefined))?.close();
  }

  async #call<Result>(step: StoreCall<Result>): Promise<Result> {
    if (this.#closed) throw new Error('the cache is closed');
    this.#store ??= this.config.open({ ...this.#options, timeout: () => this.#timeout.milliseconds });
    const result = await step(await this.#store);
    this.#timeout.restore();
    return result;
  }

  /** Now and then asks again, in the background, so that no query waits twice for a hung store. */
  #isDown(): boolean {
    if (this.#downAt === undefined) return false;
    if (this.#options.clock() - this.#downAt >= RETRY_MILLISECONDS) {
      this.#downAt = this.#options.clock();
      const recover = (): void => {
        this.#downAt = undefined;
        this.#warnings.forget(this.config.label);
      };
      this.#call((store) => store.ping()).then(recover, () => {});
    }
    return true;
  }

  #warn(message: string): undefined {
    if (!this.#closed) this.#warnings.warn(this.config.label, message);
    return undefined;
  }
}

/** A store's own words may be anything, so they are cut short and cannot steer a terminal. */
export function reasonOf(error: unknown): string {
  return (messageOf(error) || systemCode(error) || 'the connection failed').replace(/\p{Cc}+/gu, ' ').slice(0, 200);
}
