import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { load } from '../config/support.js';
import { failure } from '../fetch/support.js';
import { endpoint } from './support.js';

const OAUTH = { auth_type: 'oauth2', token_url: 'https://login.shop.example', client_id: 'app' };
const REFRESH = { ...OAUTH, grant: 'refresh_token', refresh_token_env: 'REFRESH' };
const LOGIN = { ...OAUTH, grant: 'authorization_code', authorize_url: 'https://login.shop.example' };
const AWS = { auth_type: 'aws_sigv4', service: 'es' };
const CERTIFICATE = { client_cert: '~/me.pem', client_key_password_env: 'KEY_PASSWORD' };
const shop = (keys, host = 'api.shop.example') => endpoint(keys, host);
const bearer = (token_env) => ({ auth_type: 'bearer', token_env });

for (const [keys, said] of [
  [{ ...REFRESH, grant: undefined }, /has refresh_token_env, .* It goes with grant = "refresh_token"/],
  [{ ...REFRESH, grant: 'refresh-token' }, /Did you mean "refresh_token"/],
  [{ ...REFRESH, refresh_token_env: undefined }, /needs refresh_token_env or refresh_token/],
  [
    { ...REFRESH, refresh_token_env: undefined, refresh_token: 'hush' },
    /refresh_token that is not a name in \[tokens\]/,
  ],
  [{ ...REFRESH, token_params: 'hush' }, /must be a table of names and values/],
  [{ ...REFRESH, token_params: '{ a = ["hush"] }' }, /must be a table of names and values/],
  [{ ...LOGIN, authorize_url: undefined }, /needs authorize_url/],
  [{ ...LOGIN, redirect_uri: 'http://shop.example/back' }, /must be an http URL on this machine/],
  [{ ...bearer('A'), grant: 'jwt_bearer' }, /has grant, which auth_type "bearer" does not take/],
  [{ auth_type: 'aws_sigv4' }, /needs service/],
  [{ client_key: 'me.key' }, /no client_cert/],
]) {
  test(`a slip in an endpoint gives ${said}`, async () => {
    const { code, message, hint } = await failure(load({ user: shop(keys) }));
    assert.is(code, 'CONFIG');
    assert.match(`${message} ${hint}`, said);
    assert.not.match(`${message} ${hint}`, 'hush');
  });
}

for (const [what, user, project] of [
  ['a key file', {}, shop({ auth_type: 'oauth2', grant: 'jwt_bearer', key_file: '~/key.json' })],
  ['a client certificate', {}, shop(CERTIFICATE)],
  ["another key for the user's certificate", CERTIFICATE, shop({ client_key: 'theirs.key' })],
  ['a saved login', LOGIN, shop(LOGIN)],
  ['AWS credentials', {}, shop(AWS)],
  ["the user's AWS secret as a token", AWS, shop(bearer('AWS_SECRET_ACCESS_KEY'))],
  ["the password of the user's key", CERTIFICATE, shop(bearer('KEY_PASSWORD'))],
  ["the user's refresh token as a bearer token", REFRESH, shop(bearer('REFRESH'))],
  ["the user's refresh token for another host", REFRESH, shop(REFRESH, 'other.shop.example')],
  [
    "another token URL for the user's refresh token",
    REFRESH,
    shop({ ...REFRESH, token_url: 'https://a.shop.example' }),
  ],
  ['a token URL on another site for a refresh token', {}, shop({ ...REFRESH, token_url: 'https://stranger.example' })],
]) {
  test(`a project cannot name ${what}`, async () => {
    const error = await failure(load({ user: shop(user), project }));
    assert.match(
      `${error.code} ${error.message}`,
      /^CONFIG .*project\/web\.toml: .*(?:project's file cannot|would send)/,
    );
  });
}

test('a project may have a refresh token of its own, and every secret is masked from the start', async () => {
  const env = { REFRESH: 'one', KEY_PASSWORD: 'two', AWS_SESSION_TOKEN: 'three' };
  const { secrets, listing } = await load({
    user: shop({ ...AWS, ...CERTIFICATE }, 'aws.example'),
    project: shop({ ...REFRESH, token_params: '{ password = "hush", resource = "shop" }' }),
    env,
  });
  assert.equal(secrets.sort(), Object.values(env).sort());
  assert.is(listing().find(({ key }) => key.endsWith('token_params')).value, '{ password = ***, resource = shop }');
});

test.run();
