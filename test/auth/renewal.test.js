import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { client, failure, homeWith, scripted } from '../fetch/support.js';
import { rotatingServers, stopIssuers } from '../support/oauth.js';
import { serve } from '../support/server.js';
import { hasty } from './support.js';

const ENV = { SECRET: 'client-secret', REFRESH: 'first-refresh-token' };
const oauth = (url, more) =>
  hasty({ auth_type: 'oauth2', token_url: `${url}/token`, client_id: 'app', client_secret_env: 'SECRET', ...more });
const REFRESHING = { grant: 'refresh_token', refresh_token_env: 'REFRESH' };

test.after.each(stopIssuers);

for (const [headers, body, tokens] of [
  [{}, '{"message":"The access token has expired"}', 2],
  [{}, '{"detail":"Signature has expired."}', 2],
  [{}, '{"message":"Token is no longer valid"}', 2],
  [{}, '{"message":"Session timed out"}', 2],
  [{}, '{"code":"ExpiredToken"}', 2],
  [{ 'www-authenticate': 'Bearer error="invalid_token"' }, '', 2],
  [{}, '{"message":"Your trial has expired"}', 1],
  [{}, '{"message":"The token lacks a scope"}', 1],
]) {
  test(`a 403 with ${body || headers['www-authenticate']} takes ${tokens} tokens`, async () => {
    const issuer = await serve(() => ({ access_token: `access-${issuer.requests.length}` }));
    const api = await scripted(...Array(3).fill([403, headers, body]));
    assert.is((await failure((await client(oauth(issuer.url), ENV)).get(api.url))).code, 'AUTH');
    assert.equal([issuer.requests.length, api.requests.length], [tokens, tokens]);
  });
}

test('a token URL that refuses with status 200 gets the secret in the body, unless it refused the grant', async () => {
  const issuerThatSays = (error) =>
    serve(({ body }) => (body.includes('client_secret=') ? { access_token: 'access' } : { error }));
  const api = await scripted();
  assert.is(await (await client(oauth((await issuerThatSays('invalid_client')).url), ENV)).get(api.url), 'ok');
  const wordless = await serve(({ body }) => (body.includes('client_secret=') ? { access_token: 'a' } : { ok: false }));
  assert.is(await (await client(oauth(wordless.url), ENV)).get(api.url), 'ok');
  const issuer = await issuerThatSays('bad_refresh_token');
  await failure((await client(oauth(issuer.url, REFRESHING), ENV)).get(api.url));
  assert.is(issuer.requests.length, 1);
});

test('on a full disk a rotating refresh token is not spent', async () => {
  const { url, api, asked } = await rotatingServers();
  const HOME = homeWith(oauth(url, REFRESHING));
  const get = async () => (await client('', { HOME, ...ENV })).get(api.url);
  await get();
  const logins = join(HOME, '.local/state/sqlx/logins');
  symlinkSync('/dev/full', join(logins, `${readdirSync(logins)[0]}.new`));
  assert.match((await failure(get())).message, /Cannot save the refresh token/);
  assert.is(asked.length, 1);
  assert.is(await get(), '[{"id":1}]');
});

test.run();
