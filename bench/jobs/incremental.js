import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { served } from '../support/data.js';
import { sqlx } from '../support/place.js';
import { race, runCommand } from '../support/race.js';

const CLAUSE = "PAGINATE OFF INCREMENTAL (key = 'id', cursor = 'executed_at', param = 'since') CACHE '1ms'";

export default async function incremental(place, report) {
  report.heading('Incremental tables');
  const side = (file, rows, clause, ...flags) => {
    const source = `URL '${served(place, file)}?rows=${rows}' JSON_PATH 'data' ${clause}`;
    const query = `WITH WEB t AS (${source}) SELECT count(*) AS n, count(*) FILTER (venue = 'AMENDED') AS amended FROM t`;
    const expected = `n,amended\n${rows},${flags.includes('--refresh') ? 0 : 100}\n`;
    return {
      steps: [sqlx('-q', query, ...flags)],
      answer: (path) => readFileSync(path, 'utf8') === expected || Promise.reject(new Error(`${file} is misread`)),
    };
  };
  const cold = (clause) => ({
    ...side('envelope.json', 400_000, clause, '--refresh', '--cache-dir', join(place.folder, 'cold', '.cache', 'sqlx')),
    before: () => rmSync(join(place.folder, 'cold'), { recursive: true, force: true }),
  });
  const [small, large] = [side('envelope.json', 400_000, CLAUSE), side('large.json', 4_000_000, CLAUSE)];
  for (const { steps } of [small, large]) await runCommand(place, steps[0]);

  const [update, first, plain] = await race(place, [small, cold(CLAUSE), cold('')], { runs: 5 });
  report.ratio('100 changes into 400,000 rows, against the first load', update, first, { atMost: 0.55 });
  report.ratio('  against a load without INCREMENTAL', update, plain);
  const [merged] = await race(place, [large], { runs: 1 });
  report.figure('100 changes into 4,000,000 rows', merged.times[0], 'ms');
  report.memory('  peak memory', merged, 300);
}
