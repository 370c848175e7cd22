import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { peer, sqlx } from '../support/place.js';
import { race, runCommand } from '../support/race.js';

const TOTALS = 'SELECT count(*) AS n, sum(id) AS ids FROM t';

export default async function small(place, report) {
  const cold = (step) => ({ steps: [step], before: place.emptyCache });
  const query = (clauses) => sqlx('-q', `WITH WEB t AS (${clauses} CACHE '1h') ${TOTALS}`);
  const each = (count) => query(`URL '${place.url}/items/' || r.n FOR EACH r IN (FROM range(1, ${count + 1}) s(n))`);
  const shown = (count) => count.toLocaleString('en');

  for (const { scale, runs, megabytes, eachLimit, warmLimit, cursorLimit } of [
    { scale: 1, runs: 11, megabytes: 400, eachLimit: 5, warmLimit: 2.45, cursorLimit: 2.9 },
    { scale: 10, runs: 3, megabytes: 600 },
  ]) {
    report.heading(`Small responses with no delay${scale > 1 ? ', ten times as many' : ''}`);
    const [requests, cached, pages] = [3000 * scale, 5000 * scale, 1000 * scale];

    const loop = peer('collect.cjs', 'each', `${place.url}/items/`, TOTALS, String(requests));
    const [byHand, ours] = await race(place, [cold(loop), cold(each(requests))], { runs });
    report.ratio(`${shown(requests)} per-row requests, against a loop of 16`, ours, byHand, { atMost: eachLimit });
    report.memory('  peak memory', ours, megabytes);
    report.figure('  its cache on disk', diskBytes(place.cache) / 1e6, 'MB', { atMost: scale });

    const sides = [each(cached), query(`URL '${place.url}/items/1'`)].map((step) => ({ steps: [step] }));
    for (const { steps } of sides) await runCommand(place, steps[0]);
    const [warm, one] = await race(place, sides, { runs: 3 * runs, compare: false });
    report.ratio(`${shown(cached)} of them cached, against a hit on one source`, warm, one, { atMost: warmLimit });

    const url = `${place.url}/cursor/${pages}`;
    const paged = query(
      `URL '${url}' JSON_PATH 'data' PAGINATE CURSOR (from = 'next', param = 'after', max_pages = 20000)`,
    );
    const [chain, sequence] = await race(place, [cold(paged), cold(peer('collect.cjs', 'cursor', url, TOTALS))], {
      runs,
    });
    report.ratio(`${shown(pages)} pages of 100 by cursor, against a loop`, chain, sequence, { atMost: cursorLimit });
    report.memory('  peak memory', chain, 400);
  }
}

/** In whole blocks, as `du` counts. */
function diskBytes(folder) {
  const names = readdirSync(folder, { recursive: true });
  return names.reduce((sum, name) => sum + statSync(join(folder, name)).blocks * 512, 0);
}
