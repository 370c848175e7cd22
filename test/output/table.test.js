import stringWidth from 'string-width';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { displayWidth, loadWidths } from '../../src/output/terminal-text.js';
import { print } from './support.js';

const MIXED = `SELECT 1234.5 AS amount, 'a long text that has to be cut somewhere' AS note, DATE '2024-01-02' AS day,
  NULL::VARCHAR AS missing, [1, 2] AS list`;

async function table(sql, width = 80, color = false) {
  return (await print(sql, 'table', { terminal: { width, color } })).trimEnd().split('\n');
}

test('a long result shows both ends, and the count', async () => {
  for (const count of [51, 2049, 5000]) {
    const lines = await table(`FROM range(${count})`);
    const cells = lines.slice(4, -2).map((line) => line.slice(1, -1).trim());
    const twenty = (start) => Array.from({ length: 20 }, (_, index) => String(start + index));
    assert.equal(cells, [...twenty(0), '⋮', ...twenty(count - 20)]);
    assert.is(lines.at(-1), `${count.toLocaleString('en-US')} rows (40 shown)`);
    assert.is(new Set(lines.slice(0, -1).map(({ length }) => length)).size, 1);
  }
  assert.is((await table('FROM range(50)')).at(-1), '50 rows');
});

test('a table has names, types, and numbers on the right', async () => {
  assert.equal(await table(MIXED), [
    '┌──────────────┬────────────────────────────┬────────────┬─────────┬───────────┐',
    '│       amount │ note                       │ day        │ missing │ list      │',
    '│ decimal(5,1) │ varchar                    │ date       │ varchar │ integer[] │',
    '├──────────────┼────────────────────────────┼────────────┼─────────┼───────────┤',
    '│       1234.5 │ a long text that has to b… │ 2024-01-02 │ NULL    │ [1,2]     │',
    '└──────────────┴────────────────────────────┴────────────┴─────────┴───────────┘',
    '1 row',
  ]);
});

test('a narrow table hides columns from the middle, and says so', async () => {
  assert.equal((await table(MIXED, 48)).slice(4), [
    '│       1234.5 │ a long text … │ … │ [1,2]     │',
    '└──────────────┴───────────────┴───┴───────────┘',
    '1 row, 5 columns (2 hidden)',
    'To see every column, use -f vertical, or .format',
    'vertical in the shell',
  ]);
});

test('links, nested values and empty columns give way to short columns', async () => {
  const link = (name) => `'https://api.shop.example/repos/a/b/issues/1/${name}' AS ${name}`;
  const sql = `SELECT ${['url', 'repository_url', 'labels_url', 'events_url'].map(link)}, 1234567 AS id, 7 AS number,
    'The export drops the last row' AS title, {login: 'ada', id: 1} AS author, 'open' AS state, NULL AS milestone,
    ${['timeline_url', 'html_url'].map(link)}, [1] AS tags`;
  const cellsAt = async (width, line) =>
    (await table(sql, width))[line]
      .split('│')
      .slice(1, -1)
      .map((cell) => cell.trim());
  assert.equal(await cellsAt(86, 4), ['…', '1234567', '7', 'The export drops the last row', 'open', '[1]']);
  assert.equal(await cellsAt(100, 1), ['url', '…', 'id', 'number', 'title', 'state', 'tags']);
  assert.is((await cellsAt(220, 1)).length, 13);
  assert.match((await table(`SELECT ${['a', 'b'].map(link)}`, 60))[4], /^│ https:\S+… │ https:\S+… │$/);
});

test('maxRows shows that many rows, half from each end', async () => {
  const shown = async (count, maxRows) =>
    (await print(`FROM range(${count})`, 'table', { maxRows })).match(/(?<= )\d+(?= │)/g).map(Number);
  assert.equal([await shown(5000, 1), await shown(5000, 3), await shown(3, 3)], [[0], [0, 1, 4999], [0, 1, 2]]);
  assert.equal((await shown(9000, 6000)).slice(2999, 3001), [2999, 6000]);
  assert.is((await shown(5000, Infinity)).length, 5000);
});

test('no rows still show the columns', async () => {
  assert.equal(await table('SELECT 1 AS a LIMIT 0'), [
    '┌─────────┐',
    '│       a │',
    '│ integer │',
    '└─────────┘',
    '0 rows',
  ]);
});

test('the lines are of one width, and fit, at any width and with wide characters', async () => {
  const texts =
    "['日本語のとても長いテキスト', '👨‍👩‍👧 ❤️ 🇯🇵 🦆🦆🦆🦆🦆', 'e\u0301e\u0301', 'ｶﾞ한국', repeat('x', 100000), chr(9)]";
  const sql = `SELECT unnest(${texts}) AS 名前, 1e300, 12345678901234567890123, now(), * FROM (${MIXED})`;
  for (let width = 11; width < 240; width += 1 + (width >> 4)) {
    const lines = await table(sql, width);
    assert.ok(
      lines.every((line) => stringWidth(line) <= width),
      lines.join('\n'),
    );
    assert.is(new Set(lines.filter((line) => /^[┌│├└]/.test(line)).map((line) => stringWidth(line))).size, 1);
  }
});

test('a spacing mark takes a column, and a combining one none', async () => {
  const texts = ['हिन्दी', 'น้ำ', 'e\u0301'];
  await loadWidths(texts);
  assert.equal(texts.map(displayWidth), [5, 2, 1]);
});

test("a zoned time is shown in the session's zone", async () => {
  const lines = await table("SELECT unnest(['2024-07-02 00:30:00Z', 'infinity', NULL])::TIMESTAMPTZ AS t");
  assert.equal(
    lines.slice(4, 7).map((line) => line.slice(1, -1).trim()),
    ['2024-07-01 20:30:00-04', 'infinity', 'NULL'],
  );
});

test('colour is only added, and only when asked for', async () => {
  const coloured = (await table(MIXED, 80, true)).join('\n');
  assert.match(coloured, '\x1b[2mNULL\x1b[0m');
  assert.is(coloured.replace(/\x1b\[\dm/g, ''), (await table(MIXED)).join('\n'));
});

test('without a terminal no column is cut', async () => {
  assert.match(await print("SELECT repeat('x', 500)", 'table'), 'x'.repeat(500));
});

test('a plan is shown as its text', async () => {
  const plan = (await table('EXPLAIN SELECT 1')).join('\n');
  assert.match(plan, 'PROJECTION');
  assert.not.match(plan, /explain_value|\\n/);
});

test.run();
