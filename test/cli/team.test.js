import { randomBytes } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { gate, startServer, until } from '../server/support.js';
import { user } from '../support/cli.js';
import { startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/server.js';
import { needing } from '../support/skip.js';

const withRedis = needing('redis-server', test);
const ROWS = [{ id: 1 }, { id: 2 }];
const web = ({ url }, path = '/', clauses = '') => `WITH WEB t AS (URL '${url}${path}' ${clauses}) FROM t`;
const warnings = ({ stderr }) => stderr.match(/^Warning:.*/gm) ?? [];

/** A user with a cache folder of their own, and the team's stores. */
function member({ redis, bucket, config = '' }) {
  const s3 = bucket ? `[cache.s3]\nbucket = "${bucket.s3.bucket}"\nendpoint = "${bucket.s3.endpoint}"\n` : '';
  return user({ '../.config/sqlx/cache.toml': s3 + config }, { REDIS_URL: redis?.url, ...bucket?.env });
}

async function listed(someone) {
  const { stdout } = await someone.sqlx(['cache', 'ls', '-f', 'json']);
  return JSON.parse(stdout).map(({ url, stores }) => `${new URL(url).pathname} ${stores}`);
}

/** Starts a query that holds the lock on a slow request, and then two that wait for it. */
async function contend(redis) {
  const { open, opened } = gate();
  const api = await serve(() => opened);
  const start = () => member({ redis }).start(['-q', web(api), '-f', 'json']);
  const holder = start();
  await until(() => api.requests.length === 1, 'the holder has sent its request');
  const others = [start(), start()];
  // The holder, the two others, and the one who asks.
  await until(async () => (await redis.send('CLIENT', 'LIST')).trim().split('\n').length >= 4, 'the others wait');
  return { api, holder, others, answer: () => open(ROWS) };
}

async function finished(runs) {
  const results = await Promise.all(runs.map(({ done }) => done));
  for (const { code, stdout, stderr } of results) assert.equal([code, JSON.parse(stdout || '0')], [0, ROWS], stderr);
  return results;
}

withRedis('processes with separate folders and one Redis send one request between them', async () => {
  const { api, holder, others, answer } = await contend(await startRedis());
  answer();
  await finished([holder, ...others]);
  assert.is(api.requests.length, 1);
});

withRedis("when the lock's holder is killed, one of the others takes over", async () => {
  const { api, holder, others, answer } = await contend(await startRedis());
  holder.child.kill('SIGKILL');
  await holder.done;
  answer();
  await finished(others);
  assert.is(api.requests.length, 2);
});

withRedis('when Redis is killed midway, everyone gets their rows and one warning', async () => {
  const redis = await startRedis();
  const { holder, others, answer } = await contend(redis);
  await redis.kill();
  answer();
  for (const result of await finished([holder, ...others])) assert.is(warnings(result).length, 1, result.stderr);
});

withRedis('they keep one rate limit', async () => {
  const [redis, api] = [await startRedis(), await serve(() => ROWS)];
  const config = '[rate_limiting]\nrequests_per_minute = 1\nburst_size = 2';
  for (const path of ['/a', '/b']) await member({ redis, config }).query(web(api, path));
  const third = member({ redis, config }).start(['-q', web(api, '/c')]);
  let said = '';
  third.child.stderr.on('data', (chunk) => {
    said += chunk;
  });
  await until(() => said.includes('limited to 1 request a minute') || api.requests.length > 2, 'the third waits');
  third.child.kill('SIGINT');
  assert.equal([(await third.done).code, api.requests.length], [130, 2]);
});

withRedis('cache ls shows where each entry is, a hit fills the nearer stores, and cache rm reaches all', async () => {
  const [redis, bucket, api] = [await startRedis(), await startS3(), await serve(() => ROWS)];
  const [ann, bob] = [member({ redis, bucket }), member({ redis, bucket })];
  const long = web(api, '/long', "CACHE '1d'");
  await ann.query(`CREATE TABLE s AS ${web(api, '/short')}; ${long}`);
  assert.equal(await listed(ann), ['/long file,redis,s3', '/short file,redis']);
  assert.match((await bob.sqlx(['cache', 'ls', '-f', 'table'])).stdout, /stores[\s\S]* redis,s3 /);
  await redis.send('FLUSHALL');
  assert.equal([(await bob.query(long)).rows, api.requests.length], [ROWS, 2]);
  assert.equal(await listed(bob), ['/long file,redis,s3']);
  assert.is((await bob.sqlx(['cache', 'rm', '--all'])).code, 0);
  assert.equal([await listed(bob), await bucket.names(), await redis.send('DBSIZE')], [[], [], 0]);
  await bucket.close();
});

withRedis('a server shares the stores with those who run directly', async () => {
  const [redis, api] = [await startRedis(), await serve(() => ROWS)];
  const server = await startServer({ owner: member({ redis }) });
  await member({ redis }).query(web(api, '/direct'));
  for (const path of ['/direct', '/served']) assert.equal((await server.query(web(api, path))).rows, ROWS);
  await member({ redis }).query(web(api, '/served'));
  assert.equal([api.requests.length, (await server.status()).stores], [2, ['memory', 'file', 'redis']]);
  await server.send('/cache/clear', { method: 'POST' });
  assert.equal(await listed(member({ redis })), []);
  await server.stop();
});

withRedis('an entry of 100 MB passes through Redis and through S3 intact', async () => {
  const [redis, bucket] = [await startRedis(), await startS3()];
  // Base 64 holds six bits a character, so no compression brings this under 100 MB.
  const body = `a\n${Array.from({ length: 2300 }, () => randomBytes(45_000).toString('base64')).join('\n')}\n`;
  const api = await serve((_, response) => response.end(body));
  const sql = `WITH WEB t AS (URL '${api.url}/big.csv' CACHE '1d') SELECT count(*) AS n, bit_xor(hash(a))::TEXT AS h FROM t`;
  const first = member({ redis, bucket });
  const { rows } = await first.query(sql);
  assert.is(rows[0].n, 2300);
  assert.ok((await first.query('SELECT size_bytes FROM __cache__ WHERE url IS NOT NULL')).rows[0].size_bytes >= 1e8);
  for (const store of [{ redis }, { bucket }]) assert.equal((await member(store).query(sql, ['--offline'])).rows, rows);
  await Promise.all([redis.kill(), bucket.close()]);
});

withRedis('cache warm and cache rm fail while a store refuses them, and warm uploads later', async () => {
  const [redis, api] = [await startRedis(), await serve(() => ROWS)];
  const ann = member({ redis });
  ann.write({ 'a.sql': web(api, '/', "CACHE '1d'") });
  await redis.send('ACL', 'SETUSER', 'default', '-eval', '-scan');
  for (const [args, message] of [
    [['warm', 'a.sql'], 'Cannot upload to Redis'],
    [['rm', '--expired'], 'Cannot list Redis'],
  ]) {
    const { code, stderr } = await ann.sqlx(['cache', ...args]);
    assert.equal([code, stderr.includes(message)], [3, true], stderr);
  }
  await redis.send('ACL', 'SETUSER', 'default', '+@all');
  assert.is((await ann.sqlx(['cache', 'warm', 'a.sql'])).code, 0);
  assert.equal([await listed(ann), api.requests.length], [['/ file,redis'], 1]);
});

withRedis('stores that hang cost a warning each, and not the query', async () => {
  const [redis, api, silent] = [await startRedis(), await serve(() => ROWS), await serve(() => new Promise(() => {}))];
  redis.freeze();
  const env = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'made-up' };
  const bucket = { s3: { bucket: 'team', endpoint: silent.url }, env };
  const result = await member({ redis, bucket, config: '[cache]\nstore_timeout_seconds = 0.2' }).query(
    web(api, '/', "CACHE '1d'"),
  );
  assert.equal([result.rows, warnings(result).length], [ROWS, 2], result.stderr);
});

test('--redis means the default port on this machine, unless a URL is set', async () => {
  const shown = async (env) => (await user().sqlx(['config', '--redis'], { env })).stdout;
  assert.match(await shown(), 'redis://127.0.0.1:6379');
  const named = await shown({ SQLX_REDIS_URL: 'redis://:hidden-word@a.example', REDIS_URL: 'redis://b.example' });
  assert.match(named, 'a.example');
  assert.not.match(named, /hidden-word|b\.example|6379/);
});

test('with no store configured, neither client is loaded', async () => {
  const spy = "process.on('exit', () => console.error(Object.keys(require.cache).join()));";
  const [someone, api] = [user({ 'spy.cjs': spy }), await serve(() => ROWS)];
  const { stderr } = await someone.query(web(api), [], { env: { NODE_OPTIONS: '--require ./spy.cjs' } });
  assert.match(stderr, '@duckdb');
  assert.not.match(stderr, /@redis|aws4fetch/);
});

test.run();
