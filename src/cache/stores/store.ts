import type { EntryMetadata, StoreName } from '../entry.js';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** An entry on its way from one store to another. Its data is read only on demand, and is not yet checked. */
export interface StoredEntry {
  readonly metadata: EntryMetadata;
  chunks(): Chunks;
}

/** A place that keeps entries. A reader sees a whole old entry or a whole new one, or else a `Damage`. */
export interface Store {
  readonly name: StoreName;
  find(key: string): StoredEntry | undefined | Promise<StoredEntry | undefined>;
  /** A store may decline an entry, by its size or lifetime. */
  put(entry: StoredEntry): Promise<unknown>;
  /** Like `put`, for data that the store may have already. */
  renew(entry: StoredEntry): Promise<unknown>;
  /** Leaves out what is damaged. */
  list(): EntryMetadata[] | Promise<EntryMetadata[]>;
  remove(keys: readonly string[]): void | Promise<void>;
}

/** A store on another machine. */
export interface RemoteStore extends Store {
  /** Resolves if the store answers. */
  ping(): Promise<void>;
  /** Drops every connection at once. */
  close(): void;
}

/** The store works, but one entry is not what was written. The message completes "the entry is damaged: …". */
export class Damage extends Error {}

/** The store answered, and said no: it is full, say, or read-only. */
export class Refusal extends Error {}
