import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const NO_RETRY = '[retry]\nmax_retries = 0\n';

/** Answers with the number of its request, unless `server.instead` answers. */
async function counter() {
  const server = await serve(
    (request, response) => server.instead?.(request, response) ?? [{ n: `v${server.requests.length}` }],
  );
  server.sql = (clauses = '', path = '') => `WITH t AS (URL '${server.url}${path}' ${clauses}) FROM t`;
  return server;
}

test('an entry is fresh for the lifetime that the reader asks for', async () => {
  const [server, here] = [await counter(), place()];
  await here.query(server.sql("CACHE '1m'"));
  assert.match(here.said, /^Cache MISS for t \[\w{12}\]: 1 row in [\w.]+, kept for 1m \(CACHE clause\)/);
  here.wait(299);
  assert.equal(await here.values(server.sql().replaceAll(' t', ' other')), [['v1']]);
  assert.match(here.said, /^Cache HIT for other \[\w{12}\]: 1 row, 4m59s old, kept for 5m \(default\)/);
  here.wait(1);
  assert.equal(await here.values(server.sql("CACHE '1h' TIMEOUT 5")), [['v1']]);
  assert.equal(await here.values(server.sql()), [['v2']]);
  assert.equal(await here.values(server.sql('CACHE OFF')), [['v3']]);
  assert.equal(await here.values(server.sql()), [['v2']]);
});

test('a key covers all that shapes the table, and nothing else', async () => {
  const [server, here] = [await counter(), place()];
  const others = [
    '',
    "HEADERS (a = '1', b = '2')",
    "HEADERS (a = '12')",
    "PARAMS (a = '1')",
    'METHOD POST',
    "BODY 'x'",
    "BODY 'y'",
    'FORMAT JSON',
    'COLUMNS (m INT)',
    'PAGINATE LINK',
    "JSON_PATH '[0]'",
  ];
  for (const clauses of [...others, "HEADERS (B = '2', A = '1')"])
    await here.query(server.sql(`${clauses} CACHE '1h'`));
  assert.is(server.requests.length, others.length);
});

test('two endpoint credentials never share an entry', async () => {
  const server = await counter();
  const here = place(
    { 'web.toml': '[endpoints."127.0.0.1"]\nauth_type = "bearer"\ntoken_env = "T"\n' },
    { T: 'first-token' },
  );
  const options = { configFile: 'web.toml' };
  await here.query(server.sql(), options);
  here.env.T = 'other-token';
  assert.equal(await here.values(server.sql(), options), [['v2']]);
  here.env.T = 'first-token';
  assert.equal(await here.values(server.sql(), options), [['v1']]);
});

const RULES = [
  ['', '?date=2025-06-15', 'kept for 15m (today_data)'],
  ['', '?date=2025-06-01', 'kept forever (historical_data)'],
  ['', '?since=2025-06-01', 'kept for 5m (default)'],
  [`BODY '{"query": "{ a }"}'`, '', 'not cached (POST)'],
];
for (const [clauses, path, said] of RULES) {
  test(`${clauses} ${path} is ${said}`, async () => {
    const [server, here] = [await counter(), place()];
    assert.ok((await here.explain(server.sql(clauses, path))).includes(said));
    await here.query(server.sql(clauses, path));
    assert.ok(here.said.includes(said), here.said);
    assert.is((await here.entries()).length, said.startsWith('kept') ? 1 : 0);
  });
}

test('what was fetched before its day ended never becomes historical', async () => {
  const [server, here] = [await counter(), place()];
  const sql = server.sql('', '?date=2025-06-15');
  server.instead = () => void here.wait(2 * 86_400);
  await here.query(sql);
  server.instead = undefined;
  assert.equal(await here.values(sql), [['v2']]);
  here.wait(400 * 86_400);
  assert.equal(await here.values(sql), [['v2']]);
});

test('no-store is obeyed unless there is a CACHE clause', async () => {
  const [server, here] = [await counter(), place()];
  server.instead = (_, response) => void response.setHeader('cache-control', 'private, no-store');
  await here.query(server.sql());
  assert.match(here.said, 'not cached (Cache-Control: no-store)');
  assert.equal(await here.entries(), []);
  await here.query(server.sql("CACHE '1h'"));
  assert.equal(await here.values(server.sql("CACHE '1h'")), [['v2']]);
  assert.equal(await here.values(server.sql()), [['v3']]);
});

for (const [header, condition, value] of [
  ['etag', 'if-none-match', '"a"'],
  ['last-modified', 'if-modified-since', 'Sun, 01 Jun 2025 00:00:00 GMT'],
]) {
  test(`an expired entry is renewed by its ${header}`, async () => {
    const [server, here] = [await counter(), place()];
    server.instead = (request, response) =>
      request.headers[condition] === value ? answer(response, 304) : void response.setHeader(header, value);
    await here.query(server.sql());
    here.wait(301);
    assert.equal(await here.values(server.sql()), [['v1']]);
    assert.match(here.said, /Cache HIT.*304/);
    here.wait(299);
    await here.query(server.sql());
    assert.is(server.requests.length, 2);
    assert.equal(await here.values(server.sql(), { refresh: true }), [['v3']]);
    for (const _ of [1, 2]) {
      await here.query(server.sql('PAGINATE LINK'));
      here.wait(301);
    }
    assert.is(server.requests.at(-1).headers[condition], undefined);
  });
}

test('refresh fetches once and stores; no-cache neither reads nor writes', async () => {
  const [server, here] = [await counter(), place()];
  await here.query(server.sql());
  assert.equal(await here.values(`${server.sql()}; ${server.sql()}`, { refresh: true }), [['v2']]);
  assert.equal(await here.values(server.sql(), { noCache: true }), [['v3']]);
  assert.equal(await here.values(server.sql()), [['v2']]);
});

test('offline uses an entry however old, and says how old', async () => {
  const [server, here] = [await counter(), place()];
  const missing = await here.failure(server.sql(), { offline: true });
  assert.equal([missing.exitCode, missing.source], [3, 't']);
  await here.query(server.sql());
  here.wait(3 * 86_400);
  assert.equal(await here.values(server.sql(), { offline: true }), [['v1']]);
  assert.match(here.said, /3d old.*offline/);
  assert.is(server.requests.length, 1);
  assert.is((await here.failure(server.sql(), { offline: true, refresh: true })).code, 'USAGE');
});

for (const [what, instead] of [
  ['a 500', (_, response) => answer(response, 500)],
  ['rubbish', (_, response) => answer(response, 200, {}, '[{"n": ')],
]) {
  test(`${what} leaves the old entry, and the error mentions --offline`, async () => {
    const [server, here] = [await counter(), place({ 'web.toml': NO_RETRY })];
    await here.query(server.sql());
    server.instead = instead;
    assert.match((await here.failure(server.sql(), { refresh: true })).hint, '--offline');
    assert.equal(await here.values(server.sql()), [['v1']]);
  });
}

test('stale_if_error serves an entry while the host is down, within its time, but not on a refusal', async () => {
  const [server, here] = [await counter(), place({ 'web.toml': `${NO_RETRY}[cache]\nstale_if_error = "1h"\n` })];
  await here.query(server.sql());
  here.wait(300 + 3599);
  server.instead = (_, response) => answer(response, 401);
  assert.is((await here.failure(server.sql())).code, 'AUTH');
  server.instead = (_, response) => answer(response, 503);
  assert.equal(await here.values(server.sql()), [['v1']]);
  assert.match(here.said, /warning: t: .*503.*stale copy, 1h4m old/);
  here.wait(2);
  assert.is((await here.failure(server.sql())).code, 'UNAVAILABLE');
});

test('notes are repeated on a hit', async () => {
  const [server, here] = [await serve(() => ({ data: [{ a: 1 }, { a: 2 }], next: 'http://x.example/2' })), place()];
  const sql = `WITH t AS (URL '${server.url}') FROM t`;
  await here.query(sql);
  const notices = here.said.split('\n').slice(1);
  assert.match(notices.join('\n'), /PAGINATE.*JSON_PATH/s);
  await here.query(sql);
  assert.equal(here.said.split('\n').slice(1), notices);
});

test('__cache__ can be queried and deleted from', async () => {
  const [server, here] = [await counter(), place()];
  for (const path of ['/a', '/a', '/b']) await here.query(server.sql("CACHE '1h'", path));
  const listing =
    'SELECT level, name, url[-2:], method, row_count::INT, hit_count::INT, rule, (expires_at - created_at)::TEXT, cache_key ^@ key FROM __cache__ ORDER BY url';
  assert.equal(await here.values(listing), [
    ['CTE', 't', '/a', 'GET', 1, 1, 'CACHE clause', '01:00:00', true],
    ['CTE', 't', '/b', 'GET', 1, 0, 'CACHE clause', '01:00:00', true],
  ]);
  assert.equal(await here.values("DELETE FROM __cache__ WHERE url LIKE '%/a'; SELECT url[-2:] FROM __CACHE__"), [
    ['/b'],
  ]);
  assert.match((await here.failure("UPDATE __cache__ SET name = 'x'")).message, 'only SELECT and DELETE');
  await here.failure('DELETE FROM __cache__ WHERE nope');
  assert.is((await here.entries()).length, 1);
});

test('a response with no-store removes the entry that it replaces', async () => {
  const [server, here] = [await counter(), place()];
  await here.query(server.sql());
  here.wait(301);
  server.instead = (_, response) => void response.setHeader('cache-control', 'no-store');
  assert.equal(await here.values(server.sql()), [['v2']]);
  assert.equal(await here.entries(), []);
});

test.run();
