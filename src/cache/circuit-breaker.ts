import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, systemCode } from '../core/error.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../core/files/private-files.js';
import { cacheKey, shortKey } from './key.js';
import { cacheFolder } from './stores/file/cache-folder.js';
import {
  CorruptEntry,
  EntryTooLarge,
  type RemoteStore,
  type StoreOptions,
  StoreRefusal,
  wholeMetadata,
} from './stores/store.js';
import type { ConfiguredStore } from './stores/store-table.js';
import { StoreTimeout } from './stores/watchdog.js';
import type { ThrottledWarnings } from './throttled-warnings.js';

const RETRY_MILLISECONDS = 10_000;
const SUSPECT_MILLISECONDS = 60_000;

type StoreCall<Result> = (store: RemoteStore) => Result | Promise<Result>;

/**
 * A remote store that is loaded when first needed, and whose faults cost one warning and no second wait. A run that waits
 * in vain leaves a mark on disk, and for a minute other runs give the store a quarter of the time, until it answers.
 */
export class CircuitBreaker {
  readonly #mark: string;
  #isSuspect: boolean;
  #store?: Promise<RemoteStore>;
  #downAt?: number;
  #refusedAt = -Infinity;
  #closed = false;

  constructor(
    readonly config: ConfiguredStore,
    private readonly options: StoreOptions,
    private readonly warnings: ThrottledWarnings,
  ) {
    // It is named by the setting too, so that a new value gets a full try.
    const name = shortKey(cacheKey([config.label, options.settings.storeTimeoutSeconds]));
    this.#mark = join(cacheFolder(options.settings), 'timeouts', name);
    const markedAt = ifPossible(() => statSync(this.#mark, { throwIfNoEntry: false }))?.mtimeMs ?? 0;
    this.#isSuspect = Math.abs(Date.now() - markedAt) < SUSPECT_MILLISECONDS;
  }

  /** Undefined if the store is down, or the step fails. */
  async read<Result>(step: StoreCall<Result>): Promise<Result | undefined> {
    if (this.#isDown()) return undefined;
    return this.#call(step).catch((error) => this.report(error));
  }

  /** A store that refuses writes, being full or read-only, is still read. */
  async write<Result>(step: StoreCall<Result>): Promise<Result | undefined> {
    if (this.#isDown() || this.options.clock() - this.#refusedAt < RETRY_MILLISECONDS) return undefined;
    return this.#call(step).catch((error) => {
      if (!(error instanceof StoreRefusal)) return this.report(error);
      if (!(error instanceof EntryTooLarge)) this.#refusedAt = this.options.clock();
      return this.#warn(`Cannot write to ${this.config.label}: ${reasonOf(error)}`);
    });
  }

  /** Tries even a store that is down, with the full timeout, and throws what it throws. */
  force<Result>(step: StoreCall<Result>): Promise<Result> {
    this.#trust();
    return this.#call(step);
  }

  report(error: unknown): undefined {
    const { label } = this.config;
    if (error instanceof CorruptEntry)
      return this.#warn(`An entry in ${label} is damaged and was not used: ${error.message}`);
    // Only a full wait is marked, or a store that is merely slow would never get another.
    if (error instanceof StoreTimeout && this.#downAt === undefined && !this.#isSuspect)
      ifPossible(() => inFolderOf(this.#mark, () => writeFileSync(this.#mark, '\n', { mode: FILE_MODE })));
    if (error instanceof StoreTimeout) this.#isSuspect = false;
    this.#downAt = this.options.clock();
    return this.#warn(`Going on without ${label}: ${reasonOf(error)}`);
  }

  async close(): Promise<void> {
    this.#closed = true;
    (await this.#store?.catch(() => undefined))?.close();
  }

  async #call<Result>(step: StoreCall<Result>): Promise<Result> {
    if (this.#closed) throw new Error('the cache is closed');
    const timeout = (): number => this.options.settings.storeTimeoutSeconds * (this.#isSuspect ? 250 : 1000);
    this.#store ??= this.config.open({ ...this.options, timeout });
    const result = await step(await this.#store);
    this.#trust();
    return result;
  }

  #trust(): void {
    if (this.#isSuspect) ifPossible(() => rmSync(this.#mark));
    this.#isSuspect = false;
  }

  /** Now and then asks again, in the background, so that no query waits twice for a hung store. */
  #isDown(): boolean {
    if (this.#downAt === undefined) return false;
    if (this.options.clock() - this.#downAt >= RETRY_MILLISECONDS) {
      this.#downAt = this.options.clock();
      const recover = (): void => {
        this.#downAt = undefined;
        this.warnings.forget(this.config.label);
      };
      this.#call((store) => wholeMetadata(store, '0'.repeat(64))).then(recover, () => {});
    }
    return true;
  }

  #warn(message: string): undefined {
    if (!this.#closed) this.warnings.warn(this.config.label, message);
    return undefined;
  }
}

/** A store's own words may be anything, so they are cut short and cannot steer a terminal. */
export function reasonOf(error: unknown): string {
  return (messageOf(error) || systemCode(error) || 'the connection failed').replace(/\p{Cc}+/gu, ' ').slice(0, 200);
}
