import { EMPTY_NODE, sqlx } from '../support/place.js';
import { race } from '../support/race.js';

export default async function start(place, report) {
  report.heading('Start-up, against an empty Node process');
  const explain = sqlx('explain', '-q', `WITH WEB t AS (URL '${place.url}/items/1') SELECT * FROM t`);
  const sides = [EMPTY_NODE, sqlx('--help'), explain].map((step) => ({ steps: [step] }));
  const [empty, help, explained] = await race(place, sides, { runs: 41, compare: false });
  report.ratio('--help', help, empty, { atMost: 1.85 });
  report.ratio('explain, with nothing cached', explained, empty, { atMost: 4.7 });
}
