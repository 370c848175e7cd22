import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { createTable } from '../../duckdb/relation.js';
import type { Statement } from '../../transpile/plan.js';
import { CACHE_COLUMNS, type CacheEntry, cacheEntry } from '../report/cache-listing.js';
import type { Services } from '../services.js';

const TABLE = 'temp.main.__cache__';

export function namesCacheTable({ tokens }: Statement): boolean {
  return tokens.tokens.some(({ image }) => /^["']?__cache__["']?$/i.test(image));
}

/** Makes `__cache__` for one statement. `close` removes the entries whose rows that statement deleted. */
export async function openCacheTable(
  { verb, tokens }: Statement,
  { cache, queryDatabase, reporter }: Pick<Services, 'cache' | 'queryDatabase' | 'reporter'>,
): Promise<{ close(): Promise<void> }> {
  const target = tokens.tokens.findIndex(
    (_, index) => tokens.text(index).toLowerCase() === '__cache__' && /^(UPDATE|INTO)$/.test(tokens.key(index - 1)),
  );
  if (target >= 0)
    throw new SqlxError('SQL', '__cache__ takes only SELECT and DELETE', { span: tokens.spanAt(target) });
  const [database, listed] = await Promise.all([queryDatabase(), cache.list()]);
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
      reporter.notifier()({
        level: 'note',
        message: `Removed ${counted(gone.length, 'cache entry', 'cache entries')}`,
      });
    },
  };
}
