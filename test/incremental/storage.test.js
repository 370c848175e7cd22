import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startServer } from '../server/support.js';
import { filesUnder, user } from '../support/cli.js';
import { place } from '../support/engine.js';
import { writeFiles } from '../support/folder.js';
import { startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/server.js';
import { CLAUSE, historyOf, iso, OWN, scripted, shop } from './support.js';

const row = (id, at = id) => ({ id, at });
const verify = ({ home }, ...flags) => user().sqlx(['cache', 'verify', ...flags], { env: { HOME: home } });
const IDS = 'SELECT id FROM t ORDER BY id';
const fileEnding = (here, ending) => Object.keys(filesUnder(historyOf(here))).find((path) => path.endsWith(ending));

test('neither the size limit nor rm --expired takes a table, and it crowds out no other entry', async () => {
  const here = place({ 'own.toml': '[cache]\nmax_cache_size_mb = 1\n' });
  const large = { ...row(1), text: 'x'.repeat(1_200_000) };
  const { server, next } = await scripted([[large], [row(2)]], CLAUSE, here);
  await next(IDS, OWN);
  for (const path of ['a', 'b']) await here.query(`WITH WEB u AS (URL '${server.url}/${path}' CACHE '1h') FROM u`, OWN);
  assert.is((await verify(here, '--config', `${here.cwd}/own.toml`)).code, 0);
  assert.is((await here.entries()).length, 3);
  here.wait(1e8);
  assert.is(await here.using((engine) => engine.removeCache({ expired: true })), 2);
  assert.equal(await next(IDS, OWN), [[1], [2]]);
});

for (const ending of ['.parquet', '.json']) {
  test(`damage to its ${ending} file is an error, which only --refresh ends`, async () => {
    const { here, server, sql, next } = await scripted([[row(1)], [row(2)]]);
    await next();
    const path = fileEnding(here, ending);
    writeFileSync(path, readFileSync(path).fill(65, 40, 44));
    const { message, hint } = await here.failure(sql());
    assert.match(message, /^The INCREMENTAL table \w+ is damaged/);
    assert.match(hint, '--refresh');
    assert.match((await verify(here)).stderr, message);
    assert.ok(statSync(path));
    assert.is(server.requests.length, 1);
    assert.equal(await next(IDS, { refresh: true }), [[2]]);
    assert.equal(await next(IDS), [[2]]);
  });
}

test('--refresh loads it anew, and says how many rows that lost', async () => {
  const { here, server, next } = await scripted([
    [row(1), row(2), row(3)],
    [row(3), row(4)],
  ]);
  await next();
  assert.equal(await next(IDS, { refresh: true }), [[3], [4]]);
  assert.is(server.requests[1].url, '/t');
  assert.match(here.said, 'warning: t: Loading the table anew dropped 2 rows');
  await next(IDS, { refresh: true });
  assert.not.match(here.said, 'dropped');
});

test('another credential starts a new table and says so once, and another lookback or lifetime does not', async () => {
  const { here, sql } = await scripted(
    [[row(1)], [row(2)]],
    `HEADERS (Authorization = 'Bearer first-token') ${CLAUSE}`,
  );
  await here.query(sql());
  const [{ key }] = await here.entries();
  here.wait(2);
  assert.equal(await here.values(sql(IDS).replace("'since'", "'since', lookback = 5").replace("'1m'", "'1s'")), [
    [1],
    [2],
  ]);
  assert.not.match(here.said, 'new table');
  const other = sql(IDS).replace('first-token', 'second-token');
  assert.equal(await here.values(other), [[2]]);
  assert.match(
    here.said,
    `This starts a new table, since a credential or clause differs from that of t [${key}], which has 2 rows`,
  );
  await here.query(other);
  assert.not.match(here.said, 'new table');
});

test('a table that an earlier release stored is read and updated', async () => {
  // It is never made again.
  const stored = JSON.parse(readFileSync(new URL('../fixtures/incremental-v1.json', import.meta.url), 'utf8'));
  for (const { sql, files, rows, since } of stored) {
    const here = place();
    for (const [path, data] of Object.entries(files)) writeFiles(here.cache, { [path]: Buffer.from(data, 'base64') });
    assert.equal(await here.values(sql, { offline: true }), rows);
    // Its host is played by a proxy.
    const proxy = await serve(() => [{ id: 2, at: '2025-06-15T12:00:00Z', v: 'two' }]);
    here.env.HTTP_PROXY = proxy.url;
    here.wait(61);
    assert.equal(await here.values(sql), [
      [1, '1.50'],
      [2, 'two'],
    ]);
    assert.is(proxy.requests[0].query.get('since'), since);
  }
});

test('the server updates a table', async () => {
  const [{ query }, api] = [await startServer(), await shop({ size: 5000, rank: Number })];
  for (let id = 1; id <= 3000; id++) api.put(row(id));
  const sql = api.sql(CLAUSE, 'SELECT count(*) AS n, max("at") AS last FROM t').replace("'1m'", "'1ms'");
  assert.equal((await query(sql)).rows, [{ n: 3000, last: 3000 }]);
  for (const id of [5, 3001]) api.put(row(id, 4000));
  assert.equal((await query(sql)).rows, [{ n: 3001, last: 4000 }]);
  assert.equal(api.asked('since'), [null, '2999']);
});

const SHARED = {
  Redis: async () => ({ toml: `[cache.redis]\nurl = "${(await startRedis()).url}"\n` }),
  async S3() {
    const { s3, env } = await startS3();
    return { env, toml: `[cache.s3]\nbucket = "${s3.bucket}"\nendpoint = "${s3.endpoint}"\nregion = "${s3.region}"\n` };
  },
};

for (const [name, start] of Object.entries(SHARED)) {
  test(`two machines take turns at updating a table in ${name}, and a damaged copy is replaced from there`, async () => {
    const { toml, env } = await start();
    const machines = [0, 1].map(() => place({ 'own.toml': toml }, env));
    const { server, sql } = await scripted([[row(1)], [row(2)], [], [row(3)]]);
    for (const [turn, expected] of ['1', '1,2', '1,2', '1,2,3'].entries()) {
      for (const machine of machines) machine.wait(61);
      assert.is(String(await machines[turn % 2].values(sql(IDS), OWN)), expected);
    }
    writeFileSync(fileEnding(machines[1], '.parquet'), 'damaged');
    assert.is(String(await machines[1].values(sql(IDS), OWN)), '1,2,3');
    assert.equal(
      server.requests.map(({ query }) => query.get('since')),
      [null, '0', '1', '1'],
    );
  });
}

test('rows and cursor move together under SIGKILL and several processes, and cache ls and warm know the table', async () => {
  const api = await shop({ size: 500 });
  let count = 0;
  const change = (ids) => ids.forEach((id) => void api.put({ id, at: iso(1.7e12 + ++count * 3_600_000), count }));
  change(Array.from({ length: 3000 }, (_, id) => id));
  const sql = api.sql(CLAUSE, 'SELECT count(*) AS n, sum(count) AS total FROM t').replace("'1m'", "'1ms'");
  const me = user({ 'q.sql': sql });
  const expected = () => [
    { n: api.rows.size, total: [...api.rows.values()].reduce((sum, each) => sum + each.count, 0) },
  ];
  await me.query(sql);
  for (const [round, delay] of [0, 30, 60, 100, 150].entries()) {
    change([round, 3000 + round]);
    const { child, done } = me.start(['run', 'q.sql']);
    api.onRequest = () => void setTimeout(() => child.kill('SIGKILL'), delay);
    await done;
  }
  api.onRequest = undefined;
  for (const { rows } of await Promise.all([1, 2, 3].map(() => me.query(sql)))) assert.equal(rows, expected());
  change([7]);
  assert.is((await me.sqlx(['cache', 'warm', 'q.sql'])).code, 0);
  assert.equal((await me.query(sql, ['--offline'])).rows, expected());
  assert.is(api.asked('since').filter((since) => since === null).length, 6);
  assert.match((await me.sqlx(['cache', 'ls', '-f', 'table'])).stdout, 'never (incremental)');
});

test.run();
