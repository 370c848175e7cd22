import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startServer, until } from '../server/support.js';
import { filesUnder, user } from '../support/cli.js';
import { writeFiles } from '../support/folder.js';
import { rotatingServers, serviceAccount, stopIssuers } from '../support/oauth.js';
import { serve } from '../support/server.js';
import { certificate } from '../support/tls.js';
import { endpoint } from './support.js';

const from = (url) => `WITH WEB t AS (URL '${url}') FROM t`;
const oauth = (url, keys) => ({ auth_type: 'oauth2', token_url: `${url}/token`, client_id: 'app', ...keys });

function configured(toml, variables, files) {
  const someone = user(files, variables);
  writeFiles(someone.home, { '.config/sqlx/web_auth.toml': toml });
  return someone;
}

/** A user whose browser only notes the address. `login(visit)` runs the command, and hands `visit` that address. */
function visitor({ url, api }) {
  const keys = oauth(url, {
    grant: 'authorization_code',
    authorize_url: `${url}/authorize?prompt=consent`,
    scope: 'a b',
  });
  const someone = configured(endpoint(keys, `127.0.0.1:${api.port}`));
  const [BROWSER, opened] = ['browser', 'opened'].map((name) => join(someone.home, name));
  writeFileSync(BROWSER, `#!/bin/sh\necho "$1" > '${opened}'\n`, { mode: 0o755 });
  const login = async (visit = (address) => fetch(address)) => {
    writeFileSync(opened, '');
    const { done } = someone.start(['login', '127.0.0.1'], { env: { BROWSER } });
    await until(() => readFileSync(opened, 'utf8').endsWith('\n'), 'the browser is opened');
    const address = new URL(readFileSync(opened, 'utf8'));
    await visit(address);
    return { ...(await done), address };
  };
  return { ...someone, login, saved: () => filesUnder(join(someone.home, '.local/state/sqlx/logins')) };
}

test.after.each(stopIssuers);

test('a login is asked for, made with PKCE and state, used, kept apart from the next, and forgotten', async () => {
  const servers = await rotatingServers();
  const { api, asked } = servers;
  const someone = visitor(servers);
  const refused = await someone.sqlx(['-q', from(api.url)]);
  assert.is(refused.code, 3);
  assert.match(refused.stderr, `sqlx login 127.0.0.1:${api.port}`);

  const { code, stderr, address } = await someone.login(async (address) => {
    const forged = await fetch(`${address.searchParams.get('redirect_uri')}?code=forged&state=guessed`);
    assert.is(forged.status, 400);
    await fetch(address);
  });
  assert.is(code, 0, stderr);
  assert.match(stderr, address.href);
  const sent = ['prompt', 'scope', 'code_challenge_method'].map((name) => address.searchParams.get(name));
  assert.equal([sent, asked.length, asked[0].code_verifier.length], [['consent', 'a b', 'S256'], 1, 43]);

  for (const path of ['/a', '/b', '/a']) assert.equal((await someone.query(from(api.url + path))).rows, [{ id: 1 }]);
  assert.is(api.requests.length, 2);
  await someone.login();
  await someone.query(from(`${api.url}/a`));
  assert.is(api.requests.length, 3);

  assert.match((await someone.sqlx(['logout', `${api.url}/a`])).stderr, /^Logged out/);
  assert.equal([someone.saved(), (await someone.sqlx(['-q', from(`${api.url}/a`)])).code], [{}, 3]);
});

test('a login that is denied, gives no refresh token, or is for another host saves nothing and says why', async () => {
  const someone = visitor(await rotatingServers({ onToken: ({ body }) => delete body.refresh_token }));
  const denied = await someone.login(({ searchParams }) =>
    fetch(`${searchParams.get('redirect_uri')}?error=access_denied&state=${searchParams.get('state')}`),
  );
  const [passing, unknown] = [await someone.login(), await someone.sqlx(['login', 'shop.example'])];
  assert.equal([denied.code, passing.code, unknown.code], [3, 3, 2]);
  assert.match(denied.stderr, 'refused the login: access_denied');
  assert.match(passing.stderr, /gave no refresh token.*offline_access/s);
  assert.match(unknown.stderr, 'The hosts that have one are 127.0.0.1:');
  assert.not(existsSync(join(someone.home, '.local/state/sqlx/logins')));
});

test('with --connect, a query that needs a refresh token or a private key tells the server nothing', async () => {
  const { url, api } = await rotatingServers({ seeds: ['kept-at-home'] });
  const [server, open] = [await serve(() => ({})), await serve(() => [{ id: 1 }])];
  const { key, cert } = certificate();
  const toml =
    endpoint(oauth(url, { grant: 'refresh_token', refresh_token_env: 'REFRESH' }), `127.0.0.1:${api.port}`) +
    endpoint({ client_cert: '~/work/me.pem' }, `127.0.0.1:${open.port}`);
  const someone = configured(toml, { REFRESH: 'kept-at-home' }, { 'me.pem': `${key}${cert}` });
  for (const [{ url: target }, what] of [
    [api, 'a refresh token'],
    [open, 'a client certificate'],
  ]) {
    const { rows, stderr } = await someone.query(from(target), ['--connect', server.url]);
    assert.equal(rows, [{ id: 1 }]);
    assert.match(stderr, new RegExp(`Running directly, since \\S+ uses ${what}`), stderr);
  }
  assert.is(server.requests.length, 0);
});

test('a server uses its own refresh token and AWS keys, and no query can read its key files', async () => {
  const { url, api } = await rotatingServers();
  const aws = await serve(({ headers }) => [{ signed: headers.authorization.includes('Credential=servers-id/') }]);
  const toml =
    endpoint(oauth(url, { grant: 'refresh_token', refresh_token_env: 'REFRESH' }), `127.0.0.1:${api.port}`) +
    endpoint({ auth_type: 'aws_sigv4', service: 'es', region: 'eu-west-1' }, `127.0.0.1:${aws.port}`) +
    endpoint({ auth_type: 'oauth2', grant: 'jwt_bearer', key_file: '~/work/key.json' }, 'shop.example');
  const env = { REFRESH: 'first-refresh-token', AWS_ACCESS_KEY_ID: 'servers-id', AWS_SECRET_ACCESS_KEY: 'servers-key' };
  const owner = configured(toml, env, { 'key.json': serviceAccount(url), 'data.json': '{"id": 2}' });
  const server = await startServer({ owner, args: ['--root', '.'] });
  const queries = [from(api.url), from(aws.url), "FROM 'data.json'", "FROM 'key.json'"];
  const answers = await Promise.all(queries.map((sql) => server.query(sql)));
  await server.stop();
  assert.equal(
    answers.map(({ rows }) => rows),
    [[{ id: 1 }], [{ signed: true }], [{ id: 2 }], undefined],
  );
  assert.is(Object.keys(filesUnder(join(owner.home, '.local/state/sqlx/logins'))).length, 1);
});

test.run();
