import { SqlxError } from '../core/error.js';
import { CircuitBreaker, reasonOf } from './circuit-breaker.js';
import type { EntryMetadata, HeldEntry, StoreName } from './entry.js';
import { checkedChunks, storedEntry } from './stores/data-file.js';
import type { TempFiles } from './stores/file/temp-files.js';
import {
  CorruptEntry,
  EntryTooLarge,
  type RemoteStore,
  type StoredEntry,
  type StoreOptions,
  wholeMetadata,
} from './stores/store.js';
import { remoteStores } from './stores/store-table.js';
import type { ThrottledWarnings } from './throttled-warnings.js';

/** An entry that a shared store says it has. */
export interface SharedEntry {
  readonly metadata: EntryMetadata;
  /** A checked copy of it, or of one that has just replaced it. Undefined if the store fails. Throws if no disk takes it. */
  download(tempFiles: TempFiles): Promise<HeldEntry | undefined>;
  fillNearer(copy: HeldEntry): Promise<unknown>;
}

export type Listing = readonly [store: StoreName, entries: readonly EntryMetadata[]];

const REMOVAL_HINT = 'What is left there can still be served. Remove it again when the store is back.';

/** The remote stores that are configured, behind one front. */
export class SharedStores {
  /** The nearest first. */
  readonly #stores: readonly CircuitBreaker[];
  /** The store that holds locks and rate limits. */
  readonly coordinating?: CircuitBreaker;
  readonly #offeredKeys = new Set<string>();

  constructor(options: StoreOptions, warnings: ThrottledWarnings) {
    this.#stores = remoteStores(options.settings).map((config) => new CircuitBreaker(config, options, warnings));
    this.coordinating = this.#stores.find(({ config }) => config.coordinates);
  }

  get isEmpty(): boolean {
    return this.#stores.length === 0;
  }

  /** Whether `find` has given an entry for this key. */
  hasOffered(key: string): boolean {
    return this.#offeredKeys.has(key);
  }

  /** Each store's entry, the nearest first. */
  async *find(key: string, maxBytes: number): AsyncGenerator<SharedEntry> {
    for (const [index, store] of this.#stores.entries()) {
      const entry = await store.read((remote) => remote.find(key));
      if (!entry || entry.metadata.sizeBytes > maxBytes) continue;
      this.#offeredKeys.add(key);
      yield {
        metadata: entry.metadata,
        download: (tempFiles) => download(store, entry, tempFiles),
        fillNearer: ({ metadata, heldPath }) => putInto(this.#stores.slice(0, index), storedEntry(metadata, heldPath)),
      };
    }
  }

  put(entry: StoredEntry, isRenewal?: boolean): Promise<unknown> {
    return putInto(this.#stores, entry, isRenewal);
  }

  /** Uploads each entry to the stores that should have it and do not. Throws if one of them fails. */
  async replicate(entries: readonly StoredEntry[]): Promise<void> {
    const hint = "The entries are in this machine's cache. Warm again to upload them, without a new request.";
    await onEveryStore(this.#stores, 'upload to', hint, async (remote) => {
      let tooLarge: unknown;
      for (const entry of entries.filter(({ metadata }) => remote.accepts(metadata))) {
        try {
          const stored = await wholeMetadata(remote, entry.metadata.key);
          if (!stored || stored.createdAt < entry.metadata.createdAt) await remote.put(entry);
        } catch (error) {
          if (!(error instanceof EntryTooLarge)) throw error;
          tooLarge = error;
        }
      }
      if (tooLarge) throw tooLarge;
    });
  }

  /** Leaves out a store that fails, with a warning. */
  async list(): Promise<Listing[]> {
    const lists = this.#stores.map((store) =>
      store.read(async (remote): Promise<Listing> => [store.config.name, await remote.list()]),
    );
    return (await Promise.all(lists)).filter((list) => list !== undefined);
  }

  /** Hands over the list of each store that gives one, and then throws if one did not. */
  listForRemoval(onListing: (listing: Listing) => void): Promise<void> {
    return onEveryStore(this.#stores, 'list', REMOVAL_HINT, async (remote, name) =>
      onListing([name, await remote.list()]),
    );
  }

  /** `only` names the stores to ask, if not all. Throws if one of them fails. */
  remove(keys: readonly string[], only?: readonly StoreName[]): Promise<void> {
    const stores = this.#stores.filter(({ config }) => only?.includes(config.name) ?? true);
    return onEveryStore(stores, 'remove from', REMOVAL_HINT, (remote) => remote.remove(keys));
  }

  async close(): Promise<void> {
    await Promise.all(this.#stores.map((store) => store.close()));
  }
}

function putInto(stores: readonly CircuitBreaker[], entry: StoredEntry, isRenewal?: boolean): Promise<unknown> {
  return Promise.all(
    stores.map((store) => store.write((remote) => remote.accepts(entry.metadata) && remote.put(entry, isRenewal))),
  );
}

/** Tells a failure of the store that is read from one of the disk that is written. */
class StoreFault extends Error {}

async function download(
  store: CircuitBreaker,
  entry: StoredEntry,
  tempFiles: TempFiles,
): Promise<HeldEntry | undefined> {
  const { metadata } = entry;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield* checkedChunks(entry.chunks(), metadata);
    } catch (cause) {
      throw new StoreFault('', { cause });
    }
  }
  return tempFiles.write({ metadata, chunks }).catch(async (error: unknown) => {
    if (!(error instanceof StoreFault)) throw error;
    // Data that seems damaged may only have been replaced or removed on the way.
    const current =
      error.cause instanceof CorruptEntry ? await store.read((remote) => remote.find(metadata.key)) : entry;
    const isSame = current?.metadata.digest === metadata.digest && current.metadata.createdAt === metadata.createdAt;
    return isSame ? store.report(error.cause) : current && download(store, current, tempFiles);
  });
}

/** Runs `step` on all the stores, even those that are down, and then throws one error for those that failed. */
async function onEveryStore(
  stores: readonly CircuitBreaker[],
  verb: string,
  hint: string,
  step: (remote: RemoteStore, name: StoreName) => void | Promise<void>,
): Promise<void> {
  const attempts = stores.map((store) =>
    store
      .force((remote) => step(remote, store.config.name))
      .then(
        () => [],
        (error) => [`${verb} ${store.config.label}: ${reasonOf(error)}`],
      ),
  );
  const failures = (await Promise.all(attempts)).flat();
  if (failures.length > 0) throw new SqlxError('UNAVAILABLE', `Cannot ${failures.join('; nor ')}`, { hint });
}
