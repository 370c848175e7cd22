import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { place } from '../support/engine.js';
import { serve } from '../support/server.js';

const web = (clauses) => `WITH WEB t AS (URL 'http://127.0.0.1:1/' ${clauses}) FROM t`;

test('-o with the name of a format warns, and still writes the file', async () => {
  const { sqlx, cwd } = user();
  const { code, stderr } = await sqlx(['-q', 'SELECT 1', '-o', 'parquet', '--quiet']);
  assert.is(code, 0);
  assert.match(stderr, /^Warning: .* -f parquet\.$/m);
  assert.ok(existsSync(join(cwd, 'parquet')));
  assert.is((await sqlx(['-q', 'SELECT 1', '-o', 'report', '--quiet'])).stderr, '');
});

test('the habits of other tools draw the right command', async () => {
  const { sqlx } = user({ 'query.sql': 'SELECT 1' });
  assert.match((await sqlx(['-f', 'query.sql'])).stderr, 'Hint: To run it, leave out the flag: sqlx query.sql');
  assert.match((await sqlx(['cache', 'clear'])).stderr, 'sqlx cache rm --all');
});

for (const [sql, message, hint] of [
  [web('CACHE 1h'), /duration goes in quotes/, "'1h'"],
  [web('TIMEOUT 2 minutes'), /duration goes in quotes/, "'2 minutes'"],
  ['SELECT 1 CACHE 1h30m', /duration goes in quotes/, "'1h30m'"],
  ['SELECT CACHED(1 + 1, 5m)', /duration goes in quotes/, "'5m'"],
  ["FROM WEB 'http://127.0.0.1:1/' CACHE 1d", /duration goes in quotes/, "'1d'"],
  ['WITH WEB t AS (URL "http://127.0.0.1:1/") FROM t', /^Double quotes make the name/, 'single quotes'],
  [web('HEADERS (Authorization = "Bearer abc")'), /^Double quotes make the name[^"]*$/, 'single quotes'],
  [web('PARAMS (status = open)'), /^(?!.*sqlx_index).*"open"/s, 'single quotes'],
  [web(`BODY '{"where": "status = 'Active'"}'`), /string ends at this quote/, "('')"],
  [web(`BODY '{"where": "day > '2025-01-01'"}'`), /string ends at this quote/, "('')"],
  ["FROM 'http://127.0.0.1:1/a.csv'", /httpfs/, 'FROM WEB'],
  ["FROM read_json('http://127.0.0.1:1/a')", /httpfs/, 'FROM WEB'],
]) {
  test(`explains ${sql}`, async () => {
    const error = await place().failure(sql);
    assert.match(error.message, message);
    assert.ok(error.hint?.includes(hint), error.hint);
  });
}

test('a number with an alias is no duration', async () => {
  assert.equal(await place().values('SELECT 1h, 2m'), [[1, 2]]);
});

test('a given variable warns where it is not filled in', async () => {
  const api = await serve(() => [{ id: 1 }]);
  const { query } = user();
  const flags = ['--var', 'X=5', '--quiet'];
  const plain = await query("SELECT '${X}' AS x, '${OTHER}' AS other", flags);
  assert.equal(plain.rows, [{ x: '${X}', other: '${OTHER}' }]);
  assert.match(plain.stderr, /^Warning: \$\{X\} .* @\{VAR:X\}\.\n$/);
  assert.is((await query(`WITH WEB t AS (URL '${api.url}/\${X}') FROM t -- '\${X}'`, flags)).stderr, '');
});

test('${NAME} in a CONFIG value warns once, when the value is used', async () => {
  const { query } = user({ 'templates/config.sql': '-- Macro: CONFIG\n-- A = ${JWT}\n-- B = ${UNUSED}\n' });
  const { stderr } = await query("SELECT '@{VAR:A}' AS a, '@{VAR:A}' AS b", ['--quiet']);
  assert.match(stderr, /^Warning: The CONFIG value A .* @\{ENV:JWT\}\.\n$/);
});

test('a -- #! table that cannot be read fails only a script that names it', async () => {
  const { query, sqlx } = user({ 'a/same.csv': 'x\n1\n', 'b/same.csv': 'x\n2\n' });
  const hints = '-- #! gone.csv\n-- #! a/same.csv\n-- #! b/same.csv\n';
  assert.equal((await query(`${hints}SELECT 1 AS gone`)).rows, [{ gone: 1 }]);
  assert.match((await sqlx(['-q', `${hints}FROM gone`])).stderr, /^Error in gone: .*gone\.csv/m);
  assert.match((await sqlx(['-q', `${hints}FROM same`])).stderr, 'would both be the table same');
});

test.run();
