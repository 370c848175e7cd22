import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Continuations } from '../../src/cli/repl/continuation.js';
import { EditBuffer } from '../../src/cli/repl/editor/edit-buffer.js';
import { HistorySearch } from '../../src/cli/repl/editor/history-search.js';

/** The cursor is at `|`. */
const EDITS = [
  ['a\nbc|d\ne', 'C-a', 'a\n|bcd\ne'],
  ['a\nbc|d\ne', 'C-e', 'a\nbcd|\ne'],
  ['|\na', 'home', '|\na'],
  ['a\nbc|d\ne', 'C-home', '|a\nbcd\ne'],
  ['a\nbc|d\ne', 'C-u', 'a\n|d\ne'],
  ['a\nbc|d\ne', 'C-k C-k', 'a\nbc|e'],
  ['a\n|b', 'backspace', 'a|b'],
  ['a\n|b', 'left', 'a|\nb'],
  ['|a', 'left backspace', '|a'],
  ['e\u0301👩‍👩‍👧|', 'backspace left', '|e\u0301'],
  ['sum(été_2) |', 'M-b', 'sum(|été_2) '],
  ['|(a_b c', 'M-d', '| c'],
  ['x t.a |', 'C-w C-a C-y', 't.a |x '],
  ['one two|', 'C-w C-u C-_', 'one |'],
  ['😀bcd\nx\nab|c', 'up', '😀bcd\nx|\nabc'],
  ['😀bcd\nab|c', 'up', '😀b|cd\nabc'],
  ['a|\n', 'down down', 'a\n|'],
];

for (const [start, keys, expected] of EDITS) {
  test(`${keys} in ${JSON.stringify(start)}`, () => {
    const buffer = new EditBuffer();
    buffer.replace(start.replace('|', ''), start.indexOf('|'));
    for (const key of keys.split(' ')) {
      if (key === 'up' || key === 'down') buffer.moveLine(key === 'up' ? -1 : 1);
      else buffer.press(key);
    }
    assert.is(`${buffer.text.slice(0, buffer.cursor)}|${buffer.text.slice(buffer.cursor)}`, expected);
  });
}

test('a search goes back through distinct matches, and keeps the last when it fails', () => {
  const search = new HistorySearch(['FROM a(1)', 'SELECT 2', 'from b', 'from b'], '');
  const steps = [
    [() => search.type('from'), 'from b'],
    [() => search.next(-1), 'FROM a(1)'],
    [() => search.next(1), 'from b'],
    [() => search.type(' a('), 'FROM a(1)'],
    [() => search.type('9'), 'FROM a(1)'],
  ];
  for (const [step, entry] of steps) {
    step();
    assert.is(search.match.entry, entry);
  }
  assert.is(search.prompt, '(failed reverse-i-search) from a(9_');
  search.backspace();
  assert.is(search.prompt, '(reverse-i-search) from a(_');
});

test('what is open after each line follows an edit to an earlier one', () => {
  const continuations = new Continuations();
  assert.equal(continuations.of("SELECT\n'a\nb;"), ['...', "'"]);
  assert.equal(continuations.of("SELECT\n'a\nb;\n"), ['...', "'", "'"]);
  assert.equal(continuations.of('SELECT\na\nb;\n'), ['...', '...', undefined]);
});

test.run();
