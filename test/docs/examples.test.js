import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { workbook, zip } from '../support/archives.js';
import { ROOT, user } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { blocks, onServer, PAGES } from './support.js';

const ORDERS = [
  {
    id: 1,
    customer: { country: 'NO', address: { city: 'Oslo' } },
    lines: [{ sku: 'tea' }],
    total: 12.5,
    updated_at: '2025-01-01T10:00:00Z',
  },
  { id: 2, customer: { country: 'DK' }, lines: [], total: 40, updated_at: '2025-01-02T10:00:00Z' },
];
const FILES = {
  '/feed.xml': '<rss><channel><item><title>One</title><link>one.html</link></item></channel></rss>',
  '/bucket': '<ListBucketResult><Contents><Key>a</Key><Size>1</Size></Contents></ListBucketResult>',
  '/cities.html': '<h2>Largest cities</h2><table><tr><th>city<th>people<tr><td>Oslo<td>717710</table>',
  '/sales.zip': zip({ 'north.csv': 'total\n1\n', 'south.csv': 'total\n2\n' }),
  '/budget.xlsx': workbook({ 2024: [['total'], [1]] }),
};
const server = await serve(({ path, query }, response) => {
  const file = FILES[path.slice(path.lastIndexOf('/'))];
  if (file) return answer(response, 200, {}, file);
  if (path.endsWith('.csv')) return answer(response, 200, {}, 'customer;day;total\n007;27.03.2024;1,50\n');
  if (path.endsWith('/login')) return { token: 'issued-token' };
  if (path.endsWith('/lines')) return [{ quantity: 2 }];
  if (path.endsWith('/events')) return { data: [{ id: query.size }], meta: { next: query.size ? null : 'b' } };
  return path.endsWith('/orders') ? { data: ORDERS } : ORDERS;
});
const ENV = { SHOP_TOKEN: 'shop-token', SHOP_PASSWORD: 'shop-password' };

for (const [path, text] of Object.entries(PAGES)) {
  for (const toml of blocks(text, 'toml')) {
    test(`${path}: the settings ${toml.split('\n')[0]} load`, async () => {
      const { code, stderr } = await user({ 'own.toml': toml }).sqlx(['config', '--config', 'own.toml']);
      assert.is(code, 0, stderr);
    });
  }
  // These two have tests of their own, which know the right rows.
  if (path === 'README.md' || path === 'docs/recipes.md') continue;
  for (const sql of blocks(text, 'sql')) {
    test(`${path}: ${sql.split('\n')[0]} runs`, async () => {
      const here = place({}, ENV);
      const rows = await here.query(onServer(sql, server));
      assert.is(rows.length > 0, /URL|WEB/.test(sql) && !sql.startsWith('-- sources/'));
      assert.not.match(here.said, /^warning|Not cached/m);
    });
  }
}

test("the library's example prints its rows", async () => {
  const [code] = blocks(PAGES['docs/library.md'], 'js');
  const built = pathToFileURL(join(ROOT, 'dist', 'index.cjs'));
  const { cwd, env } = user({ 'main.mjs': onServer(code, server).replace('sqlx-duckdb', built) });
  const { stdout } = await promisify(execFile)(process.execPath, ['main.mjs'], { cwd, env });
  assert.is(stdout, '{ id: 1, total: 12.5 }\n{ id: 2, total: 40 }\n');
});

test.run();
