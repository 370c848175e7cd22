import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { shop, TARGETS } from './support.js';

/**
 * Each case is a table: its response on three nights (the last one repeats), its types and rows in the end, and what the
 * row of its last change says. A case that `fails` keeps the rows of the night before.
 */
const CASES = {
  same: { nights: ['[{"a": 1}]'], types: 'a BIGINT' },
  added: { nights: ['[{"a": 1}]', '[{"b": "x", "a": 2}]'], types: 'a BIGINT, b VARCHAR', changes: 'b is new' },
  added_nested: {
    nights: ['[{"a": [{"x": 1}]}]', '[{"a": [{"y": true, "x": 2}, null]}]'],
    types: 'a STRUCT(x BIGINT, y BOOLEAN)[]',
    rows: [{ a: [{ x: 2, y: true }, null] }],
    changes: 'a[].y is new',
  },
  gone: {
    nights: ['[{"a": 1, "b": 2}]', '[{"a": 3}]'],
    types: 'a BIGINT, b BIGINT',
    rows: [{ a: 3, b: null }],
    changes: 'b is gone',
  },
  gone_nested: {
    nights: ['[{"a": {"x": 1}}]', '[{"a": {"y": 2}}, {"a": null}]'],
    types: 'a STRUCT(x BIGINT, y BIGINT)',
    rows: [{ a: { x: null, y: 2 } }, { a: null }],
    changes: 'a.x is gone; a.y is new',
  },
  emptied: { nights: ['[{"a": 1}]', '[]'], types: 'a BIGINT', rows: [], changes: 'the list is empty' },
  empty_first: { nights: ['[]', '[{"a": 1}]'], types: 'a BIGINT' },
  wider: { nights: ['[{"a": 1}]', '[{"a": 1.5}]'], types: 'a DOUBLE', changes: 'a widens from BIGINT to DOUBLE' },
  longer: {
    nights: ['[{"a": 1}]', '[{"a": 92233720368547758070}]'],
    types: 'a DECIMAL(38,0)',
    rows: false,
    changes: 'widens',
  },
  timed: {
    nights: ['[{"a": "2024-01-02"}]', '[{"a": "2024-01-02 03:04:05"}]'],
    types: 'a TIMESTAMP',
    changes: 'widens',
  },
  first_values: {
    nights: [
      '[{"a": null, "b": {"c": null}, "d": [], "e": {}, "id": 1}]',
      '[{"a": 1, "b": {"c": true}, "d": [2], "e": {"f": 1}, "id": 1}]',
    ],
    types: 'a BIGINT, b STRUCT(c BOOLEAN), d BIGINT[], e STRUCT(f BIGINT), id BIGINT',
    changes: 'a has its first values',
  },
  no_values: {
    nights: ['[{"a": 1, "b": {"c": 1}, "d": [2], "id": 1}]', '[{"a": null, "b": {}, "d": [], "id": 1}]'],
    types: 'a BIGINT, b STRUCT(c BIGINT), d BIGINT[], id BIGINT',
    rows: [{ a: null, b: { c: null }, d: [], id: 1 }],
  },
  whole_prices: { nights: ['[{"a": 1.5}]', '[{"a": 2}]'], types: 'a DOUBLE' },
  only_dates: { nights: ['[{"a": "soon"}]', '[{"a": "2024-01-02"}]'], types: 'a VARCHAR' },
  less_mixed: { nights: ['[{"a": [1]}, {"a": "x"}]', '[{"a": "y"}]'], types: 'a JSON' },
  other_case: { nights: ['[{"id": 1}]', '[{"ID": 2}]'], types: 'id BIGINT', rows: [{ id: 2 }] },
  odd_names: { nights: [`[{"a\\"'": {"x'": 1.5}}]`, `[{"a\\"'": {"x'": 2}}]`], types: `a"' STRUCT("x'" DOUBLE)` },
  to_text: {
    nights: ['[{"a": 1}]', '[{"a": 2}, {"a": "lots"}]'],
    fails: 'a changes from BIGINT to VARCHAR, with values such as "lots"',
  },
  to_number: { nights: ['[{"a": "x"}]', '[{"a": 7}]'], fails: 'such as 7' },
  to_object: { nights: ['[{"a": {"b": 1}}]', '[{"a": {"b": {"c": 5}}}]'], fails: 'a.b changes' },
  rounded: { nights: ['[{"a": 1.5}]', '[{"a": 9007199254740993}]'], fails: '9007199254740993' },
  back_changed: {
    nights: ['[{"a": "x", "id": 1}]', '[{"a": null, "id": 1}]', '[{"a": 7, "id": 1}]'],
    fails: 'such as 7',
  },
  other_response: { nights: ['[{"a": 1, "b": 2}]', '[{"retry": 5}]'], fails: 'none of its columns' },
  secret: { nights: ['[{"token": 1}]', '[{"token": "hunter22"}]'], fails: 'such as ***' },
};

const clauses = "JSON_PATH '$'";
const repliesOf = (night) =>
  Object.fromEntries(Object.entries(CASES).map(([name, { nights }]) => [name, nights[night] ?? nights.at(-1)]));

for (const kind of Object.keys(TARGETS)) {
  test(`each change of an API lands in a ${kind} by the rules`, async () => {
    const replies = repliesOf(0);
    const me = await shop(replies, { kind, clauses });
    const runs = [];
    for (const night of [0, 1, 2]) {
      Object.assign(replies, repliesOf(night));
      runs.push(await me.sync('shop'));
    }
    assert.equal(
      runs.map(({ code }) => code),
      [0, 3, 3],
      runs[0].stderr,
    );
    assert.match(runs[1].stderr, /Warning: shop\.gone: b is gone/);
    assert.match(runs[1].stderr, /Note: shop\.added: b is new/);
    assert.not.match(runs[1].stderr, 'hunter22');
    for (const [name, { nights, types, rows, changes, fails }] of Object.entries(CASES)) {
      const [, second, third] = runs.map((run) => run.rows[`shop_${name}`]);
      const about = `${name}: ${JSON.stringify([second, third])}`;
      assert.is(third.status, fails ? 'failed' : 'ok', about);
      if (rows !== false)
        assert.equal(await me.rowsOf(`shop_${name}`), rows ?? JSON.parse(nights.at(fails ? -2 : -1)), about);
      if (fails) assert.ok(third.message.includes(fails), about);
      else assert.equal([await me.typesOf(`shop_${name}`), third.changes], [types, null], about);
      if (!fails) assert.ok(changes ? second.changes.includes(changes) : second.changes === null, about);
    }

    assert.is((await me.sync('shop', '--drift', 'accept')).code, 0);
    assert.equal(await me.rowsOf('shop_to_text'), [{ a: '2' }, { a: 'lots' }]);
    assert.is((await me.sync('shop', '--drift', 'fail')).code, 0);
  });
}

test('--drift fail takes no change', async () => {
  const replies = repliesOf(0);
  const me = await shop(replies, { clauses });
  await me.sync('shop', '--drift', 'fail');
  Object.assign(replies, repliesOf(1));
  const { rows } = await me.sync('shop', '--drift', 'fail');
  for (const [name, { changes, fails }] of Object.entries(CASES))
    assert.is(rows[`shop_${name}`].status, changes || (fails && name !== 'back_changed') ? 'failed' : 'ok', name);
  assert.equal(await me.rowsOf('shop_emptied'), [{ a: 1 }]);
});

test.run();
