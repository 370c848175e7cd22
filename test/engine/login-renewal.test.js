import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const FAST = { 'web.toml': '[endpoints."127.0.0.1"]\nrequests_per_minute = 600000' };

/** Six pages of one row. A token is good for `uses` requests, and `logins` of them are given out. */
async function api({ uses = 2, logins = Infinity, refusal = 401 } = {}) {
  const tokens = [];
  const server = await serve(({ path, url, query, headers, body }, response) => {
    if (path === '/login') {
      if (tokens.length >= logins) return answer(response, 400);
      tokens.push({ token: `session-${tokens.length}-token`, left: uses });
      response.setHeader('set-cookie', `sid=${tokens.at(-1).token}`);
      return { token: tokens.at(-1).token };
    }
    const found = tokens.find(({ token }) =>
      `${url} ${headers.authorization} ${headers.cookie} ${body}`.includes(token),
    );
    if (!found || found.left-- <= 0) return answer(response, refusal);
    const page = Number(query.get('page') ?? 1);
    return page > 6 ? [] : [{ page }];
  });
  const sql = (clauses) => `WITH login AS (URL '${server.url}/login' METHOD POST),
    t AS (URL '${server.url}/data' ${clauses}) SELECT sum(page)::INT FROM t`;
  return { sql, tokens, url: server.url, requests: server.requests };
}

const HEADER = "HEADERS (Authorization = 'Bearer ' || (SELECT token FROM login))";
const PAGES = "PAGINATE PAGE (param = 'page')";

for (const credential of [
  HEADER,
  'PARAMS (access_token = (FROM login))',
  "BODY {'token': (FROM login)}",
  'COOKIES FROM login',
]) {
  test(`a login that ends between pages is renewed, and paging goes on: ${credential}`, async () => {
    const { sql, requests } = await api();
    assert.equal(await place(FAST).values(sql(`${credential} ${PAGES}`)), [[21]]);
    assert.is(requests.filter(({ path, query }) => path === '/data' && (query.get('page') ?? '1') === '1').length, 1);
  });
}

for (const [keep, token, cache = ''] of [
  ['SET VARIABLE token = (%)', "getvariable('token')"],
  ['CREATE TABLE auth AS %', '(FROM auth)'],
  ['CREATE OR REPLACE TEMP TABLE auth AS %', '(FROM auth)', "CACHE '1h'"],
  ['CREATE MACRO token() AS (%)', 'token()'],
]) {
  test(`a login of an earlier statement is renewed: ${keep}`, async () => {
    const script = ({
      url,
    }) => `${keep.replace('%', `WITH WEB login AS (URL '${url}/login' METHOD POST ${cache}) SELECT token FROM login`)};
      WITH WEB t AS (URL '${url}/data' HEADERS (Authorization = 'Bearer ' || ${token}) ${PAGES}) SELECT sum(page)::INT FROM t`;
    assert.equal(await place(FAST).values(script(await api())), [[21]]);
    const refused = await api({ uses: 0 });
    assert.is((await place(FAST).failure(script(refused))).code, 'AUTH');
    assert.is(refused.tokens.length, 2);
  });
}

test('a login that has worked is renewed after a 403 that gives no reason', async () => {
  const { sql } = await api({ refusal: 403 });
  assert.equal(await place(FAST).values(sql(`COOKIES FROM login ${PAGES}`)), [[21]]);
});

test('the requests of a FOR EACH share each renewal', async () => {
  const { sql, tokens } = await api({ uses: 10 });
  assert.equal(await place(FAST).values(sql(`${HEADER} PARAMS (n = r.range) FOR EACH r IN (FROM range(25))`)), [[25]]);
  assert.is(tokens.length, 3);
});

test('a new token that is refused is not renewed, and a login that fails is not the end of the pages', async () => {
  const refused = await api({ uses: 0 });
  assert.is((await place(FAST).failure(refused.sql(`${HEADER} ${PAGES}`))).code, 'AUTH');
  assert.is(refused.tokens.length, 1);
  assert.is((await place(FAST).failure((await api({ logins: 1 })).sql(`${HEADER} ${PAGES}`))).source, 'login');
});

test.run();
