import type { Clock } from '../../core/environment.js';
import { messageOf, systemCode } from '../../core/error.js';
import type { Warnings } from '../warnings.js';
import { Damage, Refusal, type RemoteStore } from './store.js';

const RETRY_MILLISECONDS = 10_000;
const CLOSED = 'the cache is closed';

/** A remote store that is loaded when first needed, and whose faults cost one warning and no second wait. */
export class GuardedStore<Remote extends RemoteStore = RemoteStore> {
  /** How messages name the store. It holds no secret. */
  readonly label: string;
  readonly #open: () => Promise<Remote>;
  readonly #clock: Clock;
  readonly #warnings: Warnings;
  #store?: Promise<Remote>;
  #downAt?: number;
  #refusedAt = -Infinity;
  #closed = false;

  constructor(label: string, open: () => Promise<Remote>, clock: Clock, warnings: Warnings) {
    this.label = label;
    this.#open = open;
    this.#clock = clock;
    this.#warnings = warnings;
  }

  /** Undefined if the store is down, or the step fails. */
  async read<Result>(step: (store: Remote) => Result | Promise<Result>): Promise<Result | undefined> {
    if (this.#isDown()) return undefined;
    return this.insist(step).catch((error) => this.report(error));
  }

  /** A store that refuses writes, being full or read-only, is still read. */
  async write<Result>(step: (store: Remote) => Promise<Result>): Promise<Result | undefined> {
    if (this.#isDown() || this.#clock() - this.#refusedAt < RETRY_MILLISECONDS) return undefined;
    return this.insist(step).catch((error) => {
      if (!(error instanceof Refusal)) return this.report(error);
      this.#refusedAt = this.#clock();
      return this.#warn(`Cannot write to ${this.label}: ${error.message}`);
    });
  }

  /** Tries even a store that is down, and throws what it throws. */
  async insist<Result>(step: (store: Remote) => Result | Promise<Result>): Promise<Result> {
    if (this.#closed) throw new Error(CLOSED);
    this.#store ??= this.#open();
    return step(await this.#store);
  }

  report(error: unknown): undefined {
    if (error instanceof Damage)
      return this.#warn(`An entry in ${this.label} is damaged and was not used: ${error.message}`);
    this.#downAt = this.#clock();
    return this.#warn(`Going on without ${this.label}: ${reasonOf(error)}`);
  }

  async close(): Promise<void> {
    this.#closed = true;
    (await this.#store?.catch(() => undefined))?.close();
  }

  /** Now and then asks again, in the background, so that no query waits twice for a hung store. */
  #isDown(): boolean {
    if (this.#downAt === undefined) return false;
    if (this.#clock() - this.#downAt >= RETRY_MILLISECONDS) {
      this.#downAt = this.#clock();
      const recover = (): void => {
        this.#downAt = undefined;
        this.#warnings.forget(this.label);
      };
      this.insist((store) => store.ping()).then(recover, () => {});
    }
    return true;
  }

  #warn(message: string): undefined {
    if (!this.#closed) this.#warnings.warn(this.label, message);
    return undefined;
  }
}

/** A store's own words may be anything, so they are cut short and cannot steer a terminal. */
export function reasonOf(error: unknown): string {
  return (messageOf(error) || systemCode(error) || 'the connection failed').replace(/\p{Cc}+/gu, ' ').slice(0, 200);
}
