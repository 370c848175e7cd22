import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { ENDLESS, startServer, TOKEN } from './support.js';

/** One call of a scalar function, which takes hours and little memory. */
const STUCK = "SELECT levenshtein(repeat('a', 2000000), repeat('b', 2000000))";
const server = await startServer({ args: ['--query-timeout', '3s', '--query-memory', '64MB'] });

test('a query past the time limit gets 504, also while it waits for an API, and the server goes on', async () => {
  const silent = await serve(() => new Promise(() => {}));
  const [busy, waiting, connected] = await Promise.all([
    server.query(ENDLESS),
    server.query(`WITH WEB t AS (URL '${silent.url}') FROM t`),
    server.owner.sqlx(['-q', ENDLESS, ...server.flag], { env: { SQLX_SERVER_TOKEN: TOKEN } }),
  ]);
  for (const { status, error } of [busy, waiting]) assert.equal([status, error.code], [504, 'QUERY_TIMEOUT']);
  assert.is(connected.code, 4);
  assert.match(connected.stderr, "Error: The query ran past the server's limit of 3s");
  assert.equal((await server.query('SELECT 1 AS n')).rows, [{ n: 1 }]);
});

test('a query past the memory limit gets 507, and the server goes on', async () => {
  const { status, error } = await server.query('SELECT len(list(range)) FROM range(100000000)');
  assert.equal([status, error.code], [507, 'QUERY_MEMORY']);
  assert.match(error.message, '64.0 MB');
  assert.equal((await server.query('SELECT 1 AS n')).rows, [{ n: 1 }]);
});

test('a call that cannot be interrupted is answered at the limit, and Ctrl-C still ends the server', async () => {
  const own = await startServer({ args: ['--query-timeout', '500ms'] });
  assert.is((await own.query(STUCK)).status, 504);
  assert.is((await own.stop('SIGINT')).code, 'SIGINT');
  assert.equal(readdirSync(own.owner.temporary), []);
});

test('limits that cannot be met are refused', async () => {
  for (const flags of [
    ['--query-timeout', 'soon'],
    ['--query-timeout', '0'],
    ['--query-memory', '512'],
  ])
    assert.is((await user().sqlx(['serve', '--port', '0', ...flags])).code, 2);
});

test.run();
