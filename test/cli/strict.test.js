import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startServer, TOKEN } from '../server/support.js';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const api = await serve(({ path }) => ({
  data: [{ id: 'row-one', lines: { data: [{ n: 1 }], has_more: path !== '/whole' } }],
}));
const read = (path) => `WITH WEB t AS (URL '${api.url}/${path}' JSON_PATH 'data') SELECT id FROM t`;
const PART = /lines.*has_more/;

function assertRefused({ code, stdout, stderr }) {
  assert.equal([code, stdout.includes('row-one')], [3, false], stderr);
  assert.match(stderr, PART);
}

test('a warning about rows survives --quiet, comes again on a hit, and fails under --strict', async () => {
  const someone = user();
  for (let run = 0; run < 2; run++) assert.match((await someone.query(read('part'), ['--quiet'])).stderr, PART);
  const strict = await someone.sqlx(['-q', `SELECT 'before'; ${read('part')}`, '--strict']);
  assertRefused(strict);
  assert.match(strict.stdout, 'before');
  assert.is(api.requests.filter(({ path }) => path === '/part').length, 1);
  assert.is((await someone.query(read('whole'), ['--strict', '--quiet'])).stderr, '');
});

test('strict is a setting, and holds for a cached query', async () => {
  const someone = user();
  const sql = `${read('cached')} CACHE '1h'`;
  await someone.query(sql);
  someone.write({ 'web.toml': 'strict = true' });
  assertRefused(await someone.sqlx(['-q', sql]));
});

test('a server is strict for a query that asks, for --connect, or for all', async () => {
  const [lenient, strict] = await Promise.all([startServer(), startServer({ args: ['--strict'] })]);
  assert.equal((await lenient.query(read('served'))).rows, [{ id: 'row-one' }]);
  assert.match((await lenient.query(read('served'), { strict: true })).error.message, PART);
  assert.is((await lenient.query(read('served'), { strict: 'yes' })).status, 400);
  assert.match((await strict.query(read('served'))).error.message, PART);
  const client = user({}, { SQLX_SERVER_TOKEN: TOKEN });
  const connected = await client.sqlx(['-q', read('served'), '--strict', ...lenient.flag]);
  assertRefused(connected);
  assert.not.match(connected.stderr, 'Running directly');
});

test.run();
