import stringWidth from 'string-width';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { attempt, print } from './support.js';

const chart = async (sql, width = 30, options = {}) =>
  (await print(sql, 'chart', { terminal: { width, color: false }, ...options })).trimEnd().split('\n');

test('labels get bars, in proportion, on both sides of zero', async () => {
  assert.equal(await chart("FROM (VALUES ('open', 12), ('shipped', 6), ('lost', -3), (NULL, NULL)) t(status, n)"), [
    'n by status',
    'open      12    │████████████',
    'shipped    6    │██████',
    'lost      -3 ███│',
    'NULL    NULL    │',
    '4 rows',
  ]);
});

test('times get a line, in the order of time', async () => {
  const lines = await chart(
    "SELECT DATE '2024-01-01' + range::INT AS day, 10 * range AS n FROM range(31) ORDER BY 1 DESC",
  );
  assert.equal(
    [lines[0], lines.at(-2).trim().split(/ +/), lines.at(-1)],
    ['n by day', ['2024-01-01', '2024-01-31'], '31 rows'],
  );
  assert.match(lines[1], /^300 ┤ {20,}[⠁-⣿]+$/);
  assert.match(lines[12], /^ {2}0 ┤[⠁-⣿]+$/);
});

test('each column of numbers gets its own drawing, and rows with no point are counted', async () => {
  const lines = await chart("FROM (VALUES (1, 1.5::DOUBLE, 2), (2, NULL, 2), (3, 'nan', 2)) t(x, a, b)");
  assert.equal(
    lines.filter((line) => /by|row/.test(line)),
    ['a by x', '2 rows with no point to draw', 'b by x', '3 rows'],
  );
  assert.is((await chart('SELECT range AS n FROM range(3)'))[0], 'n by row');
});

test('one row of numbers gets a bar for each', async () => {
  const [paid, open] = await chart('SELECT 8 AS paid, 4 AS open');
  assert.match(paid, /^paid 8 │█{20,}$/);
  assert.match(open, /^open 4 │█{9,}.?$/);
});

test('every kind of time has a place on the axis', async () => {
  for (const type of ['TIMESTAMP', 'TIMESTAMPTZ', 'TIMESTAMP::TIME', 'TIMESTAMPTZ::TIMETZ', 'TIMESTAMP_NS']) {
    const lines = await chart(`SELECT ('2024-01-01 0' || range || ':00:00.5')::${type}, range FROM range(3)`, 60);
    assert.is(lines.length, 16, type);
  }
});

test('a chart fits its width, spells out control characters, and says what it leaves out', async () => {
  const sql = "SELECT repeat('日本', range) || chr(27) AS label, range AS n FROM range(60)";
  const lines = await chart(sql, 40);
  assert.ok(lines.every((line) => stringWidth(line) <= 40 && !line.includes('\x1b')));
  assert.is(lines.at(-1), '60 rows (the first 50 shown)');
  assert.is((await chart(sql, 40, { maxRows: Infinity })).at(-1), '60 rows');
  assert.equal(await chart("SELECT 'a' AS label, 1 AS n LIMIT 0"), ['n by label', '0 rows']);
});

test('a result without numbers is refused', async () => {
  assert.match((await attempt("SELECT 'a'", 'chart')).error.message, 'needs a column of numbers');
});

test.run();
