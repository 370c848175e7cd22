import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const cases = JSON.parse(readFileSync(new URL('../fixtures/responses.json', import.meta.url), 'utf8'));
const bytesOf = (part) =>
  part.hex
    ? Buffer.from(part.hex, 'hex')
    : Buffer.from(typeof part === 'string' ? part : part.repeat.repeat(part.times));
const server = await serve(({ path }, response) => {
  const { type, body } = cases[path.slice(1)];
  return response.writeHead(200, type ? { 'content-type': type } : {}).end(Buffer.concat(body.map(bytesOf)));
});
const me = user();

for (const [index, { name, clauses = '', query, rows, exit = 0, stderr = '' }] of cases.entries()) {
  test(`${name}, fresh and from the cache`, async () => {
    for (const state of exit ? ['Error'] : ['Cache MISS', 'Cache HIT']) {
      const result = await me.sqlx([
        '-f',
        'json',
        '-q',
        `WITH WEB t AS (URL '${server.url}/${index}' ${clauses}) ${query}`,
      ]);
      assert.is(result.code, exit, result.stderr);
      assert.match(result.stderr, state);
      assert.match(result.stderr, new RegExp(stderr, 'i'));
      if (rows) assert.equal(JSON.parse(result.stdout).map(Object.values), rows);
    }
  });
}

test.run();
