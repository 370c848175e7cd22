import type { Level, ListedEntry } from '../cache/entry.js';
import { shortKey } from '../cache/key.js';
import { SqlxError } from '../core/error.js';
import { counted } from '../core/quantity.js';
import type { Statement } from '../transpile/plan.js';
import type { Run } from './run.js';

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

export const CACHE_COLUMNS: Readonly<Record<keyof CacheEntry, string>> = {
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

const TABLE = 'temp.main.__cache__';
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

/** Makes `__cache__` for one statement. `close` removes the entries whose rows that statement deleted. */
export async function openCacheTable(run: Run, { verb, tokens }: Statement): Promise<{ close(): Promise<void> }> {
  const { createTable } = await import('../duckdb/relation.js');
  const { cache } = run;
  const target = tokens.tokens.findIndex(
    (_, index) => tokens.text(index).toLowerCase() === '__cache__' && /^(UPDATE|INTO)$/.test(tokens.key(index - 1)),
  );
  if (target >= 0)
    throw new SqlxError('SQL', '__cache__ takes only SELECT and DELETE', { span: tokens.spanAt(target) });
  const [database, listed] = await Promise.all([run.database(), cache.list()]);
  const names = Object.keys(CACHE_COLUMNS) as (keyof CacheEntry)[];
  const columns = names.map((name) => ({ name, type: CACHE_COLUMNS[name] }));
  await createTable(
    database,
    '__cache__',
    columns,
    listed.map(cacheEntry).map((entry) => names.map((name) => entry[name])),
  );
  return {
    close: async () => {
      if (verb !== 'DELETE' && verb !== 'TRUNCATE') return;
      const left = new Set((await database.rows(`SELECT cache_key FROM ${TABLE}`)).flat());
      const gone = listed.map(({ metadata }) => metadata.key).filter((key) => !left.has(key));
      await cache.remove(gone);
      run.session.reporter.notifier()({
        level: 'note',
        message: `Removed ${counted(gone.length, 'cache entry', 'cache entries')}`,
      });
    },
  };
}
