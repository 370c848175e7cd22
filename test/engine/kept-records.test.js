import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const COUNT = 100;
const each = (server, { rows = `FROM range(${COUNT}) s(id)`, select = 'sum(v)::INT', clauses = "CACHE '1h'" } = {}) =>
  `WITH t AS (URL '${server.url}/' || r.id FOR EACH r IN (${rows}) ${clauses}) SELECT ${select} FROM t`;
const only = (server, id, clauses) => each(server, { rows: `SELECT ${id} AS id`, clauses });

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
const derived = (here) => filesIn(here.cache).filter((path) => /derived.*\.parquet$/.test(path));

/** A server whose answer can be changed, and a cache that has all of its responses. */
async function filled(reply = () => ({ v: 1 }), files = {}) {
  const api = { reply };
  const [server, here] = [await serve((...asked) => api.reply(...asked)), place(files)];
  const first = await here.values(each(server));
  return { api, server, here, first };
}

test('a rerun reads no entry, and is a hit on each', async () => {
  const { server, here } = await filled();
  const kept = derived(here);
  assert.is(kept.length, 1);
  here.wait(60);
  assert.equal(await here.values(each(server)), [[COUNT]]);
  assert.equal(derived(here), kept);
  const entries = await here.entries();
  assert.equal(
    entries.map((entry) => Number(entry.hit_count)),
    Array(COUNT).fill(1),
  );
  // The last byte is data, which only a reader of the entries would find damaged.
  const batch = filesIn(here.cache).find((path) => path.endsWith('.batch'));
  const bytes = readFileSync(batch);
  bytes[bytes.length - 1] ^= 1;
  writeFileSync(batch, bytes);
  assert.equal(await here.values(each(server)), [[COUNT]]);
  assert.match(
    here.said,
    /^Cache HIT for t: 100 rows from 100 requests, up to 1m old, kept for 1h \(CACHE clause\)\n$/,
  );
  assert.is(server.requests.length, COUNT);
});

for (const [size, padding] of [
  ['small', ''],
  ['large', 'x'.repeat(70_000)],
]) {
  test(`an entry that another query replaces with a ${size} one is seen`, async () => {
    const { api, server, here } = await filled();
    for (const v of [1001, 2001]) {
      api.reply = () => ({ v, padding });
      await here.query(only(server, 7), { refresh: true });
      assert.equal(await here.values(each(server)), [[COUNT - 1 + v]]);
    }
    assert.is(server.requests.length, COUNT + 2);
  });
}

test('a removed entry is fetched again, and no copy of it stays', async () => {
  const { api, server, here } = await filled();
  api.reply = () => ({ v: 2 });
  await here.using((engine) => engine.removeCache({ url: '*/7' }));
  assert.equal(derived(here), []);
  assert.equal(await here.values(each(server)), [[COUNT + 1]]);
  rmSync(join(here.cache, 'v1', 'batches'), { recursive: true });
  assert.equal(await here.values(each(server)), [[2 * COUNT]]);
});

test('it expires with the oldest entry, and --refresh passes it over', async () => {
  const api = { v: 1 };
  const [server, here] = [await serve(() => ({ v: api.v })), place()];
  await here.query(only(server, 7));
  here.wait(1800);
  await here.query(each(server));
  api.v = 2;
  here.wait(1801);
  assert.equal(await here.values(each(server)), [[COUNT + 1]]);
  assert.equal(await here.values(each(server, { clauses: "CACHE '1m'" })), [[2 * COUNT]]);
  api.v = 3;
  assert.equal(await here.values(each(server), { refresh: true }), [[3 * COUNT]]);
});

test('the rows are those of this run, in its order, and are not stored', async () => {
  const { server, here } = await filled(({ path }) => ({ v: Number(path.slice(1)) }));
  here.write({ 'web.toml': '[cache.storage]\ncompression = false\n' });
  const run = (note, order) =>
    here.values(
      each(server, {
        rows: `SELECT range AS id, '${note}' AS note FROM range(${COUNT}) ORDER BY id ${order}`,
        select: 'first(v)::INT, first(r.note), bool_and(v = r.id)',
      }),
    );
  assert.equal(await run('confidential', 'DESC'), [[COUNT - 1, 'confidential', true]]);
  assert.equal(await run('other', 'DESC'), [[COUNT - 1, 'other', true]]);
  assert.equal(await run('other', 'ASC'), [[0, 'other', true]]);
  assert.is(derived(here).length, 2);
  assert.not(filesIn(here.cache).some((path) => readFileSync(path).includes('confidential')));
});

test('notices come again, and so does the refusal of an origin that was redirected to', async () => {
  const other = await serve(() => ({ v: 1 }));
  const { server, here } = await filled(({ path }, response) =>
    path === '/3' ? answer(response, 404) : path === '/4' ? answer(response, 302, { location: other.url }) : { v: 1 },
  );
  assert.equal(await here.values(each(server)), [[COUNT - 1]]);
  assert.match(here.said, /1 of 100 requests got 404 Not Found/);
  here.write({ 'web.toml': `[security]\nallowed_domains = ["${new URL(server.url).host}"]\n` });
  assert.is((await here.failure(each(server))).code, 'POLICY');
});

test('what a CACHE clause kept against no-store is not used without one', async () => {
  const { server, here } = await filled((_, response) =>
    answer(response, 200, { 'cache-control': 'no-store' }, '{"v": 1}'),
  );
  await here.query(each(server, { clauses: '' }));
  assert.is(server.requests.length, 2 * COUNT);
});

test("a script's own settings and macros do not change which row a record is beside", async () => {
  const { server, here } = await filled(({ path }) => ({ v: Number(path.slice(1)) }));
  const rows = `FROM system.main.range(${COUNT}) s(id)`;
  const sql = `SET default_order = 'DESC'; CREATE MACRO range(n) AS TABLE SELECT 0 AS range;
    ${each(server, { rows, select: 'count(*) FILTER (v = r.id)::INT' })}`;
  assert.equal(await here.values(sql), [[COUNT]]);
});

test('a damaged copy is made again', async () => {
  const { server, here } = await filled();
  writeFileSync(derived(here)[0], 'PAR1');
  assert.equal(await here.values(each(server)), [[COUNT]]);
  assert.ok(statSync(derived(here)[0]).size > 4);
  assert.is(server.requests.length, COUNT);
});

test.run();
