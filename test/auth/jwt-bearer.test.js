import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { client, failure, scripted } from '../fetch/support.js';
import { folder } from '../support/folder.js';
import { serviceAccount, verifiedAssertion } from '../support/oauth.js';
import { hasty, identityOf } from './support.js';

const TOKEN = [200, {}, '{"access_token": "robots-token"}'];
const pem = (...kind) => generateKeyPairSync(...kind).privateKey.export({ type: 'pkcs8', format: 'pem' });
const robot = (text, more, extra = '') => {
  const key_file = join(folder({ 'key.json': text }), 'key.json');
  return client(hasty({ auth_type: 'oauth2', grant: 'jwt_bearer', key_file, scope: 'read all', ...more }) + extra);
};

for (const [alg, fields, subject] of [
  ['RS256', {}, undefined],
  ['ES256', { private_key: pem('ec', { namedCurve: 'P-256' }) }, 'someone@shop.example'],
]) {
  test(`an ${alg} assertion goes to the key file's token URL`, async () => {
    const [login, api] = [await scripted(TOKEN), await scripted()];
    const text = serviceAccount(`${login.url}/token`, fields);
    const { get, secrets } = await robot(`\ufeff${text}`, { subject });
    await get(api.url);
    const form = new URLSearchParams(login.requests[0].body);
    const { iat, exp, ...claims } = verifiedAssertion(form.get('assertion'), text);
    const iss = 'robot@shop.example';
    assert.is(form.get('grant_type'), 'urn:ietf:params:oauth:grant-type:jwt-bearer');
    assert.equal(claims, {
      alg,
      typ: 'JWT',
      kid: 'k1',
      iss,
      sub: subject ?? iss,
      aud: `${login.url}/token`,
      scope: 'read all',
    });
    assert.ok(iat <= Date.now() / 1000 && exp > Date.now() / 1000);
    assert.is(api.requests[0].headers.authorization, 'Bearer robots-token');
    assert.is(secrets.redact(`${form.get('assertion')} ${JSON.parse(text).private_key.trim()}`), '*** ***');
  });
}

for (const [text, fault] of [
  ['hush-hush, not JSON', 'is not JSON'],
  ['{"installed": {}}', 'has no client_email'],
  [serviceAccount(undefined), 'has no token_uri'],
  [serviceAccount('file:///token'), 'has a token_uri that is not a URL'],
  [serviceAccount('http://127.0.0.1', { private_key: 'hush-hush' }), 'has a private_key that is not a key in PEM form'],
  [serviceAccount('http://127.0.0.1', { private_key: pem('ed25519') }), 'has a key that is neither RSA nor P-256'],
]) {
  test(`a key file that ${fault} is named`, async () => {
    const api = await scripted();
    const error = await failure((await robot(text)).get(api.url));
    assert.match(`${error.code} ${error.message}`, new RegExp(`^CONFIG \\S+key\\.json ${fault}$`));
  });
}

test("the key file's token URL is held to allowed_domains", async () => {
  const [login, api] = [await scripted(TOKEN), await scripted()];
  const { get } = await robot(serviceAccount(login.url), {}, `[security]\nallowed_domains = ["127.0.0.1:${api.port}"]`);
  assert.equal([(await failure(get(api.url))).code, login.requests.length], ['POLICY', 0]);
});

test('the identity is the account, its key, subject and scope, and not the place of the file', async () => {
  const text = serviceAccount('https://login.example');
  const users = await Promise.all([
    robot(text),
    robot(text, { scope: 'write' }),
    robot(text, { subject: 'someone@shop.example' }),
    robot(serviceAccount('https://login.example', { client_email: 'other@shop.example' })),
    robot(serviceAccount('https://login.example', { private_key: 'forged' })),
  ]);
  assert.is(new Set(users.map((user) => identityOf(user))).size, users.length);
  assert.is(identityOf(await robot(text)), identityOf(users[0]));
});

test.run();
