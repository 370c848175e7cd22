import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const each = (server, rows, select = 'SELECT r.id, v', clauses = '') =>
  `WITH t AS (URL '${server.url}/' || r.id FOR EACH r IN (${rows}) ${clauses}) ${select} FROM t`;
const ids = (...list) => `SELECT unnest(${JSON.stringify(list)}) AS id`;

test('rows keep their order, equal requests go once, and each response has its own pages', async () => {
  const server = await serve(async ({ path, query }, response) => {
    if (path === '/3') await new Promise((resolve) => setTimeout(resolve, 50));
    if (!query.has('p')) response.setHeader('link', '<?p=2>; rel="next"');
    return [{ v: `${path}:${query.get('p') ?? 1}` }];
  });
  const rows = await place().values(each(server, ids(3, 1, 3), undefined, 'PAGINATE LINK'));
  assert.equal(rows.map(String), ['3,/3:1', '3,/3:2', '1,/1:1', '1,/1:2', '3,/3:1', '3,/3:2']);
  assert.is(server.requests.length, 4);
});

test('a later reply changes the type of cached records', async () => {
  const replies = { '/1': '{"v": 1.10}', '/2': '{"v": "n/a", "extra": true}' };
  const [server, here] = [await serve(({ path }, response) => response.end(replies[path])), place()];
  assert.equal(await here.values(each(server, ids(1))), [[1, 1.1]]);
  assert.equal(await here.values(each(server, ids(1, 2), 'SELECT v, extra')), [
    ['1.10', null],
    ['n/a', true],
  ]);
  assert.match(here.said, /Cache MISS for t: 2 rows from 2 requests.*1 of them from the cache/);
  assert.is(server.requests.length, 2);
});

test('a rerun after a failure fetches only what is missing', async () => {
  let broken = '/25';
  const [server, here] = [
    await serve(({ path }, response) => (path === broken ? answer(response, 400) : { v: 1 })),
    place(),
  ];
  const sql = each(server, 'SELECT range AS id FROM range(60)', 'SELECT count(*)::INT');
  const error = await here.failure(sql);
  assert.match(error.message, /400.*\/25\)/);
  assert.match(error.hint, /rerun sends only the rest/);
  broken = '';
  assert.equal(await here.values(sql), [[60]]);
  assert.is(server.requests.length, 61);
  await here.query(sql);
  assert.match(here.said, /^Cache HIT for t: 60 rows from 60 requests/);
  assert.is(server.requests.length, 61);
});

test('a response that has become no-store takes its old entry with it', async () => {
  let isPrivate = false;
  const server = await serve(({ path }, response) => {
    if (isPrivate && path !== '/2') response.setHeader('cache-control', 'no-store');
    return { v: 1 };
  });
  const [here, sql] = [place(), each(server, ids(1, 2, 3))];
  await here.query(sql);
  isPrivate = true;
  await here.query(sql, { refresh: true });
  await here.query(sql);
  assert.equal(
    server.requests
      .slice(6)
      .map(({ path }) => path)
      .sort(),
    ['/1', '/3'],
  );
});

test('a 404 gives no records and a note, also from the cache', async () => {
  const [server, here] = [
    await serve(({ path }, response) => (path === '/1' ? { v: 'x' } : answer(response, 404))),
    place(),
  ];
  for (const _ of [1, 2]) {
    assert.equal(await here.values(each(server, ids(1, 2, 3))), [[1, 'x']]);
    assert.match(here.said, /note: t: 2 of 3 requests got 404/);
  }
  assert.is(server.requests.length, 3);
  assert.equal(await here.values(each(server, ids(2))), []);
});

test('a 404 on a later page is a failure', async () => {
  const server = await serve(({ query }, response) =>
    query.has('p') ? answer(response, 404) : answer(response, 200, { link: '<?p=2>; rel="next"' }, '[{"v": 1}]'),
  );
  assert.is((await place().failure(each(server, ids(1), undefined, 'PAGINATE LINK'))).exitCode, 3);
});

test('no rows make no requests', async () => {
  const server = await serve(() => []);
  assert.equal(await place().values(each(server, 'SELECT 1 AS id WHERE false')), []);
  assert.is(server.requests.length, 0);
});

test('the row keeps its values and types', async () => {
  const server = await serve(() => ({ v: 1 }));
  const row =
    "SELECT 1 AS id, 170141183460469231731687303715884105727::HUGEINT AS big, INTERVAL '1 month 1 microsecond' AS gap, 'b'::ENUM('a', 'b') AS e, NULL AS nothing";
  const select = 'SELECT r.big::TEXT, r.gap::TEXT, typeof(r.e), r.nothing';
  assert.equal(await place().values(each(server, row, select)), [
    ['170141183460469231731687303715884105727', '1 month 00:00:00.000001', "ENUM('a', 'b')", null],
  ]);
});

test('many rows stay beside their own replies', async () => {
  const server = await serve(({ path }) => Array.from({ length: 3000 }, () => ({ v: Number(path.slice(1)) })));
  const rows = 'SELECT (range * 37) % 101 AS id FROM range(100)';
  assert.equal(await place().values(each(server, rows, 'SELECT count(*)::INT, count(*) FILTER (v = r.id)::INT')), [
    [300_000, 300_000],
  ]);
});

test('sources chain, and a column that has the name of the row is refused', async () => {
  const server = await serve(({ path }) => (path === '/list' ? [{ id: 1 }, { id: 2 }] : { v: path, user: 1 }));
  const sql = (
    alias,
  ) => `WITH l AS (URL '${server.url}/list'), a AS (URL '${server.url}/' || x.id FOR EACH x IN (FROM l)),
    b AS (URL '${server.url}/b' || ${alias}.v FOR EACH ${alias} IN (SELECT v FROM a WHERE x.id > 1)) SELECT v FROM b`;
  assert.equal(await place().values(sql('y')), [['/b/2']]);
  assert.match((await place().failure(sql('"user"'))).hint, /another name/);
});

test('errors in the query and the values point at them', async () => {
  const server = await serve(() => []);
  const at = async (sql) => sql.slice((await place().failure(sql)).location.column - 1);
  assert.match(await at(each(server, 'SELECT nope AS id')), /^nope/);
  assert.match(await at(each(server, 'SELECT 1 AS other')), /^r.id/);
  assert.match((await place().failure(each(server, ids(1, null)))).message, 'URL is NULL');
  assert.is(server.requests.length, 0);
});

test('after a failure no more requests are started', async () => {
  const server = await serve(({ path }, response) => (path === '/0' ? answer(response, 400) : [{ v: path }]));
  const here = place({ 'web.toml': '[rate_limiting]\nmax_concurrency = 1\n' });
  assert.is((await here.failure(each(server, 'FROM range(50) n(id)'))).status, 400);
  // One more than the limit waits its turn, and is under way.
  assert.ok(server.requests.length <= 3, `${server.requests.length} requests`);
});

test.run();
