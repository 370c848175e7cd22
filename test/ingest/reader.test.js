import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseJsonPath } from '../../src/core/json/json-path.js';
import { folder } from '../support/folder.js';
import { contents, database, failure, newReader, readTable, reply, tableSql } from './support.js';

async function parquet(query) {
  const path = join(folder(), 'reply.parquet');
  await database.run(`COPY (${query}) TO '${path}'`);
  return readFileSync(path);
}

async function readPages(pages, options) {
  const reader = newReader(options);
  const parts = [];
  for (const page of pages) parts.push(await reader.read(reply(page)));
  return contents(await reader.finish([await reader.restore(await reader.save(parts))]));
}

test('records saved by the first version of the format are restored', async () => {
  const saved = (parts, body) => Buffer.from(`{"format":"sqlx-records","version":1,"parts":[${parts}]}\n${body}`);
  const json = saved(
    '{"layout":{"kind":"json"},"rows":2,"bytes":16,"notices":[{"level":"note","message":"m"}]}',
    '{"a":1}\n{"a":2}\n',
  );
  const csv = saved(
    '{"layout":{"kind":"csv","header":["a"],"delimiter":";"},"rows":1,"bytes":6,"notices":[]}',
    '"1,5"\n',
  );
  const reader = newReader();
  assert.equal(await contents(await reader.finish([await reader.restore(json)])), {
    types: { a: 'BIGINT' },
    rows: [['1'], ['2']],
    notes: 'note: m',
  });
  assert.equal((await contents(await reader.finish([await reader.restore(csv)]))).rows, [['1.5']]);
});

test('saved records that are cut, damaged or newer are refused', async () => {
  const reader = newReader();
  const saved = readFileSync(await reader.save([await reader.read(reply('[{"a":1}]'))]), 'utf8');
  for (const text of [
    '',
    saved.slice(0, -1),
    saved.replace('"version":1', '"version":2'),
    saved.replace('"a":1', '"a":x'),
  ]) {
    const error = await failure(reader.restore(Buffer.from(text)).then((parts) => reader.finish([parts])));
    assert.match(error.message, /damaged/);
  }
});

test('each row knows its group, past empty groups', async () => {
  const reader = newReader();
  const groups = [];
  for (const body of ['[{"a":1},{"a":2}]', '[]', '', '{"a":3}']) groups.push([await reader.read(reply(body))]);
  assert.equal((await contents(await reader.finish(groups, 'g'))).rows, [
    ['1', '0'],
    ['2', '0'],
    ['3', '3'],
  ]);
});

const LARGE = {
  JSON: (rows) => JSON.stringify({ d: [{ dropped: 'x'.repeat(3e6) }] }).replace(/}$/, `,"d":${JSON.stringify(rows)}}`),
  CSV: (rows) => `n,text\n${rows.map(({ n, text }) => `${n},"${text.replaceAll('"', '""')}"\n`).join('')}`,
};

for (const [format, write] of Object.entries(LARGE)) {
  test(`${format} of many scratch files and row groups keeps its order, also when restored`, async () => {
    const rows = Array.from({ length: 130_000 }, (_, n) => ({ n, text: `",${'é'.repeat(n % 40)}` }));
    const reader = newReader(format === 'JSON' ? { path: 'd' } : {});
    const part = await reader.read(reply(write(rows)));
    const file = await reader.save([part]);
    for (const parts of [[part], await reader.restore(file), await reader.restore(readFileSync(file))]) {
      const table = await reader.finish([[], parts], 'g');
      const right = `n = place AND g = 1 AND text = '",' || repeat('é', n % 40)`;
      const numbered = `SELECT *, row_number() OVER () - 1 AS place FROM (${tableSql(table)})`;
      assert.equal(await database.rows(`SELECT count(*)::VARCHAR FROM (${numbered}) WHERE ${right}`), [['130000']]);
    }
  });
}

test('paging values keep every digit, before and after the records', async () => {
  const paths = ['total', 'data[-1].id', 'next.url', 'absent'].map(parseJsonPath);
  const body = '{"total":1.50,"data":[{"id":1},{"id":9007199254740993}],"next":{"url":"a\\/b"}}';
  const part = await newReader({ path: 'data' }).read(reply(body), paths);
  assert.equal(
    paths.map((path) => part.probe(path)?.text),
    ['1.50', '9007199254740993', 'a/b', undefined],
  );
});

test('a fingerprint covers the records and not their envelope', async () => {
  const reader = newReader({ path: 'd' });
  const print = async (body) => (await reader.read(reply(body))).fingerprint();
  assert.is(await print('{"at":1,"d":[1]}'), await print('{"at":2,"d":[1]}'));
  assert.is.not(await print('{"d":[1]}'), await print('{"d":[2]}'));
});

test('a response that fails leaves no scratch file, and the reader goes on', async () => {
  const directory = folder();
  const reader = newReader({}, { directory });
  for (const body of [`[${'{"a":"x"},'.repeat(500_000)}`, `a,b\n${'1,2\n'.repeat(500_000)}1,2,3`]) {
    assert.is((await failure(reader.read(reply(body)))).code, 'READ');
  }
  assert.equal(readdirSync(directory), []);
  assert.equal((await contents(await reader.finish([[await reader.read(reply('[{"a":1}]'))]]))).types, { a: 'BIGINT' });
});

test("the stream's own error comes through, also from under gzip", async () => {
  const cut = new Error('reset');
  for (const start of [
    Buffer.from('[1,'),
    gzipSync(`[${Array.from({ length: 9999 }, (_, n) => n)}]`).subarray(0, 2000),
  ]) {
    async function* body() {
      yield start;
      throw cut;
    }
    assert.is(await failure(newReader().read({ body: body(), name: '/' })), cut);
  }
});

test('a gzip file may not inflate past the limit', async () => {
  const error = await failure(newReader().read(reply(gzipSync(' '.repeat(5e6)), { maxBytes: 1e6 })));
  assert.match(error.message, /inflates to more than/);
});

test('an abort stops the reading', async () => {
  const error = await failure(newReader({}, { signal: AbortSignal.abort() }).read(reply('[1]')));
  assert.is(error.code, 'INTERRUPTED');
});

test('Parquet keeps its types, whatever its label and under gzip', async () => {
  const bytes = await parquet(`SELECT 1::SMALLINT AS n, '007' AS s, [1.50] AS l`);
  const expected = {
    types: { n: 'SMALLINT', s: 'VARCHAR', l: 'DECIMAL(3, 2)[]' },
    rows: [['1', '007', '[1.50]']],
    notes: '',
  };
  assert.equal(await contents(await readTable(bytes, { type: 'text/csv' })), expected);
  assert.equal(await contents(await readTable(gzipSync(bytes))), expected);
});

test('Parquet pages are matched by name, and differing types change no value', async () => {
  const first = await parquet('SELECT 1::TINYINT AS a, 9007199254740993 AS b');
  const second = await parquet('SELECT 0.5::DOUBLE AS B, 300 AS a, true AS c');
  const { types, rows, notes } = await readPages([first, second]);
  assert.equal(types, { a: 'BIGINT', b: 'VARCHAR', c: 'BOOLEAN' });
  assert.equal(rows, [
    ['1', '9007199254740993', null],
    ['300', '0.5', 'true'],
  ]);
  assert.match(notes, /give b different types/);
});

test('COLUMNS is checked for Parquet too', async () => {
  const bytes = await parquet('SELECT 1.5::DOUBLE AS a');
  assert.equal((await readPages([bytes], { columns: { a: 'DECIMAL(4, 2)', b: 'DATE' } })).rows, [['1.50', null]]);
  assert.match((await failure(readPages([bytes], { columns: { a: 'INT' } }))).message, /holds '1.5'/);
});

test('Parquet with a damaged page is refused', async () => {
  const bytes = await parquet('SELECT md5(range::VARCHAR) FROM range(1000)');
  assert.match((await failure(readTable(bytes.fill(0xff, 6, 60)))).message, /cannot decode/);
});

test('Parquet in a codec that DuckDB lacks is not called damaged', async () => {
  const bytes = await parquet('SELECT 1 AS zz');
  // In the footer, the column's path is followed by its codec. 5 is Hadoop's LZ4, as a zigzag integer.
  bytes[bytes.lastIndexOf('\x02zz\x15') + 4] = 10;
  const { message, hint } = await failure(readTable(bytes));
  assert.match(message, /cannot decode.*LZ4/);
  assert.not.match(`${message} ${hint}`, /damaged|corrupt|cut short/);
});

test.run();
