import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startDemoApi } from '../../scripts/demo-api.js';
import { ROOT, user } from '../support/cli.js';
import { openDatabase } from '../support/database.js';
import { serve } from '../support/server.js';

const api = await startDemoApi();
test.after(api.close);

/** Runs a script in a DuckDB that knows nothing of sqlx, and gives the rows of its last statement as CSV. */
async function runBare(sql, folder) {
  const database = await openDatabase();
  const [, before, last] = /^(.*;\s*\n)?(.*?);?\s*$/s.exec(sql.trimEnd());
  await database.run(`${before ?? ''} COPY (${last}\n) TO '${join(folder, 'bare.csv')}'`);
  await database.close();
  return readFileSync(join(folder, 'bare.csv'), 'utf8');
}

const cars = "WEB cars AS (URL '${API}/cars' CACHE OFF)";
const SCRIPTS = {
  'steps.sql': `CREATE TABLE wanted AS SELECT 'Japan' AS origin\nGO\nWITH c AS (URL '\${API}/cars' PARAMS (Origin = (FROM wanted)))\nSELECT count(*) FROM c`,
  'levels.sql': `WITH ${cars}, c AS (SELECT Origin, max(Horsepower) AS h FROM cars GROUP BY 1 CACHE '1h')
    SELECT Origin, CACHED(h * 2, '1h') FROM c ORDER BY 1`,
  'result.sql': `WITH ${cars} SELECT count(*) FROM cars CACHE '1h'`,
  'hint.sql': "-- #! data/codes.csv\nCREATE TABLE codes AS FROM codes;\nINSERT INTO codes VALUES ('x');\nFROM codes",
  'data/codes.csv': 'code\n007\n',
};
const examples = readdirSync(join(ROOT, 'examples'))
  .filter((name) => name.endsWith('.sql'))
  .map((name) => join(ROOT, 'examples', name));

for (const file of [...examples, ...Object.keys(SCRIPTS).filter((name) => name.endsWith('.sql'))]) {
  test(`a bare DuckDB gets from explain --fetch the rows that run gives: ${file}`, async () => {
    const me = user(SCRIPTS, { API: api.url });
    const explained = await me.sqlx(['explain', '--fetch', file]);
    assert.is(explained.code, 0, explained.stderr);
    const ran = await me.sqlx(['run', file]);
    assert.ok(ran.stdout.split('\n').length > 2, ran.stderr);
    assert.is(await runBare(explained.stdout, me.home), ran.stdout);
    for (const name of readdirSync(me.temporary))
      assert.match(explained.stdout.split('\n')[0], join(me.temporary, name));
  });
}

test('explain sends nothing, and gives the order of requests and the state of each', async () => {
  const server = await serve(() => [{ id: 7 }]);
  const me = user({}, { BASE: server.url });
  const sql = `WITH a AS (URL '\${BASE}/a' CACHE '1h'), b AS (URL '\${BASE}/b/' || (FROM a)), c AS (URL '\${BASE}/c') FROM b`;
  const cold = (await me.sqlx(['explain', '-q', sql])).stdout;
  assert.match(cold, /GET \$\{BASE\}\/a\n.*Step 1\n.*Cache MISS for a .*1h \(CACHE clause\)/);
  assert.match(cold, /Step 2, after a\n.*depends on the response to a, which is not fetched yet/);
  assert.match(cold, /Nothing reads it/);
  assert.equal([server.requests.length, existsSync(me.cache)], [0, false]);
  await me.query(sql);
  const warm = (await me.sqlx(['explain', '-q', sql])).stdout;
  assert.match(warm, /Cache HIT for a .*GET \$\{BASE\}\/b\/7\n.*Cache HIT for b /s);
  assert.is(await runBare(warm, me.home), 'id\n7\n');
  assert.is(server.requests.length, 2);
});

test('explain changes nothing, with or without --fetch', async () => {
  const server = await serve(() => [{ id: 7 }]);
  const me = user();
  await me.query('CREATE TABLE log (n INT); FROM log', ['--db', 'my.duckdb']);
  const sql = `INSERT INTO log VALUES (1); COPY log TO 'out.csv'; WITH a AS (URL '${server.url}/' || (SELECT count(*) FROM log)) FROM a`;
  assert.match(
    (await me.sqlx(['explain', '-q', sql, '--db', 'my.duckdb'])).stdout,
    'depends on what the script does before it',
  );
  assert.is((await me.sqlx(['explain', '--fetch', '-q', sql, '--db', 'my.duckdb'])).code, 0);
  assert.equal(
    server.requests.map(({ path }) => path),
    ['/1'],
  );
  assert.equal((await me.query('FROM log', ['--db', 'my.duckdb'])).rows, []);
  assert.equal(readdirSync(me.cwd), ['my.duckdb']);
});

test('text from a variable or a response cannot leave its comment', async () => {
  const server = await serve(() => [{ id: 1 }]);
  const me = user();
  const sql = `WITH "a\nb" AS (URL '${server.url}' BODY 'x\n; SELECT error(1) --\r' CACHE 60) FROM "a\nb"`;
  assert.is(await runBare((await me.sqlx(['explain', '--fetch', '-q', sql])).stdout, me.home), 'id\n1\n');
});

test.run();
