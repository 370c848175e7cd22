import { groupBy, served } from '../support/data.js';
import { sqlx } from '../support/place.js';
import { race } from '../support/race.js';

export default async function formats(place, report) {
  report.heading('XML and xlsx, cold');
  const side = (file) => ({
    steps: [sqlx('-q', `WITH WEB t AS (URL '${served(place, file)}') ${groupBy('t')}`)],
    before: place.emptyCache,
  });
  for (const [label, file, twin, atMost] of [
    ['125 MB of XML', 'trades.xml', 'array.json', 8],
    ['a sheet of 500,000 rows', 'sheet.xlsx', 'sheet.json', 10],
  ]) {
    const [ours, json] = await race(place, [side(file), side(twin)], { runs: 3 });
    report.ratio(`${label}, against the same rows as JSON`, ours, json, { atMost });
    report.memory(`peak memory, ${label}`, ours, 400);
  }
}
