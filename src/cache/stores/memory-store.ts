import type { EntryMetadata, LoadedEntry } from '../entry.js';
import { checkedChunks } from './data-file.js';
import type { StoredEntry } from './store.js';

export interface MemoryEntry extends StoredEntry, LoadedEntry {
  /** The version that the file store had of this key at the time, if any. With another, this copy is out of date. */
  readonly fileVersion?: string;
}

/** A rough cost of an entry's metadata, so that empty entries count too. */
const OVERHEAD_BYTES = 1024;

/** The most recently used entries, up to a size. One may serve many `Cache` objects of the same folder. */
export class MemoryStore {
  readonly maxBytes: number;
  /** The least recently used first. */
  readonly #entries = new Map<string, MemoryEntry>();
  #sizeBytes = 0;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  get sizeBytes(): number {
    return this.#sizeBytes;
  }

  get entryCount(): number {
    return this.#entries.size;
  }

  find(key: string): MemoryEntry | undefined {
    const entry = this.#entries.get(key);
    if (entry && this.#entries.delete(key)) this.#entries.set(key, entry);
    return entry;
  }

  async put({ metadata, chunks }: StoredEntry, fileVersion?: string): Promise<void> {
    this.remove([metadata.key]);
    if (costOf(metadata) > this.maxBytes) return;
    // Not from the pool, where a small entry would keep a whole slab alive.
    const bytes = Buffer.allocUnsafeSlow(metadata.sizeBytes);
    let length = 0;
    for await (const chunk of checkedChunks(chunks(), metadata)) {
      bytes.set(chunk, length);
      length += chunk.length;
    }
    this.remove([metadata.key]);
    this.#entries.set(metadata.key, { metadata, bytes, fileVersion, chunks: () => [bytes] });
    this.#sizeBytes += costOf(metadata);
    for (const key of this.#entries.keys()) {
      if (this.#sizeBytes <= this.maxBytes) break;
      this.remove([key]);
    }
  }

  list(isCurrent: (entry: MemoryEntry) => boolean = () => true): EntryMetadata[] {
    return [...this.#entries.values()].filter(isCurrent).map(({ metadata }) => metadata);
  }

  remove(keys: readonly string[]): void {
    for (const key of keys) {
      const entry = this.#entries.get(key);
      if (entry && this.#entries.delete(key)) this.#sizeBytes -= costOf(entry.metadata);
    }
  }
}

function costOf({ sizeBytes }: EntryMetadata): number {
  return sizeBytes + OVERHEAD_BYTES;
}
