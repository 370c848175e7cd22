import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';

const me = user();
const PIPED = ['--table', 't=-'];
const ROWS = [
  { a: 1, b: 'x' },
  { a: 2, b: 'y' },
];
const CSV = 'a,b\n1,x\n2,y\n';

test('a table comes from stdin in any format', async () => {
  const parquet = await me.sqlx([...PIPED, '-q', 'FROM t', '-f', 'parquet'], { input: CSV });
  const lines = ROWS.map((row) => JSON.stringify(row)).join('\n');
  for (const input of [CSV.replaceAll(',', '\t'), gzipSync(CSV), JSON.stringify(ROWS), lines, parquet.bytes])
    assert.equal((await me.query('FROM t', PIPED, { input })).rows, ROWS);
});

test('every statement sees it, and no result over it is cached', async () => {
  const sql = "CREATE TABLE u AS FROM t; SELECT sum(t.a)::INT AS n FROM t, u CACHE '1h'";
  assert.equal((await me.query(sql, PIPED, { input: 'a\n1\n' })).rows, [{ n: 1 }]);
  assert.equal((await me.query(sql, PIPED, { input: 'a\n7\n' })).rows, [{ n: 7 }]);
});

test('file:///dev/stdin takes options', async () => {
  const sql = "WITH WEB t AS (URL 'file:///dev/stdin' FORMAT CSV (nullstr = ['..', -99], skip_footer = 1)) FROM t";
  assert.equal((await me.query(sql, [], { input: 'a\n1\n-99\n..\n9\n' })).rows, [{ a: 1 }, { a: null }, { a: null }]);
});

test('stdin is never read twice', async () => {
  for (const args of [
    [...PIPED, '-'],
    [...PIPED, '--table', 'u=-', '-q', 'FROM t, u'],
    ['repl', ...PIPED],
  ]) {
    const { code, stderr } = await me.sqlx(args, { input: 'FROM t' });
    assert.is(code, 2, stderr);
    assert.match(stderr, /stdin/);
  }
});

test.run();
