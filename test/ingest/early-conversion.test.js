import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { quoteReadPath } from '../../src/duckdb/quote.js';
import { openDatabase } from '../support/database.js';
import { folder } from '../support/folder.js';
import { database, failure, newReader, reply, tableSql } from './support.js';

const ROWS = 33_000;
/** Makes the rows long enough for three early pieces and a rest. */
const FILLER = 'x'.repeat(900);
const numbers = Array.from({ length: ROWS }, (_, n) => n);
const json = (extra = () => '') =>
  `[${numbers.map((n) => `{"n":${n},"k":"k${n % 3}","o":{"l":[${n}]},"s":"${FILLER}"${extra(n)}}`)}]`;
const csv = (cell) => `n,k,v,s\n${numbers.map((n) => `${n},k${n % 3},${cell(n)},${FILLER}\n`).join('')}`;

/** Holds back each chunk until DuckDB is idle, so that every piece that can be early is. */
async function read(body, options) {
  const directory = folder();
  const ingest = await openDatabase();
  const threads = () => ingest.rows(`SELECT current_setting('threads')::VARCHAR`);
  const before = await threads();
  const reader = newReader(options, { directory, database: async () => ingest });
  async function* paced() {
    for await (const chunk of reply(body, { sizes: [2 ** 19] }).body) {
      yield chunk;
      for (let turn = 0; turn < 3; turn++) await threads();
    }
  }
  const pieces = () => readdirSync(directory).filter((name) => name.endsWith('.parquet')).length;
  try {
    const part = await reader.read({ body: paced(), name: '/' });
    const early = pieces();
    const table = await reader.finish([[part]]);
    const reused = early + 1 - pieces();
    await reader.release([part], table);
    return { table, early, reused, left: readdirSync(directory) };
  } catch (error) {
    throw Object.assign(error, { left: readdirSync(directory) });
  } finally {
    assert.equal(await threads(), before);
  }
}

async function assertEveryRow(table, condition) {
  const numbered = `SELECT *, row_number() OVER () - 1 AS place FROM (${tableSql(table)})`;
  const right = `n = place AND k = 'k' || n % 3 AND length(s) = 900 AND ${condition}`;
  assert.equal(await database.rows(`SELECT count(*)::VARCHAR FROM (${numbered}) WHERE ${right}`), [[`${ROWS}`]]);
}

test('pieces are joined in order, with their statistics and Bloom filters', async () => {
  const { table, early, reused, left } = await read(json());
  assert.equal([early, reused, left], [3, 3, [basename(table.path)]]);
  await assertEveryRow(table, 'o.l = [n]');
  const path = quoteReadPath(table.path);
  const one = async (sql) => (await database.rows(sql))[0][0];
  assert.is(await one(`SELECT num_rows::VARCHAR FROM parquet_file_metadata(${path})`), `${ROWS}`);
  assert.is(await one(`SELECT k FROM ${path} WHERE n = 29000`), 'k2');
  const excludes = (key) =>
    `SELECT list(DISTINCT bloom_filter_excludes)::VARCHAR FROM parquet_bloom_probe(${path}, 'k', '${key}')`;
  assert.equal([await one(excludes('k1')), await one(excludes('k0x'))], ['[false]', '[true]']);
});

test('a piece from before a new key is written again', async () => {
  const { table, early, reused } = await read(json((n) => (n === 12_000 ? ',"late":1.5' : '')));
  assert.equal([early, reused], [3, 2]);
  await assertEveryRow(table, 'late IS NOT DISTINCT FROM if(n = 12000, 1.5, NULL)');
});

test('a fraction in the last record changes every piece', async () => {
  const { table, reused } = await read(json((n) => `,"v":${n === ROWS - 1 ? 0.5 : n}`));
  assert.is(reused, 0);
  await assertEveryRow(table, `typeof(v) = 'DOUBLE' AND v = if(n = ${ROWS - 1}, 0.5, n)`);
});

test('keys that only look like data at first stay a struct', async () => {
  const all = JSON.stringify(Object.fromEntries(numbers.slice(0, 20).map((n) => [`u${n}`, 1])));
  const { table } = await read(json((n) => `,"m":${n < 12_000 ? `{"u${n % 20}":1}` : all}`));
  await assertEveryRow(table, `typeof(m) LIKE 'STRUCT%'`);
});

test('records under a key that comes again are not kept', async () => {
  const body = `{"d":${json().replaceAll('"k0"', '"no"')},"d":${json()}}`;
  const { table, reused } = await read(body, { path: 'd' });
  assert.is(reused, 0);
  await assertEveryRow(table, 'true');
});

test('JSON_PATH AUTO converts early by its guess', async () => {
  const { table, reused } = await read(`{"total":${ROWS},"data":${json()}}`, { auto: {} });
  assert.is(reused, 3);
  await assertEveryRow(table, 'o.l = [n]');
});

test('a repeated key in the last record is mended, with no piece taken on trust', async () => {
  const { table, reused } = await read(json((n) => (n === ROWS - 1 ? ',"v":1,"v":2' : ',"v":2')));
  assert.is(reused, 0);
  await assertEveryRow(table, 'v = 2');
});

test('CSV is cut between rows, and not at a quoted line break', async () => {
  const { table, early, reused } = await read(csv(() => `"${'a\n'.repeat(20)}"`));
  assert.equal([early, reused], [3, 3]);
  await assertEveryRow(table, `v = repeat('a' || chr(10), 20)`);
});

test('a leading zero in the last row keeps all of a CSV column text', async () => {
  const { table, reused } = await read(csv((n) => (n === ROWS - 1 ? '007' : n)));
  assert.is(reused, 0);
  await assertEveryRow(table, `v = if(n = ${ROWS - 1}, '007', n::VARCHAR)`);
});

test('a response that fails late leaves no piece behind', async () => {
  const { message, left } = await failure(read(json().slice(0, -1)));
  assert.match(message, /cut short/);
  assert.equal(left, []);
});

test.run();
