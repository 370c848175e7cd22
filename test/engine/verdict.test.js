import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { writeFiles } from '../support/folder.js';
import { serve } from '../support/server.js';

const FIRST_PAGE = { data: [{ id: 1 }, { id: 2 }], total: 9, has_more: true };
const tables = (here) => here.events.flatMap(({ table }) => table ?? []);

test('a table that is known to be a part exits with 3 and writes nothing, and --allow-partial sends nothing', async () => {
  const [api, me] = [await serve(() => FIRST_PAGE), user({ 'out.csv': 'old', 'lax.toml': 'allow_partial = true' })];
  const query = ['-q', `WITH WEB t AS (URL '${api.url}' JSON_PATH 'data') FROM t`];
  for (const more of [[], ['-o', 'out.csv'], ['--offline']]) {
    const { code, stdout, stderr } = await me.sqlx([...query, ...more]);
    assert.equal([code, stdout], [3, '']);
    assert.match(stderr, /PAGINATE.*--allow-partial/s);
  }
  assert.is(readFileSync(join(me.cwd, 'out.csv'), 'utf8'), 'old');
  for (const more of [['--allow-partial'], ['--config', 'lax.toml']]) {
    const { code, stdout, stderr } = await me.sqlx([...query, '--quiet', ...more]);
    assert.equal([code, stdout], [0, 'id\n1\n2\n']);
    assert.match(stderr, 'Warning: t:');
  }
  assert.is(api.requests.length, 1);
});

test('a response with errors is asked for again by a plain rerun, and not by one with allowPartial', async () => {
  const [api, here] = [
    await serve(() => ({ data: [{ id: 1 }], errors: [{ message: 'A shard is down', path: ['data', 1] }] })),
    place(),
  ];
  const sql = `WITH WEB t AS (URL '${api.url}' JSON_PATH 'data') FROM t`;
  for (const _ of [1, 2]) assert.is((await here.failure(sql)).code, 'INCOMPLETE');
  assert.equal(await here.values(sql, { allowPartial: true }), [[1]]);
  assert.is(api.requests.length, 2);
  here.wait(1000);
  await here.values(sql, { allowPartial: true });
  assert.is(api.requests.length, 3);
});

test('a part that the first release stored fails too', async () => {
  const { sql, files } = JSON.parse(readFileSync(new URL('../fixtures/partial-v1.json', import.meta.url), 'utf8'));
  const here = place();
  for (const [path, data] of Object.entries(files)) writeFiles(here.cache, { [path]: Buffer.from(data, 'base64') });
  assert.is((await here.failure(sql, { offline: true })).code, 'INCOMPLETE');
  assert.equal(await here.values(sql, { offline: true, allowPartial: true }), [[1], [2]]);
});

test('a FOR EACH fails if more than two requests were sent and all got 404, or if any one is a part', async () => {
  const replies = { '/found/0': [{ id: 1 }], '/part/8': FIRST_PAGE };
  const api = await serve(
    ({ path }, response) => replies[path] ?? (path.startsWith('/part') ? { data: [] } : answer(response, 404)),
  );
  const here = place();
  const each = (path, count, more = '') =>
    `WITH WEB t AS (URL '${api.url}/${path}/' || r.range ${more} FOR EACH r IN (FROM range(${count}))) SELECT count(*) FROM t`;
  for (const _ of [1, 2]) assert.match((await here.failure(each('typo', 3))).message, '3 of 3 requests got 404');
  assert.equal(await here.values(each('typo', 2)), [[0]]);
  assert.equal(await here.values(each('typo', 3, 'ON STATUS 404 SKIP')), [[0]]);
  assert.equal(await here.values(each('found', 4)), [[1]]);
  assert.is((await here.failure(each('part', 9, "JSON_PATH 'data'"))).code, 'INCOMPLETE');
});

test("events give a source's verdict, age and requests, and what AUTO found is not said again on a hit", async () => {
  const api = await serve(({ query }) =>
    query.has('page') ? { data: [{ id: 2 }], next: null } : { data: [{ id: 1 }], next: '?page=2' },
  );
  const [here, sql] = [place(), `FROM WEB '${api.url}/items'`];
  await here.query(sql);
  assert.equal(tables(here), [{ verdict: 'whole', reasons: [], ageSeconds: 0, requests: 2 }]);
  assert.match(here.said, 'Found how the API pages');
  here.wait(30);
  await here.query(sql);
  assert.equal(tables(here), [{ verdict: 'whole', reasons: [], ageSeconds: 30, requests: 0 }]);
  assert.not.match(here.said, 'note:');
});

test('revalidate asks whatever is cached, and takes a 304 for an answer', async () => {
  const api = await serve(({ headers }, response) =>
    answer(
      response,
      headers['if-none-match'] ? 304 : 200,
      { etag: '"a"' },
      headers['if-none-match'] ? '' : '[{"id": 1}]',
    ),
  );
  const [here, sql] = [place(), `WITH WEB t AS (URL '${api.url}' CACHE FOREVER) FROM t`];
  await here.query(sql);
  assert.equal(await here.values(`${sql}; ${sql}`, { revalidate: true }), [[1]]);
  assert.equal(
    api.requests.map(({ headers }) => headers['if-none-match']),
    [undefined, '"a"'],
  );
});

test.run();
