import { groupBy } from '../support/data.js';
import { cachedTrades } from '../support/entry.js';
import { peer, sqlx } from '../support/place.js';
import { race } from '../support/race.js';

export default async function hit(place, report) {
  report.heading('Cache hit, against the bare script on the same Parquet');
  const { cte, from } = await cachedTrades(place);
  const steps = [sqlx('-q', `${cte} ${groupBy('t')}`), peer('bare.cjs', `COPY (${groupBy(from)}) TO '/dev/stdout'`)];
  const sides = steps.map((step) => ({ steps: [step] }));
  const [ours, bare] = await race(place, sides, { runs: 31 });
  report.ratio('GROUP BY over 400,000 rows', ours, bare, { atMost: 1.7 });
  report.memory('peak memory', ours, 400);
}
