import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Sql } from '../../src/transpile/emit.js';
import { openDatabase } from '../support/database.js';
import { holds } from '../support/property.js';
import { expand, webOf } from './support.js';

const AWKWARD = String.raw`' " \ $ $$ $t$ $q1$ t$ { } {X} @ @{ @@{ @{INPUT:v} @{MACRO:M} -- /* */ ; & = # ? % %41 + - . 0 7 1 e x41 E GO`;
const PIECES = [...AWKWARD.split(' '), '${X}', '${', '$${', ' ', '\n', '\r\n', '\t', '\u00a0', '\u2028', "'\n'", '😀'];
const anyText = fc
  .array(fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...PIECES) }, fc.string({ unit: 'binary', maxLength: 3 })), {
    maxLength: 6,
  })
  .map((pieces) => pieces.join('').replaceAll('\0', ''));
const env = { X: 'expanded', API: 'https://api.example/v1?k=1' };
const answered = (text, v) => expand(text, { vars: { v }, env });
const forAnyText = (check) => holds(300, fc.asyncProperty(anyText, check), [["$t$'\u00a0"], ['t$\u00a0']]);
const source = (clauses) => `WITH WEB t AS (${clauses}) FROM t`;

let database;
test.before(async () => {
  database = await openDatabase();
});
test.after(() => database.close());

/** What a clause's value comes to, with DuckDB evaluating it if it is an expression. */
async function textOf(value, script) {
  if (value.kind === 'text') return value.text;
  return (await database.rows(`SELECT (${Sql.edited(script, value.span, value.edits).text})::VARCHAR`))[0][0];
}

test('any answer reaches DuckDB unchanged, in each kind of string and outside quotes', () =>
  forAnyText(async (v) => {
    const cases = [
      ["'@{INPUT:v}'", v],
      ["'a''@{INPUT:v}''@{INPUT:v}'", `a'${v}'${v}`],
      ["'a'\n'@{INPUT:v}' -- @{INPUT:never}\n'b'", `a${v}b`],
      [String.raw`E'\x4@{INPUT:v}\n\\@{INPUT:v}\''`, `\x04${v}\n\\${v}'`],
      ['$$@{INPUT:v}$$', v],
      ['$t$ $@{INPUT:v}t $t$', ` $${v}t `],
      ['$t$@{INPUT:v}@{INPUT:v}$t$', v + v],
      ['@{INPUT:v}::VARCHAR', v],
      ["'${X}@{INPUT:v}'", `\${X}${v}`],
      ["'@{JINPUT:v}'", JSON.stringify(JSON.stringify(v)).slice(1, -1)],
    ];
    const rows = await database.rows(await answered(`SELECT ${cases.map(([sql]) => sql).join(',\n')}`, v));
    assert.equal(rows, [cases.map(([, expected]) => expected)]);
    const [column] = await database.describe(await answered('SELECT 1 AS "a@{INPUT:v}"', v));
    assert.is(column.name, `a${v}`);
  }));

test('any answer stays one value in a query string', () =>
  forAnyText(async (v) => {
    for (const url of [
      "'https://api.example/v1?k=1&q=@{INPUT:v}&z=1'",
      "'${API}&q=@{INPUT:v}&z=1'",
      '$$@{ENV:API}&q=@{INPUT:v}&z=1$$',
      "@{VAR:API} || '&q=' || @{INPUT:v} || '&z=1'",
      "'${API}&q=' || url_encode(@{INPUT:v}::VARCHAR) || '&z=1'",
    ]) {
      const script = await answered(source(`URL ${url}`), v);
      const { searchParams } = new URL(await textOf(webOf(script, env).url, script));
      assert.equal([...searchParams].flat(), ['k', '1', 'q', v, 'z', '1'], url);
    }
  }));

test('any answer stays one value in a JSON body, and in a J form', () =>
  forAnyText(async (v) => {
    const json = '{"a": "@{INPUT:v}", "b": "$@{INPUT:v}{X}@{INPUT:v}${X}", "c": "s = @{JVAR:v}", "d": @{JINPUT:v}}';
    for (const quote of ["'", '$$', '$t$']) {
      const { body } = webOf(await answered(source(`URL '\${API}' BODY ${quote}${json}${quote}`), v), env);
      assert.equal(JSON.parse(body.text), { a: v, b: `$${v}{X}${v}expanded`, c: `s = ${JSON.stringify(v)}`, d: v });
    }
  }));

test('any answer stays one value in a form, a parameter and a header', () =>
  forAnyText(async (v) => {
    const script = await expand(
      source(`URL '\${API}' BODY 'a=@{INPUT:v}&z=1' PARAMS (p = @{INPUT:v}, q = '$@{INPUT:v}\${X}')
        HEADERS (X-Note = E'@{INPUT:v}', Content-Type = '@{VAR:type}')`),
      { vars: { v, type: 'application/x-www-form-urlencoded' }, env },
    );
    const { body, params, headers } = webOf(script, env);
    assert.equal([...new URLSearchParams(body.text)].flat(), ['a', v, 'z', '1']);
    assert.equal([await textOf(params[0].value, script), params[1].value.text], [v, `$${v}expanded`]);
    assert.is(headers[0].value.text, v);
  }));

test('a value on the line after a string does not join it', async () => {
  const { form } = webOf(await answered(source("URL '${API}' FORM_FIELD 'name'\n@{INPUT:v}"), "it's"), env);
  assert.equal([form[0].name, form[0].value.text], ['name', "it's"]);
});

test("DuckDB's reserved words go in as names", async () => {
  const reserved = await database.rows(`SELECT keyword_name FROM duckdb_keywords()
    WHERE keyword_category = 'reserved' AND keyword_name NOT IN ('asc', 'desc', 'true', 'false', 'null')`);
  for (const [word] of reserved) {
    assert.equal(await database.rows(await answered(`SELECT @{VAR:v} FROM (SELECT 'a' AS "${word}")`, word)), [['a']]);
  }
});

test('a negative number after a minus sign is still a number', async () => {
  assert.equal(await database.rows(await answered('SELECT (1-@{INPUT:v})::VARCHAR', '-5')), [['6']]);
});

test.run();
