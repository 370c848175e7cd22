import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { print } from './support.js';

test('each row is a block, with every value whole and printable', async () => {
  const long = 'x'.repeat(200);
  const sql = `SELECT * FROM (VALUES (1, '${long}', [1]), (NULL, e'a\\nb' || chr(27), NULL)) t(id, 名前, list)`;
  assert.equal((await print(sql, 'vertical', { terminal: { width: 12, color: false } })).split('\n'), [
    '── row 1 ───',
    'id   │ 1',
    `名前 │ ${long}`,
    'list │ [1]',
    '── row 2 ───',
    'id   │ NULL',
    '名前 │ a\\nb\\x1b',
    'list │ NULL',
    '2 rows',
    '',
  ]);
});

test('no row is left out, and a plan is still drawn', async () => {
  assert.is((await print('FROM range(3000)', 'vertical')).match(/^range │/gm).length, 3000);
  assert.is(await print('FROM range(0)', 'vertical'), '0 rows\n');
  assert.is(await print('EXPLAIN SELECT 1', 'vertical'), await print('EXPLAIN SELECT 1', 'table'));
});

test.run();
