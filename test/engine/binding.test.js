import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openDatabase } from '../support/database.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const REPLIES = {
  '/empty': [],
  '/nulls': [{ id: 1, x: null }],
  '/orders': [
    { id: 1, currency: 'EUR', amount: 10 },
    { id: 2, currency: 'XXX', amount: 5 },
    { id: 3, currency: 'JPY', amount: 1 },
  ],
  '/fx': {
    rates: { EUR: 0.5, JPY: 150, OLD: null },
    names: { 1: 'one', 2: 'two' },
    deep: { EUR: { bid: 1 }, JPY: { bid: 2 } },
  },
  '/many': { ids: Object.fromEntries(Array.from({ length: 900 }, (_, index) => [index, index * 2])) },
};
const server = await serve(({ path }, response) => REPLIES[path] ?? answer(response, 204));
const sources = { e: 'empty', e2: 'nothing', n: 'nulls', o: 'orders', fx: 'fx', m: 'many' };
const WITH = `WITH ${Object.entries(sources).map(([name, path]) => `${name} AS (URL '${server.url}/${path}')`)}`;
const here = place();

const CASES = [
  ['FROM e', []],
  ['SELECT a, b + 1, e.c, d.deep, e.f.g FROM e WHERE h = 1 ORDER BY i', []],
  ['SELECT count(*)::INT, sum(a), max(b) FROM e2', [[0, null, null]]],
  ['SELECT x.a, y.a, y.b FROM e x JOIN e2 y ON x.id = y.id', []],
  ['SELECT count(*)::INT FROM e JOIN e2 USING (id)', [[0]]],
  ['SELECT o.id::INT, note FROM o LEFT JOIN e ON e.id = o.id ORDER BY 1 LIMIT 1', [[1, null]]],
  ['SELECT a FROM e UNION ALL SELECT a FROM e2', []],
  [', c AS (FROM e) SELECT c.a FROM c', []],
  ['SELECT b, * EXCLUDE (a) FROM e', []],
  ["SELECT date_trunc('day', t), t + INTERVAL 1 DAY, strftime(u, '%Y'), year(v) FROM e", []],
  ['SELECT id, tag FROM e, unnest(tags) AS u(tag)', []],
  ['SELECT id, unnest(tags) FROM e', []],
  ["SELECT sum(x), count(*) FILTER (x = 'a')::INT FROM n", [[null, 0]]],
  ["SELECT max(date_trunc('day', x)) FROM n", [[null]]],
  ['SELECT o.amount * fx.rates[o.currency] FROM o, fx ORDER BY o.id', [[5], [null], [150]]],
  ['SELECT rates[upper(lower(currency))] FROM o, fx WHERE rates[currency] > 1', [[150]]],
  [
    'SELECT names[id], [7, 8, 9][id] FROM o, fx ORDER BY id',
    [
      ['one', 7],
      ['two', 8],
      [null, 9],
    ],
  ],
  [
    "SELECT deep[currency].bid::INT, deep[currency][names[1 + 0][:0] || 'bid']::INT FROM o, fx ORDER BY id",
    [
      [1, 1],
      [null, null],
      [2, 2],
    ],
  ],
  ['SELECT (SELECT rates FROM fx)[currency] FROM o ORDER BY id LIMIT 1', [[0.5]]],
  ['SELECT m.ids[o.id]::INT FROM o, m ORDER BY 1', [[2], [4], [6]]],
];
for (const [query, rows] of CASES) {
  test(query, async () => {
    assert.equal(await here.values(`${WITH} ${query}`), rows);
    const bare = await openDatabase();
    await bare.run(`CREATE TABLE r AS ${await here.explain(`${WITH} ${query}`, { fetch: true })}`);
    assert.equal(await bare.rows('SELECT count(*)::VARCHAR FROM r'), [[String(rows.length)]]);
    await bare.close();
  });
}

test('repairs reach statements that are not queries, and local files', async () => {
  const local = place({ 'none.json': '[]', 'rates.json': '{"r": {"a": 1, "b": 2}}' });
  const sql =
    "CREATE TABLE x AS SELECT r[k]::INT AS v, (SELECT count(id) FROM none)::INT AS n FROM rates, (SELECT 'b' AS k); FROM x";
  assert.equal(await local.values(sql), [[2, 0]]);
});

test('an empty source takes the names given to its columns', async () => {
  assert.equal(await here.values(`WITH t(a, b) AS (URL '${server.url}/empty') SELECT a, b, c FROM t`), []);
});

test('a column that a response with rows lacks is still an error', async () => {
  assert.match((await here.failure(`${WITH} SELECT o.nope FROM o, e`)).message, /nope/);
  assert.match((await here.failure(`${WITH} SELECT nope FROM o`)).message, /nope/);
});

test.run();
