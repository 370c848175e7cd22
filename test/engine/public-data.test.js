import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DATA, startDemoApi } from '../../scripts/demo-api.js';
import { place } from '../support/engine.js';

function countRows(file) {
  const text = readFileSync(join(DATA, file), 'utf8');
  if (file.endsWith('.json')) return [JSON.parse(text)].flat().length;
  return (
    parse(text, { delimiter: file.endsWith('.tsv') ? '\t' : ',', skip_empty_lines: true, relax_column_count: true })
      .length - 1
  );
}

test('every JSON, CSV and TSV file of vega-datasets has, over HTTP, the rows that another reader finds', async () => {
  const api = await startDemoApi();
  const files = readdirSync(DATA).filter((file) => /\.(json|csv|tsv)$/.test(file));
  assert.ok(files.length > 60);
  const counts = await place()
    .using(async (engine) => {
      const found = {};
      for (const file of files) {
        const sql = `WITH t AS (URL '${api.url}/data/${file}') SELECT count(*)::INT AS n, max(hash(t)) FROM t`;
        found[file] = (await engine.query(sql))[0].n;
      }
      return found;
    })
    .finally(api.close);
  assert.equal(counts, Object.fromEntries(files.map((file) => [file, countRows(file)])));
});

test.run();
