import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { contents, database, failure, readTable, tableSql } from './support.js';

const cases = JSON.parse(readFileSync(new URL('../fixtures/responses.json', import.meta.url), 'utf8'));
const NEED_THE_ENGINE = new Set(['json: a computed subscript', 'json: an empty array']);

function bytesOf(part) {
  if (typeof part === 'string') return Buffer.from(part);
  return part.hex ? Buffer.from(part.hex, 'hex') : Buffer.from(part.repeat.repeat(part.times));
}

function optionsOf(clauses = '') {
  const columns = /COLUMNS \((.*)\)/.exec(clauses)?.[1].split(', ');
  return {
    path: /JSON_PATH '(.*)'/.exec(clauses)?.[1],
    columns: columns && Object.fromEntries(columns.map((column) => column.split(' '))),
  };
}

for (const { name, type, body, clauses, query, rows, exit, stderr } of cases) {
  if (NEED_THE_ENGINE.has(name)) continue;
  test(name, async () => {
    const reading = readTable(Buffer.concat(body.map(bytesOf)), { type, ...optionsOf(clauses) });
    if (exit) {
      const error = await failure(reading);
      assert.is(error.exitCode, exit, error.stack);
      assert.match(`${error.message} ${error.hint}`, new RegExp(stderr ?? '', 'i'));
      return;
    }
    const table = await reading;
    const found = await database.rows(
      `SELECT to_json(COLUMNS(*))::VARCHAR FROM (WITH t AS (${tableSql(table)}) ${query})`,
    );
    assert.equal(
      found.map((row) => row.map((cell) => JSON.parse(cell))),
      rows,
    );
    if (stderr) assert.match((await contents(table)).notes, new RegExp(stderr, 'i'));
  });
}

test.run();
