import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { place } from '../support/engine.js';

const CODES = 'code,zip\nNO,00123\nSE,99999\n';
const ROWS = [
  ['NO', '00123'],
  ['SE', '99999'],
];

test('a file is typed as a response would be, however it is named', async () => {
  const here = place({ 'Codes.csv': CODES, 'data/my codes.csv.gz': gzipSync(CODES), 'data/100%.csv': CODES });
  assert.equal(await here.values('FROM codes'), ROWS);
  assert.equal(await here.values('FROM t', { tables: { t: 'Codes.csv' } }), ROWS);
  assert.equal(await here.values('-- #! data/my codes.csv.gz\nFROM "my codes"'), ROWS);
  for (const url of [
    'file://Codes.csv',
    `file://${here.cwd}/Codes.csv`,
    'file://data/my%20codes.csv.gz',
    'file://data/100%.csv',
  ]) {
    assert.equal(await here.values(`WITH t AS (URL '${url}') FROM t`), ROWS);
  }
});

test('a file is read as it now is, whatever CACHE says', async () => {
  const here = place({ 'a.json': '[{"n": "one"}]' });
  const sql = "WITH t AS (URL 'file://a.json' CACHE FOREVER) FROM t";
  await here.query(sql);
  here.write({ 'a.json': '[{"n": "two"}]' });
  assert.equal(await here.values(sql), [['two']]);
  assert.equal(await here.entries(), []);
});

test('a file that a script rewrites is read again', async () => {
  const here = place();
  const copy = (word) => `COPY (SELECT '${word}' AS w) TO '${join(here.cwd, 'x.csv')}'`;
  assert.equal(await here.values(`${copy('one')}; FROM x; ${copy('three')}; FROM x`), [['three']]);
});

test('Parquet keeps its types', async () => {
  const here = place();
  const sql = `COPY (SELECT 1.50::DECIMAL(5, 2) AS d) TO '${join(here.cwd, 'p.parquet')}'; SELECT typeof(d) FROM p`;
  assert.equal(await here.values(sql), [['DECIMAL(5,2)']]);
});

test('what the script defines wins over a file', async () => {
  const here = place({ 't.csv': 'n\nfile\n' });
  assert.equal(await here.values("CREATE TABLE t AS SELECT 'table' AS n; FROM t"), [['table']]);
  assert.equal(await here.values("WITH t AS (SELECT 'cte') FROM t"), [['cte']]);
  assert.equal(await here.values("CREATE TABLE t AS FROM t; INSERT INTO t VALUES ('more'); FROM t"), [
    ['file'],
    ['more'],
  ]);
  assert.equal(await here.values('BEGIN; FROM t; ROLLBACK; FROM t'), [['file']]);
});

test('two files of one name draw a warning', async () => {
  const here = place({ 't.csv': 'n\ncsv\n', 't.json': '[{"n": "json"}]' });
  assert.equal(await here.values('FROM t'), [['csv']]);
  assert.match(here.said, /warning: t: Reading t.csv, not t.json/);
});

test('a file that is missing or unreadable is named', async () => {
  const here = place({ 'bad.json': '[{"a": ', 'cut.parquet': 'PAR1 and no more' });
  for (const sql of [
    "WITH t AS (URL 'file://gone.csv') FROM t",
    '-- #! gone.csv\nFROM gone',
    'FROM bad',
    'FROM cut',
    "WITH t AS (URL 'file://.') FROM t",
  ]) {
    const error = await here.failure(sql);
    assert.equal([error.code, error.location.line], ['READ', 1], sql);
  }
  assert.match((await here.failure('FROM nowhere')).message, /nowhere does not exist/);
});

test('FOR EACH reads a file for each row', async () => {
  const here = place({ 'a.csv': 'n\n1\n', 'b.csv': 'n\n2.5\n' });
  const sql =
    "WITH t AS (URL 'file://' || f.name || '.csv' FOR EACH f IN (SELECT unnest(['b', 'a']) AS name)) SELECT f.name, n FROM t";
  assert.equal(await here.values(sql), [
    ['b', 2.5],
    ['a', 1],
  ]);
});

test('a database file keeps tables between runs', async () => {
  const here = place({ 'a.csv': CODES });
  await here.query("CREATE TABLE kept AS WITH t AS (URL 'file://a.csv') FROM t", { database: 'my.duckdb' });
  assert.equal(await here.values('FROM kept', { database: 'my.duckdb' }), ROWS);
  await here.query("CREATE VIEW v AS WITH t AS (URL 'file://a.csv') FROM t", { database: 'my.duckdb' });
  assert.match(here.said, /warning: .*CREATE TABLE/);
  assert.is((await here.failure('SELECT 1', { database: 'a.csv/x.duckdb' })).code, 'USAGE');
});

test.run();
