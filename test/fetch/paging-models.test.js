import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds } from '../support/property.js';
import { FAULTS, readModel, recordsOf, WAYS } from './model-api.js';

const apis = fc.record({
  way: fc.constantFrom(...Object.keys(WAYS)),
  size: fc.constantFrom(10, 20, 25),
  count: fc.oneof(fc.integer({ min: 26, max: 110 }), fc.constant(100)),
  says: fc.constantFrom('nothing', 'total', 'flag'),
  beyond: fc.constantFrom('empty', '404', 'last'),
  strangers: fc.constantFrom('ignored', 'refused', 'filters'),
});
const readings = fc.record({ isAuto: fc.boolean(), concurrency: fc.integer({ min: 1, max: 8 }) });

test('a sound API gives its exact rows, with no warning', async () => {
  const property = fc.asyncProperty(apis, readings, async (api, reading) => {
    const { rows, notices } = await readModel(api, reading);
    assert.equal([notices, rows], ['', recordsOf(api.count)]);
  });
  await holds(300, property);
});

test('any one fault on any page gives the exact rows, a warning or an error', async () => {
  const faults = fc.constantFrom(...Object.keys(FAULTS));
  const property = fc.asyncProperty(apis, readings, faults, fc.nat(10), async (api, reading, fault, page) => {
    const faultyPage = page % Math.ceil(api.count / api.size);
    const result = await readModel({ ...api, fault, faultyPage }, reading).catch((error) => {
      assert.is(error.exitCode, 3, error.stack);
    });
    if (result && !/^warning/m.test(result.notices)) assert.equal(result.rows, recordsOf(api.count));
  });
  await holds(600, property);
});

const SOME = { size: 10, count: 35, says: 'total' };
for (const [name, api, clause, spare] of [
  ['a page', { way: 'page' }, "PAGE (param = 'page')", 1],
  ['a page from 0', { way: 'page from 0' }, "PAGE (param = 'page', start = 0)", 1],
  ['an offset', { way: 'offset' }, "OFFSET (param = 'offset')", 2],
  ['a cursor', { way: 'cursor' }, "CURSOR (from = 'next_cursor', param = 'cursor')", 0],
  ['a key', { way: 'key', says: 'flag' }, "CURSOR (from = 'data[-1].id', param = 'starting_after')", 3],
  ['a rare name', { way: 'offset', name: 'startIndex' }, "OFFSET (param = 'startIndex')", 10],
  [
    'a name that the response hints at',
    { way: 'offset', name: '$skip', extra: { skip: 0, limit: 10 }, strangers: 'filters' },
    "OFFSET (param = '$skip')",
    2,
  ],
  ['a name among filters', { way: 'offset', name: 'start', strangers: 'filters' }, "OFFSET (param = 'start')", 14],
]) {
  test(`AUTO proves ${name}, and needs no trials the next time`, async () => {
    const first = await readModel({ ...SOME, ...api });
    assert.equal([first.found, first.notices, first.rows], [`PAGINATE ${clause}`, '', recordsOf(35)]);
    assert.ok(first.sent <= 4 + spare, `${first.sent} requests`);
    const again = await readModel({ ...SOME, ...api }, { known: first.discovered });
    assert.equal([again.rows, again.sent], [recordsOf(35), 4]);
  });
}

test('AUTO looks again when what it knew has stopped working', async () => {
  const { discovered } = await readModel({ ...SOME, way: 'page' });
  for (const strangers of ['ignored', 'refused', 'filters']) {
    const { rows } = await readModel({ ...SOME, way: 'offset', says: 'nothing', strangers }, { known: discovered });
    assert.equal(rows, recordsOf(35), strangers);
  }
});

test('a server that filters by unknown parameters proves nothing by an empty page', async () => {
  const { notices } = await readModel({ ...SOME, way: 'cursor', name: 'folio', says: 'nothing', strangers: 'filters' });
  assert.match(notices, /^warning: This is only the first page/);
});

test('a full page whose next cursor is empty is the whole, with no trials', async () => {
  const { notices, sent } = await readModel({ way: 'cursor', size: 25, count: 25 });
  assert.equal([notices, sent], ['', 1]);
});

test('AUTO warns when it can prove nothing, after a bounded number of trials', async () => {
  for (const strangers of ['ignored', 'refused', 'filters']) {
    for (const [says, most] of [
      ['total', 26],
      ['nothing', 14],
    ]) {
      const { rows, notices, sent } = await readModel({ ...SOME, way: 'page', name: 'folio', says, strangers });
      assert.equal(rows, recordsOf(10));
      assert.match(notices, /^warning: This (is|may be) only the first page/);
      assert.ok(sent <= most, `${sent} requests`);
    }
  }
});

test.run();
