import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lex, textOf } from '../../src/transpile/syntax/lexer.js';
import { openDatabase } from '../support/database.js';
import { place } from '../support/engine.js';
import { holds } from '../support/property.js';

const corpus = readFileSync(new URL('../fixtures/plain.sql', import.meta.url), 'utf8').split('\n----\n');
const here = place();

for (const sql of corpus) {
  test(`comes out unchanged, and runs: ${sql.slice(0, 60)}`, async () => {
    for (const text of [sql, sql.replaceAll('\n', '\r\n')]) assert.is(await here.explain(text), text);
    await here.query(sql);
  });
}

const bait = fc
  .array(
    fc.constantFrom(
      ...["WITH WEB t AS (URL 'http://x.example')", " CACHE '1h'", '${X}', '\nGO\n', ';', "CACHED(a, '1h')"],
      ...["'", '"', '\\', '$', '$$', '--', '/*', '*/', '(', ')', '\n', '\r\n', 'é', '𝄞', 'DATE_SUB(a, b)', ' '],
    ),
    { maxLength: 8 },
  )
  .map((parts) => parts.join(''));
const literal = fc.oneof(
  bait.map((text) => [`'${text.replaceAll("'", "''")}'`, text]),
  bait.map((text) => [`E'${text.replace(/['\\]/g, '\\$&')}'`, text]),
  bait.map((text) => [`$q$${text}$q$`, text]),
);
const gap = fc.oneof(
  fc.constantFrom(' ', '\n', '\t', '\r\n'),
  bait.map((text) => ` --${text.replace(/[\r\n]/g, ' ')}\n`),
  bait.map((text) => ` /* ${text.replace(/\/(?=\*)|\*(?=\/)/g, '$& ')} /* nested */ */ `),
);
const name = fc.oneof(
  fc.constantFrom('web', 'url', 'cache', 'cached', 'forever'),
  bait.map((text) => `"x${text.replaceAll('"', '""')}"`),
);

test('generated SQL with look-alikes comes out byte for byte, and DuckDB reads its strings as the lexer does', async () => {
  const database = await openDatabase();
  await here.using((engine) =>
    holds(
      400,
      fc.asyncProperty(
        literal,
        name,
        name,
        fc.array(gap, { minLength: 5, maxLength: 5 }),
        async ([spelt, text], table, column, gaps) => {
          const sql = `WITH${gaps[0]}${table} AS (${gaps[1]}SELECT ${spelt}${gaps[2]}AS ${column})${gaps[3]}SELECT ${column} FROM ${table}${gaps[4]}`;
          assert.is(await engine.explain(sql), sql);
          assert.equal(await database.rows(sql), [[text]]);
          assert.is(textOf(lex(spelt).tokens[0]), text);
        },
      ),
    ),
  );
  await database.close();
});

test.run();
