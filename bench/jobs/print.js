import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { cachedTrades } from '../support/entry.js';
import { peer, sqlx } from '../support/place.js';
import { race } from '../support/race.js';

export default async function print(place, report) {
  report.heading("Printing 400,000 rows, against the bare script's COPY");
  const { cte, from } = await cachedTrades(place);
  for (const [format, copied] of [
    ['csv', 'csv'],
    ['ndjson', 'json'],
  ]) {
    const steps = [
      sqlx('-q', `${cte} FROM t`, '-f', format),
      peer('bare.cjs', `COPY (FROM ${from}) TO '/dev/stdout' (FORMAT ${copied})`),
    ];
    const sides = steps.map((step) => ({ steps: [step], answer: content }));
    const [ours, bare] = await race(place, sides);
    report.ratio(format, ours, bare, { atMost: format === 'csv' ? 2 : 2.15 });
    report.memory('  peak memory', ours, 400);
  }
}

/** The two sides punctuate times and nested values in their own ways, so only words and numbers are compared. */
async function content(path) {
  const hash = createHash('sha256');
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const plain = line.replace(/(\d)[T ](\d\d:\d\d:\d\d)(\.\d*[1-9])?[.0]*(?:Z|\+00(?::00)?)/, '$1 $2$3');
    hash.update(`${plain.replace(/\.0\b/g, '').match(/\w+/g)}\n`);
  }
  return hash.digest('hex');
}
