// What is sent for a key or a filter, and what comes of it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { DATA, shop, sorted } from './support.js';

/** One table, over an API that answers as `handle` does. `sent` gives the requests of a query. */
async function declared(clauses, handle = () => [{ n: 1 }]) {
  const api = await serve(handle);
  const here = place(
    { 'sources/s.sql': `CREATE WEB TABLE t AS (${clauses} ${/PAGINATE/.test(clauses) ? '' : 'PAGINATE OFF'})` },
    { API: api.url },
  );
  const sent = async (sql, part = 'url') => {
    api.requests.length = 0;
    await here.query(sql);
    return api.requests.map((request) => request[part]).sort();
  };
  return Object.assign(here, { api, sent });
}

test('a key is one path segment, and one that cannot be has no rows', async () => {
  const here = await declared("URL '${API}/a/${k}/b?q=${k}' KEYS (k)");
  const hostile =
    "('x/y'), ('?z#'), ('%2e%2e'), ('${API}'), ('it''s é'), ('..'), ('.'), (''), (NULL), ('../admin'), ('a\\..')";
  const query = `SELECT k FROM (VALUES ${hostile}) v(k) JOIN s.t USING (k)`;
  const kept = ['x/y', '?z#', '%2e%2e', '${API}', "it's é"];
  const encoded = kept.map((key) => encodeURIComponent(key).replace("'", '%27'));
  assert.equal(await here.sent(query), encoded.map((key) => `/a/${key}/b?q=${key}`).sort());
  assert.match(here.said, "k = '..' gives no rows");
  assert.equal((await here.values(query)).flat().sort(), kept.sort());
});

test('a key is one value in a body, a header, an expression and a setting', async () => {
  const where = `FROM s.t WHERE k = 'a"<&' AND n = 9007199254740993`;
  for (const [body, expected] of [
    ['{"k": ${k}, "in": "${k}", "n": ${n}}', '{"k": "a\\"<&", "in": "a\\"<&", "n": 9007199254740993}'],
    ['{"query": "{ u(k: \\"${k}\\", n: ${n}) }"}', '{"query": "{ u(k: \\"a\\\\\\"<&\\", n: 9007199254740993) }"}'],
    ['<a k="${k}">${n}</a>', '<a k="a&#34;&#60;&#38;">9007199254740993</a>'],
    ['k=${k}&n=${n}', 'k=a%22%3C%26&n=9007199254740993'],
  ]) {
    const here = await declared(`URL '\${API}/' BODY '${body}' KEYS (k, n BIGINT)`, () => [{ a: 1 }]);
    assert.equal(await here.sent(where, 'body'), [expected]);
  }
  const rates = await declared(
    "URL '${API}/' || lower('${base}') || '?' || url_encode('${base} ') HEADERS (X = '${day}') KEYS (base, day DATE) JSON_PATH 'rates.${base}'",
    ({ path, headers }) => ({ rates: { NOK: [{ at: path + headers.x }], SEK: [{ at: 'sek', more: 1 }] } }),
  );
  const rows = await rates.values(
    "SELECT base, \"at\" FROM s.t WHERE base IN ('NOK', 'SEK') AND day = '2024-3-1' ORDER BY 1",
  );
  assert.equal(rows, [
    ['NOK', '/nok2024-03-01'],
    ['SEK', 'sek'],
  ]);
});

test('a whole number is a text key without its decimals, and a table may be CSV', async () => {
  const here = await declared("URL '${API}/${k}' KEYS (k) FORMAT CSV", (_, response) =>
    answer(response, 200, {}, 'a\n1\n'),
  );
  assert.equal(await here.sent('FROM s.t WHERE k = 7::DOUBLE'), ['/7']);
  assert.equal(await here.values("SELECT k, a::INT FROM s.t WHERE k = '7.0'"), [['7.0', 1]]);
});

test('a lookup that gives other records is not trusted', async () => {
  const here = await declared("URL '${API}/' WHEN id = ? SEND (url = '/{}')", ({ path }) =>
    path === '/' ? [{ id: 1 }] : [{ id: 8 }, { id: 9 }],
  );
  assert.equal(await here.values('SELECT id::INT FROM s.t WHERE id = 1'), [[1]]);
});

test('without a key, the error shows the WHERE to add, and nothing is sent', async () => {
  const here = await declared("URL '${API}/${owner}/${n}' KEYS (owner, n INTEGER)");
  here.write({
    'sources/c.sql': "CREATE WEB TABLE t AS (URL '${API}/c/${owner}' KEYS (owner) IN (SELECT owner FROM s.t))",
  });
  for (const [sql, hint] of [
    ['FROM s.t', "WHERE owner = '…' AND n = 1"],
    ["FROM s.t x WHERE owner = 'a' AND n > 1", 'WHERE x.n = 1'],
    ["FROM s.t WHERE owner = 'a' AND (n = 1 OR true)", 'WHERE n = 1'],
    ["FROM s.t WHERE owner = 'a' AND n = (random() * 9)::INT", 'WHERE n = 1'],
    ['FROM c.t', "WHERE owner = '…'"],
  ])
    assert.match((await here.failure(sql)).hint, hint, sql);
  assert.equal(here.api.requests, []);
  assert.equal(
    (await here.values('DESCRIBE s.t')).map(([name]) => name),
    ['owner', 'n'],
  );
});

test("a record's own field is never overwritten, and a 404 for a key is no rows", async () => {
  const here = await declared("URL '${API}/${id}' KEYS (id BIGINT)", ({ path }, response) =>
    path === '/1' ? [{ id: 10, n: 1 }, { n: 2 }] : answer(response, 404),
  );
  assert.equal(await here.values('SELECT n::INT FROM s.t WHERE id = 1'), [[2]]);
  assert.match(here.said, "the record's own id differs");
  assert.equal(await here.values('SELECT n::INT FROM s.t WHERE id = 1 LIMIT 1'), [[2]]);
  assert.equal(await here.values('SELECT n, nothing FROM s.t WHERE id IN (2, 3, 4, 5)'), []);
});

test('keys come from the very rows that a sample or a LIMIT chose', async () => {
  const here = await shop({}, { ...DATA, lines: DATA.orders.map(({ id }) => ({ order_id: id, n: id })) });
  for (const chosen of [
    'FROM shop.orders USING SAMPLE 5',
    'FROM shop.orders ORDER BY random() LIMIT 5',
    'SELECT id FROM shop.orders GROUP BY id LIMIT 5',
  ]) {
    await here.query('FROM shop.orders');
    here.asked();
    const sql = `WITH o AS (${chosen}) SELECT count(*)::INT, count(n)::INT FROM o LEFT JOIN shop.lines ON order_id = id`;
    assert.equal(await here.values(sql), [[5, 5]]);
    assert.ok(here.asked().length <= 5, chosen);
  }
});

const TIMES = [{ at: '2024-03-10T12:00:00Z', n: 1 }];
for (const [clause, condition, expected, rows = TIMES] of [
  ["n >= ? SEND (param = 'p')", 'n >= 5', '4'],
  ["n < ? SEND (param = 'p')", 'n <= -2.5', '-1'],
  ["n > ? SEND (param = 'p', template = 'n>{}')", 'n > 9007199254740995', 'n>9007199254740994'],
  ["n > ? SEND (param = 'p')", 'n > 5 AND n > 50', '49'],
  ["n > ? SEND (param = 'p')", 'n > 5 OR n = 2', '1'],
  ["n > ? SEND (param = 'p')", 'n < 5', null],
  ["n = ? SEND (param = 'p')", 'n = 1.0', '1'],
  ["at >= ? SEND (param = 'p', format = 'epoch')", `"at" >= '2024-03-10 10:00:00+02'`, '1710057599'],
  ["at >= ? SEND (param = 'p', format = '%Y-%m-%d')", `"at" >= '2024-03-10'`, '2024-03-08'],
  ["at <= ? SEND (param = 'p', format = '%Y')", `"at" < '2024-03-10'`, '2025'],
  ["at <= ? SEND (param = 'p')", `"at" < '2024-03-10 10:30'`, '2024-03-11T10:30:00Z'],
  ["at <= ? SEND (param = 'p', format = '%dT%HZ')", `"at"::DATE <= TIMESTAMP '2024-03-10 01:00'`, '11T01Z'],
  ["at = ? SEND (param = 'p')", `"at" = TIMESTAMP '2024-03-10 12:00'`, null],
  ["s = ? SEND (param = 'p')", "s = 'a&b=c'", 'a&b=c', [{ s: 'a&b=c' }]],
  ["s = ? SEND (param = 'p')", "s = 'a,b'", null, [{ s: 'a,b' }]],
  ["s = ? SEND (param = 'p', template = 'label:{}')", "s = 'a OR b'", null, [{ s: 'a' }]],
  ["s = ? SEND (url = '/{}')", "s = '..'", null, [{ s: 'a' }]],
  ["s = ? SEND (param = 'p')", 's = 7', null, [{ s: '007' }]],
  ["s > ? SEND (param = 'p')", "s > '10'", null, [{ s: '9' }]],
]) {
  test(`WHEN ${clause}, for ${condition}, ends by sending ${expected}`, async () => {
    const here = await declared(`URL '\${API}/?p=all' WHEN ${clause}`, () => rows);
    await here.query(`SET TimeZone = 'UTC'; FROM s.t WHERE ${condition}`);
    assert.is(here.api.requests.at(-1).query.get('p'), expected ?? 'all');
  });
}

test('a filter that the API ignores draws a note, and repeats no row', async () => {
  const here = await shop();
  assert.equal(await here.values("SELECT count(*)::INT FROM shop.customers WHERE name IN ('c1', 'c2')"), [[2]]);
  assert.match(here.said, /note: shop.customers: The API ignored WHEN name = \?/);
  await here.query("FROM shop.orders WHERE status = 'open' AND created_at >= '2024-03-20'");
  assert.not.match(here.said, 'ignored');
});

test('a part never stands for the whole, a cached whole serves a filter, and a date makes nothing last', async () => {
  const here = await shop();
  const count = async (where, options) =>
    (await here.values(`SELECT count(*)::INT FROM shop.orders WHERE ${where}`, options))[0][0];
  const past = "created_at >= '2024-03-05' AND created_at < '2024-03-07'";
  assert.equal([await count("status = 'open'"), await count("status = 'sent'"), await count(past)], [4, 12, 2]);
  here.wait(86_400);
  here.asked();
  await count(past);
  assert.ok(here.asked().length > 0);
  assert.is(await count('id = 7', { noPushdown: true }), 1);
  assert.is(here.asked().length, 4);
  assert.equal([await count('id = 8'), await count("status = 'paid'")], [1, 24]);
  assert.equal(here.asked(), []);
});

test('a Web CTE may have WHEN and stops at a LIMIT, and an INCREMENTAL table does neither', async () => {
  const here = await shop();
  const clauses = "URL '${API}/orders' JSON_PATH 'data' PAGINATE AUTO WHEN status = ? SEND (param = 'status')";
  await here.query(`WITH WEB t AS (${clauses}) FROM t WHERE status = 'open'`);
  await here.query(`WITH WEB t AS (${clauses}) FROM t LIMIT 2`);
  assert.equal(here.asked(), ['/orders?status=open', '/orders']);
  const each = "WEB l AS (URL '${API}/orders/' || o.id || '/lines' FOR EACH o IN (FROM t WHERE status = 'sent'))";
  assert.equal(
    await here.values(
      `WITH WEB t AS (${clauses}), ${each} SELECT count(*)::INT FROM t, (SELECT count(*) FROM l) WHERE status = 'open'`,
    ),
    [[4]],
  );
  assert.is(here.asked().filter((url) => url.endsWith('lines')).length, 12);
  const history = `CREATE WEB TABLE t AS (${clauses} INCREMENTAL (key = 'id', cursor = 'created_at', param = 'since'));`;
  await here.query(`${history} FROM t WHERE status = 'open'`);
  assert.is(here.asked().length, 4);
});

const ITEMS = [
  { id: 1, kind: 'a', price: 1, tags: [], owner: { name: 'x' }, code: '2024-03-01T10:00:00Z', note: null },
  { id: 2, kind: 'b', price: 1.5, tags: [{ t: 1 }], owner: { name: 'y', age: 3 }, code: 'soon', note: 5, rare: true },
  { id: 3, kind: 'c', price: 2, tags: [], owner: { name: 'z', age: null }, code: 'x' },
];
const items = () =>
  declared(
    "URL '${API}/items' WHEN kind = ? SEND (param = 'kind') WHEN id = ? SEND (url = '/items/{}')",
    ({ path, query }) => {
      const one = ITEMS.find(({ id }) => path === `/items/${id}`);
      return one
        ? { ...one, detail: 'more' }
        : ITEMS.filter(({ kind }) => !query.has('kind') || kind === query.get('kind'));
    },
  );

test('a small or empty result has the columns and types that the table remembers', async () => {
  const here = await items();
  const read = (where, options) =>
    here.query(`SELECT *, typeof(COLUMNS(*)) AS "type of \\0" FROM s.t WHERE ${where}`, options);
  const parts = ["kind = 'c'", 'id = 3', 'id = 1'];
  const expected = [];
  for (const where of parts) expected.push(await read(where, { noPushdown: true }));
  const described = await here.query('DESCRIBE s.t');
  here.wait(86_400);
  assert.equal(await here.sent('DESCRIBE s.t'), []);
  assert.equal(await here.query("CREATE TABLE e AS FROM s.t WHERE kind = 'none'; DESCRIBE e"), described);
  assert.equal(await here.sent("FROM s.t WHERE kind = 'c'"), ['/items?kind=c']);
  assert.equal(await here.values('SELECT detail FROM s.t WHERE id = 3'), [['more']]);
  for (const [index, where] of parts.entries()) assert.equal(sorted(await read(where)), sorted(expected[index]), where);
  assert.equal(await here.values('SELECT detail FROM s.t WHERE id = 3'), [['more']]);
});

test('a statement that does not bind over a part gets the whole', async () => {
  for (const item of ['rare', 'owner.age', 'tags[1].t']) {
    const here = await items();
    assert.equal(await here.values(`SELECT ${item} FROM s.t WHERE kind = 'a'`), [[null]]);
    assert.match(here.said, 'Reading all of it');
  }
  assert.match((await (await items()).failure("SELECT nope FROM s.t WHERE kind = 'none'")).message, 'nope');
});

test('a column that the keys of a query lack is looked for under a few more, and not under all', async () => {
  const lines = DATA.lines.map((line) => (line.order_id === 4 ? { ...line, rare: 1 } : line));
  for (const rest of ['WHERE order_id = 35', 'LIMIT 1']) {
    const here = await shop();
    assert.match((await here.failure(`SELECT skuu FROM shop.lines ${rest}`)).message, 'skuu');
    assert.ok(here.asked().length <= 22, rest);
  }
  const here = await shop({}, { ...DATA, lines });
  assert.equal(await here.values('SELECT sku, rare FROM shop.lines WHERE order_id = 37'), [['s2', null]]);
});

test('a mistyped key fails after the first rows, unless the records have such a column', async () => {
  const typo = await shop();
  assert.match((await typo.failure('FROM shop.lines WHERE orderid = 35')).message, '"orderid" not found');
  assert.equal(typo.asked(), ['/orders', '/orders/1/lines']);
  const here = await shop({}, { ...DATA, lines: DATA.lines.map((line) => ({ ...line, orderId: line.order_id })) });
  assert.equal(await here.values('SELECT n::INT FROM shop.lines WHERE orderid = 35'), [[1], [2]]);
});

test('a lookup whose record lacks or reshapes a field of the list is not used', async () => {
  for (const record of [
    { id: 1, author: 'a' },
    { id: 1, rank: 7, author: { name: 'a' } },
  ]) {
    const here = await declared("URL '${API}/' CACHE OFF WHEN id = ? SEND (url = '/{}')", ({ path }) =>
      path === '/' ? [{ id: 1, rank: 7, author: 'a' }] : record,
    );
    await here.query('FROM s.t');
    assert.equal(await here.values('SELECT rank::INT, author FROM s.t WHERE id = 1'), [[7, 'a']]);
  }
});

test('an empty response to a filter does not hide that the column of a table with keys is text', async () => {
  const here = await declared("URL '${API}/${k}' KEYS (k) WHEN s > ? SEND (param = 'p')", ({ query }) =>
    query.has('p') ? [] : [{ s: '9' }],
  );
  assert.equal(await here.values("SELECT s FROM s.t WHERE k = 'a' AND s > '10'"), [['9']]);
});

test('an empty table still has a column when all that the query names are excluded', async () => {
  const here = await declared("URL '${API}/'", () => ({ data: [] }));
  assert.equal(await here.values('SELECT * EXCLUDE (x) FROM s.t'), []);
});

test('a table that has become empty keeps its columns, and fits any query', async () => {
  const rows = [{ a: 1 }];
  const here = await declared("URL '${API}/' CACHE OFF", () => ({ data: rows }));
  await here.query('FROM s.t');
  rows.pop();
  assert.equal(await here.values('SELECT typeof(max(a)), count(other)::INT FROM s.t'), [['BIGINT', 0]]);
});

test('keys are found again when a subquery that gave them must read more columns', async () => {
  const orders = DATA.orders.map((order) => (order.id === 1 ? { ...order, rare: 1 } : order));
  const here = await shop({}, { ...DATA, orders });
  const top = "(FROM shop.orders WHERE status = 'open' ORDER BY id LIMIT 1)";
  assert.equal(await here.values(`SELECT rare, sku FROM ${top} o JOIN shop.lines l ON l.order_id = o.id`), [
    [null, 's3'],
  ]);
});

test('DESCRIBE shows the documented columns before any request, and the data still decides', async () => {
  const here = await declared("URL '${API}/${k}' KEYS (k) DOCUMENTED (n VARCHAR 'It''s one', gone DATE)");
  const described = async () =>
    (await here.query('DESCRIBE s.t')).map((row) => [row.column_name, row.column_type, row.description]);
  assert.equal(await described(), [
    ['k', 'VARCHAR', null],
    ['n', 'VARCHAR', "It's one"],
    ['gone', 'DATE', null],
  ]);
  assert.equal(here.api.requests, []);
  assert.equal(await here.values("SELECT typeof(n), gone FROM s.t WHERE k = 'a'"), [['BIGINT', null]]);
  assert.equal((await described())[1], ['n', 'BIGINT', "It's one"]);
  const paged = await shop();
  assert.is((await paged.values('FROM (DESCRIBE shop.lines)')).length, 4);
  assert.equal(paged.asked(), ['/orders', '/orders/1/lines']);
});

test("a subquery's column is not named after a temporary file", async () => {
  const here = await shop();
  const [row] = await here.query(
    "SELECT (SELECT max(id) FROM WEB '${API}/orders'), (WITH WEB t AS (URL '${API}/orders/1') SELECT id FROM t)",
  );
  assert.equal(Object.keys(row), ['(SELECT max(id) FROM orders)', '(WITH t AS (SELECT * FROM t)SELECT id FROM t)']);
});

test.run();
