import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readParquet } from '../../src/duckdb/quote.js';
import { formatOfFile, parseFormat } from '../../src/output/format.js';
import { folder } from '../support/folder.js';
import { attempt, database, LATE_FAILURE, objects, print } from './support.js';

const terminal = { width: 80, color: false };
const TWO_ROWS = "FROM (VALUES (1, 'a,b'), (NULL, '')) t(n, s)";
const REPEATED = 'SELECT 1 AS a, 2 AS a, 3 AS "A", 4 AS a_1';

const OUTPUTS = [
  [TWO_ROWS, 'csv', 'n,s\n1,"a,b"\n,""\n'],
  [TWO_ROWS, 'tsv', 'n\ts\n1\ta,b\n\t""\n'],
  [TWO_ROWS, 'json', '[\n{"n":1,"s":"a,b"},\n{"n":null,"s":""}\n]\n'],
  [TWO_ROWS, 'ndjson', '{"n":1,"s":"a,b"}\n{"n":null,"s":""}\n'],
  [TWO_ROWS, 'markdown', '| n | s |\n| --: | --- |\n| 1 | a,b |\n| NULL |  |\n'],
  [`${TWO_ROWS} LIMIT 0`, 'csv', 'n,s\n'],
  [`${TWO_ROWS} LIMIT 0`, 'json', '[]\n'],
  [`${TWO_ROWS} LIMIT 0`, 'ndjson', ''],
  [`${TWO_ROWS} LIMIT 0`, 'markdown', '| n | s |\n| --: | --- |\n'],
  [REPEATED, 'csv', 'a,a,A,a_1\n1,2,3,4\n'],
  [REPEATED, 'ndjson', '{"a":1,"a_2":2,"A":3,"a_1":4}\n'],
  ['SELECT 1::VARIANT AS a, 2 AS a', 'csv', 'a,a\n1,2\n'],
  ['SELECT 1 AS "a,""é\n"', 'csv', '"a,""é\n"\n1\n'],
  ['SELECT 1 AS "a,""é\n"', 'ndjson', '{"a,\\"é\\n":1}\n'],
];
for (const [sql, format, expected] of OUTPUTS) {
  test(`${sql} as ${format}`, async () => assert.is(await print(sql, format), expected));
}

test('repeated names get suffixes in Parquet and in objects', async () => {
  const path = join(folder({ bytes: (await attempt(REPEATED, 'parquet')).bytes }), 'bytes');
  assert.equal(await objects(`FROM ${readParquet(path)}`), [{ a: 1, a_2: 2, A_3: 3, a_1: 4 }]);
  assert.equal(await objects(REPEATED), [{ a: 1, a_2: 2, A: 3, a_1: 4 }]);
});

test('Parquet with no rows keeps its columns', async () => {
  const path = join(folder({ bytes: (await attempt(`${TWO_ROWS} LIMIT 0`, 'parquet')).bytes }), 'bytes');
  assert.is(await print(`FROM ${readParquet(path)}`, 'csv'), 'n,s\n');
});

const FORMULAS = [
  ["'=1+1'", "'=1+1"],
  ["'+1'", "'+1"],
  ["'-1'", "'-1"],
  ["'@a'", "'@a"],
  ["'  =1'", "'  =1"],
  ["'＝1'", "'＝1"],
  ["chr(9) || 'a'", '"\'\ta"'],
  ["chr(13) || 'a'", '"\'\ra"'],
  ["'=a'::ENUM('=a')", "'=a"],
  ["'=a'::BLOB", "'=a"],
  ["'long text;=1'", '"long text;=1"'],
  ["'long text,=1'", '"long text,=1"'],
  ["'long text' || chr(9) || '=1'", '"long text\t=1"'],
  ["'a=1'", 'a=1'],
  ['-1.5', '-1.5'],
  ['[-1]', '[-1]'],
];
for (const [expression, cell] of FORMULAS) {
  test(`with formulas escaped, ${expression} is ${JSON.stringify(cell)}`, async () => {
    for (const format of ['csv', 'tsv']) {
      assert.is(await print(`SELECT ${expression} AS "=name"`, format, { escapeFormulas: true }), `'=name\n${cell}\n`);
    }
  });
}

test('formulas are left alone unless asked', async () => {
  assert.is(await print("SELECT '=1;2' AS a", 'csv'), 'a\n=1;2\n');
});

const CELLS = [
  ["'a|b'", 'a\\|b'],
  ["'a\\|b\\'", 'a\\\\\\|b\\\\'],
  ["'a' || chr(13) || chr(10) || 'b' || chr(10)", 'a<br>b<br>'],
  ["'<img src=x> &amp; R&D'", '\\<img src=x> \\&amp; R&D'],
  ["'![a](b) `c` *d* _e_ snake_case'", '![a]\\(b) \\`c\\` \\*d\\* \\_e\\_ snake_case'],
  ["chr(27) || '[2J'", '\\x1b[2J'],
  ["['|']", '["\\|"]'],
];
for (const [expression, cell] of CELLS) {
  test(`${expression} stays one Markdown cell`, async () => {
    assert.is(await print(`SELECT ${expression} AS "a|"`, 'markdown'), `| a\\| |\n| --- |\n| ${cell} |\n`);
  });
}

test('no control character reaches a terminal, from a value, a key or a name', async () => {
  const controls = '\x1b\x07\b\r\x7f\x9b\u202e\u2066';
  const sql = `SELECT '${controls}' AS "${controls}", {'${controls}': 1} AS s, '${controls}'::ENUM('${controls}') AS e`;
  for (const format of ['table', 'csv', 'tsv', 'json', 'ndjson', 'markdown']) {
    assert.not.match(await print(sql, format, { terminal }), new RegExp(`[${controls}]`), format);
  }
  assert.equal(JSON.parse(await print(sql, 'json', { terminal })), JSON.parse(await print(sql, 'json')));
  assert.match(await print(sql, 'csv'), controls);
});

test('Parquet is refused for a terminal', async () => {
  const { bytes, error } = await attempt('SELECT 1', 'parquet', { terminal });
  assert.equal([bytes.length, error.code], [0, 'USAGE']);
});

for (const format of ['csv', 'json', 'ndjson', 'markdown', 'table', 'parquet']) {
  test(`as ${format}, a failure is thrown whether it comes early or late`, async () => {
    const early = await attempt("SELECT error('boom')", format);
    assert.equal([early.bytes.length, early.error.code], [0, 'SQL']);
    const { bytes, error } = await attempt(LATE_FAILURE, format);
    assert.match(error.message, 'boom');
    if (format === 'json') assert.throws(() => JSON.parse(bytes));
    if (format === 'table' || format === 'parquet') assert.is(bytes.length, 0);
    assert.equal(await database.rows("SELECT 'next'"), [['next']]);
  });
}

test('a format is known by its name or extension', () => {
  assert.equal(['CSV', 'jsonl', 'md', 'table'].map(parseFormat), ['csv', 'ndjson', 'markdown', 'table']);
  assert.equal(['a.b.TSV', 'a.jsonl', 'a.csv/b', 'a.txt'].map(formatOfFile), ['tsv', 'ndjson', undefined, undefined]);
  assert.throws(
    () => parseFormat('jsno'),
    ({ code, hint }) => code === 'USAGE' && hint.includes('json'),
  );
});

test.run();
