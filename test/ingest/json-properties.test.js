import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { typeSql } from '../../src/duckdb/column-type.js';
import { quoteName } from '../../src/duckdb/quote.js';
import { NumberRange } from '../../src/ingest/typing/number-range.js';
import { holds } from '../support/property.js';
import {
  anyValue,
  chunkSizes,
  doubles,
  exactNumber,
  exactTime,
  numbers,
  records,
  spell,
  styles,
} from './generators.js';
import { contents, database, newReader, readTable, reply, tableSql } from './support.js';

const COMPACT = { space: '', escapes: false };
const fieldsOf = (value) => new Map(value?.entries.map(([key, each]) => [key.toWellFormed(), each]));

/** Lists in place of structs and maps, and text for leaves, so that JSON carries every digit out of DuckDB. */
function asJson(sql, type, depth = 0) {
  const each = (list, element) =>
    `list_transform(${list}, lambda e${depth}: ${asJson(`e${depth}`, element, depth + 1)})`;
  if (type.kind === 'scalar') return `to_json(${sql}::VARCHAR)`;
  if (type.kind === 'list') return `to_json(${each(sql, type.element)})`;
  const parts =
    type.kind === 'map'
      ? [`to_json(map_keys(${sql}))`, `to_json(${each(`map_values(${sql})`, type.value)})`]
      : type.fields.map((field, index) => asJson(`struct_extract_at(${sql}, ${index + 1})`, field.type, depth));
  return `CASE WHEN ${sql} IS NOT NULL THEN to_json([${parts}]) END`;
}

/** JSON with one spelling for each string, and numbers as they are spelt. */
function tokens(text) {
  return text
    .match(/"(?:[^"\\]|\\.)*"|[^\s",:[\]{}]+|\S/gs)
    .map((token) => (token[0] === '"' ? JSON.stringify(JSON.parse(token)) : token === '-0' ? '0' : token));
}

function mended(value) {
  if (typeof value === 'string') return value.toWellFormed();
  if (Array.isArray(value)) return value.map(mended);
  return value?.entries ? { entries: [...fieldsOf(value)].map(([key, each]) => [key, mended(each)]) } : value;
}

/** Holds all the values that were sent for one place against those that came back. */
function compare(type, given, allFound, notes) {
  const isPlaceholder = (value) => /^(?:false|""|\[\]|\{\})$/.test(spell(value, COMPACT));
  const mayBeNull = (value, index) => allFound[index] === null && /read as NULL/.test(notes) && isPlaceholder(value);
  const allSent = given.map((value, index) => (mayBeNull(value, index) ? null : value));
  assert.equal(
    allFound.map((value) => value === null),
    allSent.map((value) => value === null),
  );
  const [sent, found] = [allSent, allFound].map((values) => values.filter((value) => value !== null));
  if (type.kind === 'list') {
    assert.equal(
      found.map(({ length }) => length),
      sent.map(({ length }) => length),
    );
    compare(type.element, sent.flat(), found.flat(), notes);
  } else if (type.kind === 'map') {
    assert.equal(
      found.map(([keys]) => keys),
      sent.map((value) => [...fieldsOf(value).keys()]),
    );
    compare(
      type.value,
      sent.flatMap((value) => [...fieldsOf(value).values()]),
      found.flatMap(([, values]) => values),
      notes,
    );
  } else if (type.kind === 'struct') {
    const keys = [...new Set(sent.flatMap((value) => [...fieldsOf(value).keys()]))];
    assert.is(type.fields.length, keys.length);
    for (const [index, field] of type.fields.entries()) {
      if (field.name !== keys[index]) assert.match(notes, /Names that/);
      compare(
        field.type,
        sent.map((value) => fieldsOf(value).get(keys[index]) ?? null),
        found.map((values) => values[index]),
        notes,
      );
    }
  } else for (const [index, value] of sent.entries()) compareLeaf(type.name, mended(value), found[index], notes);
}

function compareLeaf(type, sent, found, notes) {
  if (type === 'JSON') assert.equal(tokens(found), tokens(spell(sent, COMPACT)));
  else if (type === 'VARCHAR' || type === 'BOOLEAN') assert.is(found, sent.word ?? sent);
  else if (/DATE|TIME/.test(type)) assert.is(exactTime(found), exactTime(sent));
  else if (type === 'DOUBLE' && /rounded/.test(notes)) assert.ok(Number(found) === Number(sent.word));
  else assert.is(exactNumber(found), exactNumber(sent.word));
}

async function assertHolds(table, sent) {
  assert.is(table.rowCount, sent.length);
  if (table.columns.length === 0) return assert.is(sent.length, 0);
  const fields = await database.describe(tableSql(table));
  const cells = fields.map(({ name, type }) => `coalesce(${asJson(quoteName(name), type)}::VARCHAR, 'null')`);
  const rows = await database.rows(`SELECT ${cells} FROM (${tableSql(table)})`);
  const isObject = (value) => value !== null && !Array.isArray(value) && value.entries !== undefined;
  const hasKeys = sent.some((value) => isObject(value) && value.entries.length > 0);
  const objects = hasKeys && sent.every((value) => value === null || isObject(value));
  compare(
    { kind: 'struct', fields },
    sent.map((value) => (objects ? (value ?? { entries: [] }) : { entries: [['value', value]] })),
    rows.map((row) => row.map((cell) => JSON.parse(cell))),
    table.notices.map(({ message }) => message).join(),
  );
}

const WRAPPINGS = [
  (values, style) => [spell(values, style), {}],
  (values, style) => [values.map((value) => spell(value, style)).join('\n'), { format: 'ndjson' }],
  (values, style) => [
    spell(
      {
        entries: [
          ['x', values],
          ['d', [[1].map(String), values]],
          ['y', values],
        ],
      },
      style,
    ),
    { path: 'd[-1]' },
  ],
];

test('every value of any document can be recovered, wherever its chunks are cut', () =>
  holds(
    80,
    fc.asyncProperty(records, styles, fc.constantFrom(...WRAPPINGS), chunkSizes, async (values, style, wrap, sizes) => {
      const [text, options] = wrap(values, style);
      // The first bytes are gathered to tell the format, so the document has to start after them.
      const cut = await readTable(' '.repeat(2 ** 17) + text, {
        format: 'json',
        ...options,
        sizes: [2 ** 17, ...Array(50).fill(sizes).flat()],
      });
      await assertHolds(cut, values);
      assert.equal(await contents(cut), await contents(await readTable(text, { format: 'json', ...options })));
    }),
  ));

test('pages that were saved and restored give the table of one response', () =>
  holds(
    40,
    fc.asyncProperty(records, styles, fc.nat(8), async (values, style, split) => {
      const [first, second] = [newReader({ format: 'json' }), newReader({ format: 'json' })];
      const parts = [];
      for (const page of [values.slice(0, split), values.slice(split)])
        parts.push(await first.read(reply(spell(page, style))));
      const whole = await contents(await readTable(spell(values, style), { format: 'json' }));
      assert.equal(await contents(await second.finish([await second.restore(await first.save(parts))])), whole);
      assert.equal(await contents(await first.finish([parts])), whole);
    }),
  ));

function parses(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Any number of documents, each on a line of its own unless two objects meet. */
function isSequence(text) {
  if (/^[ \t\r\n]*$/.test(text) || parses(text)) return true;
  const cuts = [...text.matchAll(/[\r\n]|(?<=\}[ \t]*)\{/g)].map(({ index }) => index);
  return cuts.some((cut) => parses(text.slice(0, cut)) && isSequence(text.slice(cut)));
}

const edits = fc.array(
  fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...'{}[]",:\\u0-+.eEtn \n\t\0\x1f\x7f\u00a0/')),
  { maxLength: 3 },
);

test('the scanner accepts what JSON.parse does, and sequences of that', () =>
  holds(
    1500,
    fc.asyncProperty(
      anyValue,
      styles,
      edits,
      chunkSizes,
      fc.constantFrom(undefined, '[]', 'a'),
      async (value, style, changes, sizes, path) => {
        const letters = [...spell(value, style)];
        for (const [at, removed, added] of changes) letters.splice(at % (letters.length + 1), removed, added);
        const text = letters.join('');
        fc.pre(!text.includes('\ufeff'));
        const body = reply(' '.repeat(2 ** 17) + text, { sizes: [2 ** 17, ...Array(50).fill(sizes).flat()] });
        const error = await newReader({ format: 'json', encoding: 'utf-8', path })
          .read(body)
          .then(
            () => undefined,
            (error) => error,
          );
        if (error) assert.is(error.code, 'READ', error.stack);
        assert.is(!error || /is not in the response/.test(error.message), isSequence(text), error?.message);
      },
    ),
  ));

/** The records at a path, found the plain way. */
function recordsAt(value, [step, ...rest], opened = false) {
  if (step === undefined) return opened ? [value] : Array.isArray(value) ? value : value === null ? [] : [value];
  const members = Array.isArray(value) ? value : value?.entries ? value.entries.map(([, each]) => each) : [];
  if (step === '[]') return members.flatMap((each) => recordsAt(each, rest, true));
  const member =
    step[0] === '['
      ? Array.isArray(value)
        ? value.at(step.slice(1, -1))
        : undefined
      : Array.isArray(value) || !value?.entries
        ? undefined
        : fieldsOf(value).get(step.slice(1));
  return member === undefined ? [] : recordsAt(member, rest);
}

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4, depthSize: 'large' },
    fc.option(fc.nat(99).map(String)),
    fc.array(tie('tree'), { maxLength: 3 }),
    fc.array(fc.tuple(fc.constantFrom('a', 'b'), tie('tree')), { maxLength: 3 }).map((entries) => ({ entries })),
  ),
}));
const paths = fc.array(fc.constantFrom('.a', '.b', '[]', '[]', '[0]', '[1]', '[-1]', '[-2]'), {
  minLength: 1,
  maxLength: 3,
});

test('a path finds the records that a walk of the parsed document does', () =>
  holds(
    200,
    fc.asyncProperty(tree, paths, styles, chunkSizes, async (value, steps, style, sizes) => {
      // Where a named list is an object elsewhere, that object is one record.
      fc.pre(!/\[\].*[^\]]\[\]|\[\].*\d\]\[\]/.test(steps.join('')));
      const sent = recordsAt(value, steps);
      // Among objects, an empty list is a placeholder for a record.
      fc.pre(
        !sent.some((each) => Array.isArray(each) && each.length === 0) ||
          sent.every((each) => !each || Array.isArray(each)),
      );
      const options = { format: 'json', path: steps.join(''), sizes: [2 ** 17, ...Array(50).fill(sizes).flat()] };
      const table = await readTable(' '.repeat(2 ** 17) + spell(value, style), options).catch((error) => {
        assert.match(error.message, /is not in the response/);
      });
      if (table) await assertHolds(table, sent);
      else assert.equal(sent, []);
    }),
  ));

const nearDoubles = fc.tuple(doubles, fc.nat(9)).map(([text, digit]) => text.replace(/(?<=\.\d+)\d$/, digit));

test('a number is a DOUBLE exactly if it comes back from one', () =>
  holds(
    5000,
    fc.property(fc.oneof(numbers, nearDoubles), (text) => {
      fc.pre(/[.e]/i.test(text));
      const range = new NumberRange();
      const bytes = Buffer.from(text.replace(/^-/, ''));
      if (/e/i.test(text)) range.addSpelling(bytes.toString());
      else range.addFraction(bytes, 0, bytes.indexOf('.'), bytes.length);
      const { type, rounded } = range.choose();
      assert.is(typeSql(type) === 'DOUBLE' && !rounded, exactNumber(String(Number(text))) === exactNumber(text));
    }),
  ));

test.run();
