import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { strFromU8, unzipSync } from 'fflate';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { wouldRun } from '../../src/output/formats/formulas.js';
import { user } from '../support/cli.js';
import { needing } from '../support/skip.js';
import { attempt } from './support.js';

const RUNNING = [
  '=1+1',
  '=A1',
  ' =SUM(A1:A9)',
  '\t=cmd',
  '＝SUM(1)',
  '=HYPERLINK("http://x.example")',
  '@SUM(1+1)',
  '+SUM(1,2)',
  '-2+3',
  "-2+3+cmd|' /C calc'!A0",
  "@cmd|'/c calc'!A0",
  '+hyperlink ("http://x.example")',
  '-LOG10(5)',
  "+'[b.xlsx]S'!A1",
  '+A1*2',
  '-1+B2',
];
const SAFE = [
  '+47 555',
  '-5',
  '-5.5e+3',
  '+1 (555) 010-0100',
  '+47(0)555',
  '-',
  '--',
  '=',
  '=>',
  '@ada',
  '@scope/name',
  '- buy milk (two)',
  '-5%',
  '-1,234.50',
  '+1',
  '--verbose',
  '\nplain',
  'a=SUM(1)',
  '-Great! Thanks',
];

test('text that a spreadsheet would run is told from text that it would not', () => {
  assert.equal([RUNNING.filter((text) => !wouldRun(text)), SAFE.filter(wouldRun)], [[], []]);
});

test('the file of -o is guarded, with a count, and stdout is exact', async () => {
  const { sqlx, cwd } = user();
  const query = ['-q', `SELECT unnest(['=1+1', '+47 555', '@SUM(1)']) AS "=A1", -5 AS n`];
  const [exact, guarded] = ['=A1,n\n=1+1,-5\n+47 555,-5\n@SUM(1),-5\n', "'=A1,n\n'=1+1,-5\n+47 555,-5\n'@SUM(1),-5\n"];
  const read = (name) => readFileSync(join(cwd, name));
  assert.match((await sqlx([...query, '-o', 'a.csv', '--quiet'])).stderr, /Warning: .* 3 cells .*--no-escape-formulas/);
  assert.is(String(read('a.csv')), guarded);
  await sqlx([...query, '-o', 'a.tsv.gz']);
  assert.is(String(gunzipSync(read('a.tsv.gz'))), guarded.replaceAll(',', '\t'));
  assert.is((await sqlx([...query, '-o', 'a.csv', '--no-escape-formulas'])).stderr, '');
  assert.is(String(read('a.csv')), exact);
  for (const flags of [[], ['-o', '/dev/stdout']]) assert.is((await sqlx([...query, ...flags])).stdout, exact);
});

test('.gz compresses a text format, and a failure leaves the old file', async () => {
  const { sqlx, cwd } = user();
  const lines = () =>
    String(gunzipSync(readFileSync(join(cwd, 'a.ndjson.GZ'))))
      .trimEnd()
      .split('\n');
  await sqlx(['-q', 'SELECT range AS n FROM range(200000)', '-o', 'a.ndjson.GZ']);
  assert.ok(lines().every((line, n) => line === `{"n":${n}}`));
  const late = "SELECT if(range = 400000, error('boom'), range) FROM range(500000)";
  assert.is((await sqlx(['-q', late, '-o', 'a.ndjson.GZ'])).code, 1);
  assert.is(lines().length, 200000);
  assert.match((await sqlx(['-q', 'SELECT 1', '-o', 'a.parquet.gz'])).stderr, 'Write to a.parquet');
});

/** Each SQL value, whether its cell is a number, and how a spreadsheet shows it. */
const CELLS = [
  ['123456789012345', true, '123456789012345'],
  ['1234567890123456', false, '1234567890123456'],
  ['-1.50', true, '-1.50'],
  ['0.1234567890123456', false, '0.1234567890123456'],
  ['1.5::DECIMAL(38, 18)', true, '1.500000000000000000'],
  ['0.25::DOUBLE', true, '0.25'],
  ["'nan'::DOUBLE", false, 'NaN'],
  ["DATE '2024-02-29'", true, '2024-02-29'],
  ["DATE '1900-03-01'", true, '1900-03-01'],
  ["DATE '1899-12-31'", false, '1899-12-31'],
  ["'infinity'::DATE", false, 'infinity'],
  ["TIMESTAMP '2024-02-29 23:59:59'", true, '2024-02-29 23:59:59'],
  ["TIMESTAMPTZ '2024-02-29 01:02:03.5+01'", true, '2024-02-29 00:02:03.500'],
  ["TIME '01:02:03'", true, '01:02:03'],
  ['true', false, 'TRUE'],
  ["'007'", false, '007'],
  ["'=1+1'", false, '=1+1'],
  ["' <a> & _x000A_ 日本 🦆 '", false, ' <a> & _x000A_ 日本 🦆 '],
  ["'a' || chr(1) || chr(10) || 'b'", false, 'a\x01\nb'],
  ['[1, 2]', false, '[1,2]'],
];
const ALL_CELLS = `SELECT NULL AS empty, ${CELLS.map(([sql], index) => `${sql} AS c${index}`)}`;

test('a workbook has numbers and dates, and text for what it would round', async () => {
  const sheet = strFromU8(unzipSync((await attempt(ALL_CELLS, 'xlsx')).bytes)['xl/worksheets/sheet1.xml']);
  const areNumbers = [...sheet.matchAll(/<c r="[A-Z]2"([^>]*)>/g)].map(([, attributes]) => !attributes.includes('t='));
  assert.equal(
    areNumbers,
    CELLS.map(([, isNumber]) => isNumber),
  );
  assert.not.match(sheet, '<f>');
});

needing('soffice', test)('LibreOffice shows each cell as it was meant', async () => {
  const { sqlx, cwd, env } = user();
  assert.is((await sqlx(['-q', ALL_CELLS, '-o', 'a.xlsx'])).code, 0);
  execFileSync('soffice', ['--headless', '--convert-to', 'csv:Text - txt - csv (StarCalc):44,34,76', 'a.xlsx'], {
    cwd,
    env,
    stdio: 'ignore',
  });
  assert.equal(parse(readFileSync(join(cwd, 'a.csv')))[1], ['', ...CELLS.map(([, , shown]) => shown)]);
});

test("past a sheet's limits it fails, and writes nothing", async () => {
  const { sqlx, cwd } = user();
  for (const [sql, said] of [
    ['SELECT NULL FROM range(1048576)', 'room for 1,048,575 rows'],
    ["SELECT repeat('x', 32768) AS long", 'A2, of the column long, has 32,768'],
    ['SELECT 1; SELECT 2', 'A workbook holds one result'],
  ]) {
    const { code, stderr } = await sqlx(['-q', sql, ...(sql.includes(';') ? ['-f', 'xlsx'] : ['-o', 'a.xlsx'])]);
    assert.equal([code, stderr.includes(said), existsSync(join(cwd, 'a.xlsx'))], [2, true, false], stderr);
  }
});

test.run();
