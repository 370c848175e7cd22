import type { Notify } from '../core/notice.js';
import { formatBytes } from '../core/quantity.js';
import type { Entry, EntryDescription, EntryFilter, EntryMetadata } from './entry.js';
import { type LocalEntry, type LocalOptions, LocalStores } from './local-stores.js';
import { type SharedEntry, SharedStores } from './shared-stores.js';
import { fileChunks, fingerprintOf } from './stores/data-file.js';
import { ThrottledWarnings } from './throttled-warnings.js';

export interface CacheOptions extends LocalOptions {
  readonly notify: Notify;
}

export interface PutOptions {
  /** The entry stays on this machine. */
  readonly isPrivate?: boolean;
  /** The file is sqlx's own and will not change, so the cache may link to it and spare a copy. */
  readonly isFinal?: boolean;
}

/** How a caller takes an entry's data: as a file, or as bytes. */
interface EntryReader<Result> {
  find(key: string): LocalEntry | undefined;
  local(entry: LocalEntry): Promise<Result | undefined>;
  download(entry: SharedEntry): Promise<Result | undefined>;
}

/** How many replacements in a row a reader sits through before it calls the key a miss. */
const READ_TRIES = 8;

/** This machine's stores and the shared ones. A read tries the nearest first, and a write goes to all. */
export class Stores {
  readonly options: CacheOptions;
  readonly local: LocalStores;
  readonly shared: SharedStores;
  readonly #warnings: ThrottledWarnings;
  readonly #writes = new Set<Promise<unknown>>();
  /** What was last read under each key, if `onServed` is to hear of it. */
  readonly #found = new Map<string, EntryMetadata>();

  constructor(options: CacheOptions) {
    this.options = options;
    this.#warnings = new ThrottledWarnings(options.notify, options.clock);
    this.local = new LocalStores(options, this.#warnings);
    this.shared = new SharedStores(options, this.#warnings);
  }

  /** The nearest entry that is wanted, or else the newest that is not. */
  async read<Result extends Pick<Entry, 'metadata'>>(
    key: string,
    wanted: EntryFilter,
    reader: EntryReader<Result>,
  ): Promise<Result | undefined> {
    const found = await (this.shared.isEmpty ? readLocal(key, () => true, reader) : this.#search(key, wanted, reader));
    if (found && this.options.onServed) this.#found.set(key, found.metadata);
    return found;
  }

  /** `data` is a file or bytes. Undefined, with a warning, if this machine's disk does not get it. */
  async write(
    description: EntryDescription,
    data: string | Buffer,
    { isPrivate, isFinal }: PutOptions = {},
  ): Promise<Entry | undefined> {
    let metadata: EntryMetadata;
    try {
      metadata = { ...description, ...fingerprintOf(data) };
    } catch (error) {
      return this.local.warnUnwritable(error);
    }
    const { maxBytes } = this.options.settings;
    this.local.files.ledger.add([{ misses: 1 }]);
    if (metadata.sizeBytes > maxBytes) {
      const sizes = `${formatBytes(metadata.sizeBytes)} is more than the whole cache may hold (${formatBytes(maxBytes)})`;
      this.#warnings.warn(`size of ${metadata.name}`, `Not cached: ${sizes}. Raise max_cache_size_mb to keep it.`);
      return undefined;
    }
    const entry = { metadata, chunks: () => (typeof data === 'string' ? fileChunks(data) : [data]) };
    const linkable = isFinal && typeof data === 'string' ? data : undefined;
    const [stored] = await this.track(
      Promise.all([this.local.put(entry, linkable), isPrivate || this.shared.put(entry)]),
    );
    return stored;
  }

  recordHits(keys: readonly string[]): void {
    this.local.files.recordHits(keys, this.options.clock());
    for (const metadata of keys.map((key) => this.#found.get(key))) if (metadata) this.options.onServed?.(metadata);
  }

  /** Has `settle` wait for this write. */
  track<Result>(write: Promise<Result>): Promise<Result> {
    this.#writes.add(write);
    return write.finally(() => this.#writes.delete(write));
  }

  async settle(): Promise<void> {
    await Promise.allSettled([...this.#writes, this.local.journalWrite]);
    this.local.seal();
  }

  async #search<Result>(key: string, wanted: EntryFilter, reader: EntryReader<Result>): Promise<Result | undefined> {
    const local = (filter: EntryFilter): Promise<Result | undefined> => readLocal(key, filter, reader);
    const near = await local(wanted);
    if (near) return near;
    const stale: SharedEntry[] = [];
    for await (const entry of this.shared.find(key, this.options.settings.maxBytes)) {
      if (!wanted(entry.metadata)) stale.push(entry);
      else {
        const downloaded = await reader.download(entry);
        if (downloaded) return downloaded;
      }
    }
    for (const entry of stale.sort((first, second) => second.metadata.createdAt - first.metadata.createdAt)) {
      const found =
        (await local(({ createdAt }) => createdAt >= entry.metadata.createdAt)) ?? (await reader.download(entry));
      if (found) return found;
    }
    return local(() => true);
  }
}

async function readLocal<Result>(
  key: string,
  wanted: EntryFilter,
  reader: EntryReader<Result>,
): Promise<Result | undefined> {
  for (let tries = 0; tries < READ_TRIES; tries++) {
    const entry = reader.find(key);
    if (!entry || !wanted(entry.metadata)) return undefined;
    const result = await reader.local(entry);
    if (result) return result;
  }
  return undefined;
}
