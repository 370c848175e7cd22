import type { CacheSettings } from '../../config/settings.js';
import type { Clock, Environment } from '../../core/environment.js';
import type { SharedLimits } from '../../core/shared-limits.js';
import type { EntryMetadata } from '../entry.js';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
export type Unlock = () => Promise<void>;

export interface StoreOptions {
  readonly settings: CacheSettings;
  readonly env: Environment;
  readonly clock: Clock;
  /** Hears of each entry that a hit was served from. */
  readonly onServed?: (metadata: EntryMetadata) => void;
}

export interface RemoteOptions extends StoreOptions {
  /** The milliseconds of silence that are allowed just now. */
  timeout(): number;
}

/** An entry on its way from one store to another. Its data is read only on demand, and is not yet checked. */
export interface StoredEntry {
  readonly metadata: EntryMetadata;
  chunks(): Chunks;
}

/** Keeps machines from fetching the same key at once, and holds rate limits between them. */
export interface Coordination extends SharedLimits {
  tryLock(key: string): Promise<Unlock | 'taken'>;
}

/** A store on another machine. A reader sees a whole old entry or a whole new one, or else a `CorruptEntry`. */
export interface RemoteStore {
  find(key: string): Promise<StoredEntry | undefined>;
  /** For an entry that the store `accepts`. It may already have the data of one that `isRenewal`. */
  put(entry: StoredEntry, isRenewal?: boolean): Promise<unknown>;
  /** Leaves out what is damaged. */
  list(): Promise<EntryMetadata[]>;
  remove(keys: readonly string[]): Promise<void>;
  readonly coordination?: Coordination;
  /** Whether an entry with this lifetime belongs here. */
  accepts(metadata: EntryMetadata): boolean;
  /** Drops every connection at once. */
  close(): void;
}

/** What a store says of an entry. A damaged one counts as none. */
export async function wholeMetadata(store: RemoteStore, key: string): Promise<EntryMetadata | undefined> {
  try {
    return (await store.find(key))?.metadata;
  } catch (error) {
    if (error instanceof CorruptEntry) return undefined;
    throw error;
  }
}

/** The store works, but one entry is not what was written. The message completes "the entry is damaged: …". */
export class CorruptEntry extends Error {}

/** The store answered, and said no: it is full, say, or read-only. */
export class StoreRefusal extends Error {}

/** The store would take other entries, but not this one. */
export class EntryTooLarge extends StoreRefusal {}
