import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { openDatabase } from '../support/database.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';
import { startServer } from './support.js';

const server = await startServer();
const api = await serve(() => Array.from({ length: 100 }, (_, id) => ({ id, kind: `k${id % 3}`, tags: [id] })));
const over = (query) => `WITH WEB t AS (URL '${api.url}' CACHE '1h') ${query}`;
/** After a statement that may have changed something, a query takes no short cut. */
const inFull = (sql) => `CREATE MACRO unused() AS 1;\n${sql}`;

const QUERIES = [
  'SELECT kind, id FROM t ORDER BY kind',
  'FROM t ORDER BY kind DESC LIMIT 7',
  'FROM t LIMIT 10%',
  'SELECT id FROM t ORDER BY id LIMIT 2 OFFSET 3',
  '(SELECT id FROM t ORDER BY id LIMIT 3)',
  'SELECT id FROM t WHERE id < 2 UNION ALL SELECT 7 -- and a comment',
  'SELECT id, id, NULL, id AS "limit" FROM t WHERE id < 2',
  'FROM t WHERE id < 0',
  'PIVOT t ON kind USING count(*) GROUP BY kind ORDER BY kind',
  "SELECT id::VARIANT AS v, (id, kind) AS pair, kind::ENUM('k0', 'k1', 'k2') AS e, 'POINT(1 2)'::GEOMETRY AS g FROM t",
  "SELECT id::HUGEINT AS h, id / 3 AS d, to_days(id) AS i, MAP {kind: tags} AS m, TIMESTAMPTZ '2024-01-01' AS z FROM t",
];

test('a query over a small source answers as it would in full', async () => {
  for (const sql of QUERIES.map(over)) {
    for (const format of ['csv', 'table']) {
      const [small, full] = [await server.query(sql, { format }), await server.query(inFull(sql), { format })];
      assert.equal([small.status, small.text], [200, full.text], sql);
    }
  }
});

test('so does its Parquet', async () => {
  const [database, path] = [await openDatabase(), join(folder(), 'rows.parquet')];
  await database.run('SET enable_external_file_cache = false');
  const read = async (query) => {
    const reply = await server.send('/query', { method: 'POST', body: JSON.stringify({ query, format: 'parquet' }) });
    if (!reply.ok) return (await reply.json()).error.message;
    writeFileSync(path, Buffer.from(await reply.arrayBuffer()));
    return database.rows(`SELECT typeof(COLUMNS(*)), COLUMNS(*)::VARCHAR FROM '${path}'`);
  };
  for (const sql of QUERIES.map(over)) assert.equal(await read(sql), await read(inFull(sql)), sql);
});

test('no row is lost to the limit that keeps the result small', async () => {
  for (const count of [5000, 5001, 5002, 10_000]) {
    const { rows } = await server.query(
      over(`SELECT a.id * 100 + b.id AS n FROM t a, t b WHERE n < ${count} ORDER BY n`),
    );
    assert.equal([rows.length, rows.at(-1).n], [count, count - 1]);
  }
});

test('a failure is told as it would be in full, also one that lies past that limit', async () => {
  for (const sql of [
    'SELECT nothing FROM t',
    'SELECT kind::INT FROM t',
    'SELECT id FROM t WHERE',
    "SELECT if(n = 9000, error('late'), n) FROM (SELECT a.id * 100 + b.id AS n FROM t a, t b ORDER BY n)",
  ].map(over)) {
    const [small, full] = [await server.query(`\n${sql}`), await server.query(inFull(sql))];
    assert.equal([small.status, small.error], [400, full.error], sql);
  }
});

test('two queries whose Web CTEs differ only in their places are each read as written', async () => {
  for (const start of ['', ' ', 'SELECT 1;', 'SELECT 22;']) {
    const { error } = await server.query(`${start}WITH WEB t AS (URL '${api.url}' CACHE '1h' CACHE '2h') FROM t`);
    assert.is(error.column, start.length + api.url.length + 34);
  }
});

test.run();
