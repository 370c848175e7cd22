import fc from 'fast-check';
import iconv from 'iconv-lite';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds } from '../support/property.js';
import {
  chunkSizes,
  dates,
  exactNumber,
  exactTime,
  integers,
  localTimes,
  numbers,
  texts,
  zonedTimes,
} from './generators.js';
import { contents, readTable } from './support.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** A letter keeps generated text from being a number or a date by chance. */
const words = fc.tuple(texts, texts).map(([before, after]) => `${before}x${after}`);
const CELLS = [
  integers,
  numbers,
  dates,
  localTimes,
  zonedTimes,
  fc.boolean().map(String),
  words,
  words,
  fc.oneof(words, numbers, dates),
];

const tables = fc
  .array(fc.constantFrom(...CELLS), { minLength: 1, maxLength: 5 })
  .chain((columns) =>
    fc.array(fc.tuple(...columns.map((cells) => fc.option(cells, { freq: 6 }))), { minLength: 1, maxLength: 8 }),
  )
  .map((rows) => rows.filter((row) => row.some((cell) => cell !== null)))
  .filter((rows) => rows.length > 0);

const dialects = fc.record({
  delimiter: fc.constantFrom(...DELIMITERS),
  lineEnds: fc.constantFrom(['\n'], ['\r\n'], ['\r'], ['\n', '\r\n']),
  quotesAll: fc.boolean(),
  ended: fc.boolean(),
  encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be'),
  marked: fc.boolean(),
  named: fc.boolean(),
});

function write(rows, { delimiter, lineEnds, quotesAll, ended, encoding, marked }) {
  const cell = (text) =>
    quotesAll || /["\r\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  const lines = rows.map(
    (row, index) =>
      row.map((text) => cell(text ?? '')).join(delimiter) +
      (ended || index < rows.length - 1 ? lineEnds[index % lineEnds.length] : ''),
  );
  return iconv.encode(lines.join(''), encoding, { addBOM: marked || encoding !== 'utf-8' });
}

function same(type, sent, found, notes) {
  if (sent === null || type === 'VARCHAR' || type === 'BOOLEAN') assert.is(found, sent);
  else if (/DATE|TIME/.test(type)) assert.is(exactTime(found), exactTime(sent));
  else if (type === 'DOUBLE' && /rounded/.test(notes)) assert.ok(Number(found) === Number(sent));
  else assert.is(exactNumber(found), exactNumber(sent));
}

async function assertReadsBack(rows, dialect, sizes) {
  const header = rows[0].map((_, index) => `c${index}`);
  // One column has no delimiter to detect, so the marks in its cells could be taken for one.
  const delimiter = dialect.named || header.length === 1 ? dialect.delimiter : undefined;
  // With tabs, a quoted cell whose lines look like whole rows is taken for two stray quotes.
  const looksLikeRows = (cell) => /\t/.test(cell) && /[\r\n]/.test(cell);
  const quote = dialect.delimiter === '\t' && rows.flat().some(looksLikeRows) ? '"' : undefined;
  const found = await contents(
    await readTable(write([header, ...rows], dialect), { type: 'text/csv', delimiter, quote, sizes }),
  );
  assert.equal(Object.keys(found.types), header);
  assert.is(found.rows.length, rows.length);
  for (const [index, row] of rows.entries()) {
    for (const [column, cell] of row.entries())
      same(found.types[header[column]], cell, found.rows[index][column], found.notes);
  }
}

test('any table written as CSV reads back equal', () =>
  holds(200, fc.asyncProperty(tables, dialects, chunkSizes, assertReadsBack)));

test('and so does one that is longer than the sample of its layout', () =>
  holds(
    5,
    fc.asyncProperty(tables, dialects, chunkSizes, (rows, dialect, sizes) => {
      const copies = Math.ceil(150_000 / write(rows, { ...dialect, encoding: 'utf-8' }).length);
      return assertReadsBack(Array(Math.min(copies, 20_000)).fill(rows).flat(), dialect, sizes);
    }),
  ));

test.run();
