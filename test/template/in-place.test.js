import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { expandAt, questionsAt } from '../../src/template/in-place.js';
import { contextFor, failureOf } from './support.js';

const env = { API_TOKEN: 'abc', LONG: 'long-enough', API: 'http://h?a=1' };
const web = (clauses) => `WITH t AS (URL ${clauses}) FROM t`;

/** The cursor is at the `|`. */
function at(marked, vars = {}) {
  const lines = marked.slice(0, marked.indexOf('|')).split('\n');
  const position = { line: lines.length, column: [...lines.at(-1)].length + 1 };
  return [{ text: marked.replace('|', ''), file: 'q.sql' }, contextFor({ env, vars }), position];
}

/** Script, the answer to `v`, what is written, and what is withheld. */
const CASES = [
  ["SELECT '@{VAR:unset}😀', '@{INP|UT:v}', @{INPUT:other}", "it's", "it''s"],
  ['SELECT |1, @{INPUT:v}', 'a', "'a'"],
  ['SELECT @{INPUT:v}, 1|', '-1', '(-1)'],
  ["'|@{INPUT:v}'", '@{ENV:API_TOKEN} HEAD@{1}', '@@{ENV:API_TOKEN} HEAD@{1}'],
  [web("'@{VAR:API}&q=|@{INPUT:v}'"), 'a&b', 'a%26b'],
  [web(`'http://h' BODY '{"a": "|@{INPUT:v}"}'`), '"${X}', '\\"$${X}'],
  ["'|@{ENV:LONG}'", '', 'long-enough'],
  ["'|@{ENV:API_TOKEN}'", '', '@{ENV:API_TOKEN}', ['@{ENV:API_TOKEN}']],
  [web("'http://h' HEADERS (X = '|@{VAR:LONG}')"), '', '@{VAR:LONG}', ['@{VAR:LONG}']],
  ["'|@{VAR:H}'\n-- Macro: CONFIG\n-- H = Bearer @{ENV:API_TOKEN}", '', '@{VAR:H}', ['@{VAR:H}']],
  [
    "@{INPUT:n:1}, |@{MACRO:M}\n-- Macro: M\n-- '@@{', @{INPUT:v},\n-- '@{ENV:API_TOKEN}'",
    'a',
    "'@@{', 'a',\n'@{ENV:API_TOKEN}'",
    ['@{ENV:API_TOKEN}'],
  ],
];

for (const [script, v, text, withheld = []] of CASES) {
  test(`expands one placeholder of ${JSON.stringify(script)}`, async () => {
    const replacement = await expandAt(...at(script, { v }));
    assert.equal([replacement.text, replacement.withheld], [text, withheld]);
  });
}

test('only the questions of that placeholder are asked', () => {
  const questions = questionsAt(...at('@{INPUT:a} @{VAR:unset}\n|@{MACRO:M}\n-- Macro: M\n-- @{INPUT:b} @{DATE:c}'));
  assert.equal(
    questions.map(({ prompt }) => prompt),
    ['b', 'c'],
  );
});

test('a value that cannot be written as plain text is refused', async () => {
  for (const [script, v] of [
    ['$$|@{INPUT:v}$$', 'a$$b'],
    ["'|@{INPUT:v}@{INPUT:w}'", 'a@'],
  ]) {
    assert.match((await failureOf(expandAt(...at(script, { v })))).message, /would change the text around it/);
  }
});

test('a line without a placeholder is an error', async () => {
  assert.match((await failureOf(expandAt(...at('@{INPUT:v}\n-- |@{INPUT:v}')))).message, /Line 2 of q.sql has no/);
});

test.run();
