import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds } from '../support/property.js';
import { chunkSizes } from './generators.js';
import { contents, newReader, readTable, reply } from './support.js';

const of = fc.constantFrom;
const CELLS = [
  fc.integer({ min: 0, max: 3000 }).map(String),
  fc.integer({ min: -999, max: 9999 }).map((cents) => (cents / 100).toFixed(2)),
  of('2024-03-27', '2023-12-01'),
  of('Ann', 'Bob Lee', 'New York City', 'Smith, J', 'Source', 'Note: call back', '#1', '* new', 'Not found', 'a;b'),
];
const NAMES = ['id', 'name', 'Amount due', 'ort', 'x'];

/** Alone in a last row, such a cell is a footnote. */
const isFootnote = ([first, ...others]) => /^(\*|Note:|Source)/.test(first) && others.join('') === '';

/** No row is blank. A cell may be, but not the first of a row. */
const tables = fc.array(of(...CELLS), { minLength: 2, maxLength: 5 }).chain(([first, ...others]) =>
  fc.array(
    fc.tuple(first, ...others.map((cells) => fc.option(cells, { nil: '', freq: 5 }))).filter((row) => !isFootnote(row)),
    {
      minLength: 1,
      maxLength: 7,
    },
  ),
);
const delimiters = of(',', ';', '\t');
const write = (rows, delimiter) =>
  rows.map((row) => `${row.map((cell) => (cell.includes(delimiter) ? `"${cell}"` : cell)).join(delimiter)}\n`).join('');
const headerOf = (rows) => NAMES.slice(0, rows[0].length);
const read = async (body, options) => contents(await readTable(body, { type: 'text/csv', ...options }));

test('a plain table is left whole, without a word', () =>
  holds(
    150,
    fc.asyncProperty(tables, delimiters, async (rows, delimiter) => {
      const found = await read(write([headerOf(rows), ...rows], delimiter));
      assert.equal([Object.keys(found.types), found.rows.length, found.notes], [headerOf(rows), rows.length, '']);
    }),
  ));

test('a table without a header keeps its first row, or a notice says how to', () =>
  holds(
    150,
    fc.asyncProperty(tables, delimiters, async (rows, delimiter) => {
      fc.pre(!/Source|Note|City|Not found/.test(rows[0].join()));
      const found = await read(write(rows, delimiter));
      if (found.rows.length !== rows.length) assert.match(found.notes, /header = false|skip = /);
    }),
  ));

const above = of('', 'Report\n\n', 'Sales, by region\n\n', '# made by x, y\n# 2024\n', 'Report\nFrom: May\n\n');
const below = of('', '\nSource: Office, 2024, table 3\n', '\n* provisional\nGenerated on 1 May\n');

test('lines around a table are left out, with a note', () =>
  holds(
    150,
    fc.asyncProperty(tables, delimiters, above, below, async (rows, delimiter, title, footer) => {
      const found = await read(title + write([headerOf(rows), ...rows], delimiter) + footer);
      assert.equal([Object.keys(found.types), found.rows.length], [headerOf(rows), rows.length]);
      assert.is(found.notes.split('\n').filter(Boolean).length, [title, footer].filter(Boolean).length, found.notes);
    }),
  ));

test('pages give the same table whether or not they repeat the header', () =>
  holds(
    100,
    fc.asyncProperty(tables, delimiters, fc.array(fc.boolean(), { minLength: 7 }), async (rows, delimiter, repeats) => {
      const [reader, parts] = [newReader(), []];
      for (let at = 0; at < rows.length; at += 2) {
        const page = write(
          [...(at === 0 || repeats[at] ? [headerOf(rows)] : []), ...rows.slice(at, at + 2)],
          delimiter,
        );
        parts.push(await reader.read(reply(page, { type: 'text/csv', firstPage: parts[0] })));
      }
      const [paged, whole] = [await reader.finish([parts]), await read(write([headerOf(rows), ...rows], delimiter))];
      assert.equal((await contents(paged)).rows, whole.rows);
    }),
  ));

const dates = fc.tuple(
  of('01/02/2024', '1.2.2024', '27/03/24', '1-Apr-24', '1 April 24', 'May 3rd, 24', '2024.1.15', '01.02.24'),
  of('', '', ' 10:05', 'T10:05:09', ', 1:05 pm', ' 1:05:09.25PM'),
);

test('a dateformat that is suggested reads the column', () =>
  holds(
    100,
    fc.asyncProperty(fc.array(dates, { minLength: 1, maxLength: 2 }), async (cells) => {
      const body = write([['day', 'n'], ...cells.map((parts) => [parts.join(''), '1'])], '\t');
      const [, dateformat] = /dateformat = '(.*?)'/.exec((await read(body)).notes) ?? [];
      if (dateformat) assert.match((await read(body, { dateformat })).types.day, /DATE|TIMESTAMP/, dateformat);
    }),
  ));

const PIECES = [...',,;\t\n\n\r"\'\\# -é\x1a', 'a', 'name', '1', '2020', '1.10', '1,5', 'NA', 'sep=;', 'Source: x'];
const anyOptions = fc.record(
  {
    header: fc.boolean(),
    quote: of('', "'"),
    escape: of('\\'),
    comment: of('#'),
    skipFooter: of(0, 1, 5),
    nullstr: of(['-'], ['', 'a']),
  },
  { requiredKeys: [] },
);

test('any text gives a table or a READ error, however it is cut into chunks', () =>
  holds(
    200,
    fc.asyncProperty(
      fc.array(of(...PIECES), { size: 'medium' }),
      anyOptions,
      chunkSizes,
      async (pieces, options, sizes) => {
        const outcome = (more) =>
          read(pieces.join(''), { ...options, ...more }).catch((error) => {
            assert.is(error.code, 'READ', error.stack);
            assert.not.match(error.message, /saved records/);
            return error.message;
          });
        assert.equal(await outcome({ sizes }), await outcome({}));
      },
    ),
  ));

test.run();
