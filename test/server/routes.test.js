import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { ENDLESS, exchange, gate, startServer, TOKEN, until } from './support.js';

const api = await serve(({ path }, response) => {
  if (path === '/missing') response.statusCode = 404;
  return [{ id: 1 }];
});
const server = await startServer({ args: ['--cache-size', '8MB'] });
const sent = (path) => api.requests.filter((request) => request.path === path).length;
const web = (path, clauses = '') => `WITH WEB t AS (URL '${api.url}${path}' ${clauses}) FROM t`;
const HEAD = `POST /query HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${TOKEN}\r\n`;

test('only /health is open without the token', async () => {
  assert.is((await (await fetch(`${server.url}/health`)).json()).status, 'ok');
  const wrong = ['', 'Bearer', `Bearer ${TOKEN}x`, `Bearer ${TOKEN.slice(0, -1)}`, `Basic ${TOKEN}`, TOKEN];
  for (const route of ['POST /query', 'GET /cache/status', 'POST /cache/clear', 'GET /other']) {
    const [method, path] = route.split(' ');
    for (const authorization of wrong) {
      const reply = await server.send(path, { method, headers: { authorization } });
      assert.equal([reply.status, (await reply.json()).error.code], [401, 'UNAUTHORIZED']);
    }
  }
  assert.is((await server.send('/other')).status, 404);
  const reply = await server.send('/query');
  assert.equal([reply.status, reply.headers.get('allow')], [405, 'POST']);
});

test('a bad body is a 400 that says what is wrong', async () => {
  const cases = [
    ['', /not valid JSON/],
    ['{"query": "SELECT', /not valid JSON/],
    [Buffer.from('{"query": "SELECT \'\xff\'"}', 'latin1'), /UTF-8/],
    ['['.repeat(200_000) + ']'.repeat(200_000), /JSON/],
    ['null', /not a JSON object/],
    ['{"query": 1}', /"query" must be SQL/],
    ['{"query": " "}', /"query" must be SQL/],
    ['{"qeury": "SELECT 1"}', /no field "qeury"/],
    ['{"query": "SELECT 1", "format": "xml"}', /no output format 'xml'/],
    ['{"query": "SELECT 1", "vars": []}', /"vars" must be an object/],
    ['{"query": "SELECT 1", "vars": {"ID": 12345678901234567890}}', /variable ID must be a string/],
    ['{"query": "SELECT 1", "cache_hint": "soon"}', /not a duration/],
    ['{"query": "SELECT 1", "client": {"version": "0.0.0"}}', /another version/],
    ['{"query": "SELECT 1", "client": 1}', /only for sqlx run --connect/],
  ];
  for (const [body, message] of cases) {
    const reply = await server.send('/query', { method: 'POST', body });
    const { error } = await reply.json();
    assert.equal([reply.status, error.code], [400, 'USAGE']);
    assert.match(error.message, message);
  }
  assert.match((await exchange(server.port, 'rubbish\r\n\r\n')).reply, /^HTTP\/1.1 400/);
});

test('an oversize body is refused before it has all come', async () => {
  const declared = await exchange(server.port, `${HEAD}Content-Length: 999999999\r\n\r\n`);
  const chunked = await exchange(
    server.port,
    `${HEAD}Transfer-Encoding: chunked\r\n\r\nffffff\r\n${'x'.repeat(2 << 20)}`,
  );
  for (const { reply } of [declared, chunked]) assert.match(reply, /^HTTP\/1.1 413.*"TOO_LARGE"/s);
  assert.is((await server.query(`SELECT '${'x'.repeat(20 << 20)}'`)).status, 413);
});

test('a failing query gets the status of its kind', async () => {
  const cases = [
    ['SELECT 1,\n  nothing', 400, 'SQL'],
    ['SELEC 1', 400, 'SQL'],
    ["SELECT 1; SET VARIABLE x = error('late')", 400, 'SQL'],
    [web('/${UNSET}'), 400, 'VARIABLE'],
    ['INSTALL', 403, 'POLICY'],
    [web('/missing'), 502, 'FETCH'],
  ];
  for (const [sql, status, code] of cases) {
    const reply = await server.query(sql);
    assert.equal([reply.status, reply.error.code], [status, code], sql);
  }
  const { error } = await server.query(cases[0][0]);
  assert.equal([error.line, error.column], [2, 3]);
});

test("the answer is the script's last result, in the format asked for", async () => {
  const cases = [
    ['SELECT 1 AS a; SELECT 2 AS b', [{ b: 2 }]],
    ['SELECT 1 AS a; PRAGMA show_tables; CREATE TABLE t (x INT)', []],
    ['CREATE TABLE t AS SELECT 3 AS c; FROM t; DROP TABLE t', [{ c: 3 }]],
    ['CREATE TABLE t (x INT)', []],
  ];
  for (const [sql, rows] of cases) assert.equal((await server.query(sql)).rows, rows, sql);
  const csv = await server.query('SELECT 12345678901234567890 AS n', { format: 'csv' });
  assert.equal([csv.text, csv.headers.get('content-type')], ['n\n12345678901234567890\n', 'text/csv; charset=utf-8']);
  assert.match((await server.query('SELECT 1', { format: 'parquet' })).text, /^PAR1.*PAR1$/s);
  assert.is((await server.query('FROM range(100000)')).rows.length, 100_000);
});

test('an error after streaming began breaks the connection', async () => {
  const query = "SELECT if(range < 1500000, range, error('late')) FROM range(2000000)";
  const reply = await server.send('/query', { method: 'POST', body: JSON.stringify({ query, format: 'csv' }) });
  assert.is(reply.status, 200);
  assert.is(
    await reply.text().then(
      () => 'whole',
      () => 'broken',
    ),
    'broken',
  );
});

test('entries are shared, hinted, counted and cleared', async () => {
  await server.send('/cache/clear', { method: 'POST' });
  const ask = (path, fields) => server.query(web('/${NAME}', path), { vars: { NAME: 'shared' }, ...fields });
  const replies = await Promise.all([1, 2, 3, 4].map(() => ask('', { cache_hint: '2h' })));
  assert.equal(replies.map(({ headers }) => headers.get('sqlx-cache')).sort(), ['HIT', 'HIT', 'HIT', 'MISS']);
  await ask("CACHE '1h'", { cache_hint: 'off' });
  assert.is(sent('/shared'), 1);
  const listed = await server.query('SELECT rule, stores, epoch(expires_at - created_at) AS life FROM __cache__');
  assert.equal(listed.rows, [{ rule: 'cache_hint', stores: 'memory,file', life: 7200 }]);
  const { entries, hits, memory } = await server.status();
  assert.equal([entries, hits, memory.entries, memory.max_bytes], [1, 4, 1, 8 << 20]);
  assert.equal(await (await server.send('/cache/clear', { method: 'POST' })).json(), { removed: 1 });
  assert.is((await server.status()).memory.entries, 0);
  await ask('');
  assert.is(sent('/shared'), 2);
});

test('an entry in use is renewed once for each round of use, and a POST never', async () => {
  const [used, once, posted] = [
    web('/used', "CACHE '3s'"),
    web('/once', "CACHE '3s'"),
    web('/post', "METHOD POST CACHE '3s'"),
  ];
  await server.query(once);
  for (const sql of [posted, posted, used, used]) await server.query(sql);
  await until(() => sent('/used') === 2, 'the entry is renewed');
  await sleep(3000);
  assert.equal(['/used', '/once', '/post'].map(sent), [2, 1, 1]);
});

test('connections and OAuth tokens last from one query to the next', async () => {
  const secure = await serve(({ path, headers }, response) => {
    if (path === '/token') return { access_token: 'granted-token-123', expires_in: 3600 };
    if (path === '/echo') response.statusCode = 400;
    return [{ seen: headers.authorization }];
  });
  const config = `[endpoints."127.0.0.1:${secure.port}"]\nauth_type = "oauth2"\ntoken_url = "${secure.url}/token"\nclient_id = "id"\nclient_secret_env = "CLIENT_SECRET"`;
  const own = await startServer({
    owner: user({ 'team.toml': config }),
    args: ['--config', 'team.toml'],
    env: { CLIENT_SECRET: 'client-secret-456' },
  });
  for (const path of ['/a', '/b'])
    assert.is((await own.query(`WITH WEB t AS (URL '${secure.url}${path}') FROM t`)).status, 200);
  const { text } = await own.query(`WITH WEB t AS (URL '${secure.url}/echo') FROM t`);
  assert.match(text, /seen.*\*\*\*/);
  assert.equal(
    secure.requests.map(({ path }) => path),
    ['/token', '/a', '/b', '/echo'],
  );
  assert.is(new Set(secure.requests.map(({ socket }) => socket)).size, 1);
  await own.stop();
});

test('long queries hold up no other, and are cancelled when their clients go', async () => {
  const own = await startServer();
  const slow = await serve(() => new Promise(() => {}));
  const leaving = new AbortController();
  const scripts = [
    ...Array(5).fill('SELECT sleep_ms(10) FROM range(100000)'),
    ENDLESS,
    `WITH WEB t AS (URL '${slow.url}') FROM t`,
  ];
  const abandoned = Promise.allSettled(scripts.map((sql) => own.query(sql, {}, leaving.signal)));
  try {
    await until(() => slow.requests.length === 1, 'the request is sent');
    assert.equal((await own.query('SELECT 1 AS a')).rows, [{ a: 1 }]);
  } finally {
    leaving.abort();
  }
  await abandoned;
  await until(() => slow.requests[0].socket.destroyed, 'the request is dropped');
  assert.is((await own.stop()).code, 0);
  assert.equal(readdirSync(own.owner.temporary), []);
});

test('32 clients at once each get their own answer', async () => {
  const numbers = Array.from({ length: 32 }, (_, n) => n);
  const replies = await Promise.all(numbers.map((n) => server.query(`${web('/crowd')} SELECT id + ${n} - 1 AS n`)));
  assert.equal([replies.map(({ rows }) => rows?.[0].n), sent('/crowd')], [numbers, 1]);
});

test('connections past the limit are refused until there is room', async () => {
  const own = await startServer({ owner: user({ 'web.toml': '[cache.server]\nmax_connections = 2' }) });
  const idle = [1, 2].map(() => connect(own.port, '127.0.0.1'));
  await Promise.all(idle.map((socket) => once(socket, 'connect')));
  const refused = await own.query('SELECT 1');
  assert.equal([refused.status, refused.error.code], [503, 'BUSY']);
  for (const socket of idle) socket.destroy();
  await until(async () => (await own.query('SELECT 1')).status === 200, 'there is room');
  await own.stop();
});

test('SIGTERM lets a running query finish, and Ctrl-C does not', async () => {
  for (const [signal, outcome] of [
    ['SIGTERM', 200],
    ['SIGINT', 'cut'],
  ]) {
    const { open, opened } = gate();
    const [own, slow] = await Promise.all([startServer(), serve(() => opened)]);
    const reply = own.query(`WITH WEB t AS (URL '${slow.url}') FROM t`).then(
      ({ status }) => status,
      () => 'cut',
    );
    await until(() => slow.requests.length === 1, 'the request is sent');
    const stopped = own.stop(signal);
    await until(
      () =>
        fetch(`${own.url}/health`).then(
          ({ ok }) => !ok,
          () => true,
        ),
      'it takes no more',
    );
    open([{ id: 1 }]);
    assert.equal([await reply, (await stopped).code], [outcome, 0]);
    assert.equal(readdirSync(own.owner.temporary), []);
  }
});

test('a generated token is private, is found by the local client, and goes with the server', async () => {
  const own = await startServer({ token: '' });
  const path = join(own.owner.home, '.local/state/sqlx', `server-${own.port}.token`);
  const token = readFileSync(path, 'utf8').trim();
  assert.is(statSync(path).mode & 0o777, 0o600);
  assert.is((await own.query('SELECT 1')).status, 401);
  assert.is((await own.owner.query('SELECT 1', own.flag)).stderr, '');
  assert.not.match((await own.stop()).stderr, token);
  assert.not(existsSync(path));
});

test('a server that cannot start says why', async () => {
  const cases = [
    [['--port', String(server.port)], /already in use/],
    [['--port', '70000'], /not a port/],
    [['--port', '0', '--cache-size', 'lots'], /not a size/],
    [['--port', '0', '--root', 'absent'], /no such file or folder/],
    [['--port', '0', '--root', '.', '--cache-dir', '.'], /no query may read/],
  ];
  const someone = user();
  for (const [args, message] of cases) {
    const { code, stderr } = await someone.sqlx(['--server', ...args]);
    assert.is(code, 2);
    assert.match(stderr, message);
  }
  assert.equal(readdirSync(someone.temporary), []);
});

test.run();
