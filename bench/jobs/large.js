import { readFileSync } from 'node:fs';
import { served } from '../support/data.js';
import { sqlx } from '../support/place.js';
import { race } from '../support/race.js';

export default async function large(place, report) {
  report.heading('Large responses, cold');
  const side = (file, clauses, query, expected) => ({
    steps: [sqlx('-q', `WITH WEB t AS (URL '${served(place, file)}' ${clauses}) ${query}`)],
    before: place.emptyCache,
    answer: (path) =>
      readFileSync(path, 'utf8') === `n\n${expected}\n` || Promise.reject(new Error(`${file} is misread`)),
  });
  const count = 'SELECT count(trader.name) AS n FROM t';
  const sides = [
    side('envelope.json', "JSON_PATH 'data'", count, 400_000),
    side('large.json', "JSON_PATH 'data'", count, 4_000_000),
    side('keyed.json', '', `SELECT count("by"['u' || id]) AS n FROM t`, 1_000_000),
    side('envelope.json', 'JSON_PATH AUTO', count, 400_000),
    side('large.json', 'JSON_PATH AUTO', count, 4_000_000),
  ];
  const [small, big, keyed, smallAuto, bigAuto] = await race(place, sides, { runs: 3 });
  report.ratio('900 MB in an envelope, against 90 MB', big, small, { atMost: 8 });
  report.memory('peak memory, 90 MB', small, 400);
  report.memory('peak memory, 900 MB', big, 600);
  report.memory('peak memory, objects keyed by a million ids', keyed, 400);
  report.ratio('JSON_PATH AUTO on 90 MB, against its path', smallAuto, small, { atMost: 1.2 });
  report.memory('peak memory, JSON_PATH AUTO on 900 MB', bigAuto, 600);
}
