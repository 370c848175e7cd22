import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseJsonPath } from '../../src/core/json/json-path.js';
import { folder } from '../support/folder.js';
import { FINDINGS, TABLES } from './cases/json-auto.js';
import { contents, failure, newReader, reply } from './support.js';

const AUTO = { auto: {} };
const warningsOf = ({ notices }) => notices.filter(({ level }) => level === 'warning');
const read = (value, name) => newReader(AUTO).read(reply(JSON.stringify(value), { name, lenient: true }));
const finding = (part) => `${part.layout.clause?.replace('JSON_PATH ', '')}${warningsOf(part).length > 0 ? '?' : ''}`;

for (const [value, expected, name = '/'] of FINDINGS) {
  test(`AUTO finds ${expected} in ${JSON.stringify(value).slice(0, 120)}`, async () => {
    assert.is(finding(await read(value, name)), expected);
  });
}

for (const [pages, { shape, ...options }, expected, warning] of TABLES) {
  test(`the table of ${pages.join(' then ')}`, async () => {
    const named = shape?.names ? { kind: 'names', path: parseJsonPath(shape.names) } : shape;
    const reader = newReader(options.path ? { ...options, shape: named } : { ...AUTO, ...options });
    const parts = [];
    for (const page of pages) parts.push(await reader.read(reply(page, { lenient: true })));
    const table = await reader.finish([await reader.restore(await reader.save(parts))]);
    const { rows } = await contents(table);
    assert.is([table.columns, ...rows].map((row) => row.map((cell) => cell ?? '-').join(' ')).join('|'), expected);
    assert.match(warningsOf(table)[0]?.message ?? 'none', warning ?? /^none$/);
  });
}

const rows = (make) => Array.from({ length: 30_000 }, (_, n) => make(n));
const records = rows((id) => ({ id, text: 'some text' }));
const long = rows((id) => ({ id, text: 'some text'.repeat(20) }));
const LARGE = [
  [{ count: 1, data: records, next: null }, "'data'"],
  [{ edges: records.map((node) => ({ node })) }, "'edges[].node'"],
  [{ included: records, data: records.slice(0, 2) }, "'data'", 2],
  [{ brands: records, data: records.slice(0, 2) }, "'data'", 2],
  [{ data: records, id: 7, name: 'a' }, "'$'", 1],
  [{ data: long, next: null }, "'data'"],
  [{ data: long, id: 7, name: 'a' }, "'$'", 1],
  [{ brands: long, data: records.slice(0, 2) }, "'data'", 2],
  [{ data: records.slice(0, 2), lines: long, id: 7, name: 'a' }, "'$'", 1],
  [{ lines: records, id: 7 }, "'$'", 1],
  [{ values: rows((id) => [id, 'some text']), columns: ['id', 'text'] }, "'values' (names = 'columns')"],
  [{ h: { id: rows((id) => id), text: rows(() => 'some longer text here') } }, "'h' (parallel = true)"],
  [Object.fromEntries(records.map((record) => [record.id, record])), "'$' (key = 'key')"],
  [[['id', 'text'], ...rows((id) => [id, 'some text'])], "'$' (header = true)"],
];

for (const [value, expected, count = 30_000] of LARGE) {
  test(`a large response is judged by all of it: ${JSON.stringify(value).slice(0, 40)}`, async () => {
    const part = await read(value, '/');
    assert.equal([finding(part), part.rows], [expected, count]);
    assert.is(part.record(-1).members.get('id').text, count === 1 ? '7' : String(count - 1));
  });
}

test('replies that were cached with different findings draw a warning', async () => {
  const parts = [await read({ a: [{ id: 1 }] }), await read({ b: [{ id: 2 }] })];
  assert.match(warningsOf(await newReader(AUTO).finish([parts]))[0].message, /'a', and others with JSON_PATH 'b'/);
});

test('a shape that does not fit is an error, and leaves no scratch file', async () => {
  const directory = folder();
  const body = JSON.stringify({ d: records, a: [[1]] });
  for (const [path, shape, message] of [
    ['d', { kind: 'header' }, /not an array/],
    ['d', { kind: 'parallel' }, /no object of lists/],
    ['a', { kind: 'names', path: parseJsonPath('names') }, /no list of names at 'names'/],
  ])
    assert.match((await failure(newReader({ path, shape }, { directory }).read(reply(body)))).message, message);
  assert.equal(readdirSync(directory), []);
});

test.run();
