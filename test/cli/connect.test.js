import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startDemoApi } from '../../scripts/demo-api.js';
import { gate, startServer, TOKEN, until } from '../server/support.js';
import { ROOT, user } from '../support/cli.js';
import { serve } from '../support/server.js';

const EXAMPLES = join(ROOT, 'examples');
const api = await serve(({ path, headers }, response) => {
  response.statusCode = Number(/^\/status\/(\d+)/.exec(path)?.[1] ?? 200);
  if (path === '/garbled') return response.setHeader('content-type', 'application/json').end('[{"a": 1}, {"a"');
  return [{ id: 1, seen: headers.authorization ?? null }];
});
const server = await startServer({ env: { ONLY_THERE: 'the-servers-own', TZ: 'Africa/Lagos', LANG: 'th_TH.UTF-8' } });
const client = (files, variables) => user(files, { SQLX_SERVER_TOKEN: TOKEN, ...variables });
const sent = (path) => api.requests.filter((request) => request.path === path).length;
const web = (path, clauses = '') => `WITH WEB t AS (URL '${api.url}${path}' ${clauses}) FROM t`;
const NOTE = /^Note: Running directly, since .*\n/m;

/** Runs a command both ways, each as a new user, and demands the same of both. `isLocal` if no server can take it. */
async function compare(args, { files, env, input, isLocal = false } = {}) {
  const [direct, connected] = await Promise.all(
    [[], server.flag].map(async (flag) => {
      const someone = client(files, env);
      const result = await someone.sqlx([...args, ...flag], { input });
      const left = readdirSync(someone.cwd).map((name) => [name, readFileSync(join(someone.cwd, name), 'latin1')]);
      return { ...result, someone, left };
    }),
  );
  const about = `${args.join(' ')}\n${connected.stderr}`;
  // The two caches differ, and so do their reports.
  const said = ({ stderr, someone }) =>
    stderr
      .replace(NOTE, '')
      .replace(/^Cache (?:HIT|MISS).*\n|^Sent .*\n/gm, '')
      .replaceAll(someone.home, '~');
  assert.is(NOTE.test(connected.stderr), isLocal, about);
  assert.is(said(connected), said(direct), about);
  assert.is(connected.code, direct.code, about);
  assert.is(connected.bytes.toString('latin1'), direct.bytes.toString('latin1'), about);
  assert.equal(connected.left, direct.left, about);
  return connected;
}

test('a URL as a table gives the same, with its variables and notes', async () => {
  const paged = await serve(({ query }) => ({
    total: 3,
    items: [{ id: 1 }, { id: 2 }, { id: 3 }].slice(query.get('offset') ?? 0).slice(0, 2),
  }));
  const env = { API: paged.url };
  assert.is((await compare(['-q', "FROM WEB '${API}/a' LIMIT 1"], { env })).stdout, 'id\n1\n');
  assert.is((await compare([`${paged.url}/a`])).stdout, 'id\n1\n2\n3\n');
});

test("neither a run nor --connect loads the server's checker of requests", async () => {
  for (const flag of [[], server.flag]) {
    const { stdout, stderr } = await client().sqlx(['-q', web('/a'), ...flag], { env: { NODE_DEBUG: 'module' } });
    assert.is(stdout, 'id,seen\n1,\n');
    assert.match(stderr, /^MODULE \d+/m);
    assert.not.match(stderr, /\bzod\b/);
  }
});

test('every example and example template prints the same', async () => {
  const demo = await startDemoApi();
  try {
    const common = ['--var', `API=${demo.url}`, '-f', 'table'];
    const templates = ['--templates', join(EXAMPLES, 'templates')];
    const answers = ['Region=Japan', 'Measure=Horsepower', 'Search=volvo'].flatMap((pair) => ['--var', pair]);
    const { stdout } = await client().sqlx(['template', 'ls', ...templates, '-f', 'json']);
    const names = JSON.parse(stdout).flatMap(({ kind, name }) => (/macro/i.test(kind) ? [] : [name]));
    const scripts = readdirSync(EXAMPLES).filter((name) => name.endsWith('.sql'));
    assert.ok(scripts.length >= 5 && names.length >= 4);
    const runs = [
      ...scripts.map((name) => [join(EXAMPLES, name)]),
      ...names.map((name) => [...templates, '--template', name, ...answers]),
    ];
    for (const run of runs) {
      const { code, stdout, stderr } = await compare(['run', ...run, ...common], { isLocal: /local-/.test(run[0]) });
      assert.is(code, 0, stderr);
      assert.ok(stdout.split('\n').length > 5, stdout);
    }
  } finally {
    demo.close();
  }
});

test('every format prints the same', async () => {
  const sql = `SELECT range AS n, 1.10 AS d, '=é' || chr(10) || '"' AS s, {a: [1, NULL]} AS o, '\\xFF'::BLOB AS b,
    TIMESTAMPTZ '2025-01-01 12:00:00Z' AS t FROM range(3000)`;
  for (const format of ['table', 'csv', 'tsv', 'json', 'ndjson', 'markdown', 'parquet'])
    assert.is((await compare(['-q', sql, '-f', format, '--escape-formulas'])).code, 0);
  const several = 'SELECT 1; CREATE TABLE t (a INT); FROM t; INSERT INTO t VALUES (2) RETURNING a';
  assert.is((await compare(['-', '-f', 'markdown'], { input: several })).code, 0);
});

test('a failing script fails the same, with its place in what was written', async () => {
  const files = { 'a.sql': "SELECT 'é' AS a;\nSELECT '@{INPUT:X:a long default}',\n  absent FROM range(1)" };
  assert.match((await compare(['a.sql'], { files })).stderr, 'a.sql:3:3');
  const cases = [
    ['SELECT 1; SELEC 2'],
    ['SELECT 1; SELECT 2', '-f', 'parquet'],
    ['FROM absent'],
    [web('/status/404')],
    [web('/status/404?api_key=spelt-out-key')],
    [web('/garbled')],
    [web('/${ONLY_THERE}')],
    [web('/never'), '--offline'],
  ];
  for (const args of cases) assert.ok((await compare(['-q', ...args])).code > 0, args[0]);
});

test('-o gets the same bytes, and only from a script that succeeds', async () => {
  const files = { 'out.json': 'old' };
  const { someone, stdout } = await compare(['-q', 'SELECT 1 AS a; SELECT 2 AS b', '-o', 'out.json'], { files });
  assert.equal([stdout, statSync(join(someone.cwd, 'out.json')).mode & 0o777], ['a\n1\n', 0o600]);
  await compare(['-q', 'FROM range(200000)', '-o', 'new.parquet']);
  await compare(['-q', 'CREATE TABLE t (a INT)', '-o', 'out.json'], { files });
  await compare(['-q', 'SELECT 1; CALL range(2)', '-o', 'out.json'], { files });
  for (const sql of ["SELECT 1; CREATE TABLE t AS SELECT error('late')", "SELECT error('now')"]) {
    const { code, left } = await compare(['-q', sql, '-o', 'out.json'], { files });
    assert.equal([code, left], [1, [['out.json', 'old']]]);
  }
});

test("the client's time zone and calendar apply", async () => {
  const sql = "SELECT TIMESTAMPTZ '2025-07-01 23:30:00Z' AS t, t::DATE AS d, current_setting('TimeZone') AS zone";
  assert.match((await compare(['-q', sql], { env: { TZ: 'Asia/Tokyo' } })).stdout, '2025-07-02,Asia/Tokyo');
  await compare(['-q', `${sql}, year(t) AS y`], { env: { TZ: ':America/St_Johns' } });
  for (const env of [{ TZ: 'JST-9' }, { LANG: 'th_TH.UTF-8' }])
    await compare(['-q', `${sql}, year(t) AS y`], { env, isLocal: true });
});

test("the client's cache flags and lifetimes apply to the server's cache", async () => {
  const someone = client({ 'brief.toml': '[cache]\ndefault_duration_seconds = 0' });
  const counts = [];
  for (const flags of [[], [], ['--refresh'], ['--no-cache'], ['--offline'], ['--config', 'brief.toml']]) {
    await someone.query(web('/flags'), [...flags, ...server.flag]);
    counts.push(sent('/flags'));
  }
  assert.equal(counts, [1, 1, 2, 3, 3, 4]);
  assert.not(existsSync(someone.cache));
});

test("credentials travel for the hosts in use, and one person's reply is not served to another", async () => {
  const files = { 'my.toml': `[endpoints."127.0.0.1:${api.port}"]\nauth_type = "bearer"\ntoken_env = "KEY"` };
  const run = (path, KEY) => compare(['-q', web(path), '--config', 'my.toml'], { files, env: { KEY } });
  for (const key of ['key-of-ann-123', 'key-of-bob-456']) assert.match((await run('/me', key)).stdout, key);
  const { code, stderr } = await run('/status/401', 'key-of-ann-123');
  assert.ok(code > 0 && !stderr.includes('key-of-ann'), stderr);
});

test('each kind of static credential travels', async () => {
  for (const keys of [
    'auth_type = "api_key"\nkey_env = "KEY"\nheader_name = "Authorization"',
    'auth_type = "api_key"\nkey_env = "KEY"\nparam_name = "key"',
    'auth_type = "basic"\npassword_env = "KEY"\nusername = "ann"',
  ]) {
    const files = { 'my.toml': `[endpoints."127.0.0.1:${api.port}"]\n${keys}` };
    await compare(['-q', web('/me'), '--config', 'my.toml'], { files, env: { KEY: 'key-of-ann-123' } });
  }
});

test('nothing is sent that the script does not use', async () => {
  const listener = await serve((_, response) => response.writeHead(400).end());
  const config = `[tokens]\nspare = "unused-1"\n[endpoints."other.example"]\nauth_type = "bearer"\ntoken = "spare"`;
  const someone = client({ 'my.toml': config }, { WANTED: 'wanted-value', OTHER: 'unused-2' });
  const flags = ['--config', 'my.toml', '--var', 'MORE=unused-3', '--connect', listener.url];
  const { stderr } = await someone.query(`${web('/${WANTED}')} -- \${OTHER}`, flags);
  assert.match(stderr, /Warning: Running directly, since the server at \S+ turned the query away/);
  assert.equal(JSON.parse(listener.requests[0].body).vars, { WANTED: 'wanted-value' });
  assert.not.match(listener.requests[0].body, 'unused');
});

test("the client's [security] tightens the server's, and cannot loosen it", async () => {
  const files = { 'web.toml': '[security]\nallowed_domains = ["only.example"]' };
  assert.match((await compare(['-q', web('/barred')], { files })).stderr, 'allowed_domains');
  const strict = await startServer({ owner: user(files) });
  const { code, stderr } = await client().sqlx(['-q', web('/barred'), ...strict.flag]);
  assert.ok(code > 0 && stderr.includes('allowed_domains'), stderr);
  assert.is(sent('/barred'), 0);
  await strict.stop();
});

test("a script that needs the client's files runs directly, with a note", async () => {
  const files = { 'mine.csv': 'a\n1\n' };
  const cases = [
    ['FROM mine'],
    ['SELECT 1; FROM "MINE"'],
    ['-- #! mine.csv\nSELECT 1'],
    ["FROM read_csv('mi' || 'ne.csv')"],
    ["SELECT 1; FROM query_table('mine.csv')"],
    ["WITH WEB t AS (URL 'file://mine.csv') FROM t"],
    ["WITH WEB t AS (URL 'file://' || f.p FOR EACH f IN (SELECT 'mine.csv' AS p)) SELECT a FROM t"],
    [web('/upload', "METHOD POST FORM_FILE 'f' 'mine.csv'")],
    ['FROM t', '--table', 't=mine.csv'],
    ["COPY (SELECT 1) TO 'out.csv'"],
  ];
  for (const args of cases) assert.is((await compare(['-q', ...args], { files, isLocal: true })).code, 0, args[0]);
});

test('with no server, or the wrong token, it warns and runs directly', async () => {
  const gone = await serve(() => []);
  await gone.close();
  for (const [flag, token, reason] of [
    [['--connect', gone.url], TOKEN, /no server answers/],
    [server.flag, 'wrong', /refused the token/],
  ]) {
    const { rows, stderr } = await client({}, { SQLX_SERVER_TOKEN: token }).query('SELECT 1 AS a', flag);
    assert.equal(rows, [{ a: 1 }]);
    assert.match(stderr, reason);
  }
});

test('when the server dies, a script runs again only if it has printed nothing, and no write is repeated', async () => {
  const [own, { open, opened }] = [await startServer(), gate()];
  const slow = await serve(() => opened);
  const source = (path, clauses = '') => `WITH WEB t AS (URL '${slow.url}/${path}' ${clauses}) FROM t`;
  const scripts = [source('get'), source('post', 'METHOD POST'), `SELECT 1; ${source('late')}`];
  const runs = scripts.map((sql) => client().sqlx(['-q', sql, ...own.flag]));
  await until(() => slow.requests.length === 3, 'all are running');
  await own.stop('SIGKILL');
  open([{ id: 1 }]);
  const [again, posted, printed] = await Promise.all(runs);
  assert.equal([again.code, again.stdout, slow.requests.length], [0, 'id\n1\n', 4]);
  assert.equal([posted.code, slow.requests.filter(({ method }) => method === 'POST').length], [0, 1]);
  assert.ok(printed.code > 0 && printed.stderr.includes('output is incomplete'), printed.stderr);
});

test('[cache.server] enabled uses the local server while it answers, and then loads no DuckDB', async () => {
  const owner = user({ 'spy.cjs': "process.dlopen = () => { throw new Error('DuckDB was loaded'); };" });
  const own = await startServer({ owner, token: '' });
  owner.write({ 'my.toml': `[cache.server]\nenabled = true\nport = ${own.port}` });
  const run = (env) => owner.query('SELECT 1 AS a', ['--config', 'my.toml'], { env });
  assert.is((await run({ NODE_OPTIONS: '--require ./spy.cjs' })).stderr, '');
  await own.stop();
  assert.is((await run()).stderr, '');
});

test('cache warm knows the scripts that ran on a server', async () => {
  const someone = client({ 'a.sql': web('/often') });
  await someone.sqlx(['a.sql', ...server.flag]);
  assert.match((await someone.sqlx(['cache', 'warm'])).stderr, 'for 1 script');
});

test('Ctrl-C and a closed pipe end the client as they end a direct run, and cancel the query', async () => {
  const slow = await serve(() => new Promise(() => {}));
  const waiting = client().start(['-q', `WITH WEB t AS (URL '${slow.url}') FROM t`, ...server.flag]);
  await until(() => slow.requests.length === 1, 'the request is sent');
  waiting.child.kill('SIGINT');
  assert.is((await waiting.done).code, 130);
  await until(() => slow.requests[0].socket.destroyed, 'the request is dropped');
  const { child, done } = client().start(['-q', 'FROM range(1e15::BIGINT)', ...server.flag]);
  child.stdout.once('data', () => child.stdout.destroy());
  assert.equal([(await done).code, (await done).stderr], [0, '']);
  assert.is((await server.stop()).code, 0);
});

test.run();
