import { test } from 'uvu';
import * as assert from 'uvu/assert';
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
