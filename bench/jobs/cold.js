import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { groupBy, served } from '../support/data.js';
import { KEPT, peer, sqlx } from '../support/place.js';
import { race } from '../support/race.js';

const JOBS = [
  {
    label: 'bare JSON array',
    file: 'array.json',
    atMost: 1,
    read: "FROM read_json('array.json')",
    peer: 'JSONEachRow',
  },
  { label: 'array of other records', file: 'varied.json', read: "FROM read_json('varied.json')" },
  { label: 'array of ten times as many', file: 'long.json', runs: 3, read: "FROM read_json('long.json')" },
  {
    label: 'array in an envelope',
    file: 'envelope.json',
    clauses: "JSON_PATH 'data'",
    atMost: 0.25,
    read: "SELECT r.* FROM (SELECT unnest(data) AS r FROM read_json('envelope.json', maximum_object_size = 200000000))",
  },
  {
    label: 'CSV',
    file: 'flat.csv',
    atMost: 0.9,
    read: "FROM read_csv('flat.csv', sample_size = -1)",
    peer: 'CSVWithNames',
  },
];

export default async function cold(place, report) {
  report.heading('Cold run (download, keep as Parquet, GROUP BY), against curl and the bare script');
  const chdb = installChdb();
  const clear = () => {
    place.emptyCache();
    for (const name of ['kept.parquet', ...JOBS.map(({ file }) => file)])
      rmSync(join(place.folder, name), { force: true });
  };
  for (const { label, file, clauses = '', atMost, runs, read, peer: format } of JOBS) {
    const url = served(place, file);
    const print = `COPY (${groupBy("'kept.parquet'")}) TO '/dev/stdout'`;
    const ways = [
      [sqlx('-q', `WITH WEB t AS (URL '${url}' ${clauses} CACHE '1h') ${groupBy('t')}`)],
      [['curl', '-sSf', '-o', file, url], peer('bare.cjs', `COPY (${read}) TO 'kept.parquet'`, print)],
    ];
    const keep = `INSERT INTO FUNCTION file('kept.parquet', Parquet) SELECT * FROM url('${url}', ${format})`;
    if (chdb && format) ways.push([peer('chdb.cjs', chdb, keep, groupBy("file('kept.parquet')"))]);
    const sides = ways.map((steps) => ({ steps, before: clear }));
    const [ours, byHand, fastest] = await race(place, sides, { runs });
    report.ratio(label, ours, byHand, { atMost });
    report.memory('  peak memory', ours, 400);
    if (fastest) report.ratio('  chDB, on the same job', fastest, byHand);
  }
}

/** It is large and only a peer, so it is no dependency of the project's. */
function installChdb() {
  const folder = join(KEPT, 'chdb');
  const isThere = () => existsSync(join(folder, 'node_modules', 'chdb'));
  if (!isThere()) spawnSync('npm', ['install', '--prefix', folder, '--ignore-scripts', '--no-audit', 'chdb@3']);
  if (!isThere()) console.log('  chDB could not be installed, and is left out.');
  return isThere() ? folder : undefined;
}
