import { peer, sqlx } from '../support/place.js';
import { race } from '../support/race.js';

const TOTALS = 'SELECT count(*) AS n, sum(id) AS ids FROM t';

export default async function paging(place, report) {
  report.heading('Many requests');
  const cold = (step) => ({ steps: [step], before: place.emptyCache });
  const each = (count, query = '') =>
    sqlx(
      '-q',
      `WITH WEB t AS (URL '${place.url}/items/' || r.n || '${query}' FOR EACH r IN (FROM range(1, ${count + 1}) s(n))) ${TOTALS}`,
    );
  const pages = `URL '${place.url}/pages?wait=50' JSON_PATH 'data' PAGINATE PAGE (param = 'page', total_pages = 'pages')`;
  for (const [label, step, pattern] of [
    ['200 pages', sqlx('-q', `WITH WEB t AS (${pages}) ${TOTALS}`), '/pages?wait=50&page={}'],
    ['200 per-row requests', each(200, '?wait=50'), '/items/{}?wait=50'],
  ]) {
    const [ours, loop] = await race(place, [cold(step), cold(peer('loop.cjs', place.url + pattern, '200'))], {
      runs: 3,
    });
    report.ratio(`${label} at 50 ms, against a loop`, ours, loop, { atMost: 0.25 });
  }

  const [many] = await race(place, [cold(each(5000))], { runs: 1 });
  report.figure('5,000 per-row requests, cold', many.times[0], 'ms');
  report.memory('  peak memory', many, 400);
  const single = sqlx('-q', `WITH WEB t AS (URL '${place.url}/items/1') ${TOTALS}`);
  const [warm, one] = await race(place, [{ steps: [each(5000)] }, { steps: [single] }], { compare: false });
  report.ratio('  warm, against a hit on a single source', warm, one, { atMost: 5 });
}
