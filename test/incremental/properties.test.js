import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { place } from '../support/engine.js';
import { holds } from '../support/property.js';
import { CLAUSE, iso, ONE_TRY, OWN, shop } from './support.js';

const VALUES = [
  undefined,
  null,
  1,
  2,
  1.5,
  'text',
  '2025-01-01',
  '2025-01-01T10:00:00Z',
  true,
  [1],
  [],
  { a: 1 },
  { a: 'x', b: 2 },
];
const CLAUSES = CLAUSE.replace(')', ", deleted = 'gone')");
/** Rows that never change. With this many, an update keeps the typed rows if it can. */
const STEADY_ROWS = 2100;

const change = fc.record({
  id: fc.integer({ min: 1, max: 9 }),
  value: fc.oneof({ arbitrary: fc.constant(7), weight: 2 }, fc.constantFrom(...VALUES)),
  gone: fc.nat(4).map((number) => number === 0),
  // A tie, a short or long wait, a commit that shows late, or a date in the future.
  timing: fc.constantFrom('tie', 'soon', 'later', 'late commit', 'future'),
  zoneHours: fc.constantFrom(0, 9, -5),
});
const round = fc.record({
  before: fc.array(change, { maxLength: 6 }),
  // What happens while the load is at its second request.
  during: fc.array(change, { maxLength: 2 }),
  failsAt: fc.option(fc.integer({ min: 1, max: 4 }), { nil: undefined, freq: 2 }),
});
const story = fc.record({
  order: fc.constantFrom('id', 'oldest', 'newest'),
  isInclusive: fc.boolean(),
  rounds: fc.array(round, { minLength: 1, maxLength: 4 }),
});

async function play({ order, isInclusive, rounds }, steadyRows) {
  const here = place(ONE_TRY);
  const api = await shop({ order, isInclusive, size: steadyRows > 0 ? 800 : 2 });
  const apply = ({ id, value, gone, timing, zoneHours }) => {
    here.wait({ soon: 1, later: 3600 }[timing] ?? 0);
    const old = Date.parse(api.rows.get(id)?.at ?? 0);
    const stamp = here.now + ({ 'late commit': -200_000, future: 1e12 }[timing] ?? 0);
    const time = old > here.now ? stamp : Math.max(stamp, old);
    const zone = `${zoneHours < 0 ? '-' : '+'}0${Math.abs(zoneHours)}:00`;
    api.put({ id, at: iso(time + zoneHours * 3_600_000).replace('Z', zone), gone, value });
  };
  for (let id = 100; id < 100 + steadyRows; id++)
    api.put({ id, at: iso(here.now - id * 3_600_000), gone: false, value: 7 });

  for (const { before, during, failsAt } of rounds) {
    before.forEach(apply);
    let count = 0;
    api.onRequest = () => {
      if (++count === 2) during.forEach(apply);
      return count === failsAt ? 503 : undefined;
    };
    here.wait(61);
    await here
      .query(api.sql(CLAUSES, 'SELECT count(*) FROM t'), OWN)
      .catch((error) => assert.is(error.status, 503, error.stack));
    api.onRequest = undefined;
    // This resumes what failed, and the update after it brings what changed meanwhile.
    await here.query(api.sql(CLAUSES, 'SELECT count(*) FROM t'), OWN);
  }
  here.wait(61);
  const everything = 'SELECT typeof(t), t::VARCHAR FROM t ORDER BY id';
  const updated = await here.values(api.sql(CLAUSES, everything), OWN);
  for (const { id, gone } of api.rows.values()) if (gone) api.rows.delete(id);
  assert.equal(updated, await here.values(api.sql('', everything), OWN));
  await api.server.close();
}

test('after any run of changes, faults and updates, the table equals a full load', () =>
  holds(
    25,
    fc.asyncProperty(story, (drawn) => play(drawn, 0)),
  ));

test('so does a table that is large enough to be patched', () =>
  holds(
    12,
    fc.asyncProperty(story, (drawn) => play(drawn, STEADY_ROWS)),
  ));

test.run();
