import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder, user } from '../support/cli.js';
import { answer } from '../support/engine.js';
import { serve } from '../support/server.js';

const server = await serve(({ path }, response) => {
  if (path === '/missing') return answer(response, 404, {}, 'no such \x1b[31mthing');
  if (path === '/html')
    return answer(response, 200, { 'content-type': 'text/html' }, '<html><body>Sign in</body></html>');
  return path === '/hang' ? new Promise(() => {}) : [{ n: 1, s: '=a' }];
});
const web = (path = '', clauses = '') => `WITH WEB t AS (URL '${server.url}${path}' ${clauses}) FROM t`;

test('a script comes from a file, stdin or -q, with or without the word run', async () => {
  const sql = "-- a comment\r\nSELECT 'é' AS a\r\nGO\r\n";
  const { sqlx } = user({
    'a.sql': sql,
    'bom.sql': `\ufeff${sql}`,
    'wide.sql': Buffer.from(`\ufeff${sql}`, 'utf16le'),
    '007': sql,
  });
  const forms = [
    ['a.sql'],
    ['run', 'bom.sql'],
    ['--escape-formulas', 'wide.sql'],
    ['run', '007'],
    ['run', '-'],
    ['-q', sql],
    [`--query=${sql}`, 'run'],
  ];
  for (const { code, stdout, stderr } of await Promise.all(forms.map((args) => sqlx(args, { input: sql })))) {
    assert.equal([code, stdout, stderr], [0, 'a\né\n', '']);
  }
});

test('values that look like numbers or flags stay text', async () => {
  const echo = await serve(({ query }) => [Object.fromEntries(query)]);
  const sql = `WITH t AS (URL '${echo.url}?a=\${A}&b=\${B}&c=\${C}') FROM t`;
  const me = user({}, { A: 'loses' });
  const { rows } = await me.query(sql, ['--var', 'A=007', '--var=B=-x=1e5', '--var', 'C=', '--cache-dir', '1e5']);
  assert.equal(rows, [{ a: '007', b: '-x=1e5', c: '' }]);
  assert.ok(existsSync(join(me.cwd, '1e5')));
});

test('results go to stdout in turn, and all else to stderr', async () => {
  const { sqlx } = user();
  const cold = await sqlx(['-q', `SELECT 0 AS z; CREATE TABLE x (a INT); ${web()}`]);
  assert.is(cold.stdout, 'z\n0\nn,s\n1,=a\n');
  assert.match(cold.stderr, /^Cache MISS for t \[\w+\]: 1 row[^\n]*\n$/);
  const quiet = await sqlx(['-q', web(), '--quiet', '--escape-formulas', '-f', 'tsv']);
  assert.equal([quiet.stdout, quiet.stderr], ["n\ts\n1\t'=a\n", '']);
  assert.match((await sqlx(['-q', web(), '--verbose', '--refresh'])).stderr, /GET http.* 200.*Cache MISS.*ran in/s);
});

test('-o takes the last result, in the format of its extension', async () => {
  const me = user();
  assert.is(
    (await me.sqlx(['-q', `SELECT 0 AS z; ${web()}; CREATE TABLE x (a INT)`, '-o', 'out.ndjson'])).stdout,
    'z\n0\n',
  );
  assert.is(readFileSync(join(me.cwd, 'out.ndjson'), 'utf8'), '{"n":1,"s":"=a"}\n');
  await me.sqlx(['-q', web(), '-o', 'out.parquet']);
  assert.equal((await me.query('FROM "out"', ['--table', 'out=out.parquet'])).rows, [{ n: 1, s: '=a' }]);
});

test('-o takes the rows of RETURNING, and warns when a CALL takes the place of a query', async () => {
  const me = user();
  const out = () => readFileSync(join(me.cwd, 'o.csv'), 'utf8');
  const returning = await me.sqlx([
    '-q',
    'CREATE TABLE x (a INT); SELECT 0 AS z; INSERT INTO x VALUES (1) RETURNING a',
    '-o',
    'o.csv',
  ]);
  assert.equal([returning.stdout, returning.stderr, out()], ['z\n0\n', '', 'a\n1\n']);
  const called = await me.sqlx(['-q', 'SELECT 0 AS z; CALL range(1)', '-o', 'o.csv']);
  assert.match(called.stderr, 'o.csv holds the rows of a later statement');
  assert.is(out(), 'range\n0\n');
});

test('the built command loads what wide characters and other encodings need', async () => {
  const me = user({ 'a.csv': Buffer.from('610a93fa967b0a', 'hex') });
  const { stdout } = await me.sqlx([
    '-f',
    'table',
    '-q',
    "WITH t AS (URL 'file://a.csv' FORMAT CSV (encoding = 'shift_jis')) FROM t",
  ]);
  assert.match(stdout, '│ varchar │\n├─────────┤\n│ 日本    │');
});

const closed = await serve(() => []);
await closed.close();
const FAILURES = [
  [
    ['-q', web('', "CASHE '1h'")],
    1,
    /Error in t: Unknown clause CASHE\n {2}at query:1:\d+\n.*\^{5}\nHint: Did you mean CACHE/s,
  ],
  [['-q', 'SELECT 1;\nSELECT nope'], 1, /Binder Error.*at query:2:8/s],
  [['-q', "SELECT 1 AS a; CREATE TABLE x AS SELECT error('late')"], 1, /late/],
  [['-q', 'SELECT if(range < 300000, 1, error($$midway$$)) FROM range(400000)'], 1, /midway/],
  [['-q', web('/${NOPE}')], 2, /NOPE is not set/],
  [['-q', web('/missing')], 3, /Error in t: .*404.*no such .*thing/s],
  [['-q', web('/html')], 3, /HTML/],
  [['-q', web('/hang', 'TIMEOUT 0.2')], 3, /TIMEOUT/],
  [['-q', `WITH t AS (URL '${closed.url}') FROM t`], 3, /refused/i],
  [['-q', web(), '--config', 'closed.toml'], 4, /allowed_domains.*closed.toml/s],
  [['gone.sql'], 2, /gone.sql: there is no such file/],
  [['explian', 'a.sql'], 2, /Did you mean explain/],
  [['-q', 'SELECT 1', '--refesh'], 2, /Did you mean --refresh/],
  [['-q', 'SELECT 1', '--fetch'], 2, /--fetch does not apply/],
  [['-q', 'SELECT 1', '-f', 'xml'], 2, /no output format 'xml'/],
  [['-q', 'SELECT 1', '--var', 'hunter2'], 2, /^(?!.*hunter2).*NAME=VALUE/s],
  [['run', 'a.sql', '-q', 'SELECT 1'], 2, /one script/],
  [['-q'], 2, /needs a value/],
  [[], 2, /nothing to run/],
];
for (const [args, expected, pattern] of FAILURES) {
  test(`exit ${expected}, with the cache and the -o file as they were: ${args.join(' ')}`, async () => {
    const me = user({
      'out.csv': 'before',
      'web.toml': '[retry]\nmax_retries = 0\n',
      'closed.toml': '[security]\nallowed_domains = []\n',
    });
    const { code, stderr } = await me.sqlx(args.length > 1 ? [...args, '-o', 'out.csv'] : args);
    assert.is(code, expected, stderr);
    assert.match(stderr, pattern);
    assert.not.match(stderr, /\x1b|^\s+at .*sqlx[:.]/m);
    assert.is(stderr.match(/^Error/gm).length, 1);
    assert.is(readFileSync(join(me.cwd, 'out.csv'), 'utf8'), 'before');
    assert.equal([readdirSync(me.cwd).length, readdirSync(me.temporary)], [3, []]);
    assert.equal(
      Object.keys(filesUnder(me.home)).filter((path) => path.endsWith('.parquet')),
      [],
    );
  });
}

test('a closed pipe ends the run quietly', async () => {
  const { child, done } = user().start(['-q', 'FROM range(10000000000)']);
  child.stdout.once('data', () => child.stdout.destroy());
  const { code, stderr } = await done;
  assert.equal([code, stderr], [0, '']);
});

test('Ctrl-C stops a request, and a query, and leaves no temporary file', async () => {
  const me = user();
  let started;
  const slow = await serve((_, response) => void response.write('[{"a": 1},', () => started.child.kill('SIGINT')));
  started = me.start(['-q', `WITH t AS (URL '${slow.url}') FROM t`]);
  assert.is((await started.done).code, 130);
  const query = me.start(['-q', `${web()}, range(1000000000000) r ORDER BY hash(r.range) LIMIT 1`, '-o', 'out.csv']);
  query.child.stderr.once('data', () => query.child.kill('SIGINT'));
  assert.is((await query.done).code, 130);
  assert.equal([readdirSync(me.temporary), readdirSync(me.cwd)], [[], []]);
});

test('cache ls and rm', async () => {
  const me = user();
  await me.sqlx(['-q', `${web('/a')}; ${web('/b')}; ${web('/c', 'CACHE 0.001')}; ${web('/d')}; SELECT 1 CACHE 60`]);
  const list = async () => JSON.parse((await me.sqlx(['cache', 'ls', '-f', 'json'])).stdout);
  const entries = await list();
  assert.equal(Object.keys(entries[0]), Object.keys((await me.query('FROM __cache__')).rows[0]));
  assert.match((await me.sqlx(['cache', 'ls', '-f', 'table'])).stdout, entries[1].key);
  const keyOf = (path) => entries.find(({ url }) => url?.endsWith(path)).key;
  for (const args of [[], ['zzz'], [keyOf('/a'), 'zzz'], [''], ['--level', 'nope']])
    assert.is((await me.sqlx(['cache', 'rm', ...args])).code, 2);
  for (const [args, left] of [
    [[keyOf('/a').slice(0, 8)], 4],
    [['--url', '*/b'], 3],
    [['--expired'], 2],
    [['--level', 'result'], 1],
  ]) {
    assert.match((await me.sqlx(['cache', 'rm', ...args])).stderr, 'Removed 1 entry');
    assert.is((await list()).length, left);
  }
  me.write({ '../.cache/sqlx/mine.txt': 'mine' });
  await me.sqlx(['cache', 'rm', '--all']);
  assert.equal([await list(), existsSync(join(me.cache, 'mine.txt'))], [[], true]);
});

test('a listing shows every row in a table', async () => {
  const hosts = Array.from({ length: 60 }, (_, index) => `[endpoints."h${index}.example"]\nburst_size = 1\n`);
  const { stdout } = await user({ 'web.toml': hosts.join('') }).sqlx(['config', '-f', 'table']);
  assert.is(stdout.match(/h\d+\.example/g).length, 60);
});

test('cache stats and verify', async () => {
  const me = user();
  for (const _ of [1, 2, 3, 4]) await me.query(web());
  const [stats] = JSON.parse((await me.sqlx(['cache', 'stats', '-f', 'json'])).stdout);
  assert.equal([stats.entries, stats.hits, stats.misses, stats.hit_rate], [1, 3, 1, 0.75]);
  const data = Object.keys(filesUnder(me.cache)).find((path) => path.endsWith('.parquet'));
  me.write({ [join('..', data.slice(me.home.length))]: 'damaged' });
  assert.match((await me.sqlx(['cache', 'verify'])).stdout, /removed.*1 repair/s);
  assert.match((await me.query(web())).stderr, 'Cache MISS');
});

test('cache warm fetches what is cacheable and missing, and has no other effect', async () => {
  const api = await serve(() => [{ n: 1 }]);
  const script = `CREATE TABLE p AS SELECT '/get' AS path; COPY p TO 'written.csv';
    WITH a AS (URL '${api.url}' || (FROM p) CACHE '1h'), b AS (URL '${api.url}/post' METHOD POST), c AS (URL '${api.url}/off' CACHE OFF) FROM a, b, c`;
  const me = user({ 'job.sql': script });
  const sent = () => api.requests.splice(0).map(({ path }) => path);
  for (const expected of [['/get'], []]) {
    assert.is((await me.sqlx(['cache', 'warm', 'job.sql'])).code, 0);
    assert.equal(sent(), expected);
  }
  assert.not.ok(existsSync(join(me.cwd, 'written.csv')));
  await me.sqlx(['job.sql']);
  await me.sqlx(['cache', 'rm', '--all']);
  sent();
  await me.sqlx(['cache', 'warm']);
  assert.equal(sent(), ['/get']);
});

test('twenty processes that miss at once send one request', async () => {
  const me = user();
  const api = await serve(() => new Promise((resolve) => setTimeout(resolve, 1000, [{ n: 1 }])));
  const results = await Promise.all(Array.from({ length: 20 }, () => me.query(`WITH t AS (URL '${api.url}') FROM t`)));
  assert.equal(
    results.map(({ rows }) => rows),
    Array(20).fill([{ n: 1 }]),
  );
  assert.is(api.requests.length, 1);
});

test.run();
