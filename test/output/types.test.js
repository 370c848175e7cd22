import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { typeSql } from '../../src/duckdb/column-type.js';
import { quoteName, quoteString } from '../../src/duckdb/quote.js';
import { createTable } from '../../src/duckdb/relation.js';
import { folder } from '../support/folder.js';
import { attempt, database, objects, print } from './support.js';

/** An expression, its JSON, and its value in the library where that is not what the JSON parses to. */
const SPELLINGS = [
  ['NULL', 'null'],
  ['true', 'true'],
  ['9007199254740991', '9007199254740991'],
  ['-9007199254740993', '-9007199254740993', -9007199254740993n],
  ['18446744073709551615::UBIGINT', '18446744073709551615', 18446744073709551615n],
  ['-1::HUGEINT', '-1'],
  [`'-1${'0'.repeat(50)}'::BIGNUM`, `-1${'0'.repeat(50)}`, -(10n ** 50n)],
  ['-0.50', '-0.50'],
  ['0.1234567890123456789', '0.1234567890123456789', '0.1234567890123456789'],
  ['0.1::FLOAT', '0.1'],
  ['2::DOUBLE', '2.0'],
  ["'-0'::DOUBLE", '-0.0'],
  ['1e21', '1e+21'],
  ['5e-324', '5e-324'],
  ["'nan'::DOUBLE", '"NaN"', Number.NaN],
  ["'-inf'::FLOAT", '"-Infinity"', -Infinity],
  ["'a\\xFF\\x22'::BLOB", '"a\\\\xFF\\\\x22"', Buffer.from([0x61, 0xff, 0x22])],
  ["'00101'::BIT", '"00101"'],
  ["'0a1b2c3d-0000-4000-8000-00000000ffff'::UUID", '"0a1b2c3d-0000-4000-8000-00000000ffff"'],
  [`'a"b'::ENUM('x', 'a"b')`, '"a\\"b"'],
  ["INTERVAL '-14 months 1 day -25:00:00.5'", '"-1 year -2 months 1 day -25:00:00.5"'],
  ["DATE '0001-01-01'", '"0001-01-01"'],
  ["DATE '0001-12-31 (BC)'", '"0000-12-31"'],
  ["DATE '0044-03-15 (BC)'", '"-000043-03-15"'],
  ["DATE '10000-01-01'", '"+010000-01-01"'],
  ["DATE '-infinity'", '"-infinity"'],
  ["TIME '24:00:00'", '"24:00:00"'],
  ["'01:02:03.000000004'::TIME_NS", '"01:02:03.000000004"'],
  ["TIMETZ '01:02:03-05:30'", '"01:02:03-05:30"'],
  ["TIMESTAMP '1969-12-31 23:59:59.999999'", '"1969-12-31T23:59:59.999999"'],
  ["TIMESTAMP_NS '2024-02-29 01:02:03.123456789'", '"2024-02-29T01:02:03.123456789"'],
  ["TIMESTAMPTZ '2024-07-01 20:30:00'", '"2024-07-02T00:30:00Z"'],
  ...['TIMESTAMP', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS', 'TIMESTAMPTZ'].map((type) => [
    `'infinity'::${type}`,
    '"infinity"',
  ]),
  [`'{"a": 1.10,\n "b c": [NaN, " , ]", ]}'::JSON`, '{"a":1.10,"b c":["NaN"," , ]"]}'],
  ["'[12345678901234567890]'::JSON", '[12345678901234567890]', [12345678901234567890n]],
  ['[[1, NULL], NULL, []]', '[[1,null],null,[]]'],
  ['[1, 2]::INTEGER[2]', '[1,2]'],
  ["{'a\"': {b: NULL}, __proto__: 1}", '{"a\\"":{"b":null},"__proto__":1}'],
  ["row(1, 'a')", '[1,"a"]'],
  ["MAP {1: 'a', 2: NULL}", '{"1":"a","2":null}'],
  ["MAP {['k']: 1}", '{"[\\"k\\"]":1}'],
  ["'x'::UNION(n INTEGER, s VARCHAR)", '{"s":"x"}'],
  ["{a: [1, 2], d: DATE '2020-01-01'}::VARIANT", '{"a":[1,2],"d":"2020-01-01"}'],
  ["['x'::VARIANT, 1::VARIANT]", '["x",1]'],
  ["'POINT(1 2)'::GEOMETRY", '"POINT (1 2)"'],
];
for (const [expression, json, value = JSON.parse(json)] of SPELLINGS) {
  test(`${expression} is ${json}`, async () => {
    const sql = `SELECT ${expression} AS v`;
    assert.is(await print(sql, 'ndjson'), `{"v":${json}}\n`);
    assert.equal(await objects(sql), [{ v: value }]);
    const text = json === 'null' ? '' : json[0] === '"' ? JSON.parse(json) : json;
    assert.equal(parse(await print(sql, 'csv')), [['v'], [text]]);
    assert.is((await attempt(sql, 'parquet')).error, undefined);
  });
}

test('infinite times come back from Parquet', async () => {
  const casts = ['TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS', 'DATE'].map(
    (type) => `'-infinity'::${type} AS ${type}`,
  );
  const sql = `SELECT ${casts.join(', ')}`;
  const path = join(folder({ bytes: (await attempt(sql, 'parquet')).bytes }), 'bytes');
  assert.equal(await objects(`FROM read_parquet(${quoteString(path)})`), await objects(sql));
});

test('a NULL of any type is nothing in CSV', async () => {
  const sql = 'SELECT *, NULL::VARIANT, NULL::JSON FROM test_all_types() WHERE bool IS NULL';
  assert.match((await print(sql, 'csv')).split('\n')[1], /^,+$/);
});

/** For each type, an expression of `h`, a hash, and `n`, a 64-bit number of any size and sign. */
const SAMPLES = {
  BOOLEAN: 'h % 2',
  ...Object.fromEntries(
    'TINYINT SMALLINT INTEGER BIGINT UTINYINT USMALLINT UINTEGER'.split(' ').map((type) => [type, 'n']),
  ),
  UBIGINT: 'h >> (h % 64)',
  HUGEINT: 'n::HUGEINT * (h >> (1 + h % 63))',
  UHUGEINT: 'h::UHUGEINT * (h >> (h % 64))::UHUGEINT',
  BIGNUM: 'n::VARCHAR || h::VARCHAR || h::VARCHAR',
  'DECIMAL(4, 1)': 'n / 10',
  'DECIMAL(9, 0)': 'n',
  'DECIMAL(18, 6)': "n::VARCHAR || 'e-6'",
  'DECIMAL(18, 17)': "n::VARCHAR || 'e-17'",
  'DECIMAL(38, 12)': "n::VARCHAR || '.' || h::VARCHAR",
  VARCHAR: `repeat(['a', 'é', '"', ',', chr(10), chr(13), '\\', '🦆', chr(1), 'word '][(1 + h % 10)::INTEGER], (h % 23)::INTEGER) || n`,
  BLOB: 'unhex(md5(h::VARCHAR))',
  BIT: 'bin(h >> (h % 64))',
  UUID: 'md5(h::VARCHAR)',
  INTERVAL: 'to_months(n % 30) + to_days(n % 7) + to_microseconds(n // 4096)',
  TIME: "TIME '00:00' + to_microseconds(n)",
  DATE: "DATE '1970-01-01' + (n % 700000)::INTEGER",
};
const ROUND_TRIPS = {
  ...SAMPLES,
  FLOAT: 'n * pow(10, (h % 70)::INTEGER - 55)',
  DOUBLE: 'CASE WHEN h % 2 = 0 THEN n * pow(10, (h % 600)::INTEGER - 320) ELSE n / pow(10, h % 9) END',
  TIMETZ: "(TIME '00:00' + to_microseconds(n))::VARCHAR || ['+00', '-03:30', '+15:59:59'][(1 + h % 3)::INTEGER]",
  ...Object.fromEntries(
    ['TIMESTAMP', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMPTZ'].map((type) => [type, 'make_timestamp(n // 200)']),
  ),
  TIMESTAMP_NS: 'make_timestamp_ns(n // 2)',
};

/** Several batches of rows, with NULLs among them. */
function sampleOf(expressions) {
  const columns = Object.entries(expressions).map(
    ([type, sql]) => `CASE WHEN h % 11 > 0 THEN TRY_CAST(${sql} AS ${type}) END AS ${quoteName(type)}`,
  );
  const numbers = 'SELECT hash(range) AS h, (h >> (1 + h % 63))::BIGINT * (1 - range % 2 * 2) AS n FROM range(5000)';
  return `SELECT ${columns.join(', ')} FROM (${numbers})`;
}

async function assertSameRows(first, second, columns) {
  for (const { name, type } of columns) {
    const [a, b] = [`a.${quoteName(name)}`, `CAST(b.${quoteName(name)} AS ${typeSql(type)})`];
    const pairs = `(${first}) a POSITIONAL JOIN (${second}) b`;
    const sql = `SELECT ${a}::VARCHAR, b.${quoteName(name)}::VARCHAR FROM ${pairs} WHERE ${a} IS DISTINCT FROM ${b} LIMIT 3`;
    assert.equal(await database.rows(sql), [], name);
  }
}

test("CSV is byte for byte that of DuckDB's COPY, for the types that both spell alike", async () => {
  const path = join(folder(), 'copy.csv');
  await database.run(`COPY (${sampleOf(SAMPLES)}) TO ${quoteString(path)}`);
  const [ours, theirs] = [await print(sampleOf(SAMPLES), 'csv'), readFileSync(path, 'utf8')].map((text) =>
    text.split('\n'),
  );
  for (const [index, line] of theirs.entries()) assert.is(ours[index], line);
  assert.is(ours.length, theirs.length);
});

const READERS = {
  csv: (path) => `read_csv(${path}, header = true, all_varchar = true, allow_quoted_nulls = false)`,
  tsv: (path) => `read_csv(${path}, header = true, all_varchar = true, allow_quoted_nulls = false, delim = '\t')`,
  parquet: (path) => `read_parquet(${path})`,
};
for (const [format, read] of Object.entries(READERS)) {
  test(`DuckDB reads every scalar value back from ${format}`, async () => {
    await database.run(`CREATE OR REPLACE TABLE sample AS ${sampleOf(ROUND_TRIPS)}`);
    const { bytes, error } = await attempt('FROM sample', format);
    assert.is(error, undefined);
    await database.run(`CREATE OR REPLACE TABLE back AS FROM ${read(quoteString(join(folder({ bytes }), 'bytes')))}`);
    await assertSameRows('FROM sample', 'FROM back', await database.describe('FROM sample'));
  });
}

test('JSON holds the same text as CSV, for every scalar value', async () => {
  const sql = sampleOf(ROUND_TRIPS);
  const quoted = (await print(sql, 'json')).replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.e+-]*)/g, (token, number) =>
    number ? `"${token}"` : token,
  );
  const texts = JSON.parse(quoted).map((row) => Object.values(row).map((value) => String(value ?? '')));
  assert.is(JSON.stringify(texts), JSON.stringify(parse(await print(sql, 'csv'), { from: 2, record_delimiter: '\n' })));
});

test("nested values are those of DuckDB's to_json, after a filter and a sort", async () => {
  const text = "CASE WHEN h % 7 > 0 THEN repeat('é\"', (h % 19)::INTEGER) END";
  const values = `[{s: ${text}, l: range((h % 4)::BIGINT)}, NULL][:(h % 3)::INTEGER] AS list, MAP {'k' || h % 5: [${text}]} AS map,
    CASE WHEN h % 5 > 0 THEN {a: {b: ${text}}} END AS struct, [${text}, 'b']::VARCHAR[2] AS fixed,
    CASE WHEN h % 2 = 0 THEN union_value(n := 1)::UNION(n INTEGER, s VARCHAR) ELSE union_value(s := ${text}) END AS choice`;
  await database.run(
    `CREATE OR REPLACE TABLE nested AS SELECT range AS id, ${values} FROM (SELECT *, hash(range) h FROM range(9000))`,
  );
  for (const rest of ['', 'WHERE hash(id) % 3 = 1', 'ORDER BY hash(id) LIMIT 3000 OFFSET 7']) {
    const expected = await database.rows(`SELECT to_json(nested)::VARCHAR FROM nested ${rest}`);
    assert.is(await print(`FROM nested ${rest}`, 'ndjson'), expected.map(([line]) => `${line}\n`).join(''));
    assert.is(JSON.stringify(await objects(`FROM nested ${rest}`)), `[${expected.join()}]`);
  }
});

test("every format takes the least and greatest value of each of DuckDB's types", async () => {
  const sql = 'SELECT * EXCLUDE hugeint FROM test_all_types()';
  const width = (await database.describe(sql)).length;
  assert.equal(
    JSON.parse(await print(sql, 'json')).map((row) => Object.keys(row).length),
    [width, width, width],
  );
  assert.equal(
    parse(await print(sql, 'csv')).map((row) => row.length),
    [width, width, width, width],
  );
  for (const format of ['markdown', 'table', 'parquet']) assert.is((await attempt(sql, format)).error, undefined);
});

test('an integer that no Parquet number holds is an error, not a rounded one', async () => {
  const { bytes, error } = await attempt('SELECT hugeint FROM test_all_types()', 'parquet');
  assert.equal([bytes.length, error.hint], [0, 'No Parquet number holds 39 digits. Cast the column to VARCHAR.']);
});

test('any text comes back from CSV, TSV and JSON', async () => {
  const unit = fc.oneof(fc.constantFrom(...'",;\t\r\n\\\0\x1f\x7f !#[]'), fc.string({ unit: 'binary', maxLength: 2 }));
  const texts = fc.sample(fc.string({ unit, maxLength: 30, size: 'max' }), { seed: 1, numRuns: 3000 });
  texts.push('x"'.repeat(1e6));
  await createTable(
    database,
    'texts',
    [{ name: 'hex', type: 'VARCHAR' }],
    texts.map((text) => [Buffer.from(text).toString('hex')]),
  );
  const sql = 'SELECT 1, decode(unhex(hex)) AS t FROM texts';
  const column = (rows) => JSON.stringify(rows.map(({ t }) => t));
  assert.is(column(JSON.parse(await print(sql, 'json'))), JSON.stringify(texts));
  for (const [format, delimiter] of Object.entries({ csv: ',', tsv: '\t' })) {
    assert.is(column(parse(await print(sql, format), { columns: true, delimiter })), JSON.stringify(texts));
  }
});

test.run();
