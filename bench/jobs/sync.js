import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { served } from '../support/data.js';
import { sqlx } from '../support/place.js';
import { race } from '../support/race.js';

const PAGED = Array.from({ length: 8 }, (_, index) => `t${index}`);

export default async function sync(place, report) {
  report.heading('Sync');
  const large = (name, file) => `CREATE WEB TABLE ${name} AS (URL '${served(place, file)}' JSON_PATH 'data');\n`;
  const paged = (name) => `CREATE WEB TABLE ${name} AS (URL '${place.url}/cursor/20?wait=50&table=${name}'
    JSON_PATH 'data' PAGINATE CURSOR (from = 'next', param = 'after'));\n`;
  mkdirSync(join(place.folder, 'sources'));
  writeFileSync(
    join(place.folder, 'sources', 'big.sql'),
    large('small', 'envelope.json') + large('large', 'large.json'),
  );
  writeFileSync(join(place.folder, 'sources', 'paged.sql'), PAGED.map(paged).join(''));

  const before = () => {
    place.emptyCache();
    for (const name of ['w.duckdb', 'lake']) rmSync(join(place.folder, name), { recursive: true, force: true });
  };
  const side = (steps, expected) => ({
    steps,
    before,
    answer: (path) =>
      readFileSync(path, 'utf8').includes(expected) || Promise.reject(new Error(`No ${expected} in the output`)),
  });
  const [toDatabase, toFolder] = [
    ['--db', 'w.duckdb'],
    ['--to', 'lake'],
  ];
  const synced = (name, target, rows) => side([sqlx('sync', name, ...target)], `,ok,${rows},`);

  const query = side([sqlx('-q', 'SELECT count(trader.name) AS n FROM big.small')], '400000');
  const [cold, database, folder] = await race(
    place,
    [query, synced('big.small', toDatabase, 400_000), synced('big.small', toFolder, 400_000)],
    { runs: 5 },
  );
  report.ratio('400,000 rows into a database, against a cold query', database, cold, { atMost: 1.6 });
  report.ratio('  into a folder', folder, cold, { atMost: 1.4 });

  const [bigDatabase, bigFolder] = await race(
    place,
    [toDatabase, toFolder].map((target) => synced('big.large', target, 4_000_000)),
    { runs: 0 },
  );
  report.memory('peak memory, 4,000,000 rows into a database', bigDatabase, 500);
  report.memory('  into a folder', bigFolder, 500);

  const inTurn = side(
    PAGED.map((name) => sqlx('sync', `paged.${name}`, ...toDatabase)),
    ',ok,2000,',
  );
  const [together, apart] = await race(place, [synced('paged', toDatabase, 2000), inTurn], { runs: 3 });
  report.ratio('eight tables of 20 pages at 50 ms, against one after another', together, apart, { atMost: 0.17 });
}
