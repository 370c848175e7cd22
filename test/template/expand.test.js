import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { expandScript } from '../../src/template/expand.js';
import { contextFor, expand, failureOf } from './support.js';

const DESKS = "\n-- Macro: DESKS\n-- Rates\n--\n-- -- Closed\n-------\n--   FX & Co's\n";
const web = (clauses) => `WITH t AS (URL ${clauses}) FROM t`;
const clock = () => new Date(2025, 2, 1, 0, 30).getTime();

/** Script, --var values, and the expansion without any macro definitions. */
const EXPANSIONS = [
  ["SELECT 'HEAD@{1}', '@{var:x}', '@{VAR}'", {}, "SELECT 'HEAD@{1}', '@{var:x}', '@{VAR}'"],
  ["SELECT '@@{VAR:x}', '@@{1}' -- @@{", {}, "SELECT '@{VAR:x}', '@{1}' -- @@{"],
  ['/* @{NO: /* @{VAR:y} */ */ @{VAR:x} -- @{VAR:', { x: '1' }, '/* @{NO: /* @{VAR:y} */ */ 1 -- @{VAR:'],
  ['/* @{INPUT: */ {a: @{VAR:x}}', { x: '1' }, '/* @{INPUT: */ {a: 1}'],
  ["'--@{VAR:x} /*@{VAR:x}'", { x: '1' }, "'--1 /*1'"],
  ["@{INPUT:What's -- this?}, @{VAR:x}", { "What's -- this?": 'a', x: 'b' }, "'a', b"],
  ['@{INPUT:a=b}', { a: 'b=c=d' }, "'c=d'"],
  ['@{INPUT:At:12:30:00}, @{INPUT:Empty:}', {}, "'12:30:00', ''"],
  ['@{INPUT:Filter:{"a": {"b": 1}}}', {}, `'{"a": {"b": 1}}'`],
  ['@{INPUT:n}, @{INPUT:n:5}', {}, '5, 5'],
  ['@{INPUT:n:5}', { n: '' }, "''"],
  ...Object.entries({
    42: '42',
    '1.50': '1.50',
    '-5': '(-5)',
    '007': "'007'",
    '-0': "'-0'",
    '1e5': "'1e5'",
    [`1${'0'.repeat(40)}`]: `'1${'0'.repeat(40)}'`,
    trades: 'trades',
    größe: 'größe',
    go: '"go"',
    'a.b': "'a.b'",
    '1 OR 1=1': "'1 OR 1=1'",
  }).map(([x, spelt]) => ['SELECT @{VAR:x}', { x }, `SELECT ${spelt}`]),
  ['@{INPUT:x}', { x: 'trades' }, "'trades'"],
  ['@{VAR:x}, @{VAR:x}_id @{VAR:y}', { x: 'order', y: 'DESC' }, '"order", order_id DESC'],
  ['FROM t_@{VAR:x}', { x: '01' }, 'FROM t_01'],
  ['SELECT E@{INPUT:x}', { x: '\\' }, "SELECT E '\\'"],
  ["@{VAR:x}'\\'", { x: 'E' }, "E '\\'"],
  ['$@{VAR:x}$', { x: 'a' }, '$ a $'],
  [`@{PICKER:DESKS:Desk}${DESKS}`, { Desk: 'Rates' }, 'Rates'],
  [`@{PICKER:desks:Desk: which?}${DESKS}`, { 'Desk: which?': "FX & Co's" }, "'FX & Co''s'"],
  [`'@{JPICKER:DESKS:Desk}'${DESKS}`, { Desk: 'Rates' }, `'\\"Rates\\"'`],
  ['@{DATE:On}', { On: '2025-09-05' }, 'DateTime(2025, 9, 5)'],
  ['@{DATE:a}, @{DATE:b:Yesterday}', { a: 'today' }, 'DateTime(2025, 3, 1), DateTime(2025, 2, 28)'],
  [
    web(`'http://h' BODY '{"w": "d = @{DATE:On}"}'`),
    { On: '2024-02-29' },
    web(`'http://h' BODY '{"w": "d = DateTime(2024, 2, 29)"}'`),
  ],
  [
    "CREATE WEB TABLE t AS (URL 'http://h/${id}?q=@{INPUT:x}' KEYS (id))",
    { x: 'a&b=${HOME}' },
    "CREATE WEB TABLE t AS (URL 'http://h/${id}?q=a%26b%3D%24%7BHOME%7D' KEYS (id))",
  ],
  [
    web("'http://h' WHEN id = ? SEND (url = '/{}?q=@{VAR:x}')"),
    { x: 'a&b' },
    web("'http://h' WHEN id = ? SEND (url = '/{}?q=a%26b')"),
  ],
  [web("'http://h/${P:-@{VAR:x}}'"), { x: 'a' }, web("'http://h/${P:-a}'")],
  [
    "@{MACRO:A};\n-- macro: a\n-- x = '@{MACRO:B}'\n-- MACRO : B\n-- @{VAR:x}\n-- END MACRO\n-- no",
    { x: "'" },
    "x = '''';",
  ],
  ["'@{MACRO:A}'\n-- Macro: A\n-- a--b @{VAR:x}", { x: "'" }, "'a--b '''"],
  ['@{MACRO:A} AND b\n-- Macro: A\n-- a -- why', {}, 'a -- why\n AND b'],
  ['1-@{MACRO:A}\n-- Macro: A\n-- -1', {}, '1- -1'],
  ['@{MACRO:A}\n-- Macro: A\n-- Description: d\r\n-- a\r\n--   b\r\n\r\n-- c', {}, 'a\n  b'],
  ["'@{VAR:A}'\n-- Macro: CONFIG\n-- A = @{VAR:B}/x=1 \n-- # A = no\n-- B=it's", {}, "'it''s/x=1'"],
  ["'@{VAR:A}' '@{ENV:A}'\n-- Macro: CONFIG\n-- A = config", {}, "'config' 'env'"],
  ["'@{VAR:A}' '@{ENV:A}'\n-- Macro: CONFIG\n-- A = config", { A: 'given' }, "'given' 'env'"],
  ["'@{VAR:A}'", {}, "'env'"],
];

for (const [script, vars, expected] of EXPANSIONS) {
  test(`expands ${JSON.stringify(script)} with ${JSON.stringify(vars)}`, async () => {
    const text = await expand(script, { vars, env: { A: 'env' }, clock });
    assert.is(text.replace(/\n-- macro:.*/is, ''), expected);
  });
}

const chain = (length, body) =>
  Array.from({ length }, (_, index) => `-- Macro: M${index}\n-- ${body(`@{MACRO:M${index + 1}}`)}\n`).join('');

/** Script, code, line and column, and what the message and hint say. */
const FAULTS = [
  ['SELECT\n  @{INPT:x}', 'TEMPLATE', '2:3', /Unknown placeholder INPT.*Did you mean INPUT\?/],
  ["SELECT '@{VAR:x', {a: 1}", 'TEMPLATE', '1:9', /never closed/],
  ["SELECT '@{VAR:x' || '}'", 'TEMPLATE', '1:9', /never closed/],
  ["'@{INPUT:x' = '@{INPUT:y}'", 'TEMPLATE', '1:2', /never closed/],
  ['@{INPUT:}', 'TEMPLATE', '1:1', /written @\{INPUT:prompt\}/],
  ['@{JVAR:a:b}', 'TEMPLATE', '1:1', /written @\{JVAR:name\}/],
  [`@{MACRO:DESK}${DESKS}`, 'TEMPLATE', '1:1', /Unknown macro DESK.*Did you mean DESKS\?/],
  ['@{MACRO:A}\n-- Macro: A\n-- @{MACRO:B}\n-- Macro: B\n-- x @{MACRO:A}', 'TEMPLATE', '5:6', /cycle: A -> B -> A/],
  ['@{VAR:P}\n-- Macro: CONFIG\n-- P = @{VAR:Q}\n-- Q = @{VAR:P}', 'TEMPLATE', '4:8', /cycle: P -> Q -> P/],
  [`@{MACRO:M0}\n${chain(10, (next) => next)}-- Macro: M10\n-- 1`, 'TEMPLATE', '21:4', /depth of 10/],
  [`@{MACRO:M5} @{MACRO:M0}\n${chain(10, (next) => next)}-- Macro: M10\n-- 1`, 'TEMPLATE', '21:4', /depth of 10/],
  [`@{MACRO:M0}\n${chain(9, (next) => next.repeat(20))}-- Macro: M9\n-- ha`, 'TEMPLATE', '9:', /past 16 MB/],
  [`@{MACRO:M0}\n${chain(9, (next) => next.repeat(20))}-- Macro: M9\n`, 'TEMPLATE', '9:', /past 16 MB/],
  [`@{PICKER:M0:p}\n${chain(9, (next) => next.repeat(20))}-- Macro: M9\n-- ha`, 'TEMPLATE', '7:', /past 16 MB/],
  ["'@{MACRO:A}'\n-- Macro: A\n-- it's", 'TEMPLATE', '1:2', /macro A has a quote or comment that is never closed/],
  ['@{PICKER:A:p}\n-- Macro: A\n', 'TEMPLATE', '1:1', /no lines to pick from/],
  ['@{PICKER:A:p}\n-- Macro: A\n-- @{VAR:API_KEY}', 'TEMPLATE', '1:1', /holds a secret/],
  ['@{VAR:API}\n-- Macro: CONFIG\n-- API: x', 'TEMPLATE', '3:4', /has no =/],
  ['@{DATE:On:soon}', 'TEMPLATE', '1:1', /"soon" is not a date/],
  [web("'http://h/${@{VAR:d}}'"), 'TEMPLATE', '1:28', /does not start a variable/],
  [web("'http://h/${P:-@{VAR:brace}}'"), 'TEMPLATE', '1:31', /cannot take a value/],
  ["'@{VAR:nul}'", 'TEMPLATE', '1:2', /NUL/],
  ["SELECT @{VAR:d}, 'a", 'SQL', '1:18', /never closed/],
  ['@{DATE:d}', 'VARIABLE', '1:1', /"2025-02-30" is not a date/],
  [`@{PICKER:DESKS:Desk}${DESKS}`, 'VARIABLE', '1:1', /"rates" is not one of the choices.*Did you mean Rates\?/],
  ['@{VAR:constructor}', 'VARIABLE', '1:1', /variable constructor is not set/],
  ['@{INPUT:desk}', 'VARIABLE', '1:1', /did you mean Desk\?/],
  [
    `1, @{INPUT:Who}, @{INPUT:Who}, @{INPUT:n:1}, @{PICKER:DESKS:p}, @{DATE:On}, @{ENV:Desk}${DESKS}`,
    'VARIABLE',
    '1:4',
    /^4 values are missing: "Who".*"p".*"On".*variable Desk.*--var 'Who=VALUE'.*--var 'On=YYYY-MM-DD'.*Export Desk/,
  ],
];

for (const [script, code, place, pattern] of FAULTS) {
  test(`refuses ${JSON.stringify(script.slice(0, 60))}`, async () => {
    const error = await failureOf(
      expand(script, { vars: { d: '2025-02-30', Desk: 'rates', brace: '}', API_KEY: 'k', nul: '\0' } }),
    );
    assert.match(`${error.message} ${error.hint}`, pattern);
    assert.is(error.code, code);
    assert.match(`${error.location.line}:${error.location.column}`, new RegExp(`^${place}`));
  });
}

test('macros nest to exactly the depth that is set', async () => {
  const script = `@{MACRO:M0}\n${chain(9, (next) => next)}-- Macro: M9\n-- 1`;
  assert.match(await expand(script), /^1\n/);
  assert.match((await failureOf(expand(script, { maxDepth: 9 }))).message, /depth of 9/);
});

test('large values count toward the limit', async () => {
  const error = await failureOf(expand("'@{VAR:x}' ".repeat(2000), { vars: { x: 'é'.repeat(1e6) } }));
  assert.match(error.message, /past 16 MB/);
});

test('each prompt is asked once, in order, unless it was answered ahead', async () => {
  const asked = [];
  const answers = { Desk: 'Rates', Rows: '3', 'API key': 'k', On: '2025-01-02' };
  const ask = async (question) => answers[asked[asked.push(question) - 1].prompt];
  const script = `@{INPUT:Desk} @{INPUT:Rows:10} @{PICKER:DESKS:Desk} @{INPUT:x} @{INPUT:API key} @{DATE:On}${DESKS}`;
  assert.match(await expand(script, { ask, vars: { x: '1' } }), "'Rates' 3 Rates 1 'k' DateTime(2025, 1, 2)");
  assert.equal(JSON.parse(JSON.stringify(asked)), [
    { prompt: 'Desk', kind: 'choice', choices: ['Rates', "FX & Co's"], secret: false },
    { prompt: 'Rows', kind: 'text', default: '10', secret: false },
    { prompt: 'API key', kind: 'text', secret: true },
    { prompt: 'On', kind: 'date', secret: false },
  ]);
});

test("a picker's list may depend on an earlier answer", async () => {
  const script = "'@{PICKER:L:p}'\n-- Macro: L\n-- @{INPUT:Year}-Q1\n-- @{INPUT:Year}-Q2";
  assert.match(await expand(script, { ask: async ({ choices }) => choices?.[1] ?? '2025' }), "'2025-Q2'");
  assert.match(await expand(script, { ask: async () => '2025', vars: { p: '2025-Q1' } }), "'2025-Q1'");
});

test('nothing is asked of a script that cannot be expanded', async () => {
  const ask = () => assert.unreachable('asked');
  assert.is((await failureOf(expand('@{INPUT:a} @{VAR:unset}', { ask }))).code, 'VARIABLE');
  assert.is((await failureOf(expand('@{INPUT:a} @{PICKER:NONE:b}', { ask }))).code, 'TEMPLATE');
});

/** Script, and the secrets that it brings in. */
const SECRETS = [
  ["SELECT '@{ENV:API_TOKEN}', '@{ENV:LONG}', '@{INPUT:Password}'", ['t0k', 'typed']],
  [web("'http://h/@{ENV:LONG}?a=@{ENV:SHORT}&b=@{VAR:given}'"), []],
  [web("'http://h?a=@{VAR:LONG}'"), ['long-enough']],
  [web("'http://h' PARAMS (a = @{ENV:DIGITS})"), ['123456789']],
  [`${web("'http://h' HEADERS (X = '@{VAR:H}')")}\n-- Macro: CONFIG\n-- H = id @{ENV:LONG}`, ['long-enough']],
  [web("'http://h' HEADERS (Authorization = 'Bearer @{VAR:given}')"), ['given-value']],
  [web("'http://h?api_key=@{VAR:given}&a=@{ENV:SHORT}'"), ['given-value']],
  [web(`'http://u:@{ENV:SHORT}@h' BODY '{"q": "a=b", "secret": "@{VAR:given}"}'`), ['abc', 'given-value']],
  ["ATTACH '@{ENV:DATABASE}'", ['hunter2']],
];

for (const [text, expected] of SECRETS) {
  test(`reports the secrets of ${JSON.stringify(text)}`, async () => {
    const context = contextFor({
      env: { API_TOKEN: 't0k', LONG: 'long-enough', SHORT: 'abc', DIGITS: '123456789', DATABASE: 'pg://u:hunter2@h' },
      vars: { Password: 'typed', given: 'given-value' },
    });
    await expandScript({ text, file: 'q.sql' }, context);
    assert.equal([...context.secrets].sort(), expected);
  });
}

test('spans of the expansion point at what the user wrote', async () => {
  const text = `SELECT @{VAR:x}, after,\n  '@{VAR:x}\n \${UNSET}', @{MACRO:A}, @{VAR:n}\n-- Macro: A\n-- a +\n--   inner`;
  const expansion = await expandScript({ text, file: 'q.sql' }, contextFor({ vars: { x: "'\n\n", n: 'name' } }));
  const at = (word) => {
    const start = expansion.text.indexOf(word);
    const { line, column, length } = expansion.locate({ start, end: start + word.length });
    return [line, column, length];
  };
  assert.equal(['SELECT', "'''\n\n'", 'after', '${UNSET}', 'inner', 'name'].map(at), [
    [1, 1, 6],
    [1, 8, 8],
    [1, 18, 5],
    [3, 2, 8],
    [6, 6, 5],
    [3, 25, 8],
  ]);
});

test.run();
