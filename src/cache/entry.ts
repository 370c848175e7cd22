export type Level = 'CTE' | 'SUBQ' | 'EXPR' | 'RESULT';

/** What the writer says of an entry. It holds no secret. */
export interface EntryDescription {
  /** SHA-256, in hex. */
  readonly key: string;
  readonly level: Level;
  readonly name: string;
  readonly url: string | null;
  readonly method: string | null;
  /** Milliseconds since 1970. */
  readonly createdAt: number;
  /** By the lifetime that the writer asked for; null is never. A reader may ask for another. */
  readonly expiresAt: number | null;
  readonly rule: string;
  readonly rowCount: number;
  /** A table, or the raw records of one FOR EACH request. */
  readonly content: 'parquet' | 'records';
  /** Marks the record of a table of the history, since a shared store keeps those beside the cache's entries. */
  readonly durable?: true;
  /** The writer's own JSON, which the cache only keeps. */
  readonly details: unknown;
}

export interface EntryMetadata extends EntryDescription {
  readonly sizeBytes: number;
  /** Of the data file: equal exactly when the content is. */
  readonly digest: string;
}

/** An entry whose data is on this machine's disk. */
export interface Entry {
  readonly metadata: EntryMetadata;
  /** The data's place in the cache, which lasts until the entry is replaced or removed. */
  readonly path: string;
}

/** An entry whose data outlives its replacement or removal, until it is released. */
export interface HeldEntry extends Entry {
  readonly heldPath: string;
  release(): void;
}

/** An entry whose data has been read into memory. */
export interface LoadedEntry {
  readonly metadata: EntryMetadata;
  /** May be shared with other readers, so it must not be changed. */
  readonly bytes: Buffer;
}

export type EntryFilter = (metadata: EntryMetadata) => boolean;

export type StoreName = 'memory' | 'file' | 'redis' | 's3';

export interface ListedEntry {
  readonly metadata: EntryMetadata;
  readonly hitCount: number;
  readonly lastAccessed: number;
  /** The stores that have it, nearest first. */
  readonly stores: readonly StoreName[];
}

export function isExpired({ expiresAt }: EntryDescription, now: number): boolean {
  return expiresAt !== null && expiresAt <= now;
}

export function isHistory({ durable }: EntryMetadata): boolean {
  return durable === true;
}
