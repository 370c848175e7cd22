import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const server = await serve(() => [{ n: 1 }]);
const only = (host) => `[security]\nallowed_domains = ["${host}"]\n`;
const here = place({ 'web.toml': only('127.0.0.1') });

const REFUSED = [
  `FROM read_json('${server.url}/x.json')`,
  `FROM '${server.url}/x.parquet'`,
  `COPY (SELECT 1) TO '${server.url}/x.csv'`,
  `ATTACH '${server.url}/x.duckdb'`,
  `INSTALL httpfs FROM '${server.url}'`,
  `SELECT 1; FORCE INSTALL '${server.url}/x.duckdb_extension'`,
  `EXPLAIN ANALYZE INSTALL httpfs FROM '${server.url}'`,
  'LOAD httpfs',
  "IMPORT DATABASE 'dump'",
  'SET autoinstall_known_extensions = true',
  'RESET autoload_known_extensions',
  "SET disabled_filesystems = ''",
  "PRAGMA extension_directory = 'x'",
  `SET custom_extension_repository = '${server.url}'`,
  'SET lock_configuration = false',
];
for (const sql of REFUSED) {
  test(`allowed_domains refuses ${sql}`, async () => {
    const error = await here.failure(sql);
    assert.is(error.code, 'POLICY', error.message);
    assert.match(error.message, /allowed_domains.*web.toml/);
    assert.is(server.requests.length, 0);
  });
}

test('harmless settings and built-in extensions stay open', async () => {
  const sql =
    "LOAD json; SET TimeZone = 'Asia/Tokyo'; SET threads = 1; SET VARIABLE v = 1; USE memory; SELECT current_setting('TimeZone')";
  assert.equal(await here.values(sql), [['Asia/Tokyo']]);
});

test('a forbidden source is refused before any other is sent', async () => {
  const sql = `WITH a AS (URL '${server.url}') FROM a; WITH b AS (URL 'http://localhost:${server.port}') FROM b`;
  assert.equal([(await here.failure(sql)).source, server.requests.length], ['b', 0]);
  assert.is((await here.failure(`WITH b AS (URL 'http://local' || 'host:${server.port}') FROM b`)).code, 'POLICY');
});

test('the list holds for a cache hit, and for the hosts that its redirects passed', async () => {
  const redirect = await serve((_, response) => answer(response, 302, { location: `http://localhost:${server.port}` }));
  const open = place();
  const sql = `WITH t AS (URL '${redirect.url}') FROM t`;
  await open.query(sql);
  for (const host of ['127.0.0.1', 'localhost']) {
    open.write({ 'web.toml': only(host) });
    assert.is((await open.failure(sql)).code, 'POLICY');
  }
  assert.is(redirect.requests.length, 1);
});

test.run();
