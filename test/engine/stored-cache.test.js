import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { place } from '../support/engine.js';
import { writeFiles } from '../support/folder.js';

// A cache that the first release wrote, with the scripts that filled it and what they printed. It is never made again.
const { cases, files } = JSON.parse(readFileSync(new URL('../fixtures/stored-v1.json', import.meta.url), 'utf8'));
const here = place();
for (const [path, data] of Object.entries(files)) writeFiles(here.cache, { [path]: Buffer.from(data, 'base64') });

for (const { sql, text } of cases) {
  test(`an entry of format 1 is found by its script, and gives the same rows: ${sql}`, async () => {
    const pieces = [];
    await here.using(async (engine) => {
      for await (const result of engine.run(sql, { offline: true }))
        for await (const piece of result.bytes('ndjson')) pieces.push(piece);
    });
    assert.is(Buffer.concat(pieces).toString(), text);
  });
}

// Their keys hold DuckDB's version, so a later one computes them anew.
test('entries of every level are listed', async () => {
  const levels = (await here.entries()).map(({ level }) => level);
  assert.equal(levels.sort(), [...Array(8).fill('CTE'), 'EXPR', 'RESULT', 'SUBQ']);
});

test.run();
