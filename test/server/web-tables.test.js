import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { startServer, TOKEN } from './support.js';

const api = await serve(({ path, headers }) => [{ path, seen: headers.authorization ?? null }]);
const other = await serve(() => []);
const owner = user({
  'data/empty.csv': '',
  'sources/club.sql': `CREATE WEB TABLE login AS (URL '\${API}/login');
    CREATE WEB TABLE members AS (URL '\${API}/members' HEADERS (Authorization = 'Bearer ' || (SELECT path FROM login)));`,
  'sources/shop.sql': `CREATE WEB TABLE orders AS (URL '\${API}/server' HEADERS (Authorization = 'Bearer \${SHOP_TOKEN}'));
    CREATE WEB TABLE lines AS (URL '\${API}/lines/\${id}' KEYS (id) IN (SELECT path[2:] FROM orders));`,
});
const server = await startServer({ owner, args: ['--root', 'data'], env: { API: api.url, SHOP_TOKEN: 'the-servers' } });
const client = (files, env) => user(files, { SQLX_SERVER_TOKEN: TOKEN, ...env });
const DIRECTLY = /Running directly/;

test("the server's folder answers, with its own variables and not a client's", async () => {
  const expected = [{ path: '/server', seen: 'Bearer the-servers' }];
  assert.equal((await server.query('FROM shop.orders', { vars: { API: other.url } })).rows, expected);
  assert.equal((await server.query('SELECT path FROM shop.lines')).rows, [{ path: '/lines/server' }]);
  const { rows, stderr } = await client().query('FROM shop.orders', [...server.flag, '--var', `API=${other.url}`]);
  assert.equal([rows, DIRECTLY.test(stderr), other.requests.length], [expected, false, 0]);
});

test("a client cannot read the response to the server's login from the query's folder", async () => {
  const files = `read_parquet(current_setting('allowed_directories')[1] || '**/*.parquet', union_by_name = true)`;
  for (const sql of [`FROM club.members, ${files}`, `FROM club.members; FROM ${files}`, 'FROM club.login'])
    assert.is((await server.query(sql)).error?.code, 'POLICY', sql);
  assert.equal((await server.query('SELECT path FROM club.members')).rows, [{ path: '/members' }]);
});

test("a client's own schema wins, and runs on the client", async () => {
  const me = client({ 'sources/shop.sql': `CREATE WEB TABLE orders AS (URL '${api.url}/client')` });
  const { rows, stderr } = await me.query('SELECT path FROM "Shop" . orders', server.flag);
  assert.equal([rows, DIRECTLY.test(stderr)], [[{ path: '/client' }], true]);
});

test("a script's declarations go with it, with their variables and credentials, and are not kept", async () => {
  const me = client(
    {
      'web.toml': `[endpoints."127.0.0.1:${api.port}"]\nauth_type = "bearer"\ntoken_env = "MINE"`,
      'a.sql': `CREATE WEB TABLE unused AS (URL '\${API}/\${PART}');
CREATE WEB TABLE t AS (URL '\${API}/own/\${id}' KEYS (id BIGINT));
SELECT path, seen FROM t WHERE id = 7;`,
    },
    { API: api.url, PART: 'x', MINE: 'the-clients' },
  );
  const expected = 'path,seen\n/own/7,Bearer the-clients\n';
  const whole = await me.sqlx(['a.sql', ...server.flag]);
  assert.equal([whole.stdout, DIRECTLY.test(whole.stderr)], [expected, false], whole.stderr);
  assert.is((await me.sqlx(['a.sql', '--statement-at', '3:1', ...server.flag])).stdout, expected);
  assert.is((await server.query('FROM t WHERE id = 7')).status, 400);
});

test.run();
