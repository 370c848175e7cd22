import type { Level, ListedEntry } from '../../cache/entry.js';
import { shortKey } from '../../cache/key.js';
import { counted } from '../../core/quantity.js';
import type { TableColumn } from '../../duckdb/relation.js';

/** An entry of the cache, as a row of `__cache__`. */
export interface CacheEntry {
  readonly key: string;
  readonly cache_key: string;
  readonly level: Level;
  readonly name: string;
  readonly url: string | null;
  readonly method: string | null;
  /** Times are ISO 8601, in UTC. */
  readonly created_at: string;
  /** Null for an entry that is kept forever. */
  readonly expires_at: string | null;
  readonly last_accessed: string;
  readonly row_count: number;
  readonly size_bytes: number;
  readonly hit_count: number;
  readonly rule: string;
  /** The stores that have it, nearest first, with commas between. */
  readonly stores: string;
}

const CACHE_COLUMNS: Readonly<Record<keyof CacheEntry, string>> = {
  key: 'VARCHAR',
  cache_key: 'VARCHAR',
  level: 'VARCHAR',
  name: 'VARCHAR',
  url: 'VARCHAR',
  method: 'VARCHAR',
  created_at: 'TIMESTAMPTZ',
  expires_at: 'TIMESTAMPTZ',
  last_accessed: 'TIMESTAMPTZ',
  row_count: 'BIGINT',
  size_bytes: 'BIGINT',
  hit_count: 'BIGINT',
  rule: 'VARCHAR',
  stores: 'VARCHAR',
};

/** The last instant that has a four-digit year. */
const END_OF_TIME = 253_402_300_799_999;

export function cacheEntry({ metadata, hitCount, lastAccessed, stores }: ListedEntry): CacheEntry {
  const time = (milliseconds: number): string => new Date(Math.min(milliseconds, END_OF_TIME)).toISOString();
  const { key, level, name, url, method, createdAt, expiresAt, rule } = metadata;
  return {
    key: shortKey(key),
    cache_key: key,
    level,
    name,
    url,
    method,
    created_at: time(createdAt),
    expires_at: expiresAt === null ? null : time(expiresAt),
    last_accessed: time(lastAccessed),
    row_count: metadata.rowCount,
    size_bytes: metadata.sizeBytes,
    hit_count: hitCount,
    rule,
    stores: stores.join(','),
  };
}

/** The entries as the columns and rows of `__cache__`. */
export function cacheListing(entries: readonly CacheEntry[]): { columns: TableColumn[]; rows: unknown[][] } {
  const names = Object.keys(CACHE_COLUMNS) as (keyof CacheEntry)[];
  return {
    columns: names.map((name) => ({ name, type: CACHE_COLUMNS[name] })),
    rows: entries.map((entry) => names.map((name) => entry[name])),
  };
}

/** For a removal that left this many tables of the history alone. */
export function sparedMessage(count: number): string {
  return `Kept ${counted(count, 'incremental table')}, which may hold rows that the API has dropped. sqlx cache rm KEY removes one, and sqlx cache rm --incremental all.`;
}
