import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { served } from './data.js';
import { sqlx } from './place.js';
import { runCommand } from './race.js';

/** Puts the trades in the cache. Gives the CTE that reads them as `t`, and a FROM item for the entry's own file. */
export async function cachedTrades(place) {
  const cte = `WITH WEB t AS (URL '${served(place, 'array.json')}' CACHE '1h')`;
  await runCommand(place, sqlx('-q', `${cte} SELECT count(*) FROM t`));
  const file = readdirSync(place.cache, { recursive: true }).find((path) => path.endsWith('.parquet'));
  return { cte, from: `read_parquet('${join(place.cache, file)}')` };
}
