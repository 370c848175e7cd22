import { join } from 'node:path';
import { openEngine } from '../../dist/index.cjs';
import { sqlx } from '../support/place.js';
import { race, runCommand } from '../support/race.js';

export default async function cache(place, report) {
  await manyEntries(place, report);
  await levels(place, report);
}

async function manyEntries(place, report) {
  report.heading('A cache of 10,000 entries, against a cache of one');
  const [full, bare] = ['full', 'bare'].map((name) => join(place.folder, name));
  const fill = `WITH WEB t AS (URL '${place.url}/items/' || r.n FOR EACH r IN (FROM range(1, 10000) s(n)) CACHE '1h') SELECT count(*) FROM t`;
  await runCommand(place, sqlx('-q', fill, '--cache-dir', full));
  const item = (id, folder) =>
    sqlx('-q', `WITH WEB t AS (URL '${place.url}/items/${id}') FROM t`, '--cache-dir', folder);
  const hits = [full, bare].map((folder) => ({ steps: [item(0, folder)] }));
  const [fullHit, bareHit, listing] = await race(
    place,
    [...hits, { steps: [sqlx('cache', 'ls', '--cache-dir', full)] }],
    {
      runs: 21,
      compare: false,
    },
  );
  const engine = await openEngine({ env: place.env, cacheDir: full });
  const { length } = await engine.listCache().finally(() => engine.close());
  if (length !== 10_000) throw new Error(`The cache holds ${length} entries`);
  report.ratio('hit', fullHit, bareHit, { atMost: 1.1 });
  let id = 20_000;
  const misses = [full, bare].map((folder) => ({
    get steps() {
      return [item(id++, folder)];
    },
  }));
  const [fullMiss, bareMiss] = await race(place, misses, { runs: 21, compare: false });
  report.ratio('miss', fullMiss, bareMiss, { atMost: 1.3 });
  report.ratio('cache ls, against a hit', listing, bareHit, { atMost: 3.5 });
}

async function levels(place, report) {
  report.heading('Kept computation: how many times faster than with --no-cache');
  const slow = (rows) => `(SELECT sum(hash(md5(i::VARCHAR || n)) % 1000) FROM range(${rows}) r(i))`;
  for (const [label, sql] of [
    ['a repeated aggregate, with no CACHE clause', `SELECT ${slow(15_000_000)} AS total FROM (SELECT 1 AS n)`],
    [
      'CACHED() over 3 distinct arguments',
      `CREATE MACRO slow(n) AS ${slow(5_000_000)};
       SELECT sum(CACHED(slow(k), '1h')) AS total, random() < 2 AS fresh FROM (SELECT j % 3 AS k FROM range(1000) s(j))`,
    ],
  ]) {
    const sides = [['--no-cache'], []].map((flags) => ({ steps: [sqlx('-q', sql, ...flags)] }));
    const [computed, kept] = await race(place, sides, { runs: 3 });
    report.ratio(label, computed, kept, { atLeast: 5 });
  }
}
