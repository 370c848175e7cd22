import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { startServer, TOKEN } from './support.js';

const [server, readOnly, lenient] = await Promise.all(
  [[], ['--read-only'], ['--allow-partial']].map((args) => startServer({ args })),
);
const client = () => user({}, { SQLX_SERVER_TOKEN: TOKEN });

/** An API whose third charge fails once, with `status`, and a script that sends three. */
async function charges(status) {
  let hasFailed = false;
  const api = await serve(({ body }, response) => {
    if (body !== '{"id":2}' || hasFailed) return { ok: true };
    hasFailed = true;
    response.statusCode = status;
    return { error: 'no' };
  });
  const sql = `WITH WEB t AS (URL '${api.url}' METHOD POST BODY json_object('id', r.range) FOR EACH r IN (FROM range(3)))
    SELECT count(*) AS n FROM t`;
  return { sql, sent: () => api.requests.map(({ body }) => JSON.parse(body).id).sort() };
}

test('the server sends a write once, and one in doubt only when it is told to', async () => {
  const { sql, sent } = await charges(500);
  assert.is((await server.query(sql)).status, 502);
  assert.is((await server.query(sql)).status, 502);
  assert.equal(sent(), [0, 1, 2]);
  assert.equal((await server.query(sql, { unsure: 'resend' })).rows, [{ n: 3 }]);
  assert.equal(sent(), [0, 1, 2, 2]);
});

test('--connect and a direct run share one journal, and --dry-run sends nothing', async () => {
  const { sql, sent } = await charges(422);
  const me = client();
  assert.is((await me.sqlx(['-q', sql, '--dry-run', ...readOnly.flag])).code, 0);
  assert.equal(sent(), []);
  const first = await me.sqlx(['-q', sql, ...server.flag]);
  assert.is(first.code, 3);
  assert.match(first.stderr, /Running directly, since it may write/);
  assert.equal((await me.query(sql)).rows, [{ n: 3 }]);
  assert.equal(sent(), [0, 1, 2, 2]);
  const later = await me.sqlx(['-q', `SELECT 1 AS a; ${sql}`, ...server.flag]);
  assert.is(later.stdout, 'a\n1\nn\n3\n', later.stderr);
});

test('--read-only refuses each kind of write, and still reads by POST', async () => {
  const api = await serve(() => ({ data: { items: [{ id: 1 }] } }));
  const web = (clauses) => `WITH WEB t AS (URL '${api.url}' ${clauses}) SELECT count(*) AS n FROM t`;
  const mutation = `METHOD POST BODY '{"query": "mutation { drop }"}'`;
  for (const clauses of ['METHOD DELETE', "METHOD PUT BODY '{}' CACHE '1h'", "METHOD POST BODY '{}'", mutation])
    assert.is((await readOnly.query(web(clauses))).status, 403, clauses);
  assert.is((await client().sqlx(['-q', `SELECT 1; ${web('METHOD DELETE')}`, ...readOnly.flag])).code, 4);
  assert.is(api.requests.length, 0);
  const graphql = web(`METHOD POST BODY '{"query": "{ items { id } }"}'`);
  assert.equal((await readOnly.query(graphql)).rows, [{ n: 1 }]);
  assert.not.match((await client().query(graphql, server.flag)).stderr, /directly/);
});

test('a part is an error unless it is allowed, by the query or else by the server', async () => {
  const api = await serve(() => ({ data: [{ id: 1 }], incomplete_results: true }));
  const sql = `WITH WEB t AS (URL '${api.url}' JSON_PATH 'data') FROM t`;
  const refused = await server.query(sql);
  assert.equal([refused.status, refused.error.code], [502, 'INCOMPLETE']);
  for (const { rows, headers } of [await server.query(sql, { allow_partial: true }), await lenient.query(sql)])
    assert.equal([rows, headers.get('sqlx-complete')], [[{ id: 1 }], 'false']);
  assert.is((await lenient.query(sql, { allow_partial: false })).status, 502);
  assert.is((await server.query('SELECT 1')).headers.get('sqlx-complete'), 'true');
  const failed = await client().sqlx(['-q', sql, ...lenient.flag]);
  assert.equal([failed.code, failed.stdout], [3, '']);
  assert.equal((await client().query(sql, ['--allow-partial', ...server.flag])).rows, [{ id: 1 }]);
});

test('--connect keeps --max-requests, and guards and compresses a file as a direct run does', async () => {
  const api = await serve(() => [{ id: 1 }]);
  const sql = `WITH WEB t AS (URL '${api.url}/' || r.range FOR EACH r IN (FROM range(5))) FROM t`;
  const me = client();
  assert.is((await me.sqlx(['-q', sql, '--max-requests', '2', ...server.flag])).code, 4);
  assert.is((await server.query(sql, { max_requests: 0 })).status, 429);
  assert.ok(api.requests.length <= 2);
  const { stderr } = await me.sqlx(['-q', "SELECT '=SUM(A1)' AS a", '-o', 'x.csv.gz', ...server.flag]);
  assert.is(gunzipSync(readFileSync(join(me.cwd, 'x.csv.gz'))).toString(), "a\n'=SUM(A1)\n");
  assert.match(stderr, /^Warning: .*1 /);
});

test.run();
