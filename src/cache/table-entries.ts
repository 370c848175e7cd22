import { ifPossible } from '../core/files/private-files.js';
import type { Entry, EntryDescription, EntryFilter, HeldEntry } from './entry.js';
import type { SharedEntry } from './shared-stores.js';
import { fileChunks } from './stores/data-file.js';
import { checkData } from './stores/file/entry-files.js';
import type { PutOptions, Stores } from './stores.js';

/** Entries that are used as files: the table of a source or a query. */
export class TableEntries {
  readonly #stores: Stores;

  constructor(stores: Stores) {
    this.#stores = stores;
  }

  /** The file store's entry, if it is whole. Changes no entry. */
  peek(key: string): Entry | undefined {
    const { files } = this.#stores.local;
    return ifPossible(() => {
      const entry = files.find(key);
      if (entry) checkData(entry);
      return entry && { metadata: entry.metadata, path: entry.path };
    });
  }

  /** The nearest entry that is wanted, or else the newest that is not. */
  get(key: string, wanted: EntryFilter): Promise<HeldEntry | undefined> {
    const { local } = this.#stores;
    return this.#stores.read(key, wanted, {
      find: (key) => local.find(key),
      local: (entry) => local.hold(entry),
      download: (entry) => this.#download(entry),
    });
  }

  /** Copies `file` into every store. Undefined, with a warning, if this machine's disk does not get it. */
  put(description: EntryDescription, file: string, options?: PutOptions): Promise<Entry | undefined> {
    return this.#stores.write(description, file, options);
  }

  /** Gives an entry a new age, after a 304. Its path and its hits stay. */
  async renew(held: HeldEntry, changes: Pick<EntryDescription, 'createdAt' | 'expiresAt' | 'rule'>): Promise<void> {
    const { local, shared } = this.#stores;
    const metadata = { ...held.metadata, ...changes };
    const entry = { metadata, chunks: () => fileChunks(held.heldPath) };
    await this.#stores.track(Promise.all([local.renew(entry), shared.renew(entry)]));
  }

  /** Fills the nearer stores on the way. */
  async #download(entry: SharedEntry): Promise<HeldEntry | undefined> {
    const { local, options } = this.#stores;
    const { metadata } = entry;
    const heldPath = await entry.download(local.files.tempFiles).catch((error) => local.warnUnwritable(error));
    if (!heldPath) return undefined;
    const copy = { metadata, chunks: () => fileChunks(heldPath) };
    const [stored] = await this.#stores.track(Promise.all([local.put(copy, heldPath), entry.fillNearer(copy)]));
    if (stored) local.files.recordUse(metadata.key, { lastAccessed: options.clock(), hitCount: 0 });
    return local.files.tempFiles.held({ metadata, path: stored?.path ?? heldPath }, heldPath);
  }
}
