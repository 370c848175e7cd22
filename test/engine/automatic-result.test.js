import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { place } from '../support/engine.js';
import { serve } from '../support/server.js';

/** Every query seems slow while `work` runs, since each look at the stopwatch moves it on by a second. */
async function slowly(work) {
  const { now } = performance;
  let ahead = 0;
  performance.now = () => now.call(performance) + 1000 * ahead++;
  // A file must be older than the query that reads it.
  await sleep(30);
  return work().finally(() => delete performance.now);
}

/** The rows, and what became of the result. */
async function run(here, sql, options) {
  const rows = await slowly(() => here.values(sql, options));
  return [rows, /Cache (\w+) for result.*slow query/.exec(here.said)?.[1]];
}

test('a slow query is kept for the default lifetime, and runs once', async () => {
  const here = place();
  const sql = 'SELECT sum(range)::INT FROM range(5)';
  for (const [seconds, state] of [
    [0, 'MISS'],
    [299, 'HIT'],
    [1, 'MISS'],
  ]) {
    here.wait(seconds);
    assert.equal(await run(here, sql), [[[10]], state]);
  }
  assert.equal(await run(here, sql, { refresh: true }), [[[10]], 'MISS']);
  assert.equal(
    (await here.entries()).map(({ level, rule }) => [level, rule]),
    [['RESULT', 'slow query']],
  );
});

test('rows, order, names and types come back', async () => {
  const here = place();
  const sql = `SELECT range AS a, range::HUGEINT << 70 AS a, [range, NULL]::INT[2], INTERVAL 1 MICROSECOND, 'b'::ENUM('b', 'a'),
    {'t': TIMESTAMPTZ '2024-01-01 00:00:00+02', 'm': MAP {'k': repeat('long', 9)}}, '{"a": 1}'::JSON, NULL FROM range(5000) ORDER BY hash(range)`;
  const read = (options) =>
    here.using(async (engine) => {
      for await (const { columns, bytes } of engine.run(sql)) {
        const pieces = [];
        for await (const piece of bytes('csv')) pieces.push(piece);
        here.result = { columns, text: Buffer.concat(pieces).toString() };
      }
      return here.result;
    }, options);
  const plain = await read({ noCache: true });
  for (const state of ['MISS', 'HIT']) {
    assert.equal(await slowly(read), plain);
    assert.match(here.said, `Cache ${state} for result`);
  }
});

test('a changed reply, file or setting is a miss', async () => {
  let reply = 1;
  const server = await serve(() => [{ n: reply }]);
  const here = place({ 'a.csv': 'n\n10\n', 'parts/1.csv': 'n\n100\n' });
  const zones = ['UTC', 'Asia/Tokyo'];
  const sql = () => `SET TimeZone = '${zones[0]}';
    WITH t AS (URL '${server.url}' CACHE 60) SELECT sum(n)::INT, hour(TIMESTAMPTZ '2024-01-01 00:00:00+00')::INT
    FROM (FROM t UNION ALL FROM a UNION ALL FROM '${join(here.cwd, 'parts/*.csv')}')`;
  for (const [change, expected] of [
    [() => {}, [111, 0]],
    [() => [reply++, here.wait(60)], [112, 0]],
    [() => here.write({ 'a.csv': 'n\n20\n' }), [122, 0]],
    [() => here.write({ 'parts/2.csv': 'n\n100\n' }), [222, 0]],
    [() => zones.shift(), [222, 9]],
  ]) {
    change();
    for (const state of ['MISS', 'HIT']) assert.equal(await run(here, sql()), [[expected], state]);
  }
});

test('nothing is kept that could differ next time, or that is not to be stored', async () => {
  const server = await serve(() => [{ n: 1 }]);
  const here = place({ 'a.csv': 'n\n1\n' });
  const unsteady =
    `random(), uuid(), now(), today(), current_date, current_timestamp, localtime, current_localtimestamp(),
    age(DATE '2000-01-01'), (DATE '2000-01-01').age(), ago(INTERVAL 1 DAY), current_setting('threads')`.split(/,\s+/);
  for (const sql of [
    ...unsteady.map((call) => `SELECT ${call}`),
    'CREATE MACRO m() AS current_date; CREATE VIEW v AS SELECT m(); FROM v',
    'CREATE MACRO m(x) AS x * 2; SELECT m(1)',
    'CREATE VIEW v AS SELECT 1; FROM v',
    "CREATE TYPE mood AS ENUM ('a'); SELECT 'a'::mood",
    "SET VARIABLE g = 1; SELECT getvariable('g')",
    `FROM read_csv('${here.cwd}/a.csv', store_rejects = true)`,
    `SELECT count(*) FROM (VALUES ${Array(2000).fill('(1)')})`,
    'CREATE TABLE x AS SELECT 1; FROM x',
    'FROM range(100) USING SAMPLE 5',
    'SELECT count(*) FROM __cache__',
    'SELECT 1 CACHE OFF',
    'FROM (SELECT 1 CACHE OFF)',
    `WITH t AS (URL '${server.url}' CACHE OFF) FROM t`,
    `WITH t AS (URL '${server.url}' METHOD POST) FROM t`,
    "SELECT repeat('x', 1000) || range FROM range(40000)",
  ]) {
    await run(here, sql);
    assert.equal(await here.entries(), [], sql);
  }
  const off = place({ 'web.toml': '[cache.levels]\nresult = false\n' });
  assert.equal(await run(off, 'SELECT 1'), [[[1]], undefined]);
});

test('a result is not kept if its file changes while it is read, or if it is read only in part', async () => {
  const here = place({ 'a.csv': 'n\n1\n' });
  await slowly(() =>
    here.using(async (engine) => {
      for await (const result of engine.run(`FROM '${join(here.cwd, 'a.csv')}'`))
        for await (const _ of result.rows()) here.write({ 'a.csv': 'n\n2\n' });
      for await (const result of engine.run('FROM range(100000)')) for await (const _ of result.rows()) break;
    }),
  );
  assert.equal(await here.entries(), []);
});

test('a result is not kept if a link on the way to its file is switched while it is read', async () => {
  for (const [link, first, second, path] of [
    ['now.csv', 'old/a.csv', 'new/a.csv', 'now.csv'],
    ['now', 'old', 'new', 'now/a.csv'],
  ]) {
    const here = place({ 'old/a.csv': 'n\n1\n', 'new/a.csv': 'n\n2\n' });
    const point = (target) => {
      rmSync(join(here.cwd, link), { force: true });
      symlinkSync(target, join(here.cwd, link));
    };
    const sql = `SELECT n::INT FROM '${join(here.cwd, path)}'`;
    point(first);
    await slowly(() =>
      here.using(async (engine) => {
        for await (const result of engine.run(sql)) for await (const _ of result.rows()) point(second);
      }),
    );
    assert.equal(await run(here, sql), [[[2]], 'MISS']);
    assert.equal(await run(here, sql), [[[2]], 'HIT']);
  }
});

test.run();
