import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { place } from '../support/engine.js';
import { serve } from '../support/server.js';

/** Six orders, two to a page. */
const shop = () =>
  serve(({ query }) => {
    const at = Number(query.get('at') ?? 0);
    return { orders: [{ id: at + 1 }, { id: at + 2 }], next: at < 4 ? `?at=${at + 2}` : null };
  });

test("WEB 'url' stands wherever a table may, and is fetched once", async () => {
  const server = await shop();
  const here = place({}, { API: server.url });
  const W = "WEB '${API}/v1/orders'";
  for (const [sql, expected] of [
    [`SELECT sum(orders.id) FROM ${W}`, 21],
    [`SELECT count(*) FROM ${W} a JOIN ${W} AS b ON a.id < b.id`, 15],
    [`SELECT max(o.n) FROM range(1), ${W} CACHE '1h' o(n)`, 6],
    [`SELECT max(o.id) FROM o: ${W}`, 6],
    [`WITH c AS (FROM ${W} WHERE id > 4 CACHE '1h') SELECT count(*) FROM c WHERE id IN (TABLE ${W})`, 2],
    [`SELECT column_name FROM (DESCRIBE ${W})`, 'id'],
    [`SELECT count FROM (SUMMARIZE ${W})`, 6],
    [`SELECT "6" FROM (PIVOT ${W} ON id USING sum(id))`, 6],
    [`CREATE TABLE t AS FROM ${W}; INSERT INTO t FROM ${W}; SELECT count(*) FROM t`, 12],
    [`COPY ${W} TO '${here.cwd}/o.csv'; SELECT count(*) FROM '${here.cwd}/o.csv'`, 6],
    [
      `WITH t AS (URL '\${API}/v1/orders' JSON_PATH auto PAGINATE AUTO FOR EACH r IN (FROM ${W} WHERE id = 9)) SELECT count(*) FROM t`,
      0,
    ],
    [`WITH web AS (SELECT 7 AS n) SELECT w.n FROM web w`, 7],
  ])
    assert.equal((await here.values(sql)).flat().map(String), [String(expected)], sql);
  assert.is(server.requests.length, 3);
  assert.match(await here.explain(`SELECT id FROM ${W}`), /FROM \(\n.*-- .*read_parquet.*\) AS "orders"$/s);
});

test('a plain LIMIT stops paging, and its part is never taken for the whole', async () => {
  const [server, here] = [await shop(), place()];
  const W = `WEB '${server.url}/orders'`;
  const check = async (sql, ids, requests, options) => {
    server.requests.length = 0;
    assert.equal((await here.values(sql, options)).flat().map(Number), ids, sql);
    assert.is(server.requests.length, requests, sql);
  };
  await check(`FROM ${W} LIMIT 2`, [1, 2], 1);
  assert.match(here.said, `[${(await here.entries())[0].key}]`);
  await check(`SELECT id + 1 FROM ${W} o LIMIT 2`, [2, 3], 0);
  await check(`FROM ${W} LIMIT 2 OFFSET 1`, [2, 3], 2);
  assert.match((await here.failure(`FROM ${W}`, { offline: true })).message, 'not in the cache');
  await check(`SELECT count(*) FROM ${W} LIMIT 2`, [6], 3);
  await check(`FROM ${W} LIMIT 5`, [1, 2, 3, 4, 5], 0);
  for (const [sql, ids] of [
    [`FROM ${W} WHERE id > 5 LIMIT 1`, [6]],
    [`FROM ${W} ORDER BY id DESC LIMIT 1`, [6]],
    [`SELECT max(id) OVER () FROM ${W} LIMIT 1`, [6]],
    [`SELECT id FROM ${W} JOIN (SELECT 6 AS id) USING (id) LIMIT 1`, [6]],
    [`SELECT 6 INTERSECT FROM ${W} LIMIT 1`, [6]],
    [`FROM ${W} LIMIT 50%`, [1, 2, 3]],
    [`FROM ${W} LIMIT 1 + 2`, [1, 2, 3]],
    [`SELECT count(*) FROM (FROM ${W} LIMIT 1), ${W}`, [6]],
    [`CREATE MACRO len(x) AS sum(x); SELECT len(id) FROM ${W} LIMIT 1`, [21]],
  ])
    assert.equal((await place().values(sql)).flat().map(Number), ids, sql);
});

test('the shell takes a URL alone, and keeps the whole of a table that a LIMIT cut short', async () => {
  const { url } = await shop();
  const input = `FROM WEB '${url}/orders' LIMIT 1;\nSELECT count(*) AS n FROM orders;\n${url}/orders?at=4\n`;
  const { stdout, stderr } = await user().sqlx(['repl', '-f', 'ndjson'], { input });
  assert.is(stdout, '{"id":1}\n{"n":6}\n{"id":5}\n{"id":6}\n', stderr);
});

test('a clause after it is refused, and an alias that is spelt like one is not', async () => {
  const here = place({ 'a.json': '[{"id": 1}]' });
  for (const clause of ['FLATTEN', 'FORMAT HTML', "JSON_PATH 'data'", "HEADERS (Accept = 'a')", 'STATUS AS s'])
    assert.match((await here.failure(`FROM WEB 'file://a.json' ${clause}`)).message, /^FROM WEB takes no \w+ clause$/);
  for (const alias of [
    'format WHERE id = 1',
    'AS flatten',
    'headers (a)',
    "body CACHE '1h'",
    'status, range(1) LIMIT 1',
  ])
    assert.is((await here.values(`FROM WEB 'file://a.json' ${alias}`))[0][0], 1);
});

test('it reads any format, and files', async () => {
  const server = await serve((_, response) => response.end('id,name\n1,Ann\n'));
  const here = place({ 'a.json': '{"data": [{"id": 1}, {"id": 2}]}' });
  assert.equal(await here.values(`FROM WEB '${server.url}/people'`), [[1, 'Ann']]);
  assert.equal(await here.values("SELECT a.id FROM WEB 'file://a.json'"), [[1], [2]]);
});

test('a value from a template or a row cannot lead to another path', async () => {
  const [server, here] = [await serve(({ path }) => [{ path }]), place()];
  const each = (url, value) => `WITH t AS (URL ${url} FOR EACH r IN (SELECT '${value}' AS id)) SELECT path FROM t`;
  const joined = `'${server.url}/users/' || r.id || '/orders'`;
  for (const value of ['..', '%2e%2e/admin', 'a?x=1', 'a#'])
    assert.match((await here.failure(each(joined, value))).message, /A value in the URL/);
  const template = `FROM WEB '${server.url}/users/@{VAR:V}/orders'`;
  assert.match((await here.failure(template, { vars: { V: '..' } })).message, /another path/);
  assert.is(server.requests.length, 0);
  assert.equal(await here.values(template, { vars: { V: 'a?x=1' } }), [['/users/a%3Fx=1/orders']]);
  assert.equal(await here.values(each(joined, 'a/b..')), [['/users/a/b../orders']]);
  assert.equal(await here.values(each('r.id', `${server.url}/a/../b`)), [['/b']]);
});

test.run();
