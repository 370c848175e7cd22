import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { statementAt } from '../../src/cli/statement-at.js';

/** The cursor is at `|`. */
const CASES = [
  ['SELECT 1;\nSELECT\n|2;\nSELECT 3;', 'SELECT\n2;'],
  ["SELECT '😀😀😀😀'|; SELECT 2;", "SELECT '😀😀😀😀';"],
  ['SELECT 1; |SELECT 2;', 'SELECT 2;'],
  ['SELECT 1; -- one|\nSELECT 2;', 'SELECT 1;'],
  ['SELECT 1;\n|\n-- #! a.csv\nFROM a;', '-- #! a.csv\nFROM a;'],
  ['SELECT 1;\r\nSELECT 2;;\r\n|', 'SELECT 2;'],
  ["SELECT ';', /* ; */\n\n@{INPUT:it's;}| ;", "SELECT ';', /* ; */\n\n@{INPUT:it's;} ;"],
  ['SELECT 1\nGO\n|SELECT 2', 'SELECT 2'],
  ["SELECT |1;\nSELECT 'never closed", 'SELECT 1;'],
  ['-- Template: A\nSELECT 1\n-- Template: B\nSELECT |2\n-- Macro: C\n-- 3', '-- Template: B\nSELECT 2'],
];

for (const [marked, expected] of CASES) {
  test(`the statement at the cursor in ${JSON.stringify(marked)}`, () => {
    const text = marked.replace('|', '');
    const lines = marked.split('|')[0].split('\n');
    const { start, end } = statementAt({ text, file: 'q.sql' }, `${lines.length}:${[...lines.at(-1)].length + 1}`);
    assert.is(text.slice(start, end).trim(), expected);
  });
}

test('a position outside the script, or in one with no statement, is refused', () => {
  for (const position of ['3:1', '0:1', '1:0', 'x'])
    assert.throws(() => statementAt({ text: 'SELECT 1', file: 'q.sql' }, position), /has no position/);
  assert.throws(() => statementAt({ text: '-- later\n;', file: 'q.sql' }, '1'), /no statement at line 1/);
});

test.run();
