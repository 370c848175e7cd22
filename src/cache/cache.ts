import { join } from 'node:path';
import { SqlxError } from '../core/error.js';
import type { WaitOptions } from '../core/files/file-lock.js';
import { ifPossible } from '../core/files/private-files.js';
import { fileFault } from '../core/files/text-file.js';
import type { Notify } from '../core/notice.js';
import { formatBytes } from '../core/quantity.js';
import type { SharedLimits } from '../core/shared-limits.js';
import type { CheckpointFiles } from './checkpoint-files.js';
import { DamagedTable } from './damaged-table.js';
import type { DerivedTables } from './derived-tables.js';
import {
  type Entry,
  type EntryDescription,
  type EntryMetadata,
  fitsIn,
  type HeldEntry,
  isExpired,
  type ListedEntry,
  type LoadedEntry,
  type StoreName,
} from './entry.js';
import { isKey } from './key.js';
import { type LocalEntry, type LocalOptions, LocalStores } from './local-stores.js';
import { RequestLocks } from './request-locks.js';
import { type Listing, type SharedEntry, SharedStores } from './shared-stores.js';
import { fileChunks, fingerprintOf } from './stores/data-file.js';
import type { StoredEntry } from './stores/store.js';
import { type ConfiguredStore, remoteStores } from './stores/store-table.js';
import { ThrottledWarnings } from './throttled-warnings.js';
import type { Verification } from './upkeep/verify.js';

export interface CacheOptions extends LocalOptions {
  readonly notify: Notify;
}

/** Of the file store. A miss is an entry that had to be fetched or computed. */
export interface CacheStats {
  readonly directory: string;
  readonly entries: number;
  readonly expired: number;
  readonly sizeBytes: number;
  readonly maxBytes: number;
  readonly hits: number;
  readonly misses: number;
}

interface PutOptions {
  /** It stays on this machine. */
  readonly isPrivate?: boolean;
  /** The file is sqlx's own and will not change, so the cache may link to it and spare a copy. */
  readonly isFinal?: boolean;
}

type EntryFilter = (metadata: EntryMetadata) => boolean;

/** How a caller takes an entry's data: as a file, or as bytes. */
interface EntryReader<Result> {
  find(key: string): LocalEntry | undefined;
  local(entry: LocalEntry): Promise<Result | undefined>;
  download(entry: SharedEntry): Promise<Result | undefined>;
}

/** How many replacements in a row a reader sits through before it calls the key a miss. */
const READ_TRIES = 8;

/** Every store behind one front. A store's fault is a warning, except to a caller that asked for a removal or repair. */
export class Cache {
  readonly checkpoints: CheckpointFiles;
  readonly #options: CacheOptions;
  readonly #warnings: ThrottledWarnings;
  readonly #local: LocalStores;
  readonly #writes = new Set<Promise<unknown>>();
  readonly #locks: RequestLocks;
  readonly #remoteStores: readonly ConfiguredStore[];
  readonly #shared: SharedStores;
  /** How many calls of `inBatch` are under way. */
  #batchUsers = 0;
  readonly #discarded: string[] = [];

  constructor(options: CacheOptions) {
    this.#options = options;
    this.#warnings = new ThrottledWarnings(options.notify, options.clock);
    this.#local = new LocalStores(options, this.#warnings);
    this.checkpoints = this.#local.checkpoints;
    this.#remoteStores = remoteStores(options.settings);
    this.#shared = new SharedStores(this.#remoteStores, options, this.#warnings);
    this.#locks = new RequestLocks(join(this.#local.files.root, 'locks'));
  }

  /** The file store's entry, if it is whole. Changes nothing. */
  peek(key: string): Entry | undefined {
    return ifPossible(() => {
      const entry = this.#local.files.find(key);
      if (entry) this.#local.files.check(entry, entry.path);
      return entry && { metadata: entry.metadata, path: entry.path };
    });
  }

  /** Like `peek`, for an entry that `putRecords` may have stored. */
  peekRecords(key: string): EntryMetadata | undefined {
    this.#local.files.batches.catchUp();
    return (this.#local.files.findBatched(key) ?? this.peek(key))?.metadata;
  }

  /** The nearest entry that is wanted, or else the newest that is not. Throws if every copy of a durable one is damaged. */
  get(key: string, wanted: EntryFilter): Promise<HeldEntry | undefined> {
    return this.#lookUp(key, wanted, {
      find: (key) => this.#local.find(key),
      local: (entry) => this.#local.hold(entry),
      download: (entry) => this.#download(entry),
    });
  }

  /** A cheaper `get` for small entries, with nothing to release. It alone finds what `putRecords` stored. */
  read(key: string, wanted: EntryFilter): Promise<LoadedEntry | undefined> {
    if (this.#batchUsers === 0) this.#local.files.batches.catchUp();
    return this.#lookUp(key, wanted, {
      find: (key) => this.#local.findRecords(key),
      local: (entry) => this.#local.load(entry),
      download: (entry) => this.#downloadRecords(entry),
    });
  }

  /** The table that `putDerived` was given, if the entries with these keys are as they were then. */
  getDerived(key: string, inputs: readonly string[], wanted: EntryFilter): HeldEntry | undefined {
    return this.#local.derived.get(key, inputs, wanted);
  }

  putDerived(...table: Parameters<DerivedTables['put']>): Promise<void> {
    return this.#track(this.#local.derived.put(...table));
  }

  clearDerived(): void {
    this.#onDisk('remove from', () => this.#local.derived.clear());
  }

  /** For many calls of `read` and `putRecords`. Until a lock is granted, `work` may not see what others write meanwhile. */
  async inBatch<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#batchUsers++;
    this.#local.files.batches.catchUp();
    try {
      return await work();
    } finally {
      await this.remove(this.#discarded.splice(0)).catch(() => undefined);
      this.#local.seal();
      if (--this.#batchUsers === 0) this.#local.files.batches.release();
    }
  }

  /** Like `put`, for a file or bytes that only `read` will ask for. On this machine, small ones share a file. */
  async putRecords(description: EntryDescription, data: string | Buffer): Promise<void> {
    checkKey(description.key);
    if (typeof data !== 'string') {
      const { sizeBytes, digest } = fingerprintOf(data);
      const metadata = { sizeBytes, digest, ...description };
      if (await this.#local.putBatched({ metadata, bytes: data }, { isMiss: true })) {
        if (this.#remoteStores.length > 0) await this.#track(this.#shared.put({ metadata, chunks: () => [data] }));
        return;
      }
    }
    await this.#track(this.#put(description, data, {}));
  }

  /** Copies `file` into every store. Undefined, with a warning, if this machine's disk does not get it. */
  put(description: EntryDescription, file: string, options: PutOptions = {}): Promise<Entry | undefined> {
    checkKey(description.key);
    return this.#track(this.#put(description, file, options));
  }

  /** Gives an entry a new age, after a 304 or an update that changed no row. Its path and its hits stay. */
  async renew(
    held: HeldEntry,
    changes: Pick<EntryDescription, 'createdAt' | 'expiresAt' | 'rule'> & { readonly details?: unknown },
  ): Promise<void> {
    const { createdAt, expiresAt, rule, details = held.metadata.details } = changes;
    const entry = {
      metadata: { ...held.metadata, createdAt, expiresAt, rule, details },
      chunks: () => fileChunks(held.heldPath),
    };
    await this.#track(Promise.all([this.#local.renew(entry), this.#shared.renew(entry)]));
  }

  recordHits(keys: readonly string[]): void {
    this.#local.files.recordHits(keys, this.#options.clock());
  }

  /** The right to fetch a key, among callers, processes and machines. Look the key up again once it is granted. */
  async lock(key: string, options: WaitOptions): Promise<() => Promise<void>> {
    checkKey(key);
    const takeShared = (wait: WaitOptions) => this.#shared.lock(key, wait);
    const unlock = await this.#locks.take(key, options, this.#remoteStores.length > 0 ? takeShared : undefined);
    this.#local.files.batches.catchUp();
    return unlock;
  }

  /** Each key once, with its nearest store's metadata; the newest first. */
  async list(): Promise<ListedEntry[]> {
    return this.#listWith(await this.#shared.list());
  }

  /** Removes from every store that it can, and then throws if one failed. */
  async remove(keys: readonly string[]): Promise<void> {
    keys.forEach(checkKey);
    if (keys.length === 0) return;
    await this.#remove(keys);
  }

  /** Like `remove`, but it never fails. `inBatch` does its own together at the end, since each would rewrite a file. */
  async discard(key: string): Promise<void> {
    if (this.#batchUsers > 0 && this.#local.files.findBatched(key)) this.#discarded.push(key);
    else await this.remove([key]).catch(() => undefined);
  }

  /** Like `remove`, for the keys that `choose` picks from a listing. A store that cannot be listed is a failure too. */
  async removeChosen(choose: (listed: readonly ListedEntry[]) => readonly string[]): Promise<number> {
    const listings: Listing[] = [];
    const listed = this.#shared.listForRemoval((listing) => listings.push(listing));
    await listed.catch(() => {});
    try {
      const keys = choose(this.#listWith(listings));
      if (keys.length > 0)
        await this.#remove(
          keys,
          listings.map(([store]) => store),
        );
      return keys.length;
    } finally {
      // This failure comes first, since it may be why a key was not found.
      await listed;
    }
  }

  /** Uploads this machine's entries to the shared stores that lack them, and throws if a store fails. */
  async replicate(keys: readonly string[]): Promise<void> {
    const { files } = this.#local;
    const entries = keys.flatMap((key): StoredEntry | [] => {
      const batched = files.findBatched(key);
      if (batched) return { metadata: batched.metadata, chunks: () => [batched.read()] };
      return ifPossible(() => files.find(key)) ?? [];
    });
    if (entries.length > 0) await this.#shared.replicate(entries);
  }

  async stats(): Promise<CacheStats> {
    const { directory, maxBytes } = this.#options.settings;
    const { files } = this.#local;
    const entries = this.#onDisk('read', () => files.listUsed());
    const { hits, misses } = files.ledger.read();
    const now = this.#options.clock();
    return {
      directory,
      entries: entries.length,
      expired: entries.filter(({ metadata }) => isExpired(metadata, now)).length,
      sizeBytes: entries.reduce((sum, { metadata }) => sum + metadata.sizeBytes, 0),
      maxBytes,
      hits: entries.reduce((sum, { hitCount }) => sum + hitCount, hits),
      misses,
    };
  }

  /** Checks and repairs the file store. */
  async verify(): Promise<Verification> {
    const { verifyFiles } = await import('./upkeep/verify.js');
    return verifyFiles(this.#local.files, { maxBytes: this.#options.settings.maxBytes, now: this.#options.clock() });
  }

  sharedLimits(): SharedLimits | undefined {
    return this.#remoteStores.some(({ coordinates }) => coordinates) ? this.#shared : undefined;
  }

  /** Finishes writes, interrupts those who wait for a lock, and lets go of every lock, file and connection. */
  async close(): Promise<void> {
    await Promise.allSettled([...this.#writes, this.#local.journalWrite]);
    this.#local.seal();
    await this.#locks.close();
    await this.#shared.close();
    this.#local.files.tempFiles.close();
  }

  #listWith(shared: readonly Listing[]): ListedEntry[] {
    const files = this.#onDisk('read', () => this.#local.files.listUsed());
    const listed = new Map(files.map((entry) => [entry.metadata.key, { ...entry, stores: ['file'] as StoreName[] }]));
    const entryOf = (metadata: EntryMetadata) => {
      const entry = listed.get(metadata.key) ?? { metadata, hitCount: 0, lastAccessed: metadata.createdAt, stores: [] };
      listed.set(metadata.key, entry);
      return entry;
    };
    for (const metadata of this.#local.listMemory()) {
      Object.assign(entryOf(metadata), { metadata }).stores.unshift('memory');
    }
    for (const [store, entries] of shared) for (const metadata of entries) entryOf(metadata).stores.push(store);
    return [...listed.values()].sort((first, second) => second.metadata.createdAt - first.metadata.createdAt);
  }

  async #remove(keys: readonly string[], stores?: readonly StoreName[]): Promise<void> {
    try {
      // The far stores go first, or a reader would fill the near ones from them again.
      await this.#shared.remove(keys, stores);
    } finally {
      this.#onDisk('remove from', () => this.#local.remove(keys));
    }
  }

  async #lookUp<Result>(key: string, wanted: EntryFilter, reader: EntryReader<Result>): Promise<Result | undefined> {
    checkKey(key);
    if (this.#remoteStores.length === 0) return await this.#readLocal(key, () => true, reader);
    let damage: DamagedTable | undefined;
    const local = (filter: EntryFilter): Promise<Result | undefined> =>
      this.#readLocal(key, filter, reader).catch((error: unknown) => {
        if (!(error instanceof DamagedTable)) throw error;
        damage = error;
        return undefined;
      });
    const download = async (entry: SharedEntry): Promise<Result | undefined> => {
      const downloaded = await reader.download(entry);
      if (!downloaded && entry.metadata.durable) damage ??= new DamagedTable(key, 'its shared copy cannot be read');
      return downloaded;
    };
    const near = await local(wanted);
    if (near) return near;
    const stale: SharedEntry[] = [];
    for await (const entry of this.#shared.find(key)) {
      if (!wanted(entry.metadata)) stale.push(entry);
      else {
        const downloaded = await download(entry);
        if (downloaded) return downloaded;
      }
    }
    for (const entry of stale.sort((first, second) => second.metadata.createdAt - first.metadata.createdAt)) {
      const newer = await local(({ createdAt }) => createdAt >= entry.metadata.createdAt);
      if (newer) return newer;
      const downloaded = await download(entry);
      if (downloaded) return downloaded;
    }
    const any = await local(() => true);
    if (!any && damage) throw damage;
    return any;
  }

  async #readLocal<Result>(key: string, wanted: EntryFilter, reader: EntryReader<Result>): Promise<Result | undefined> {
    for (let tries = 0; tries < READ_TRIES; tries++) {
      const entry = reader.find(key);
      if (!entry || !wanted(entry.metadata)) return undefined;
      const result = await reader.local(entry);
      if (result) return result;
    }
    return undefined;
  }

  /** Fills the nearer stores on the way. */
  async #download(entry: SharedEntry): Promise<HeldEntry | undefined> {
    const { metadata } = entry;
    const heldPath = await entry
      .download(this.#local.files.tempFiles)
      .catch((error) => this.#local.warnUnwritable(error));
    if (!heldPath) return undefined;
    const copy = { metadata, chunks: () => fileChunks(heldPath) };
    const [stored] = await this.#track(Promise.all([this.#local.put(copy, heldPath), entry.fillNearer(copy)]));
    if (stored) this.#local.files.recordUse(metadata.key, { lastAccessed: this.#options.clock(), hitCount: 0 });
    return this.#local.held({ metadata, path: stored?.path ?? heldPath }, heldPath);
  }

  async #downloadRecords(entry: SharedEntry): Promise<LoadedEntry | undefined> {
    const { metadata } = entry;
    const bytes = await entry.read();
    if (!bytes) return undefined;
    const copy = { metadata, chunks: () => [bytes] };
    const isBatched = await this.#local.putBatched({ metadata, bytes }, { isMiss: false });
    await this.#track(Promise.all([isBatched || this.#local.put(copy), entry.fillNearer(copy)]));
    return { metadata, bytes };
  }

  async #put(
    description: EntryDescription,
    data: string | Buffer,
    { isPrivate, isFinal = description.durable }: PutOptions,
  ): Promise<Entry | undefined> {
    let metadata: EntryMetadata;
    try {
      metadata = { ...description, ...fingerprintOf(data) };
    } catch (error) {
      return this.#local.warnUnwritable(error);
    }
    const { maxBytes } = this.#options.settings;
    this.#local.files.ledger.add([{ misses: 1 }]);
    if (!fitsIn(metadata, maxBytes)) {
      const sizes = `${formatBytes(metadata.sizeBytes)} is more than the whole cache may hold (${formatBytes(maxBytes)})`;
      this.#warnings.warn(`size of ${metadata.name}`, `Not cached: ${sizes}. Raise max_cache_size_mb to keep it.`);
      return undefined;
    }
    const entry = { metadata, chunks: () => (typeof data === 'string' ? fileChunks(data) : [data]) };
    const linkable = isFinal && typeof data === 'string' ? data : undefined;
    const [stored] = await Promise.all([this.#local.put(entry, linkable), isPrivate || this.#shared.put(entry)]);
    return stored;
  }

  #track<Result>(write: Promise<Result>): Promise<Result> {
    this.#writes.add(write);
    return write.finally(() => this.#writes.delete(write));
  }

  #onDisk<Result>(verb: string, step: () => Result): Result {
    try {
      return step();
    } catch (cause) {
      const message = `Cannot ${verb} the cache in ${this.#options.settings.directory}: ${fileFault(cause)}`;
      throw new SqlxError('CONFIG', message, { hint: 'Check that the folder can be read and written.', cause });
    }
  }
}

function checkKey(key: string): void {
  if (!isKey(key)) throw new SqlxError('INTERNAL', `${JSON.stringify(key)} is not a cache key`);
}
