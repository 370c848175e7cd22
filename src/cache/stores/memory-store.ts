import { buffer } from 'node:stream/consumers';
import type { EntryMetadata } from '../entry.js';
import { checkedChunks, storedEntry } from './data-file.js';
import type { StoredEntry } from './store.js';

interface MemoryEntry extends StoredEntry {
  /** The version that the file store had of this key at the time, if any. With another, this copy is out of date. */
  readonly fileVersion?: string;
}

/** A rough cost of an entry's metadata, so that empty entries count too. */
const OVERHEAD_BYTES = 1024;

/** The most recently used entries, up to a size. One may serve many `Cache` objects of the same folder. */
export class MemoryStore {
  sizeBytes = 0;
  /** The least recently used first. */
  readonly #entries = new Map<string, MemoryEntry>();

  constructor(readonly maxBytes: number) {}

  get entryCount(): number {
    return this.#entries.size;
  }

  find(key: string, fileVersion: string | undefined): StoredEntry | undefined {
    const entry = this.#entries.get(key);
    this.remove([key]);
    return entry && entry.fileVersion === fileVersion ? this.#add(entry) : undefined;
  }

  /** An entry that is too large, or cannot be read, is passed over. */
  async put({ metadata, chunks }: StoredEntry, fileVersion: string | undefined): Promise<void> {
    const fits = costOf(metadata) <= this.maxBytes;
    const bytes = fits && (await buffer(checkedChunks(chunks(), metadata)).catch(() => undefined));
    this.remove([metadata.key]);
    if (bytes) this.#add({ ...storedEntry(metadata, bytes), fileVersion });
    for (const key of this.#entries.keys()) {
      if (this.sizeBytes <= this.maxBytes) break;
      this.remove([key]);
    }
  }

  list(isCurrent: (entry: MemoryEntry) => boolean = () => true): EntryMetadata[] {
    return [...this.#entries.values()].filter(isCurrent).map(({ metadata }) => metadata);
  }

  remove(keys: readonly string[]): void {
    for (const key of keys) {
      const entry = this.#entries.get(key);
      if (entry && this.#entries.delete(key)) this.sizeBytes -= costOf(entry.metadata);
    }
  }

  #add(entry: MemoryEntry): MemoryEntry {
    this.#entries.set(entry.metadata.key, entry);
    this.sizeBytes += costOf(entry.metadata);
    return entry;
  }
}

function costOf({ sizeBytes }: EntryMetadata): number {
  return sizeBytes + OVERHEAD_BYTES;
}
