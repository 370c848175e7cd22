import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder, user } from '../support/cli.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';
import { gate, startServer, until, untilTidy } from './support.js';

const HIDDEN = 'classified';
const api = await serve(() => [{ id: 1 }]);
const outside = folder({ [`${HIDDEN}.csv`]: `a\n${HIDDEN}\n`, 'plain.csv': `a\n${HIDDEN}\n` });
const root = folder({ 'open.csv': 'a\n1\n', 'sub/more.csv': 'a\n2\n' });
symlinkSync(join(outside, 'plain.csv'), join(root, 'sub', 'link.csv'));
symlinkSync(outside, join(root, 'away'));
symlinkSync(join(root, 'open.csv'), join(root, 'sub', 'near.csv'));
const env = { PRIVATE_VALUE: HIDDEN, HTTP_PROXY: `http://${HIDDEN}@127.0.0.1:${api.port}`, NO_PROXY: '*' };
const [server, rootless] = await Promise.all([startServer({ args: ['--root', root], env }), startServer()]);

/** Every way in which a query can name a file. */
const readers = (path) => [
  `FROM '${path}'`,
  `FROM read_csv('${path}')`,
  `FROM read_text('${path}')`,
  `FROM read_csv('${path.slice(0, 3)}' || '${path.slice(3)}')`,
  `CREATE TABLE t (a TEXT); COPY t FROM '${path}'; FROM t`,
  `WITH WEB t AS (URL 'file://${path}') FROM t`,
  `WITH WEB t AS (URL 'file://' || f.p FOR EACH f IN (SELECT '${path}' AS p)) FROM t`,
  `WITH WEB t AS (URL '${api.url}/upload' METHOD POST FORM_FILE 'f' '${path}') FROM t`,
  `-- #! ${path}\nSELECT 1`,
];

async function assertRefused(target, sql) {
  const { status, error, text } = await target.query(sql);
  assert.equal([status, error?.code], [403, 'POLICY'], `${sql}\n${text}`);
  assert.not.match(text, HIDDEN);
}

test('files under the root can be read in every way, and without a root in none', async () => {
  for (const path of [join(root, 'open.csv'), 'open.csv', 'sub/near.csv']) {
    for (const sql of readers(path)) {
      const { status, text } = await server.query(sql);
      assert.is(status, 200, `${sql}\n${text}`);
    }
  }
  assert.equal((await server.query("SELECT count(*) AS n FROM glob('sub/m*.csv')")).rows, [{ n: 1 }]);
  for (const sql of readers(join(root, 'open.csv'))) await assertRefused(rootless, sql);
});

test('no file outside the root is read, or named', async () => {
  const before = api.requests.length;
  const climb = `${root}/../${outside.split('/').at(-1)}/plain.csv`;
  for (const path of [join(outside, 'plain.csv'), climb, 'sub/link.csv', 'away/plain.csv', 'away/absent.csv'])
    for (const sql of readers(path)) await assertRefused(server, sql);
  for (const pattern of ['away/*', 'aw*/*.csv', `${outside}/*`, `**/../${outside.split('/').at(-1)}/*`]) {
    for (const reader of ['glob', 'read_csv', 'read_blob'])
      await assertRefused(server, `SELECT count(*) FROM ${reader}('${pattern}')`);
  }
  assert.is(api.requests.length, before);
});

test("the server's environment is out of sight", async () => {
  const cases = [
    `WITH WEB t AS (URL '${api.url}/\${PRIVATE_VALUE}') FROM t`,
    "SELECT '@{ENV:PRIVATE_VALUE}'",
    "SELECT getenv('PRIVATE_VALUE')",
  ];
  for (const sql of cases) assert.is((await server.query(sql)).status, 400, sql);
  await assertRefused(server, "FROM read_text('/proc/self/environ')");
  const { status, text } = await server.query('FROM duckdb_settings()');
  assert.is(status, 200);
  assert.not.match(text, HIDDEN);
});

test("the server's own files stay hidden when they lie under the root", async () => {
  const owner = user({ 'open.csv': 'a\n1\n', 'web.toml': `[tokens]\nx = "${HIDDEN}"` });
  const own = await startServer({ owner, token: '', args: ['--root', owner.home] });
  const tokenPath = join(owner.home, '.local/state/sqlx', `server-${own.port}.token`);
  const token = filesUnder(join(owner.home, '.local'))[tokenPath].trim();
  const asTeam = {
    async query(query) {
      const reply = await own.send('/query', {
        method: 'POST',
        body: JSON.stringify({ query }),
        headers: { authorization: `Bearer ${token}` },
      });
      const text = await reply.text();
      return { status: reply.status, text, error: JSON.parse(text).error };
    },
  };
  await asTeam.query(`WITH WEB t AS (URL '${api.url}/kept') FROM t`);
  const entry = Object.keys(filesUnder(owner.cache)).find((path) => path.endsWith('.parquet'));
  symlinkSync(entry, join(owner.cwd, 'entry.parquet'));
  for (const path of [entry, 'work/entry.parquet', tokenPath, 'work/web.toml'])
    for (const sql of readers(path).slice(2)) await assertRefused(asTeam, sql);
  for (const pattern of ['**', 'tmp/**', 'work/*', `${owner.cache}/**`])
    await assertRefused(asTeam, `FROM read_text('${pattern}')`);
  for (const path of ['work/open.csv', 'work/*.csv'])
    assert.is((await asTeam.query(`FROM '${path}'`)).status, 200, path);
  await own.stop();
});

test('nothing is written, loaded or fetched by DuckDB, however it is wrapped', async () => {
  const [files, requests] = [readdirSync(root), api.requests.length];
  const statements = [
    "COPY (SELECT 1) TO 'out.csv'",
    "copy/* */(FROM range(1))to'open.csv'",
    "EXPORT DATABASE 'out'",
    "IMPORT DATABASE 'sub'",
    "PRAGMA import_database('sub')",
    "ATTACH 'out.db'",
    `INSTALL httpfs FROM '${api.url}'`,
    `FORCE INSTALL httpfs FROM '${api.url}'`,
    "LOAD 'open.csv'",
    'CREATE OR REPLACE PERSISTENT SECRET s (TYPE http)',
    "SET profiling_output = 'out.json'",
    "PRAGMA profile_output = 'out.json'",
    'PRAGMA enable_profiling',
    "SET GLOBAL log_query_path = 'out.log'",
    "SET temp_directory = 'out'",
    'RESET lock_configuration',
    'SET enable_external_access = true',
    "CALL enable_logging(storage = 'file', storage_path = 'out')",
    `FROM system.main."Enable_Profiling" /* */ (save_location = 'out.json')`,
    "CREATE MACRO m() AS TABLE FROM enable_logging(storage = 'file', storage_path = 'out')",
    "FROM query('FROM enable_' || 'logging(storage = ''file'', storage_path = ''out'')')",
    "FROM json_execute_serialized_sql(json_serialize_sql('FROM enable_profiling(save_location = ''out.json'')'))",
  ];
  const wrappers = [
    '',
    'SELECT 1; EXPLAIN ANALYZE ',
    'EXPLAIN (ANALYZE, FORMAT json) ',
    'PREPARE "as" AS ',
    'EXPLAIN ANALYSE PREPARE p AS ',
  ];
  for (const statement of statements)
    for (const wrapper of wrappers) await assertRefused(server, `${wrapper}${statement}; SELECT 2`);
  await assertRefused(server, "WITH c AS (COPY (SELECT 1) TO 'out.csv') SELECT 1");
  await assertRefused(server, "SELECT /* ' */ 1 AS a\u00a0$x$; COPY (SELECT 1) TO 'out.csv'; SELECT 1 AS b$x$");
  for (const sql of [`FROM '${api.url}/remote.csv'`, `FROM query_table('enable_logging(storage_path = ''out'')')`])
    assert.ok((await server.query(sql)).status >= 400, sql);
  assert.equal([readdirSync(root), api.requests.length], [files, requests]);
  assert.equal((await server.query("FROM 'open.csv'")).rows, [{ a: 1 }]);
});

test('words that only look like those are let through', async () => {
  const scripts = [
    "SELECT 'COPY t TO x' AS query, 1 AS load, 2 AS copy -- enable_logging()",
    "SELECT (copy SIMILAR TO 'a') FROM (SELECT 'a' AS copy)",
    "SELECT 'a' GLOB ('*')",
    'CREATE TABLE extensions AS SELECT 1 AS a; UPDATE extensions SET a = 2; CREATE TABLE secret (a INT)',
    "SET TimeZone = 'Asia/Tokyo'; SET TIME ZONE 'UTC'; SET VARIABLE a = 1; RESET default_order; PRAGMA version",
    'PREPARE p AS SELECT $1; EXECUTE p(1); BEGIN; EXPLAIN ANALYZE (SELECT 1); COMMIT',
  ];
  for (const sql of scripts) assert.is((await server.query(sql)).error, undefined, sql);
});

test('every table function of this DuckDB has been judged', async () => {
  const known = `^(duckdb_|pragma_|parquet_|read_|test_|json_(each|tree)$|disable_|(force_)?checkpoint$|histogram)`;
  const { rows } = await server.query(`SELECT string_agg(DISTINCT function_name, ' ' ORDER BY function_name) AS names
    FROM duckdb_functions() WHERE function_type LIKE 'table%' AND NOT regexp_matches(function_name, '${known}')`);
  const names = `arrow_scan arrow_scan_dumb check_peg_parser enable_logging enable_peg_parser enable_profiling generate_series
    glob icu_calendar_names json_execute_serialized_sql pg_timezone_names query query_table range repeat repeat_row seq_scan
    sniff_csv sql_auto_complete summary truncate_duckdb_logs unnest which_secret`;
  assert.equal(rows[0].names.split(' '), names.split(/\s+/));
});

test("a query sees nothing of another's, during it or after", async () => {
  const { open, opened } = gate();
  const slow = await serve(() => opened);
  const first = server.query(`CREATE TABLE mine AS WITH WEB t AS (URL '${api.url}/mine' CACHE OFF) FROM t;
    CREATE MACRO twice(x) AS 2 * x; SET VARIABLE v = 1; SET GLOBAL TimeZone = 'Asia/Tokyo';
    WITH WEB t AS (URL '${slow.url}') FROM t`);
  await until(() => slow.requests.length === 1, 'the first query waits');
  const theirs = Object.keys(filesUnder(server.owner.temporary)).find((path) => path.endsWith('.parquet'));
  for (const sql of readers(theirs).slice(2)) await assertRefused(server, sql);
  const look = async () => {
    for (const sql of ['FROM mine', 'SELECT twice(1)']) assert.is((await server.query(sql)).status, 400);
    const { rows } = await server.query("SELECT getvariable('v') AS v, current_setting('TimeZone') AS zone");
    assert.equal(rows, [{ v: null, zone: 'UTC' }]);
  };
  await look();
  open([{ id: 1 }]);
  assert.is((await first).status, 200);
  await look();
  await untilTidy(server.owner);
});

test.run();
