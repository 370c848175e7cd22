import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createClient } from '@redis/client';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder, user } from '../support/cli.js';
import { place } from '../support/engine.js';
import { writeFiles } from '../support/folder.js';
import { startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/server.js';
import { historyOf, OWN } from './support.js';

// Two tables of rows 1 to 3, as release 0.1 wrote them to each store. They are never made again.
const RELEASED = JSON.parse(readFileSync(new URL('../fixtures/history-v1.json', import.meta.url), 'utf8'));
const [SINGLE] = RELEASED.scripts;
const OLD = '1,old,2,old,3,old';
const UPDATED = '1,old,2,old,3,new,4,new';
const decoded = (files) => Object.entries(files).map(([name, data]) => [name, Buffer.from(data, 'base64')]);
const putOnDisk = (cache) => writeFiles(cache, Object.fromEntries(decoded(RELEASED.disk)));
const leftInCache = ({ cache }) => Object.keys(filesUnder(cache)).filter((path) => path.includes('.durable.'));
const rowsOf = async (here, sql, options) => String(await here.values(sql, options));

/** The tables' host is played by a proxy, which has lost rows 1 and 2, and sends a list of users beside the tickets. */
async function withHost(here) {
  const users = [1, 2, 3].map((id) => ({ id, at: 50, v: 'user', name: 'a user' }));
  const proxy = await serve(() => ({ users, tickets: [3, 4].map((id) => ({ id, at: 40, v: 'new' })) }));
  Object.assign(here.env, { HTTP_PROXY: proxy.url, NO_PROXY: '127.0.0.1' });
  return proxy;
}

const STORES = {
  async disk() {
    const here = place({ 'own.toml': '' });
    putOnDisk(here.cache);
    return here;
  },
  async Redis() {
    const { url } = await startRedis();
    const client = await createClient({ url }).connect();
    for (const [name, data] of decoded(RELEASED.redis)) await client.set(name, data);
    client.destroy();
    return place({ 'own.toml': `[cache.redis]\nurl = "${url}"\n` });
  },
  async S3() {
    const { s3, env, write } = await startS3();
    for (const [name, data] of decoded(RELEASED.s3)) await write(name, data);
    return place({ 'own.toml': `[cache.s3]\nbucket = "${s3.bucket}"\nendpoint = "${s3.endpoint}"\n` }, env);
  },
};

for (const [store, prepare] of Object.entries(STORES)) {
  test(`the release's tables in ${store} are spared, answer with no request, outlast the cache and are updated`, async () => {
    const here = await prepare();
    const proxy = await withHost(here);
    assert.is(await here.using((engine) => engine.removeCache({ all: true }), OWN), 0);
    assert.match(here.said, 'Kept 2 incremental tables');
    for (const sql of RELEASED.scripts) assert.is(await rowsOf(here, sql, OWN), OLD);
    assert.is(proxy.requests.length, 0);
    rmSync(join(here.home, '.cache'), { recursive: true, force: true });
    here.wait(61);
    for (const sql of RELEASED.scripts) assert.is(await rowsOf(here, sql), UPDATED);
    assert.equal(
      proxy.requests.map(({ query }) => query.get('since')),
      ['29', '29'],
    );
  });
}

test('any query that fetches moves them, and a folder that the user named keeps them', async () => {
  const here = await STORES.disk();
  await withHost(here);
  await here.query("WITH WEB u AS (URL 'http://desk.example/other') FROM u");
  assert.equal(leftInCache(here), []);
  assert.is(await rowsOf(here, SINGLE), OLD);

  const named = place();
  putOnDisk(join(named.cwd, 'mine'));
  assert.is(await rowsOf(named, SINGLE, { cacheDir: 'mine', offline: true }), OLD);
  assert.equal([existsSync(join(named.cwd, 'mine/history')), existsSync(historyOf(named))], [true, false]);
});

for (const NO_LINKS of ['', '1']) {
  test(`a kill at any step of the move loses nothing, ${NO_LINKS ? 'between file systems' : 'in one file system'}`, async () => {
    const NODE_OPTIONS = `--require ${JSON.stringify(fileURLToPath(new URL('kill-at-step.cjs', import.meta.url)))}`;
    const first = Object.keys(RELEASED.disk)
      .find((name) => name.endsWith('.parquet'))
      .slice(0, 78);
    let step = 0;
    for (let code; code !== 0; step++) {
      const here = place();
      writeFiles(here.cache, Object.fromEntries(decoded(RELEASED.disk).filter(([name]) => name.startsWith(first))));
      const env = { HOME: here.home, NODE_OPTIONS, NO_LINKS, KILL_AT_STEP: String(step) };
      ({ code } = await user().sqlx(['cache', 'rm', '--expired'], { env }));
      assert.ok(code === 0 || code === 'SIGKILL');
      assert.is(await rowsOf(here, SINGLE, { offline: true }), OLD, `step ${step}`);
      assert.equal([leftInCache(here), (await here.entries()).length], [[], 1], `step ${step}`);
    }
    assert.ok(step > 8);
  });
}

test('a table that cannot be moved is read where it is, and nothing in the cache removes it', async () => {
  const here = await STORES.disk();
  await withHost(here);
  writeFileSync(join(here.home, '.local'), '');
  await here.using((engine) => engine.removeCache({ all: true }));
  assert.is((await user().sqlx(['cache', 'verify'], { env: { HOME: here.home } })).code, 0);
  assert.is(await rowsOf(here, SINGLE), OLD);
  here.wait(61);
  assert.match((await here.failure(SINGLE)).message, 'Cannot write the INCREMENTAL table');
  rmSync(join(here.home, '.local'));
  assert.is(await rowsOf(here, SINGLE), UPDATED);
});

test("the release's data is kept when its record is missing", async () => {
  const here = await STORES.disk();
  await withHost(here);
  for (const name of Object.keys(RELEASED.disk)) if (name.endsWith('.json')) rmSync(join(here.cache, name));
  assert.match((await user().sqlx(['cache', 'verify'], { env: { HOME: here.home } })).stderr, 'metadata is missing');
  assert.match((await here.failure(SINGLE)).message, 'metadata is missing');
  assert.is(Object.keys(filesUnder(historyOf(here))).filter((path) => path.includes('.durable.')).length, 2);
});

test('a table that the release makes beside one in the history is merged with it', async () => {
  const here = place();
  const proxy = await serve(({ query }) => ({ tickets: query.has('since') ? [] : [{ id: 9, at: 90, v: 'new' }] }));
  here.env.HTTP_PROXY = proxy.url;
  await here.query(SINGLE);
  putOnDisk(here.cache);
  assert.is(await rowsOf(here, SINGLE), `${OLD},9,new`);
  assert.equal(leftInCache(here), []);
});

test("a name adopts the release's table after the credential has changed", async () => {
  const here = await STORES.disk();
  await withHost(here);
  for (const sql of RELEASED.scripts)
    assert.is(
      await rowsOf(
        here,
        sql.replace('first-token', 'second-token').replace("key = 'id'", `name = '${/WEB (\w+)/.exec(sql)[1]}', $&`),
      ),
      UPDATED,
    );
});

test.run();
