import { shortKey } from '../../cache/key.js';
import { SqlxError, succeeds } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { createTable } from '../../duckdb/relation.js';
import type { Statement } from '../../transpile/plan.js';
import { isString, textOf } from '../../transpile/syntax/lexer.js';
import { cacheEntry, cacheListing, sparedMessage } from '../report/cache-listing.js';
import type { Services } from '../services.js';

const NAME = '__cache__';
const TABLE = `temp.main.${NAME}`;

/**
 * Makes `__cache__` for a statement that names it, unless the user has a table of that name. `close` removes the entries
 * whose rows that statement deleted. An incremental table goes only if the statement spells out its key.
 */
export async function openCacheTable(
  { verb, tokens, creates }: Statement,
  services: Services,
): Promise<{ close(): Promise<void> } | undefined> {
  const { cache, queryDatabase, reporter, definitions } = services;
  if (!tokens.tokens.some(({ image }) => /^["']?__cache__["']?$/i.test(image))) return undefined;
  const database = await queryDatabase();
  if (definitions.ownsCacheTable) await database.run(`DROP TABLE IF EXISTS ${TABLE}`);
  definitions.ownsCacheTable = false;
  const isUsers = creates?.name.toLowerCase() === NAME || (await succeeds(database.describe(`FROM ${NAME}`)));
  if (isUsers) return undefined;
  const target = tokens.tokens.findIndex(
    (_, index) => tokens.text(index).toLowerCase() === NAME && /^(UPDATE|INTO)$/.test(tokens.key(index - 1)),
  );
  if (target >= 0)
    throw new SqlxError('SQL', '__cache__ takes only SELECT and DELETE', { span: tokens.spanAt(target) });
  const listed = await cache.inventory.list();
  const { columns, rows } = cacheListing(listed.map(cacheEntry));
  await createTable(database, NAME, columns, rows);
  definitions.ownsCacheTable = true;
  return {
    close: async () => {
      if (verb !== 'DELETE' && verb !== 'TRUNCATE') return;
      const left = new Set((await database.rows(`SELECT cache_key FROM ${TABLE}`)).flat());
      const gone = new Set(listed.map(({ metadata }) => metadata.key).filter((key) => !left.has(key)));
      const texts = tokens.tokens.filter(isString).map(textOf);
      const { removed, spared } = await cache.inventory.removeChosen({
        choose: (now) => now.filter(({ metadata }) => gone.has(metadata.key)),
        isAskedFor: (key) => texts.includes(key) || texts.includes(shortKey(key)),
      });
      const prefix = texts.find(
        (text) => gone.size === 0 && text.length >= 4 && listed.some(({ metadata }) => metadata.key.startsWith(text)),
      );
      if (prefix !== undefined && prefix.length !== 12 && prefix.length !== 64) {
        const message = `'${prefix}' is only the start of a key: key has 12 characters, and cache_key 64. Write key LIKE '${prefix.slice(0, 12)}%'.`;
        reporter.notifier()({ level: 'warning', message });
      }
      reporter.notifier()({ level: 'note', message: `Removed ${counted(removed, 'cache entry', 'cache entries')}` });
      if (spared > 0) reporter.notifier()({ level: 'note', message: sparedMessage(spared) });
    },
  };
}
