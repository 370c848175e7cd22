import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { peer, sqlx } from '../support/place.js';
import { race } from '../support/race.js';

const TOTALS = 'SELECT count(*) AS n, sum(id) AS ids FROM t';

export default async function paging(place, report) {
  report.heading('Many requests');
  const cold = (step) => ({ steps: [step], before: place.emptyCache });
  const each = `URL '${place.url}/items/' || r.n || '?wait=50' FOR EACH r IN (FROM range(1, 201) s(n))`;
  const pages = `URL '${place.url}/pages?wait=50' JSON_PATH 'data' PAGINATE PAGE (param = 'page', total_pages = 'pages')`;
  for (const [label, step, pattern] of [
    ['200 pages', sqlx('-q', `WITH WEB t AS (${pages}) ${TOTALS}`), '/pages?wait=50&page={}'],
    ['200 per-row requests', sqlx('-q', `WITH WEB t AS (${each}) ${TOTALS}`), '/items/{}?wait=50'],
  ]) {
    const [ours, loop] = await race(place, [cold(step), cold(peer('loop.cjs', place.url + pattern, '200'))], {
      runs: 3,
    });
    report.ratio(`${label} at 50 ms, against a loop`, ours, loop, { atMost: 0.12 });
  }

  const whole = (path) =>
    cold(sqlx('-q', `SELECT count(*) AS n, sum(id) AS ids FROM WEB '${place.url}/sized/${path}'`));
  const script = (path) => cold(peer('loop.cjs', `${place.url}/sized/${path}per_page=200&page={}`, '25'));
  const sent = async () => Number(await (await fetch(`${place.url}/sent`)).text());
  for (const [label, path] of [
    ['with a total', 'total'],
    ['with no total', 'bare'],
  ]) {
    const before = await sent();
    place.emptyCache();
    const [command, ...args] = whole(path).steps[0];
    await promisify(execFile)(command, args, { env: place.env, cwd: place.folder });
    const requests = (await sent()) - before;
    report.figure(
      `5,000 records ${label}, requests against 25`,
      requests / 25,
      '×',
      { atMost: 1.6 },
      `${requests} requests`,
    );
  }
  const [ours, loop] = await race(place, [whole('total?wait=50'), script('total?wait=50&')], { runs: 3 });
  report.ratio('5,000 records at 50 ms, against pages of 200 in turn', ours, loop, { atMost: 0.8 });
}
