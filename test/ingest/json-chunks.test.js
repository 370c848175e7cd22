// What a response gives must not depend on where its chunks are cut.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseJsonPath } from '../../src/core/json/json-path.js';
import { contents, readTable } from './support.js';

const parent = { kind: 'parent', fields: ['id', 'buyer.tags'].map(parseJsonPath) };
const order = (id, hasNextPage) => ({
  lines: { nodes: [{ n: 1 }], pageInfo: { hasNextPage } },
  buyer: { tags: [id] },
  id,
});
const orders = JSON.stringify({ data: [order(8, false), order(9, true)] }, null, 1);

for (const [name, body, options, rows, notes] of [
  ['NaN and Infinity', '[{"v":NaN},{"v":-Infinity},{"v":Infinity}]', {}, [['nan'], ['-inf'], ['inf']], /NaN/],
  ['a document in a string', JSON.stringify({ d: '[{"v":"é\\n"}]', n: 1 }), { path: 'd' }, [['é\n']], /A string held/],
  [
    'parents and a cut list',
    orders,
    { path: 'data[].lines.nodes', shape: parent },
    [
      ['8', '[8]', '1'],
      ['9', '[9]', '1'],
    ],
    /Rows are missing/,
  ],
  [
    'parents under a repeated key',
    '{"d":[{"id":1,"l":[1,2]}],"d":[{"id":2,"l":[3],"l":[4],"buyer":{"tags":5}}]}',
    { path: 'd[].l', shape: parent },
    [['2', '5', '4']],
    /^$/,
  ],
]) {
  test(name, async () => {
    for (const size of [1, 3, 7, 1000]) {
      const table = await contents(await readTable(body, { ...options, sizes: [size] }));
      assert.equal(table.rows, rows);
      assert.match(table.notes, notes);
    }
  });
}

test.run();
