import { ifPossible } from '../core/files/private-files.js';
import type { Notify } from '../core/notice.js';
import { formatBytes } from '../core/quantity.js';
import type { Entry, EntryDescription, EntryFilter, EntryMetadata, HeldEntry } from './entry.js';
import { type LocalOptions, LocalStores } from './local-stores.js';
import { type SharedEntry, SharedStores } from './shared-stores.js';
import { type Data, fingerprintOf, storedEntry } from './stores/data-file.js';
import { checkData } from './stores/file/entry-files.js';
import { ThrottledWarnings } from './throttled-warnings.js';

export interface CacheOptions extends LocalOptions {
  readonly notify: Notify;
}

interface PutOptions {
  /** The entry stays on this machine. */
  readonly isPrivate?: boolean;
  /** The file is sqlx's own and will not change, so the cache may link to it and spare a copy. */
  readonly isFinal?: boolean;
}

/** This machine's stores and the shared ones. A read tries the nearest first, and a write goes to all. */
export class Stores {
  readonly local: LocalStores;
  readonly shared: SharedStores;
  readonly #warnings: ThrottledWarnings;
  readonly #writes = new Set<Promise<unknown>>();
  /** What was last read under each key, if `onServed` is to hear of it. */
  readonly #found = new Map<string, EntryMetadata>();

  constructor(readonly options: CacheOptions) {
    this.#warnings = new ThrottledWarnings(options.notify, options.clock);
    this.local = new LocalStores(options, this.#warnings);
    this.shared = new SharedStores(options, this.#warnings);
  }

  /** The file store's entry, if it is whole. Changes no entry. */
  peek(key: string): Entry | undefined {
    const entry = this.local.files.find(key);
    return ifPossible(() => {
      if (entry) checkData(entry);
      return entry && { metadata: entry.metadata, path: entry.path };
    });
  }

  /** The nearest entry that is wanted, or else the newest that is not. The caller may have one already, from `knownAt`. */
  async get(key: string, wanted: EntryFilter, knownAt = -Infinity): Promise<HeldEntry | undefined> {
    let best = await this.local.hold(key);
    const isDone = (): boolean => this.shared.isEmpty || (best !== undefined && wanted(best.metadata));
    for await (const entry of isDone() ? [] : this.shared.find(key, this.options.settings.maxBytes)) {
      const isBetter = wanted(entry.metadata) || entry.metadata.createdAt > (best?.metadata.createdAt ?? knownAt);
      const copy = isBetter && (await this.#download(entry));
      if (!copy) continue;
      best?.release();
      best = copy;
      if (isDone()) break;
    }
    if (best) this.noteFound(best.metadata);
    return best;
  }

  /** Copies the data into every store. Undefined, with a warning, if this machine's disk does not get it. */
  async put(
    description: EntryDescription,
    data: Data,
    { isPrivate, isFinal }: PutOptions = {},
  ): Promise<Entry | undefined> {
    const metadata = Object.assign(fingerprintOf(data), description);
    const { maxBytes } = this.options.settings;
    this.local.files.ledger.add({ misses: 1 });
    if (metadata.sizeBytes > maxBytes) {
      const sizes = `${formatBytes(metadata.sizeBytes)} is more than the whole cache may hold (${formatBytes(maxBytes)})`;
      this.#warnings.warn(`size of ${metadata.name}`, `Not cached: ${sizes}. Raise max_cache_size_mb to keep it.`);
      return undefined;
    }
    const uploaded = isPrivate || this.shared.put(storedEntry(metadata, data));
    const [stored] = await this.track(Promise.all([this.local.put(metadata, data, isFinal), uploaded]));
    return stored;
  }

  /** Gives an entry a new age, after a 304. Its path and its hits stay. */
  async renew(held: HeldEntry, changes: Pick<EntryDescription, 'createdAt' | 'expiresAt' | 'rule'>): Promise<void> {
    const metadata = { ...held.metadata, ...changes };
    try {
      this.local.files.renew(metadata);
    } catch (error) {
      this.local.warnUnwritable(error);
    }
    await this.track(this.shared.put(storedEntry(metadata, held.heldPath), true));
  }

  noteFound(metadata: EntryMetadata): void {
    if (this.options.onServed) this.#found.set(metadata.key, metadata);
  }

  recordHits(keys: readonly string[]): void {
    this.local.files.recordUse(keys, { lastAccessed: this.options.clock(), hitCount: 1 });
    for (const metadata of keys.map((key) => this.#found.get(key))) if (metadata) this.options.onServed?.(metadata);
  }

  /** Has `settle` wait for this write. */
  track<Result>(write: Promise<Result>): Promise<Result> {
    this.#writes.add(write);
    return write.finally(() => this.#writes.delete(write));
  }

  async settle(): Promise<void> {
    await Promise.allSettled(this.#writes);
    this.local.seal();
  }

  /** Fills the nearer stores on the way. */
  async #download(entry: SharedEntry): Promise<HeldEntry | undefined> {
    const { local, options } = this;
    const held = await entry.download(local.files.tempFiles).catch((error) => local.warnUnwritable(error));
    if (!held) return undefined;
    const [stored] = await this.track(
      Promise.all([local.put(held.metadata, held.heldPath, true), entry.fillNearer(held)]),
    );
    if (stored) local.files.recordUse([held.metadata.key], { lastAccessed: options.clock(), hitCount: 0 });
    return { ...held, ...stored };
  }
}
