import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const ROWS = Array.from({ length: 25 }, (_, id) => ({ id }));
const bySkip = ({ query }) => ({ total: 25, data: ROWS.slice(query.get('skip')).slice(0, 10) });

/** What `work` gives, and how many requests it took. */
async function counting(server, work) {
  const before = server.requests.length;
  return [await work(), server.requests.length - before];
}

test('what AUTO found is said, and a refresh needs no trials', async () => {
  const [server, here] = [await serve(bySkip), place()];
  const sql = `SELECT count(DISTINCT id)::INT FROM WEB '${server.url}'`;
  assert.equal(await here.values(sql), [[25]]);
  assert.match(here.said, "Found how the API pages: PAGINATE OFFSET (param = 'skip')");
  assert.equal(await counting(server, () => here.values(sql, { refresh: true })), [[[25]], 3]);
  here.wait(86_400);
  assert.equal(await counting(server, () => here.values(sql)), [[[25]], 3]);
});

test('trials that showed nothing are not sent again', async () => {
  const [server, here] = [await serve(() => ROWS.slice(0, 5)), place()];
  const sql = `SELECT count(*)::INT FROM WEB '${server.url}'`;
  await here.values(sql);
  assert.ok(server.requests.length > 1);
  assert.equal(await counting(server, () => here.values(sql, { refresh: true })), [[[5]], 1]);
});

test('a download of larger pages that fails goes on at that size, and a refresh remembers it', async () => {
  let failing = '4';
  const server = await serve(({ query }, response) => {
    const size = Math.min(query.get('limit') ?? 10, 50);
    if (size === 50 && query.get('page') === failing) return answer(response, 409);
    const first = ((query.get('page') ?? 1) - 1) * size;
    return Array.from({ length: Math.min(size, 320 - first) }, (_, index) => ({ id: first + index }));
  });
  const here = place();
  const sql = `SELECT list(id) = range(320) FROM WEB '${server.url}'`;
  assert.match((await here.failure(sql)).hint, '3 pages are saved');
  failing = undefined;
  assert.equal(await counting(server, () => here.values(sql)), [[[true]], 7]);
  assert.equal(await counting(server, () => here.values(sql, { refresh: true })), [[[true]], 10]);
});

test('a resumed download whose larger pages fail goes over to smaller ones', async () => {
  let status = 409;
  const server = await serve(({ query }, response) => {
    const size = Math.min(query.get('limit') ?? 10, 50);
    if (size === 50 && query.get('page') === '4') return answer(response, status);
    const first = ((query.get('page') ?? 1) - 1) * size;
    return Array.from({ length: Math.min(size, 320 - first) }, (_, index) => ({ id: first + index }));
  });
  const here = place();
  const sql = `SELECT list(id) = range(320) FROM WEB '${server.url}'`;
  assert.match((await here.failure(sql)).hint, '3 pages are saved');
  status = 400;
  assert.equal(await here.values(sql), [[true]]);
});

test("a download at the cap of the user's size is resumed at that cap", async () => {
  let failing = '2';
  const server = await serve(({ query }, response) => {
    if (query.get('limit') === '30' && query.get('page') === failing) return answer(response, 409);
    const first = (query.get('page') - 1) * query.get('limit');
    return Array.from({ length: Math.min(query.get('limit'), 30, 80 - first) }, (_, index) => ({ id: first + index }));
  });
  const here = place();
  const sql = `WITH WEB t AS (URL '${server.url}?limit=100' PAGINATE PAGE (param = 'page')) SELECT list(id) = range(80) FROM t`;
  assert.match((await here.failure(sql)).hint, '1 page is saved');
  failing = undefined;
  assert.equal(await here.values(sql), [[true]]);
});

test('what was said of the first response is not lost with larger pages', async () => {
  const server = await serve(({ query }) => ({
    total: 25,
    data: ROWS.slice(query.get('skip')).slice(0, query.get('limit') ?? 3),
  }));
  const here = place();
  for (const refresh of [false, true]) {
    assert.equal(await here.values(`SELECT count(*)::INT FROM WEB '${server.url}'`, { refresh }), [[25]]);
    assert.match(here.said, /Asked for pages of/);
    assert.match(here.said, "Found the records at JSON_PATH 'data'");
  }
});

test('the requests of a FOR EACH share what AUTO found', async () => {
  const server = await serve(bySkip);
  const here = place({ 'web.toml': '[rate_limiting]\nmax_concurrency = 1' });
  const run = (count) =>
    here.values(`WITH t AS (URL '${server.url}/${count}/' || r.n FOR EACH r IN (FROM range(${count}) s(n))
      JSON_PATH 'data' PAGINATE AUTO) SELECT count(*)::INT FROM t`);
  const [, alone] = await counting(server, () => run(1));
  const [rows, sent] = await counting(server, () => run(8));
  // Two are under way before either has found it.
  assert.equal([rows, sent <= 2 * alone + 6 * 3], [[[200]], true]);
});

test('AUTO fills the variable of a GraphQL query, and sends no mutation twice', async () => {
  const server = await serve(({ body }) => {
    const from = Number(JSON.parse(body).variables?.c ?? 0);
    const pageInfo = { hasNextPage: from < 20, endCursor: String(from + 10) };
    return { data: { items: { nodes: ROWS.slice(from, from + 10), pageInfo } } };
  });
  const here = place();
  const run = (query) =>
    counting(server, () =>
      here.values(
        `WITH t AS (URL '${server.url}' BODY '{"query": "${query}"}' JSON_PATH AUTO PAGINATE AUTO) SELECT count(*)::INT FROM t`,
      ),
    );
  assert.equal(await run('query ($c: String) { items(after: $c) { id } }'), [[[25]], 3]);
  const before = server.requests.length;
  const mutation = '{"query": "mutation ($c: String) { items(after: $c) { id } }"}';
  const sql = `WITH t AS (URL '${server.url}' BODY '${mutation}' JSON_PATH AUTO PAGINATE AUTO) FROM t`;
  assert.match((await here.failure(sql, { strict: true })).message, /sends no trials of this POST/);
  assert.is(server.requests.length, before + 1);
});

test('a note counts the requests that ON skips, and each rule has entries of its own', async () => {
  const server = await serve(({ path }, response) => (path === '/0' ? [{ id: 1 }] : answer(response, 403)));
  const here = place();
  const sql = (rule) =>
    `WITH t AS (URL '${server.url}/' || r.n FOR EACH r IN (FROM range(3) s(n)) ${rule}) SELECT id::INT FROM t`;
  for (let run = 0; run < 2; run++) {
    assert.equal(await here.values(sql('ON STATUS 403 SKIP')), [[1]]);
    assert.match(here.said, /^note: t: 2 of 3 requests skipped/m);
  }
  assert.match((await here.failure(sql(''))).message, '403');
});

test("a message in the place of a FOR EACH's records is asked for again", async () => {
  let isBusy = true;
  const server = await serve(({ path }) => (isBusy && path === '/1' ? { message: 'Slow down' } : [{ id: 1 }]));
  const here = place();
  const sql = `WITH t AS (URL '${server.url}/' || r.n FOR EACH r IN (FROM range(3) s(n))) SELECT count(id)::INT FROM t`;
  assert.match((await here.failure(sql)).message, /Slow down \(for .*\/1\)/);
  isBusy = false;
  assert.equal(await counting(server, () => here.values(sql)), [[[3]], 1]);
});

const unused = await serve(() => []);
for (const [clause, message] of [
  ['ON', /ON is incomplete|Expected a name or value/],
  ['ON 404 SKIP', /STATUS or a path in quotes/],
  ['ON STATUS 40 SKIP', /a status from 200 to 599/],
  ['ON STATUS 404', /SKIP, RETRY, STOP, FAIL or ACCEPT/],
  ["ON 'a' > 1 SKIP", /= or <>/],
  ["ON 'a' = done SKIP", /a string, a number, true, false or NULL/],
  ["ON 'a[' = 1 SKIP", /path/],
  ["ON STATUS 202 RETRY FOR 'ever'", /a duration/],
  ["ON STATUS 404 SKIP FOR '1m'", /the next clause/],
  ["PAGINATE OFFSET (param = 'a', header = 'b')", /just one of/],
  ["PAGINATE OFFSET (header = 'a b')", /a header's name/],
  ["PAGINATE OFFSET (param = 'q', template = 'from')", /text with \{\}/],
]) {
  test(`${clause} is refused`, async () => {
    const error = await place().failure(`WITH WEB t AS (URL '${unused.url}' ${clause}) FROM t`);
    assert.is(error.code, 'SQL');
    assert.match(error.message, message);
  });
}

test.run();
