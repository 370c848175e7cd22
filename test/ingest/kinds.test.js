// A case has a `body` (or `pages`), the response's labels and the reader's options. It expects an `error`, or `columns`,
// `rows` as text, and exactly the `note` it names, if any.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import bytes from './cases/bytes.js';
import csvLayout from './cases/csv-layout.js';
import csvValues from './cases/csv-values.js';
import declared from './cases/declared.js';
import html from './cases/html.js';
import jsonDocuments from './cases/json-documents.js';
import jsonValues from './cases/json-values.js';
import pages from './cases/pages.js';
import xlsx from './cases/xlsx.js';
import xml from './cases/xml.js';
import zip from './cases/zip.js';
import { contents, failure, newReader, reply } from './support.js';

async function read({ body, pages = [body], type, name, options }, { sizes, saved }) {
  let reader = newReader(options);
  let parts = [];
  for (const page of pages) parts.push(await reader.read(reply(page, { type, name, sizes, firstPage: parts[0] })));
  if (saved) {
    const file = await reader.save(parts);
    reader = newReader(options);
    parts = await reader.restore(file);
  }
  return reader.finish([parts]);
}

async function check({ error, columns, rows, note }, reading) {
  if (error) {
    const { code, message, hint, stack } = await failure(reading);
    assert.match(`${code}: ${message} ${hint}`, error, stack);
    assert.match(code, error.source.startsWith('^SQL') ? 'SQL' : 'READ');
    return;
  }
  const table = await reading;
  const found = await contents(table);
  const types = table.columns.map(
    (name) => `${name} ${table.untypedColumns.includes(name) ? 'NULL' : found.types[name]}`,
  );
  if (columns !== undefined) assert.is(types.join(', '), columns);
  if (typeof rows === 'number') assert.is(found.rows.length, rows);
  else
    assert.equal(
      found.rows,
      rows.map((row) => [row].flat()),
    );
  assert.match(found.notes, note ?? /^$/, `The notes were: ${found.notes}`);
}

const kinds = { bytes, jsonDocuments, jsonValues, csvLayout, csvValues, declared, pages, xml, zip, xlsx, html };
for (const [kind, cases] of Object.entries(kinds)) {
  for (const [title, each] of Object.entries(cases)) {
    test(`${kind}: ${title}`, async () => {
      await check(each, read(each, {}));
      await check(each, read(each, { sizes: each.body?.length > 20_000 ? [4093] : [1, 2, 3], saved: true }));
    });
  }
}

test.run();
