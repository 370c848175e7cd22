import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SqlxError } from '../../src/core/error.js';
import { escapeXml, workbook, workbookFiles, zip } from '../support/archives.js';
import { folder } from '../support/folder.js';
import { holds } from '../support/property.js';
import { chunkSizes, doubles, texts } from './generators.js';
import { contents, database, newReader, readTable, reply, tableSql } from './support.js';

/** Letters at both ends keep generated text from being a number, or from having space that is layout. */
const words = texts.map((text) => `x${text.replace(/[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g, '')}x`);

/** An element's attributes, its text or its children, and how it is spelt. */
const { element } = fc.letrec((tie) => ({
  element: fc.record({
    name: fc.constantFrom('a', 'b', 'c'),
    attributes: fc.dictionary(fc.constantFrom('k', 'l'), words),
    content: fc.oneof({ maxDepth: 3 }, words, fc.array(tie('element'), { minLength: 1, maxLength: 4 })),
    isCdata: fc.boolean(),
    indent: fc.constantFrom('', '\n  ', '\r\n\t', '<!-- a -->'),
  }),
}));

function toXml({ name, attributes, content, isCdata, indent }) {
  // XML 1.0 3.3.3: in an attribute, a tab or a line feed reads as a space unless it is a reference.
  const inQuotes = (value) => escapeXml(value).replace(/[\t\n]/g, (space) => `&#${space.charCodeAt(0)};`);
  const spelt = Object.entries(attributes).map(([key, value]) => ` n:${key}="${inQuotes(value)}"`);
  const asText = () => (isCdata && !/\]\]>|\r/.test(content) ? `<![CDATA[${content}]]>` : escapeXml(content));
  const inside = Array.isArray(content) ? content.map(toXml).join(indent) : asText();
  return `<n:${name}${spelt.join('')}>${indent}${inside}${indent}</n:${name}>`;
}

/** Each text with its path, in the order of the document for each path. */
function textsOfElement({ attributes, content }, path, found) {
  for (const [key, value] of Object.entries(attributes)) found.push([`${path}/${key}`, value]);
  if (!Array.isArray(content)) found.push([path, content]);
  else for (const child of content) textsOfElement(child, `${path}/${child.name}`, found);
  return found;
}

function textsOfValue(value, path) {
  if (value === null) return [];
  if (typeof value === 'string') return [[path, value]];
  if (Array.isArray(value)) return value.flatMap((item) => textsOfValue(item, path));
  return Object.entries(value).flatMap(([key, inner]) => textsOfValue(inner, key === 'text' ? path : `${path}/${key}`));
}

const byPath = (found) => found.toSorted(([one], [other]) => one.localeCompare(other));
const records = fc.array(
  element.map((each) => ({ ...each, name: 'i', attributes: { ...each.attributes, m: 'x' } })),
  { minLength: 1, maxLength: 4 },
);
const documentOf = (page) => `<?xml version="1.0"?><r xmlns:n="urn:n">${page.map(toXml).join('\n')}</r>`;

test('every text of XML comes back in its row and its place, however it is paged', () =>
  holds(
    60,
    fc.asyncProperty(fc.array(records, { minLength: 1, maxLength: 3 }), chunkSizes, async (pages, sizes) => {
      const reader = newReader({ path: 'r.i' });
      const parts = [];
      for (const page of pages) parts.push(await reader.read(reply(documentOf(page), { sizes })));
      const table = await reader.finish([parts]);
      assert.not.ok(Object.values((await contents(table)).types).some((type) => type.includes('JSON')));
      const rows = await database.rows(`SELECT to_json(t)::VARCHAR FROM (${tableSql(table)}) t`);
      assert.equal(
        rows.map(([json]) => byPath(textsOfValue(JSON.parse(json), ''))),
        pages.flat().map((record) => byPath(textsOfElement(record, '', []))),
      );
    }),
  ));

const DAY = 86_400_000;
/** A cell, and the text that DuckDB should give for it. */
const CELLS = [
  () => words.map((text) => [text.replaceAll('_x', '_x005F_x'), text]),
  () => fc.integer().map((number) => [number, String(number)]),
  () => fc.boolean().map((truth) => [truth, String(truth)]),
  (from1904) =>
    fc.date({ min: new Date('1904-01-02Z'), max: new Date('9999-12-30Z'), noInvalidDate: true }).map((date) => {
      const value = (date - (from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30))) / DAY;
      return [
        { value, format: 22 },
        date
          .toISOString()
          .replace('T', ' ')
          .replace(/\.?0*Z$/, ''),
      ];
    }),
];

const sheets = fc
  .tuple(fc.boolean(), fc.array(fc.constantFrom(...CELLS), { minLength: 1, maxLength: 4 }))
  .chain(([from1904, columns]) => {
    const row = fc.tuple(...columns.map((cells) => fc.option(cells(from1904), { nil: [null, null] })));
    return fc.record({ from1904: fc.constant(from1904), rows: fc.array(row, { minLength: 1, maxLength: 6 }) });
  });

test('every cell of a sheet comes back', () =>
  holds(
    60,
    fc.asyncProperty(sheets, async ({ from1904, rows }) => {
      const header = ['id', ...rows[0].map((_, index) => `c${index}`)];
      const cells = rows.map((row, id) => [id, ...row.map(([cell]) => cell)]);
      const table = await readTable(workbook({ S: [header, ...cells] }, { from1904 }));
      assert.equal(
        (await contents(table)).rows,
        rows.map((row, id) => [String(id), ...row.map(([, text]) => text)]),
      );
    }),
  ));

test("a sheet's numbers come back as the same doubles", () =>
  holds(
    30,
    fc.asyncProperty(fc.array(doubles.map(Number), { minLength: 1 }), async (numbers) => {
      const cells = numbers.map((number) => [{ xml: `<v>${number.toPrecision(17).toUpperCase()}</v>` }]);
      const { rows } = await contents(await readTable(workbook({ S: [['n'], ...cells] })));
      assert.equal(
        rows.map(([text]) => Number(text) + 0),
        numbers.map((number) => number + 0),
      );
    }),
  ));

const INSERTS = [
  '',
  '<',
  '>',
  '&',
  '"',
  '/',
  '\0',
  '\xff',
  '-1',
  '99999999999',
  ']]>',
  '<c>',
  '</row>',
  '<a/>',
  '<![CDATA[',
  ':',
];
const edits = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(6),
    fc.oneof(
      fc.constantFrom(...INSERTS),
      fc.nat(255).map((code) => String.fromCharCode(code)),
    ),
  ),
  { minLength: 1, maxLength: 3 },
);

/** With `keepsLength`, bytes are overwritten, which leaves an archive's offsets right. */
function damage(content, changes, keepsLength) {
  return changes.reduce((bytes, [place, cut, insert]) => {
    const at = place % (bytes.length + 1);
    const rest = bytes.subarray(at + (keepsLength ? insert.length : cut));
    return Buffer.concat([bytes.subarray(0, at), Buffer.from(insert, 'latin1'), rest]);
  }, Buffer.from(content));
}

/** The rows, or undefined after a clear refusal. */
async function rowsOrRefusal(body) {
  const reader = newReader();
  try {
    return (await contents(await reader.finish([[await reader.read(reply(body))]]))).rows;
  } catch (error) {
    assert.ok(error instanceof SqlxError && (error.code === 'READ' || /encoding/.test(error.message)), error.stack);
    return undefined;
  }
}

test('damaged XML is read or refused, and XML that is cut short is refused', () =>
  holds(
    150,
    fc.asyncProperty(records, edits, fc.nat(), async (page, changes, cut) => {
      const xml = documentOf(page);
      await rowsOrRefusal(damage(xml, changes));
      assert.is(await rowsOrRefusal(xml.slice(0, 5 + (cut % (xml.length - 5)))), undefined);
    }),
  ));

test('a damaged archive gives the right rows or none', () =>
  holds(
    150,
    fc.asyncProperty(edits, fc.boolean(), async (changes, stored) => {
      const archive = zip({ 'a.csv': 'a,b\n1,2\n3,4\n' }, { stored });
      const damaged = Buffer.concat([archive.subarray(0, 4), damage(archive.subarray(4), changes, true)]);
      const rows = await rowsOrRefusal(damaged);
      if (rows) assert.equal(rows.flat(), ['1', '2', '3', '4']);
    }),
  ));

test('a workbook with a damaged part is read or refused', () => {
  const files = workbookFiles({
    S: [
      ['a', 'b', 'c'],
      ['x', { value: 45378, format: 'yyyy' }, true],
      [1.5, null, { xml: '<f>1</f><v>1</v>' }],
    ],
  });
  return holds(
    150,
    fc.asyncProperty(fc.constantFrom(...Object.keys(files)), edits, async (name, changes) => {
      await rowsOrRefusal(zip({ ...files, [name]: damage(files[name], changes) }));
    }),
  );
});

test('an archive leaves no copy of itself behind', async () => {
  const directory = folder();
  await newReader({}, { directory }).read(reply(workbook({ S: [['a'], [1]] })));
  await newReader({}, { directory })
    .read(reply(zip({ 'a.csv': 'a\n1\n' }, { checksum: 1 })))
    .catch(() => {});
  assert.equal(readdirSync(directory), []);
});

test("the notices of an archive's files are saved only as the caller gives them, which is with secrets masked", async () => {
  const csv = 'Export for a-secret\n\nid,n\n1,2\n';
  const reader = newReader({ file: '*' });
  const part = await reader.read(reply(zip({ 'a.csv': csv, 'b.csv': csv })));
  const notices = part.notices.map((notice) => ({ ...notice, message: notice.message.replace('a-secret', '***') }));
  const saved = reader.pack([{ ...part, notices }]).toString();
  assert.equal([saved.includes('Export for ***'), saved.includes('a-secret')], [true, false]);
});

test.run();
