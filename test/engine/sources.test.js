import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const echo = () =>
  serve(({ method, url, headers, body }) => [
    { method, url, body, type: headers['content-type'] ?? '', trace: headers['x-trace'] ?? '' },
  ]);
const numbers = () => serve(() => [{ n: 1 }, { n: 2 }]);

const PLACES = [
  (t) => `WITH ${t} SELECT sum(n)::INT FROM t`,
  (t) => `WITH a AS (SELECT 1), ${t.replace('WEB ', '')}, b AS (FROM t) SELECT sum(n)::INT FROM b`,
  (t) =>
    `WITH RECURSIVE ${t}, c(i) AS (SELECT min(n) FROM t UNION ALL SELECT i + 1 FROM c WHERE i < 2) SELECT sum(i)::INT FROM c`,
  (t) => `SELECT (WITH ${t} SELECT sum(n)::INT FROM t)`,
  (t) => `CREATE TABLE x AS WITH ${t} FROM t; SELECT sum(n)::INT FROM x`,
  (t) => `CREATE TABLE x (n INT); INSERT INTO x WITH ${t} FROM t; SELECT sum(n)::INT FROM x`,
  (t) => `CREATE TABLE x (n INT)\nGO\nWITH ${t} INSERT INTO x FROM t\n go \nSELECT sum(n)::INT FROM x`,
  (t) => `CREATE VIEW x AS WITH ${t} FROM t; SELECT sum(n)::INT FROM x`,
  (t, cwd) => `COPY (WITH ${t} FROM t) TO '${cwd}/x.csv'; SELECT sum(n)::INT FROM x`,
  (t) => `WITH ${t.replace(' t ', ' "My T"(k) ').replace('AS (', 'AS MATERIALIZED (')} SELECT sum(k)::INT FROM "my t"`,
  (t) => `WITH ${t} SELECT ("1" + "2")::INT FROM (PIVOT t ON n USING sum(n))`,
  (t) => `WITH ${t} SELECT sum(n)::INT FROM query_table('t')`,
  (t) => `PREPARE p AS WITH ${t} SELECT sum(n)::INT FROM t WHERE n > $1; EXECUTE p(0)`,
];
for (const build of PLACES) {
  test(`a Web CTE may stand in ${build('WEB t AS (…)', '.')}`, async () => {
    const [server, here] = [await numbers(), place()];
    assert.equal(await here.values(build(`WEB t AS (URL '${server.url}')`, here.cwd)), [[3]]);
    assert.is(server.requests.length, 1);
  });
}

test('a request is sent as it is written', async () => {
  const [server, here] = [await echo(), place()];
  const [row] = await here.query(
    `WITH t AS (URL '${server.url}/p?a=1#x' METHOD PATCH HEADERS (X-Trace = upper('t')) BODY {'n': 1, 's': 'a"b'}
       PARAMS (q = 'a&b c', none = NULL, n = 1 + 1, "ids[]" = [7, 8], day = DATE '2024-03-27')) FROM t`,
  );
  const url = '/p?a=1&q=a%26b%20c&n=2&ids%5B%5D=7&ids%5B%5D=8&day=2024-03-27';
  assert.equal(row, { method: 'PATCH', url, body: '{"n":1,"s":"a\\"b"}', type: 'application/json', trace: 'T' });
});

test('a form holds its fields and files, and a changed file is another request', async () => {
  const [server, here] = [await echo(), place({ 'a.txt': 'first' })];
  const sql = `WITH t AS (URL '${server.url}' FORM_FIELD 'k' 'v' FORM_FILE 'f' 'a.txt' CACHE '1h') SELECT body FROM t`;
  assert.match((await here.query(sql))[0].body, /name="k"\r\n\r\nv.*filename="a.txt".*first/s);
  await here.query(sql);
  here.write({ 'a.txt': 'later' });
  assert.match((await here.query(sql))[0].body, /later/);
  assert.is(server.requests.length, 2);
});

test('independent sources are fetched at the same time', async () => {
  const waiting = [];
  const server = await serve(
    () =>
      new Promise((resolve) => {
        if (waiting.push(resolve) === 3) for (const release of waiting) release([{ n: 1 }]);
      }),
  );
  const sources = ['a', 'b', 'c'].map((name) => `${name} AS (URL '${server.url}/${name}' TIMEOUT 20)`);
  assert.equal(await place().values(`WITH ${sources} SELECT (a.n + b.n + c.n)::INT FROM a, b, c`), [[3]]);
});

for (const cache of ['OFF', "'1h'"]) {
  test(`identical GETs are sent once, however they are read, with CACHE ${cache}`, async () => {
    const server = await serve(() => ({ x: [{ n: 1 }], y: [{ n: 2 }] }));
    const source = (path) => `(URL '${server.url}' JSON_PATH '${path}' CACHE ${cache})`;
    const sql = `WITH a AS ${source('x')}, b AS ${source('y')}, c AS ${source('y')} SELECT (a.n + b.n + c.n)::INT FROM a, b, c`;
    assert.equal(await place().values(sql), [[5]]);
    assert.is(server.requests.length, 1);
  });
}

test('a GET that nothing reads is not sent, and a POST is', async () => {
  const server = await numbers();
  await place().query(
    `WITH a AS (URL '${server.url}/a'), b AS (FROM a), c AS (URL '${server.url}/c' METHOD POST) SELECT 1`,
  );
  assert.equal(
    server.requests.map(({ path }) => path),
    ['/c'],
  );
});

for (const [fault, code] of [
  ['SELEC 2', 'SQL'],
  ["WITH u AS (URL '${NOPE}') FROM u", 'VARIABLE'],
  ["WITH u AS (URL 'http://' || (SELECT FROM)) FROM u", 'SQL'],
]) {
  test(`nothing is sent if a later statement is ${fault}`, async () => {
    const server = await numbers();
    const error = await place().failure(`WITH t AS (URL '${server.url}') FROM t;\n${fault}`);
    assert.equal([error.code, error.location.line, server.requests.length], [code, 2, 0]);
  });
}

test('a value may read CTEs, other sources and earlier tables', async () => {
  const [server, first] = [await echo(), await numbers()];
  const sql = `CREATE TABLE k AS SELECT 'x y' AS word;
    WITH a AS (URL '${first.url}'), top AS (SELECT max(n) AS n FROM a),
    b AS (URL '\${BASE}/' || (FROM top) || '?w=' || url_encode((FROM k))) SELECT url FROM b`;
  assert.equal(await place().values(sql, { vars: { BASE: server.url } }), [['/2?w=x%20y']]);
});

const BAD_VALUES = [
  ["URL 'http://x.example/' || NULL", 'SQL', /URL is NULL/],
  ["URL '%' HEADERS (A = (SELECT 'a' WHERE false))", 'SQL', /header A is NULL/],
  ["URL '%' BODY NULL", 'SQL', /body is NULL/],
  ["URL '%' HEADERS (A = 'a' || chr(10) || 'B: b')", 'SQL', /line break/],
  ["URL '%/' || unnest(['a', 'b'])", 'SQL', /exactly one/],
  ["URL '%/' || nope", 'SQL', /nope/],
  ["URL 'x.example/a'", 'SQL', /not a URL/],
  ["URL 'ftp://x.example/a'", 'SQL', /not a URL/],
  ["URL 'fi' || 'le://a.csv'", 'POLICY', /file:/],
  ["URL '%' FORM_FILE 'f' 'missing.txt'", 'READ', /missing.txt/],
];
for (const [body, code, pattern] of BAD_VALUES) {
  test(`${body} is refused`, async () => {
    const server = await numbers();
    const error = await place({ 'a.csv': 'n\n1\n' }).failure(`WITH t AS (${body.replace('%', server.url)}) FROM t`);
    assert.equal([error.code, error.source, server.requests.length], [code, 't', 0]);
    assert.match(error.message, pattern);
  });
}

test("DuckDB's errors point into the script, past the text that sqlx replaced", async () => {
  const server = await numbers();
  const { location } = await place().failure(
    `SELECT 'é';\nWITH WEB t AS (\n  URL '${server.url}'\n)\nSELECT '𝄞', nope FROM t`,
  );
  assert.equal([location.line, location.column, location.length], [5, 13, 4]);
});

test('a failed source stops the others', async () => {
  const server = await serve((request, response) =>
    request.path === '/bad' ? answer(response, 404) : new Promise(() => {}),
  );
  const error = await place().failure(`WITH a AS (URL '${server.url}/slow'), b AS (URL '${server.url}/bad') FROM a, b`);
  assert.equal([error.source, error.status, error.exitCode], ['b', 404, 3]);
});

test('the two date forms work', async () => {
  const sql =
    "SELECT DATE_SUB(DATE '2024-03-31', INTERVAL 30 DAY)::DATE, DateTime(2025, 9, 25), DATE_SUB(now(), INTERVAL 1 DAY) < now()";
  assert.equal(await place().values(sql), [['2024-03-01', '2025-09-25', true]]);
});

test.run();
