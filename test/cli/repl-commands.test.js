import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const shell = (me, lines, options) => me.sqlx(['repl', '--quiet'], { input: lines.join('\n'), ...options });
const textOf = (me, name) => readFileSync(join(me.cwd, name), 'utf8');

test('.output replaces a file with the first result, adds later ones, and ends with no name', async () => {
  const me = user({ 'a b.ndjson': 'old\n', 'kept.csv': 'old\n' });
  const { stdout, stderr } = await shell(me, [
    '.output "a b.ndjson"',
    'CREATE TABLE t AS SELECT 1 AS n;',
    'FROM t;',
    "SELECT error('no');",
    '.schema t',
    'SELECT 2 AS n;',
    '.output kept.csv',
    "SELECT error('no');",
    '.format table',
    '.output rows.txt',
    'FROM range(200);',
    '.format csv',
    '.output',
    'SELECT 3 AS n;',
  ]);
  assert.is(textOf(me, 'a b.ndjson'), '{"n":1}\n{"n":2}\n');
  assert.is(textOf(me, 'kept.csv'), 'old\n');
  assert.match(textOf(me, 'rows.txt'), /│ +100 │/);
  assert.is(stdout, 'column,type\nn,INTEGER\nn\n3\n');
  assert.not.match(stderr, /Warning/);
});

test('.output keeps the one result that a format holds, and refuses a place that cannot be written', async () => {
  const me = user();
  const lines = [
    '.output x.parquet',
    'SELECT 1 AS n;',
    'SELECT 2 AS n;',
    '.output',
    '.output no/x.csv',
    "FROM 'x.parquet';",
  ];
  const { stdout, stderr, code } = await shell(me, lines);
  assert.equal([stdout, code], ['n\n1\n', 2]);
  assert.match(stderr, /x\.parquet has a result already[\s\S]*Cannot write no\/x\.csv/);
});

test('.edit runs what the editor saves, and nothing if the editor fails', async () => {
  const me = user({
    'editor.cjs': `const fs = require('fs'), path = process.argv.at(-1);
      fs.writeFileSync(path, fs.readFileSync(path, 'utf8').replace(/\\d+/, (n) => n * 10));`,
    '$(touch x) q.sql': 'SELECT 7 AS n',
  });
  const lines = ['SELECT 1 AS n;', '.edit', '.edit', '.edit $(touch x) q.sql'];
  const edited = await shell(me, lines, { env: { EDITOR: `"${process.execPath}" editor.cjs` } });
  assert.is(edited.stdout, 'n\n1\nn\n10\nn\n100\nn\n70\n', edited.stderr);
  assert.not(existsSync(join(me.cwd, 'x')));
  const failed = await shell(me, lines.slice(0, 2), { env: { VISUAL: 'false', EDITOR: 'true' } });
  assert.equal([failed.stdout, failed.code], ['n\n1\n', 2]);
  assert.match(failed.stderr, /editor false ended with exit code 1/);
});

test('.refresh fetches each table once more, whatever is cached, and repeats no change', async () => {
  const count = (path) => api.requests.filter((request) => request.path === path).length;
  const api = await serve(({ path }) => [{ n: count(path) }]);
  const source = (path, clauses = "CACHE '1h'") => `(URL '${api.url}/${path}' ${clauses})`;
  const me = user({ 'sources/shop.sql': `CREATE WEB TABLE c AS ${source('c')}` });
  const { stdout, stderr } = await shell(me, [
    `WITH WEB a AS ${source('a')}, WEB b AS ${source('b')} SELECT a.n + b.n AS n FROM a, b;`,
    'FROM a;',
    '.refresh',
    'FROM b;',
    '.refresh b',
    'FROM b;',
    'CREATE TABLE log AS FROM shop.c;',
    'INSERT INTO log FROM shop.c;',
    '.refresh',
    '.refresh shop.c',
    'SELECT n + 10 * (SELECT count(*) FROM log) AS n FROM shop.c;',
    `WITH WEB w AS ${source('w', 'METHOD DELETE')} FROM w;`,
    '.refresh',
  ]);
  assert.equal(stdout.split('n\n').join('').trim().split('\n').map(Number), [2, 1, 2, 2, 3, 22, 1], stderr);
  assert.equal(['/a', '/b', '/c', '/w'].map(count), [3, 4, 2, 1]);
  assert.match(stderr, 'is a write');
});

test('.cache rm spares an incremental table until --incremental is added', async () => {
  const api = await serve(() => [{ id: 1, at: '2024-01-01T00:00:00Z' }]);
  const load = `WITH WEB t AS (URL '${api.url}/t' INCREMENTAL (key = 'id', cursor = 'at', param = 'since')) SELECT id FROM t;`;
  const count = 'SELECT count(*) AS n FROM __cache__;';
  const { stdout, stderr } = await shell(user(), [
    load,
    '.cache rm --all',
    count,
    '.cache rm --all --incremental',
    count,
  ]);
  assert.is(stdout, 'id\n1\nn\n1\nn\n0\n', stderr);
});

test('a declaration lasts for the shell, and .tables lists web tables without a request', async () => {
  const api = await serve(() => [{ n: 1 }]);
  const me = user({ 'sources/shop.sql': `CREATE WEB TABLE orders AS (URL '${api.url}/orders')` });
  const lines = [
    `CREATE WEB TABLE mine AS (URL '${api.url}/mine');`,
    '.tables',
    '.tables ord',
    'FROM mine;',
    '.schema mine',
  ];
  const { stdout, stderr } = await shell(me, lines);
  const [head, orders] = ['name,type,columns\n', 'shop.orders,web table,\n'];
  assert.is(stdout, `${head}mine,web table,\n${orders}${head}${orders}n\n1\ncolumn,type\nn,BIGINT\n`, stderr);
  assert.not(api.requests.some(({ path }) => path === '/orders'));
});

test('--readonly shares a database with other readers, and changes nothing', async () => {
  const me = user();
  await me.sqlx(['-q', 'CREATE TABLE t AS SELECT 1 AS n', '--db', 'w.duckdb']);
  const flags = ['--db', 'w.duckdb', '--readonly'];
  const holder = me.start(['repl', ...flags], { input: null });
  holder.child.stdin.write('FROM t;\n');
  await new Promise((resolve) => holder.child.stdout.once('data', resolve));
  const [reader, writer, insert, missing, alone] = await Promise.all([
    me.query('CREATE TEMP TABLE u AS FROM t; FROM u', flags),
    me.sqlx(['-q', 'FROM t', '--db', 'w.duckdb']),
    me.sqlx(['-q', 'INSERT INTO t VALUES (2)', ...flags]),
    me.sqlx(['-q', 'SELECT 1', '--db', 'none.duckdb', '--readonly']),
    me.sqlx(['-q', 'SELECT 1', '--readonly']),
  ]).finally(() => holder.child.stdin.end());
  assert.equal(reader.rows, [{ n: 1 }]);
  assert.match(writer.stderr, /by using --readonly/);
  assert.match(insert.stderr, /read-only/);
  assert.equal([insert.code, missing.code, alone.code, (await holder.done).code], [1, 2, 2, 0]);
  assert.not(existsSync(join(me.cwd, 'none.duckdb')));
});

test.run();
