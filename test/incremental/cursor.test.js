import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { CLAUSE, iso, ONE_TRY, OWN, scripted, shop } from './support.js';

// The cursors of a first load at 2025-06-15T12:01:01Z, as JSON; more options; and what the update sends.
const CASES = [
  ['"2025-03-01T10:00:00Z"', '', '2025-03-01T09:55:00Z'],
  ['"2025-03-01T10:00:00.999999Z"', '', '2025-03-01T09:55:00.999000Z'],
  ['"2025-03-01T10:00:00.9Z"', "lookback = '1h'", '2025-03-01T09:00:00.9Z'],
  ['"2025-03-01T10:00:00Z"', 'lookback = 0', '2025-03-01T10:00:00Z'],
  ['"2025-03-01 10:00"', 'lookback = 90', '2025-03-01 09:58'],
  ['"2025-03-01T10:00:00+0530"', '', '2025-03-01T09:55:00+0530'],
  ['"2025-03-01T18:00:00+09:00", "2025-03-01T05:00:00-05:00"', '', '2025-03-01T04:55:00-05:00'],
  ['"2025/03/01 10:00:00 UTC"', '', '2025/03/01 09:55:00 UTC'],
  ['"Sat, 01 Mar 2025 10:00:00 +0100"', '', 'Sat, 01 Mar 2025 09:55:00 +0100'],
  ['"2025-03-01"', "lookback = '99999999 weeks'", '1000-01-01'],
  ['"2025-03-01"', '', '2025-02-28'],
  ['"2025-03-01"', "lookback = '1h'", '2025-02-28'],
  ['"2025-03-01T10:00:00.900Z"', "format = 'epoch'", '1740822900'],
  ['"2025-03-01T10:00:00Z"', "format = 'epoch_ms'", '1740822900000'],
  ['"2025-03-01T10:00:00Z"', "format = '%d.%m.%Y'", '28.02.2025'],
  ['"2025-03-01T10:00:00-05:00"', "format = '%Y-%m-%dT%H:%M:%SZ'", '2025-03-01T14:55:00Z'],
  ['"2025-03-01T10:00:00-05:00"', "format = '%Y-%m-%d %H:%M'", '2025-03-01 09:55'],
  ['"2025-03-01T10:00:00Z"', "template = 'updated > {}'", 'updated > 2025-03-01T09:55:00Z'],
  ['"2025-03-01T10:00:00Z"', "start = '2025-03-01T09:58:00Z'", '2025-03-01T09:58:00Z'],
  ['"/Date(1740823200000)/"', '', '/Date(1740822900000)/'],
  ['"/Date(1740823200000+0530)/"', '', '/Date(1740822900000+0530)/'],
  ['"/Date(1740823200000+0530)/"', "format = '%Y-%m-%dT%H:%M:%S'", '2025-03-01T09:55:00'],
  // Never later than the load began, in whichever zone.
  ['"2025-03-01T10:00:00Z", "2099-01-01T00:00:00Z"', '', '2025-06-15T11:56:01Z'],
  ['"2025-06-15T21:00:00"', '', '2025-06-15T11:56:01'],
  ['"2099-01-01T00:00:00"', '', '2025-06-14T23:56:01'],
  ['1740823200, 253402300799', '', '1749988561'],
  ['1740823200', '', '1740822900'],
  ['1740823200123', '', '1740822900123'],
  ['1740823200123', 'lookback = 1000', '1740823199123'],
  ['"1740823200.500000"', '', '1740822900.500000'],
  ['1740823200', "format = '%Y-%m-%dT%H:%M:%SZ'", '2025-03-01T09:55:00Z'],
  ['9, 10', '', '9'],
  ['"9", "10"', '', '9'],
  ['500', 'lookback = 100', '400'],
  ['5', 'lookback = 100', '0'],
  ['9007199254740995', '', '9007199254740994'],
];

for (const [cursors, options, expected] of CASES) {
  test(`after ${cursors} ${options}, it asks from ${expected}`, async () => {
    const reply = `[${cursors.split(/, (?="|\d+$)/).map((at, id) => `{"id": ${id}, "at": ${at}}`)}]`;
    const { server, next } = await scripted([reply], CLAUSE.replace(')', `${options && ', '}${options})`));
    await next();
    await next();
    assert.is(server.requests[1].query.get('since'), expected);
  });
}

test('a number as large as a time is a counter unless its name says otherwise', async () => {
  const { server, next } = await scripted([[{ id: 1, update_id: 1740823200 }]], CLAUSE.replace("'at'", "'update_id'"));
  await next();
  await next();
  assert.is(server.requests[1].query.get('since'), '1740823199');
});

test('the first load sends nothing, or start as it is written or as format spells it', async () => {
  for (const [options, expected] of [
    ['', null],
    [", start = 'last-year'", 'last-year'],
    [", start = '2025-01-01', format = 'epoch'", '1735689600'],
  ]) {
    const { server, next } = await scripted([[]], CLAUSE.replace(')', `${options})`));
    await next();
    await next();
    assert.equal(
      server.requests.map(({ query }) => query.get('since')),
      [expected, expected],
    );
  }
});

test('the value goes into a body as a number or as text, or into a header', async () => {
  const row = { id: 1, n: 7, at: '2025-03-01T10:00:00Z' };
  for (const [cursor, target, read, expected] of [
    ['n', "body = 'filter.after'", ({ body }) => JSON.parse(body), { filter: { after: 6 } }],
    ['at', "body = 'filter.after'", ({ body }) => JSON.parse(body), { filter: { after: '2025-03-01T09:55:00Z' } }],
    ['n', "header = 'X-Since'", ({ headers }) => headers['x-since'], '6'],
  ]) {
    const { server, next } = await scripted(
      [[row]],
      `BODY '{"filter": {}}' INCREMENTAL (key = id, cursor = '${cursor}', ${target})`,
    );
    await next();
    await next();
    assert.equal(read(server.requests[1]), expected);
  }
});

test("a clock that is ahead of the server's does not move the cursor past the server's time", async () => {
  const here = place();
  const server = await serve((_, response) =>
    answer(response, 200, { date: 'Sun, 15 Jun 2025 10:00:00 GMT' }, '[{"id": 1, "at": "2025-06-15T11:00:00Z"}]'),
  );
  const sql = `WITH WEB t AS (URL '${server.url}' ${CLAUSE} CACHE '1m') FROM t`;
  await here.query(sql);
  here.wait(61);
  await here.query(sql);
  assert.is(server.requests[1].query.get('since'), '2025-06-15T09:55:00Z');
});

for (const order of ['id', 'oldest', 'newest']) {
  for (const [kind, spell, rank] of [
    ['times', (time) => iso(time), Date.parse],
    [
      'times in a western zone that they do not name',
      (time) => iso(time - 8 * 3_600_000).slice(0, 19),
      (text) => Date.parse(`${text}Z`),
    ],
    ['a counter', (_, count) => count, Number],
  ]) {
    test(`rows changed during a long load are not lost, in the order of ${order}, with ${kind}`, async () => {
      const [here, api] = [place(ONE_TRY), await shop({ order, rank })];
      let count = 0;
      const change = (id) => {
        here.wait(1200);
        api.put({ id, at: spell(here.now, ++count), count });
      };
      for (let id = 1; id <= 11; id++) change(id);
      api.onRequest = ({ query }) => {
        if (query.get('offset') !== '3') return;
        api.onRequest = undefined;
        for (const id of [1, 2, 3, 11]) change(id);
      };
      await here.query(api.sql(), OWN);
      here.wait(61);
      const expected = [...api.rows.values()].map(({ id, count }) => [id, count]);
      assert.equal(await here.values(api.sql(CLAUSE, 'SELECT id, count FROM t ORDER BY id'), OWN), expected);
      for (const _ of [1, 2]) {
        api.asked();
        here.wait(61);
        await here.query(api.sql(), OWN);
      }
      assert.is(api.asked().length, 1);
    });
  }
}

test('a load that may have missed rows does not move the cursor', async () => {
  const [here, api] = [place(), await shop()];
  for (let id = 1; id <= 5; id++) api.put({ id, at: iso(here.now - id * 3_600_000) });
  const sql = api.sql().replace("'more'", "'more', max_pages = 1");
  await here.query(sql);
  assert.match(here.said, 'the next update will ask for the same changes again');
  here.wait(61);
  await here.query(sql);
  assert.equal(api.asked('since'), [null, null]);
});

test('pages that overlap by design do not hold the cursor back, and an update may be one record', async () => {
  const all = [1, 2, 3, 4, 5, 6].map((id) => ({ id, at: id }));
  const server = await serve(({ query }) => ({
    data: all.filter(({ id, at }) => id >= query.get('from') && at > query.get('since')).slice(0, 3),
  }));
  const here = place();
  const sql = `WITH WEB t AS (URL '${server.url}' JSON_PATH 'data' PAGINATE CURSOR (from = 'data[-1].id', param = 'from')
    ${CLAUSE}) SELECT count(*) FROM t`;
  for (const _ of ['first load', 'update']) {
    assert.equal(await here.values(sql), [[6]]);
    assert.not.match(here.said, 'warning');
    here.wait(301);
  }
  assert.is(server.requests.at(-1).query.get('since'), '5');
});

test.run();
