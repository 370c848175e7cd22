import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { ids, shop } from './shop.js';

const TTL = { 'web.toml': '[endpoints."127.0.0.1"]\ncache_ttl = "1h"' };
const DATED = `BODY '{"date": "2024-03-01", "amount": 5}'`;

for (const [clauses, isWrite, files] of [
  [DATED, true],
  [`${DATED} CACHE OFF`, true],
  [`${DATED} CACHE AUTO`, false],
  [`${DATED} CACHE '1h'`, false],
  [`${DATED} PAGINATE AUTO`, false],
  [DATED, false, TTL],
  [`BODY '{"query": "{ a }"}'`, false],
  [`BODY '{"query": "mutation { a }"}'`, true],
  [`BODY '{"query": "mutation M($a: Int) { a }"}'`, true, TTL],
  ["METHOD PUT CACHE '1h'", true],
  ['METHOD PATCH', true, TTL],
  ['METHOD DELETE', true],
]) {
  test(`${clauses}${files ? ', with cache_ttl,' : ''} is a ${isWrite ? 'write' : 'read'}`, async () => {
    const [api, here] = [await shop(), place(files)];
    const sql = `WITH WEB t AS (URL '${api.url}/x' ${clauses}) FROM t`;
    await here.explain(sql, { fetch: true });
    assert.is(api.requests.length, isWrite ? 0 : 1);
    if (!isWrite) return assert.is((await here.query(sql, { refusesWrites: true })).length, 1);
    assert.is((await here.failure(sql, { refusesWrites: true })).code, 'POLICY');
    assert.is((await here.failure(sql, { offline: true })).exitCode, 3);
    for (const _ of [1, 2]) await here.query(sql);
    assert.is(api.requests.length, 2);
    assert.is(here.said.includes('add CACHE AUTO'), clauses === DATED);
  });
}

test('CACHE AUTO lets the rules choose', async () => {
  const [api, here] = [await shop(), place()];
  for (const _ of [1, 2]) await here.query(`WITH WEB t AS (URL '${api.url}/x' ${DATED} CACHE AUTO) FROM t`);
  assert.match(here.said, /Cache HIT.*historical_data/);
});

for (const [script, fault] of [
  ['C FROM c JOIN custmers USING (id)', 'custmers'],
  ['C INSERT INTO nowhere SELECT receipt FROM c', 'nowhere'],
  ['C SELECT uper(receipt) FROM c', 'uper'],
  ['C SELECT r.idd FROM c', 'idd'],
  ['CREATE TABLE k (id INT); C SELECT k.nme FROM c JOIN k ON k.id = r.id', 'nme'],
  ['CREATE TABLE k (id INT); C FROM c; SELECT nme FROM k', 'nme'],
  ['CREATE TABLE log AS C FROM c; FROM log, custmers', 'custmers'],
  ['CREATE TABLE log (a INT); CREATE TABLE log AS C FROM c', 'already exists'],
  ["COPY (C FROM c) TO '/no/such/folder/out.csv'", 'folder'],
  ["C FROM c; WITH WEB d AS (URL 'URL/x' BODY {'a': s.idd} FOR EACH s IN (SELECT 1 AS id)) FROM d", 'idd'],
  ["C FROM c; WITH WEB d AS (URL 'URL/x' COLUMNS (id BIGNT)) FROM d", 'BIGNT'],
  ["C, WEB missing AS (URL 'URL/gone') FROM c, missing", '404'],
]) {
  test(`nothing is written by a script that is sure to fail: ${script}`, async () => {
    const api = await serve(({ path }, response) => (path === '/gone' ? answer(response, 404) : { receipt: 1 }));
    const sql = script.replace(/\bC\b/, `WITH WEB c AS (URL 'URL/c' BODY {'id': r.id} FOR EACH r IN (${ids(2)}))`);
    assert.match((await place().failure(sql.replaceAll("'URL", `'${api.url}`))).message, fault);
    assert.not.ok(api.requests.some(({ method }) => method === 'POST'));
  });
}

for (const script of [
  "C SELECT count(*) FROM c WHERE receipt[1] = 'r' AND len(string_split(receipt, 'r')) > r.id - 5",
  'CREATE TABLE log AS C FROM c; CREATE VIEW v AS FROM log; SELECT count(receipt) FROM v',
  'CREATE TABLE k (a INT); C FROM c; ALTER TABLE k ADD b INT; SELECT count(b) + 2 FROM k',
  'C FROM c; CREATE MACRO two() AS 2; SELECT two()',
  "BEGIN; COPY (C FROM c) TO 'DIR/out.csv'; COMMIT; SELECT count(*) FROM read_csv('DIR/out.csv')",
  "COPY (C FROM c) TO 'DIR/made.csv'; SELECT count(*) FROM made",
  "C FROM c; ATTACH ':memory:' AS other; CREATE TABLE other.t AS SELECT 2; FROM other.t",
  "C FROM c; SET VARIABLE t = 'x'; WITH x AS (SELECT 2) FROM query_table(getvariable('t'))",
  'C SELECT count(r.range) FROM range(2) r',
  'C SELECT count(*) FROM (PIVOT c ON receipt USING count(*))',
  'C SELECT count(*) FROM (UNPIVOT (SELECT * EXCLUDE (r) FROM c) ON COLUMNS(*))',
  'CREATE TABLE k (a INT); C FROM c; DROP TABLE k; CREATE TABLE k AS SELECT 2 AS b; SELECT b FROM k',
]) {
  test(`the checks let a sound script through: ${script}`, async () => {
    const [api, here] = [await shop(), place()];
    assert.equal(await here.values(script.replace(/\bC\b/, api.charges(ids(2))).replaceAll('DIR', here.cwd)), [[2]]);
    assert.is(api.applied.length, 2);
  });
}

test('--dry-run, explain --fetch and cache warm send the reads, and change nothing', async () => {
  const [api, me] = [await shop(), user({}, { TOKEN: 'a-secret-token' })];
  api.applied.push(7, 8);
  me.write({
    's.sql': `CREATE TABLE due AS FROM WEB '${api.url}/list';
      CREATE TABLE log AS ${api.charges('FROM due', "HEADERS (Authorization = 'Bearer ${TOKEN}')", "{'id': r.id, 'password': '${TOKEN}'}")} FROM c;
      WITH WEB mail AS (URL '${api.url}/mail' BODY {'to': l.receipt} FOR EACH l IN (FROM log)) FROM mail;
      WITH WEB gone AS (URL '${api.url}/old/' || d.id METHOD DELETE FOR EACH d IN (FROM due)) FROM gone`,
  });
  const { code, stdout, stderr } = await me.sqlx(['s.sql', '--dry-run', '--quiet', '--db', 'd.duckdb']);
  assert.is(code, 0, stderr);
  assert.match(stdout, `POST ${api.url}/charges\n  Authorization: ***\n  {"id":8,"password":"***"}\n`);
  assert.match(stdout, `DELETE ${api.url}/old/7\n`);
  assert.match(stderr, 'mail: Its requests are not known, since they depend on the response to c');
  assert.not.ok(existsSync(join(me.cwd, 'd.duckdb')));
  for (const command of [
    ['explain', '--fetch'],
    ['cache', 'warm'],
  ]) {
    const result = await me.sqlx([...command, 's.sql']);
    assert.is(result.code, 0, result.stderr);
  }
  assert.equal(
    api.requests.map(({ method }) => method),
    ['GET'],
  );
});

test('web tables feed a write and are read after it, and a POST that one declares is a read', async () => {
  const api = await shop();
  api.applied.push(7, 8);
  const here = place({
    'sources/shop.sql': `CREATE WEB TABLE paid AS (URL '${api.url}/paid' WHEN id = ? SEND (param = 'id'));
      CREATE WEB TABLE lines AS (URL '${api.url}/paid/\${k}' PARAMS (n = 1 + 1) KEYS (k BIGINT) IN (SELECT id FROM paid));
      CREATE WEB TABLE search AS (URL '${api.url}/search' BODY '{}');`,
  });
  const sql = `${api.charges('FROM shop.paid WHERE id = 7')} SELECT l.id FROM c JOIN shop.lines l ON l.k = r.id;
    CREATE WEB TABLE again AS (URL '${api.url}/again'); SELECT count(l.id) FROM shop.lines l, again`;
  assert.match((await here.failure(`${sql}; FROM shop.payd`)).message, 'payd');
  assert.equal(api.applied, [7, 8]);
  assert.equal(await here.values(sql), [[18]]);
  assert.equal(api.applied, [7, 8, 7]);
  assert.is((await here.query('FROM shop.search', { refusesWrites: true })).length, 1);
});

test('probe sends a POST once, with no trials', async () => {
  const api = await serve(() => ({ items: [{ id: 1 }, { id: 2 }], next_cursor: 'abc', has_more: true }));
  await user().sqlx(['probe', `curl ${api.url}/x -d '{"a": 1}' -H 'content-type: application/json'`]);
  assert.is(api.requests.length, 1);
});

const REPLIES = [
  [200, '{"id": 0, "status": "ok"}'],
  [204, ''],
  [404, 'Not Found'],
  [200, 'OK'],
  [502, '<html>Bad</html>'],
];
const statuses = () =>
  serve(({ path }, response) => answer(response, REPLIES[path.slice(1)][0], {}, REPLIES[path.slice(1)][1]));

test('a write that gets 404 fails, and STATUS AS with ACCEPT reports on every row', async () => {
  const { url } = await statuses();
  const patch = (count, more) =>
    `WITH WEB t AS (URL '${url}/' || r.id METHOD PATCH ${more} FOR EACH r IN (${ids(count)}))`;
  assert.is((await place().failure(`${patch(3, '')} FROM t`)).status, 404);
  const sql = `${patch(5, 'STATUS AS status ON STATUS 404, 502 ACCEPT')} SELECT r.id, status, status_1, body FROM t`;
  assert.equal(await place().values(sql), [
    [0, 200, 'ok', null],
    [1, 204, null, null],
    [2, 404, null, 'Not Found'],
    [3, 200, null, 'OK'],
    [4, 502, null, '<html>Bad</html>'],
  ]);
});

test('an empty response to a write is one row, with any columns, and an empty list is none', async () => {
  const [{ url }, empty, here] = [await statuses(), await serve(() => []), place()];
  assert.equal(await here.values(`WITH WEB t AS (URL '${url}/1' METHOD DELETE) SELECT id FROM t`), [[null]]);
  assert.equal(await here.query(`WITH WEB t AS (URL '${url}/1' METHOD DELETE STATUS AS s) FROM t`), [{ s: 204 }]);
  for (const body of ['null', '{}']) {
    const bare = await serve((_, response) => answer(response, 200, {}, body));
    assert.equal(await here.values(`WITH WEB t AS (URL '${bare.url}' METHOD DELETE) SELECT id FROM t`), [[null]]);
  }
  assert.equal(await here.values(`WITH WEB t AS (URL '${empty.url}' METHOD POST) SELECT id FROM t`), []);
});

test('a new job is no failure, but a mutation that reports errors stops the writes after it', async () => {
  const job = await serve((_, response) =>
    answer(response, 202, {}, '{"id": 1, "status": "pending", "done": false, "results": []}'),
  );
  assert.equal(await place().values(`WITH WEB t AS (URL '${job.url}' METHOD POST) SELECT status FROM t`), [
    ['pending'],
  ]);
  const record = await serve(() => ({ id: 1, status: 'failed', error: 'Card expired', amount: 5 }));
  assert.equal(await place().values(`WITH WEB t AS (URL '${record.url}' METHOD POST) SELECT id FROM t`), [[1]]);
  let reply = { data: { pay: null }, errors: [{ message: 'Declined', path: ['pay'] }] };
  const api = await serve(() => reply);
  const here = place();
  const sql = `WITH WEB t AS (URL '${api.url}' BODY {'query': 'mutation { pay }', 'n': r.id} FOR EACH r IN (${ids(40)})) FROM t`;
  assert.match((await here.failure(sql)).message, 'Declined');
  const sent = api.requests.length;
  await here.failure(sql);
  assert.ok(sent < 40 && api.requests.length === sent);
  api.requests.length = 0;
  reply = { data: { pay: true } };
  const refusals = sql.replace('FOR EACH', "ON 'errors[0].message' = 'Declined' FAIL FOR EACH");
  assert.equal([(await here.query(refusals)).length, api.requests.length], [40, 40]);
});

test('STATUS AS works for reads, from the cache too', async () => {
  const [{ url, requests }, here] = [await statuses(), place()];
  const each = `WITH WEB t AS (URL '${url}/' || r.id STATUS AS s ON STATUS 404 ACCEPT FOR EACH r IN (${ids(3)})) SELECT s, id FROM t`;
  await here.query(`FROM WEB '${url}/0'`);
  for (const _ of [1, 2]) {
    assert.equal(await here.values(each), [
      [200, 0],
      [204, null],
      [404, null],
    ]);
    assert.equal(await here.values(`WITH WEB t AS (URL '${url}/0' STATUS AS s) FROM t`), [[0, 'ok', 200]]);
  }
  assert.is(requests.length, 5);
});

test("a write makes its origin's entries stale, unless they have a CACHE clause", async () => {
  const [api, other, here] = [await shop(), await shop(), place()];
  const count = (url, clauses = '') => `WITH WEB t AS (URL '${url}' ${clauses}) SELECT count(*) FROM t`;
  const reads = [count(`${api.url}/a`), count(`${api.url}/b`, "CACHE '1h'"), count(other.url)];
  const counts = async () => (await Promise.all(reads.map((sql) => here.values(sql)))).flat(2);
  assert.equal(await counts(), [0, 0, 0]);
  await here.query(`${api.charges(ids(2))} FROM c`, { noCache: true });
  here.wait(1);
  assert.equal(await counts(), [2, 0, 0]);
  await counts();
  assert.equal([api.requests.length, other.requests.length], [5, 1]);
  assert.equal(await here.values(`${reads[0]}; ${api.charges(ids(1))} FROM c; ${reads[0]}`, { refresh: true }), [[3]]);
});

test.run();
