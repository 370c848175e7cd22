import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { startServer, untilTidy } from './support.js';

const owner = user({ 'data/rows.csv': 'a,b\n1,2\nx\n' });
const server = await startServer({ owner, args: ['--root', 'data'] });
const api = await serve(() => [{ id: 1, kind: 'private' }]);

async function rows(sql) {
  const { rows, text } = await server.query(sql);
  await untilTidy(owner);
  return rows ?? text;
}

/** Each instance has a folder of its own. */
const INSTANCE = "current_setting('home_directory') AS instance";
const TRACES = `SELECT ${INSTANCE},
  (SELECT count(*) FROM duckdb_tables()) + (SELECT count(*) FROM duckdb_views() WHERE NOT internal)
  + (SELECT count(*) FROM duckdb_types() WHERE NOT internal) + (SELECT count(*) FROM duckdb_variables())
  + (SELECT count(*) FROM duckdb_functions() WHERE NOT internal) + (SELECT count(*) FROM duckdb_external_file_cache())
  + (SELECT count(*) FROM duckdb_logs) AS objects, current_setting('TimeZone') AS zone`;

/** Runs `sql` after a query that notes its instance, and says whether the next query got the same one. */
async function isReusedAfter(sql) {
  const [before] = await rows(TRACES);
  await rows(sql);
  const [after] = await rows(TRACES);
  assert.equal([after.objects, after.zone], [0, 'UTC'], sql);
  return after.instance === before.instance;
}

test('queries that only read share an instance, and leave nothing in it', async () => {
  for (const sql of [
    `WITH WEB t AS (URL '${api.url}') PIVOT t ON kind`,
    `WITH WEB t AS (URL '${api.url}') SELECT CACHED(id + 1, '1h') FROM t`,
    "FROM read_csv('rows.csv', store_rejects = true)",
    'FROM __cache__',
    '-- #! rows.csv\nFROM rows',
  ])
    assert.ok(await isReusedAfter(sql), sql);
});

test('any other statement, or a failure, ends its instance', async () => {
  for (const sql of [
    'CREATE TABLE mine AS SELECT 1; FROM mine',
    'CREATE MACRO upper(x) AS 1',
    "SET GLOBAL TimeZone = 'Asia/Tokyo'",
    'EXPLAIN ANALYZE CREATE TABLE mine AS SELECT 1',
    "SELECT error('no')",
  ])
    assert.not(await isReusedAfter(sql), sql);
});

test('a file of an earlier query does not stand in for one of the same name', async () => {
  const echo = await serve(({ path }) => [{ path }]);
  for (const path of ['/a', '/b', '/a', '/b'])
    assert.equal(await rows(`WITH WEB t AS (URL '${echo.url}${path}') FROM t`), [{ path }]);
});

test.run();
