// What one response gives: its rows, and whether it is read in silence, with a warning, or not at all.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import CASES from './records-cases.js';

let body;
let server;
test.before(async () => {
  server = await serve((_, response) => answer(response, 200, { 'content-type': 'application/json' }, body));
});
test.after(() => server.close());

for (const [name, each] of Object.entries(CASES)) {
  const {
    path = '/things',
    clauses = 'JSON_PATH AUTO PAGINATE AUTO',
    query = 'SELECT id FROM t',
    rows,
    warns,
    notes,
    fails,
  } = each;
  test(name, async () => {
    body = typeof each.body === 'string' ? each.body : JSON.stringify(each.body);
    const here = place();
    const before = server.requests.length;
    const url = server.url + path;
    const sql = query.includes('$URL')
      ? query.replaceAll('$URL', url)
      : `WITH WEB t AS (URL '${url}' ${clauses}) ${query}`;
    if (fails) {
      const error = await here.failure(sql);
      assert.is(error.exitCode, 3, error.message);
      assert.match(error.message, fails);
      return;
    }
    const found = (await here.values(sql)).map((row) => row.map((cell) => String(cell ?? '-')).join(' '));
    assert.equal(found, rows.map(String));
    assert.match(here.said.match(/^warning: .*/gm)?.join('\n') ?? '', warns ?? /^$/, here.said);
    if (notes) assert.match(here.said, notes, here.said);
    assert.is(server.requests.length - before, 1);
  });
}

test('a column of NULLs is text in a Parquet file, unless it has a type', async () => {
  body = '[{"a":1,"n":null}]';
  const here = place();
  const query = `WITH WEB t AS (URL '${server.url}') SELECT n, n::INTEGER AS typed FROM t`;
  const [copied, rendered] = ['copied', 'rendered'].map((name) => join(here.cwd, `${name}.parquet`));
  await here.using(async (engine) => {
    await engine.query(`COPY (${query}) TO '${copied}'`);
    for await (const result of engine.run(query)) await writeFile(rendered, result.bytes('parquet'));
  });
  for (const path of [copied, rendered])
    assert.equal(await here.values(`SELECT column_type FROM (DESCRIBE FROM '${path}')`), [['VARCHAR'], ['INTEGER']]);
});

test.run();
