import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatJsonPath, parseJsonPath } from '../../src/core/json/json-path.js';
import { valueAt } from '../../src/core/json/json-value.js';
import { contents, newReader, reply } from './support.js';

/** An outline as text. `<n>` is a list that holds the records, and `+n` counts members that were left out. */
function spell(value) {
  if (value === undefined || 'text' in value) return value?.text;
  if (value.holdsRecords) return `<${value.length}>`;
  const kept = value.items?.map(spell) ?? [...value.members].map(([key, member]) => `${key}:${spell(member)}`);
  const inner = [...kept, ...(value.length > kept.length ? [`+${value.length - kept.length}`] : [])].join();
  return value.items ? `[${inner}]` : `{${inner}}`;
}

/** The first bytes are gathered to tell the format, so a document is only cut if it starts after them. */
const inPieces = (body) =>
  reply(' '.repeat(2 ** 17) + body, { sizes: [2 ** 17, ...Array(999).fill(3)], lenient: true });
const read = (path, body, probes) => newReader({ path, format: 'json' }).read(reply(body, { lenient: true }), probes);

const SUMMARIES = [
  [
    'd',
    '{"n":9007199254740993,"d":[1,2],"m":{"a":[1.50,null]}}',
    'list 2 2 {n:9007199254740993,d:<2>,m:{a:[1.50,null]}}',
  ],
  ['o[].l[]', '{"o":[{"l":[1,2]},{"l":[]},{"l":[3,4]}],"t":3}', 'list 3 4 {o:<3>,t:3}'],
  ['o[].l[]', '{"o":[{"l":[]}]}', 'list 1 0 {o:<1>}'],
  ['o[?(@ > 1)]', '{"o":[1,2,3]}', 'list 3 2 {o:<3>}'],
  ['[1]', '[{"pages":2},[1,2,3]]', 'list 3 3 [{pages:2},<3>]'],
  ['d[]', '{"d":{"a":1,"b":2}}', 'list 2 2 {d:<2>}'],
  ['d', '{"d":{"a":1}}', 'object 1 1 {d:<0>}'],
  ['d', '{"d":"Slow down"}', 'text 1 1 {d:Slow down}'],
  ['d[]', '{"d":"Slow down"}', 'text 0 0 {d:Slow down}'],
  ['d.e', '{"d":null,"ok":false}', 'null 0 0 {d:null,ok:false}'],
  ['d', '{"error":{"message":"Busy"}}', 'absent 0 0 {error:{message:Busy}}'],
  [undefined, '[1,2]', 'list 2 2 <2>'],
  [undefined, '{"total":9,"d":[{"a":1}]}', 'object 1 1 {total:9,d:[{a:1}]}'],
  [undefined, '{"next":1}\n{"next":2}', 'list 2 2 undefined'],
  ['d', '', 'absent 0 0 undefined'],
];

for (const [path, body, expected] of SUMMARIES) {
  test(`the summary of ${body} at ${path}`, async () => {
    for (const part of [await read(path, body), await newReader({ path, format: 'json' }).read(inPieces(body))])
      assert.is(`${part.found} ${part.items} ${part.rows} ${spell(part.envelope())}`, expected);
  });
}

test('a missing path is left to a lenient caller', async () => {
  assert.match((await read('d', '{"errors":[{"message":"x"}]}')).pathError.message, /is not in the response/);
  assert.is((await read('d', '{"d":[]}')).pathError, undefined);
});

test('large side values are cut, and hide nothing that follows them', async () => {
  const wide = (inner) => Object.fromEntries(Array.from({ length: 250 }, (_, n) => [`k${n}`, inner]));
  const side = { list: Array(5000).fill({ a: 1 }), map: wide(wide([1, 2])), text: 'x'.repeat(1e6) };
  const body = JSON.stringify({ ...side, d: [1], paging: { next: 'b' } });
  for (const path of ['d', undefined]) {
    const envelope = (await read(path, body)).envelope();
    assert.is(valueAt(envelope, parseJsonPath('paging.next')).text, 'b');
    assert.is(envelope.members.get('list').length, 5000);
    assert.ok(spell(envelope).length < 150_000);
  }
});

test('records and the last item are given on demand', async () => {
  const body = '{"edges":[{"cursor":"a","node":{"id":1}},{"node":{"id":2},"cursor":"b","sort":[1,2]}]}';
  const part = await newReader({ path: 'edges[].node' }).read(inPieces(body));
  assert.equal(
    [0, -1, -2, 2].map((index) => spell(part.record(index))),
    ['{id:1}', '{id:2}', '{id:1}', undefined],
  );
  assert.is(spell(part.lastItem()), '{cursor:b,sort:[1,2]}');
  const long = await read(undefined, JSON.stringify(Array.from({ length: 99_999 }, (_, id) => ({ id }))));
  assert.is(spell(long.lastItem()), '{id:99998}');
});

test('equal records have equal hashes, in JSON and in CSV', async () => {
  for (const pages of [
    ['[{"a":1},{"a":2}]', '[{"a":2},{"a":3}]'],
    ['a,b\n1,x\n2,"y\nz"\n', 'a,b\n2,"y\nz"\n3,x\n'],
  ]) {
    const parts = await Promise.all(pages.map((page) => newReader().read(reply(page))));
    const [first, second, third, fourth, ...rest] = parts.flatMap((part) => part.recordHashes());
    assert.equal([second === third, new Set([first, second, fourth]).size, rest], [true, 3, []]);
  }
});

const LINKS = '{"l":[{"r":"self","u":1},{"r":"next","u":2,"x":null},{"r":"next","u":9007199254740993},5]}';
const FILTERS = [
  ['l[?(@.r == "next")].u', ['2', '9007199254740993']],
  ["$.l[?@['r']!='next'].u", ['1']],
  ['l[?(@.u > 9007199254740992)].r', ['next']],
  ['l[?(@.u <= 2.0)].u', ['1', '2']],
  ['l[?(@.x)].u', ['2']],
  ['l[?(@.x = null)].u', ['2']],
  ['l[?(@.u == "1")]', []],
  ['l[?(@ == 5)]', ['5']],
];

for (const [text, expected] of FILTERS) {
  test(`the filter ${text} takes all its matches as records, and the first as a value`, async () => {
    const path = parseJsonPath(text);
    assert.equal(parseJsonPath(formatJsonPath(path)), path);
    const reader = newReader({ path: text });
    const part = await reader.read(inPieces(LINKS), [path]);
    assert.equal((await contents(await reader.finish([[part]]))).rows.flat(), expected);
    const whole = await read(undefined, LINKS, [path]);
    for (const found of [part.probe(path), whole.probe(path), valueAt(whole.envelope(), path)])
      assert.is(found?.text, expected[0]);
  });
}

test('a filter with two tests is refused', () => {
  assert.throws(() => parseJsonPath('l[?(@.a == 1 && @.b == 2)]'), /cannot be read from/);
});

const SINGLETONS = [
  ['i[*]', ['{"i":[{"id":1},{"id":2}]}', '{"i":{"id":3}}', '{"i":{}}'], [1, 2, 3]],
  ['o[].l[]', ['{"o":[{"l":[{"id":1}]},{"l":{"id":2}}]}', '{"o":{"l":{"id":3}}}'], [1, 2, 3]],
  ['i[]', ['{"i":[{"id":1}]}', '{"i":{"5":{"id":2},"7":{"id":3}}}'], [1, 2, 3]],
  ['i[]', ['{"i":[]}', '{"i":{"a":{"id":1},"b":{"id":2}}}'], [1, 2]],
];

for (const [path, pages, ids] of SINGLETONS) {
  test(`under ${path}, a lone object is one record only where there are lists: ${pages}`, async () => {
    const reader = newReader({ path });
    const parts = [];
    for (const page of pages) parts.push(await reader.read(inPieces(page)));
    assert.equal((await contents(await reader.finish([parts]))).rows.map(Number), ids);
  });
}

test('responses past the budget of memory read the same while newest and afterwards', async () => {
  const reader = newReader({ format: 'json' });
  const padding = 'x'.repeat(200_000);
  const summary = (part) => [part.record(-1).members.get('id').text, part.fingerprint(), part.recordHashes()];
  const [parts, whileNewest] = [[], []];
  for (let id = 0; id < 100; id++) {
    parts.push(await reader.read(reply(JSON.stringify([{ id: -1, padding }, { id }]))));
    whileNewest.push(summary(parts[id]));
  }
  assert.is(parts.at(-2).stored.kind, 'range');
  assert.equal(parts.map(summary), whileNewest);
  assert.equal(
    whileNewest.map(([id]) => Number(id)),
    [...parts.keys()],
  );
  assert.is((await reader.finish([parts])).rowCount, 200);
});

test.run();
