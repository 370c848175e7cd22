import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder } from '../support/cli.js';
import { openDatabase } from '../support/database.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

/** Only the latest token of each user opens /data. */
async function api() {
  const tokens = new Map();
  const server = await serve(({ path, body, headers, query }, response) => {
    if (path === '/login') {
      const { user } = JSON.parse(body);
      tokens.set(user, `issued-to-${user}-${server.requests.length}`);
      return { token: tokens.get(user) };
    }
    const shown = `${headers.authorization} ${query.get('access_token')} ${body}`;
    const [user] = [...tokens].find(([, token]) => shown.includes(token)) ?? [];
    return user ? [{ user }] : answer(response, 401, {}, `refused ${shown}`);
  });
  const sql = (credential, loginClauses = '') => `
    WITH login AS (URL '${server.url}/login' BODY '{"user": "\${USER}"}' ${loginClauses}),
    data AS (URL '${server.url}/data' ${credential} CACHE '1h') SELECT user FROM data`;
  return { sql, tokens, url: server.url, paths: () => server.requests.splice(0).map(({ path }) => path) };
}

const HEADER = "HEADERS (Authorization = 'Bearer ' || (SELECT token FROM login))";
const ann = { vars: { USER: 'ann' } };

for (const credential of [
  HEADER,
  'PARAMS (access_token = (FROM login))',
  "|| '?access_token=' || (FROM login) || '&v=1'",
  "BODY {'token': (FROM login)}",
]) {
  test(`a warm run neither logs in nor sends anything: ${credential}`, async () => {
    const [{ sql, paths }, here] = [await api(), place()];
    assert.equal(await here.values(sql(credential), ann), [['ann']]);
    assert.equal(paths(), ['/login', '/data']);
    assert.equal(await here.values(sql(credential), ann), [['ann']]);
    assert.equal(await here.values(sql(credential), { ...ann, offline: true }), [['ann']]);
    assert.match(await here.explain(sql(credential), ann), 'Cache HIT for data');
    assert.equal(paths(), []);
    assert.equal(await here.values(sql(credential), { vars: { USER: 'bob' } }), [['bob']]);
    assert.not.match(JSON.stringify(filesUnder(here.cache)), 'issued-to');
  });
}

for (const [before, token] of [
  ['CREATE TABLE kept AS LOGIN', '(FROM kept)'],
  ['CREATE TABLE Kept (t VARCHAR); INSERT INTO main.kept LOGIN', '(FROM kept)'],
  ['CREATE TEMP TABLE a AS LOGIN; CREATE VIEW b AS FROM a; CREATE MACRO c() AS (FROM b)', 'c()'],
  ['SET VARIABLE t = (LOGIN)', "getvariable('t')"],
]) {
  test(`a login that reaches its credential from an earlier statement is not stored: ${before}`, async () => {
    const server = await serve(({ path, headers }) =>
      path === '/data'
        ? [{ ok: headers.authorization === 'Bearer issued-to-ann' }]
        : { token: `issued-to-${path.slice(1)}` },
    );
    const here = place();
    const script = `${before.replace('LOGIN', `WITH login AS (URL '${server.url}/ann') FROM login`)};
      WITH data AS (URL '${server.url}/data' HEADERS (Authorization = 'Bearer ' || ${token})) FROM data`;
    assert.equal(await here.values(script), [[true]]);
    assert.not.match(JSON.stringify(filesUnder(here.cache)), 'issued-to');
    if (before.includes('INSERT')) return;
    const database = await openDatabase();
    const plain = await here.explain(script, { fetch: true });
    assert.equal(await database.rows(plain.replace(/FROM data$/, 'SELECT ok::VARCHAR FROM data')), [['true']]);
    assert.not.match(plain, 'Remove that folder');
    await database.close();
  });
}

test('an expression that fails on a token does not show it', async () => {
  const [{ sql }, here] = [await api(), place()];
  for (const value of ['token::INTEGER', "token::JSON ->> 'a'", "strptime(token, '%Y')"]) {
    const script = sql(`HEADERS (Authorization = (SELECT ${value} FROM login))`);
    const { message } = await here.values(script, ann).catch((error) => error);
    assert.match(message, /Error: .* \*\*\*$/);
    assert.not.match(message, 'issued-to');
  }
});

test('a cached login is renewed once when its token is refused', async () => {
  const [{ sql, paths, tokens }, here] = [await api(), place()];
  const script = sql(HEADER, "CACHE '1d'");
  await here.query(script, ann);
  here.wait(3601);
  await here.query(script, ann);
  assert.equal(paths(), ['/login', '/data', '/data']);
  tokens.clear();
  here.wait(3601);
  assert.equal(await here.values(script, ann), [['ann']]);
  assert.equal(paths(), ['/data', '/login', '/data']);
});

test('a refusal says where the credential came from, and hides it', async () => {
  const [{ sql, paths }, here] = [await api(), place()];
  const error = await here.failure(sql("HEADERS (Authorization = 'Bearer ' || reverse((FROM login)))"), ann);
  assert.is(error.code, 'AUTH');
  assert.match(`${error.message} ${error.hint}`, /header Authorization, from the response to login/);
  assert.not.match(error.message, 'ot-deussi');
  assert.equal(paths(), ['/login', '/data']);
});

test('a credential that also reads a table or a macro counts by its value', async () => {
  const [{ url, tokens }, here] = [await api(), place()];
  tokens.set('ann', 'token-a').set('bob', 'token-b');
  const list = await serve(() => [
    { user: 'ann', token: 'token-a' },
    { user: 'bob', token: 'token-b' },
  ]);
  for (const [define, read] of [
    ['CREATE TABLE me AS SELECT', '(FROM me)'],
    ['CREATE MACRO me() AS', 'me()'],
    ['SET VARIABLE me =', "getvariable('me')"],
  ]) {
    for (const user of ['ann', 'bob']) {
      const sql = `${define} '${user}'; WITH l AS (URL '${list.url}'),
        d AS (URL '${url}/data' HEADERS (Authorization = (SELECT token FROM l WHERE l.user = ${read}))) FROM d`;
      assert.equal(await here.values(sql), [[user]]);
    }
  }
});

test('each FOR EACH row keeps its own login', async () => {
  const [{ url, paths }, here] = [await api(), place()];
  const sql = `WITH users AS (SELECT unnest(['ann', 'bob']) AS name),
    login AS (URL '${url}/login' BODY {'user': u.name} FOR EACH u IN (FROM users)),
    data AS (URL '${url}/data' HEADERS (Authorization = (SELECT token FROM login WHERE login.u.name = r.name)) FOR EACH r IN (FROM users))
    SELECT r.name, user FROM data`;
  for (const count of [4, 0]) {
    assert.equal(await here.values(sql), [
      ['ann', 'ann'],
      ['bob', 'bob'],
    ]);
    assert.is(paths().length, count);
  }
});

for (const column of ['who', '"WHO"']) {
  test(`a row that picks its token by the bare column ${column} keeps its own entry`, async () => {
    const [{ url }, here] = [await api(), place()];
    const sql = `WITH users AS (SELECT unnest(['ann', 'bob']) AS who),
      login AS (URL '${url}/login' BODY {'user': u.who} FOR EACH u IN (FROM users)),
      data AS (URL '${url}/data' HEADERS (Authorization = (SELECT token FROM login WHERE login.u.who = ${column})) FOR EACH r IN (FROM users))
      SELECT user FROM data`;
    assert.equal(await here.values(sql), [['ann'], ['bob']]);
  });
}

for (const [credential, isLogin] of [
  ["'Bearer ' || token", true],
  ["CASE WHEN true THEN CAST((SELECT t FROM (SELECT 'fixed' AS t)) AS TEXT) || ''::TEXT END", false],
]) {
  test(`the rows of FOR EACH are ${isLogin ? 'a' : 'no'} login to ${credential}`, async () => {
    const [server, here] = [await serve(() => [{ token: 'issued-to-ann' }]), place()];
    await here.values(`WITH list AS (URL '${server.url}/list'),
      data AS (URL '${server.url}/data' HEADERS (Authorization = ${credential}) FOR EACH r IN (FROM list)) FROM data`);
    assert.is(/for list .*not cached \(login\)/.test(here.said), isLogin);
  });
}

test('explain --fetch leaves a login out', async () => {
  const [{ sql }, here] = [await api(), place()];
  const text = await here.explain(sql(HEADER), { ...ann, fetch: true });
  assert.match(text, /login AS \(.*left out.*data AS \(/s);
  assert.not.match(text, /issued-to|not in the cache/);
});

test.run();
