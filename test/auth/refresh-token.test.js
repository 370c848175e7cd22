import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { client, failure, getInProcess, homeWith, scripted } from '../fetch/support.js';
import { filesUnder } from '../support/cli.js';
import { place } from '../support/engine.js';
import { folder } from '../support/folder.js';
import { rotatingServers, stopIssuers } from '../support/oauth.js';
import { hasty, identityOf } from './support.js';

const FIRST = 'first-refresh-token';
const ENV = { REFRESH: FIRST, SECRET: 'client-secret' };
const toml = (url, more) =>
  hasty({
    auth_type: 'oauth2',
    grant: 'refresh_token',
    token_url: `${url}/token`,
    client_id: 'app',
    client_secret_env: 'SECRET',
    refresh_token_env: 'REFRESH',
    ...more,
  });
const logins = (home) => join(home, '.local/state/sqlx/logins');

/** One request by a new fetcher, as in a new process. */
async function run(HOME, url, env = {}) {
  const { get, fetcher } = await client('', { HOME, ...ENV, ...env });
  return get(url).finally(() => fetcher.close());
}

test.after.each(stopIssuers);

test('a rotated token is saved, privately, before its access token is used', async () => {
  const { url, live } = await rotatingServers();
  const home = homeWith(toml(url));
  let saved;
  const api = await scripted((_, response) => {
    saved = filesUnder(logins(home));
    response.end();
  });
  await run(home, api.url);
  const [[path, text], ...others] = Object.entries(saved);
  assert.equal([JSON.parse(text), others], [{ refreshToken: [...live][0] }, []]);
  assert.equal([statSync(path).mode & 0o777, statSync(logins(home)).mode & 0o777], [0o600, 0o700]);
});

test('of several processes, none spends an old token', async () => {
  const { url, api, asked } = await rotatingServers();
  const env = { HOME: homeWith(toml(url)), ...ENV };
  const outcomes = await Promise.all(Array.from({ length: 4 }, () => getInProcess([api.url, api.url], env)));
  assert.equal(outcomes.flat(), Array(8).fill({ text: '[{"id":1}]' }));
  assert.equal([asked.length, new Set(asked.map((fields) => fields.refresh_token)).size], [4, 4]);
});

test('a new value of the variable starts afresh, and leaves the old chain alone', async () => {
  const { url, api, asked } = await rotatingServers({ seeds: [FIRST, 'second-refresh-token'] });
  const home = homeWith(toml(url));
  for (const REFRESH of [FIRST, 'second-refresh-token', FIRST]) await run(home, api.url, { REFRESH });
  const spent = asked.map((fields) => fields.refresh_token);
  assert.equal([spent.slice(0, 2), spent[2] === FIRST], [[FIRST, 'second-refresh-token'], false]);
});

test('a token that does not rotate is not written down, and a public client sends only its id', async () => {
  const onToken = ({ body }, _, live) => delete body.refresh_token && live.add(FIRST);
  const { url, api, asked } = await rotatingServers({ onToken });
  const more = { client_secret_env: undefined, audience: 'shop', token_params: '{ resource = "a b", version = 2 }' };
  const home = homeWith(toml(url, more));
  await run(home, api.url);
  const fields = { grant_type: 'refresh_token', refresh_token: FIRST, client_id: 'app', authorization: undefined };
  assert.equal(asked, [{ ...fields, audience: 'shop', resource: 'a b', version: '2' }]);
  assert.equal(readdirSync(logins(home)), []);
});

test('a refused token is sent once, masked, and the error says where to put another', async () => {
  const { url, api, asked } = await rotatingServers({ seeds: [] });
  const error = await failure(run(homeWith(toml(url)), api.url));
  assert.match(`${error.code} ${error.message}`, /^AUTH .*"invalid_grant","token":"\*\*\*"/);
  assert.match(error.hint, 'put a new one in the variable REFRESH');
  assert.equal([asked.length, api.requests.length], [1, 0]);
});

test('an interrupt waits for the token that is on its way', async () => {
  const controller = new AbortController();
  const login = await scripted((_, response) => {
    controller.abort();
    setImmediate(() => response.end('{"access_token": "access", "refresh_token": "the-next-one"}'));
  });
  const { get, fetcher, home } = await client(toml(login.url), ENV);
  assert.is((await failure(get(login.url, { signal: controller.signal }))).code, 'INTERRUPTED');
  await fetcher.close();
  assert.equal(Object.values(filesUnder(logins(home))), ['{"refreshToken":"the-next-one"}']);
});

test('no token is spent if its successor could not be saved, or the saved one cannot be read', async () => {
  const { url, api, asked } = await rotatingServers();
  const home = homeWith(toml(url));
  const XDG_STATE_HOME = join(folder({ file: '' }), 'file');
  assert.match((await failure(run(home, api.url, { XDG_STATE_HOME }))).message, /^Cannot save the refresh token/);
  await run(home, api.url);
  writeFileSync(Object.keys(filesUnder(logins(home)))[0], '{"refreshTo');
  assert.match((await failure(run(home, api.url))).message, /is damaged$/);
  assert.is(asked.length, 1);
});

test('the cache key outlasts rotation, differs between users, and the cache holds no token', async () => {
  const { url, api, asked, live } = await rotatingServers({ seeds: [FIRST, 'another-users-token'] });
  const here = place({ 'own.toml': toml(url) }, ENV);
  const query = (path) => here.values(`WITH WEB t AS (URL '${api.url}/${path}') FROM t`, { configFile: 'own.toml' });
  for (const path of ['a', 'b', 'a']) await query(path);
  assert.equal([asked.length, api.requests.length], [2, 2]);
  here.env.REFRESH = 'another-users-token';
  await query('a');
  assert.is(api.requests.length, 3);
  const stored = Object.values(filesUnder(here.cache)).join();
  assert.not([FIRST, ...live].some((token) => stored.includes(token)));
});

test('extra fields go with client credentials too, and count in the identity', async () => {
  const { url, api, asked } = await rotatingServers();
  const plain = { grant: undefined, refresh_token_env: undefined };
  const [without, given] = [
    await client(toml(url, plain), ENV),
    await client(toml(url, { ...plain, audience: 'a' }), ENV),
  ];
  await given.get(api.url).finally(() => given.fetcher.close());
  assert.equal([asked[0].grant_type, asked[0].audience], ['client_credentials', 'a']);
  assert.is(identityOf(without, ENV), `["oauth2","client-secret","${url}/token","app",null]`);
  assert.is.not(identityOf(given, ENV), identityOf(without, ENV));
});

test.run();
