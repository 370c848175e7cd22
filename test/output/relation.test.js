import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { execute, relationOf } from '../../src/duckdb/relation.js';
import { rowObjects } from '../../src/output/rows.js';
import { attempt, database, LATE_FAILURE, objects, print, withRelation } from './support.js';

const run = (sql) => execute(database, sql, (error) => error);

test('a statement without rows gives no relation', async () => {
  const statements = [
    'CREATE TABLE t (a INTEGER)',
    'INSERT INTO t VALUES (1)',
    'SET threads = 2',
    'CHECKPOINT',
    '-- nothing',
  ];
  for (const sql of statements) assert.is(await run(sql), undefined, sql);
});

const STATEMENTS = [
  ['SELECT 1::VARIANT AS a -- comment', 'a\n1\n'],
  ['SELECT 1::VARIANT AS a;', 'a\n1\n'],
  ["PIVOT (SELECT 'x' AS k, 2 AS v) ON k USING sum(v)", 'x\n2\n'],
  ['DESCRIBE SELECT 1 AS a', 'column_name,column_type,null,key,default,extra\na,INTEGER,YES,,,\n'],
  ['CALL range(2)', 'range\n0\n1\n'],
  ['SELECT 1 AS "Success" WHERE false', 'Success\n'],
];
for (const [sql, csv] of STATEMENTS) {
  test(`${sql} can be printed, and copied to Parquet`, async () => {
    assert.is(await print(sql, 'csv'), csv);
    assert.is((await attempt(sql, 'parquet')).error, undefined);
  });
}

test('a statement that changes rows runs once, whatever the format', async () => {
  await run('CREATE TABLE changed (v VARIANT)');
  for (const format of ['csv', 'table', 'parquet']) await print('INSERT INTO changed VALUES (1) RETURNING *', format);
  assert.equal(await objects('SELECT count(*) AS n FROM changed'), [{ n: 3 }]);
  assert.equal(await objects('SELECT table_name FROM duckdb_tables() WHERE temporary'), []);
});

test('finishing runs a query that nobody read, unless it was discarded', async () => {
  assert.match(await withRelation(LATE_FAILURE, () => {}).catch(({ message }) => message), 'boom');
  await withRelation(LATE_FAILURE, (relation) => relation.discard());
});

test("a result that is left unread stops, and the user's transaction goes on", async () => {
  await run('BEGIN');
  await run('CREATE TABLE kept AS SELECT 1 AS a');
  await withRelation('FROM range(1e15::BIGINT)', async (relation) => {
    for await (const _ of rowObjects(relation)) break;
  });
  await run('COMMIT');
  assert.equal(await objects('FROM kept'), [{ a: 1 }]);
});

test('rows can be read once', async () => {
  await withRelation('SELECT 1', async (relation) => {
    for await (const _ of rowObjects(relation));
    assert.is(
      await rowObjects(relation)
        .next()
        .catch(({ code }) => code),
      'USAGE',
    );
  });
});

test('an abort in mid-stream is an interruption, not an end', async () => {
  const controller = new AbortController();
  database.signal = controller.signal;
  const error = await withRelation('FROM range(1e15::BIGINT)', async (relation) => {
    for await (const _ of relation.batches()) controller.abort();
  }).catch((thrown) => thrown);
  database.signal = undefined;
  assert.is(error.code, 'INTERRUPTED');
});

test("an error points into the user's statement, however that was wrapped and whenever it failed", async () => {
  for (const row of [3, 400_000]) {
    const sql = `SELECT 'é', (CASE WHEN range = ${row} THEN 'x' ELSE '1' END)::INTEGER FROM range(500000)`;
    for (const format of ['csv', 'parquet'])
      assert.is((await attempt(sql, format)).error.span.start, sql.indexOf('::'));
  }
});

test('a late failure inside a transaction is still an error', async () => {
  await run('BEGIN');
  const { error } = await attempt(LATE_FAILURE, 'csv');
  await run('ROLLBACK');
  assert.match(error.message, /boom|incomplete/);
});

test('a listing is cast from text, and leaves no table', async () => {
  const columns = [
    { name: 'a b', type: 'VARCHAR' },
    { name: 'n', type: 'BIGINT' },
    { name: 'at', type: 'TIMESTAMPTZ' },
  ];
  const relation = await relationOf(database, columns, [["it's\0é", 5, '2024-01-01T00:00:00.000Z'], [null]]);
  const rows = [];
  for await (const row of rowObjects(relation)) rows.push(row);
  await relation.finish();
  assert.equal(rows, [
    { 'a b': "it's\0é", n: 5, at: '2024-01-01T00:00:00Z' },
    { 'a b': null, n: null, at: null },
  ]);
  assert.equal(await objects('SELECT table_name FROM duckdb_tables() WHERE temporary'), []);
});

test.run();
