import { OAuth2Server } from 'oauth2-mock-server';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { credentialIdentity } from '../../src/fetch/auth/credentials.js';
import { serve } from '../support/server.js';
import { client, failure, HASTY, scripted } from './support.js';

const SECRET = 's3cr&t/+ é';
const endpoint = (keys, host = '127.0.0.1') =>
  `${HASTY}[tokens]\nshop = "from-tokens"\n[endpoints."${host}"]\n${keys}\n`;
const BEARER = 'auth_type = "bearer"\ntoken_env = "SHOP"';
const oauth = (url, host) =>
  endpoint(
    `auth_type = "oauth2"\ntoken_url = "${url}/token"\nclient_id = "app"\nclient_secret_env = "SHOP"\nscope = "read all"`,
    host,
  );
const utf8 = (text) => Buffer.from(text, 'latin1').toString();
const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;

for (const [keys, read, sent] of [
  [BEARER, ({ headers }) => utf8(headers.authorization), `Bearer ${SECRET}`],
  ['auth_type = "bearer"\ntoken = "shop"', ({ headers }) => headers.authorization, 'Bearer from-tokens'],
  ['auth_type = "api_key"\nheader_name = "X-Shop"\nkey_env = "SHOP"', ({ headers }) => utf8(headers['x-shop']), SECRET],
  [
    'auth_type = "api_key"\nparam_name = "k"\nkey_env = "SHOP"',
    ({ url }) => url,
    `/?a=b+c,d&k=${encodeURIComponent(SECRET)}`,
  ],
  [
    'auth_type = "basic"\nusername = "me"\npassword_env = "SHOP"',
    ({ headers }) => headers.authorization,
    basic(`me:${SECRET}`),
  ],
]) {
  test(`${keys.replaceAll('\n', ', ')} is sent, and masked when echoed`, async () => {
    const server = await serve((request, response) => void response.writeHead(401).end(`bad ${read(request)}`));
    const { get, said } = await client(endpoint(keys), { SHOP: `${SECRET}\n` });
    const error = await failure(get(`${server.url}/?a=b+c,d`));
    assert.is(read(server.requests[0]), sent);
    assert.match(error.message, /^Authentication failed: .* bad .*\*\*\*$/);
    assert.match(
      error.hint,
      /came from (the variable SHOP|tokens\.shop), named by \[endpoints\."127\.0\.0\.1"\] in .*web\.toml/,
    );
    assert.not.match(error.message + said('detail'), /s3cr|from-tokens/);
  });
}

test("a header or userinfo in the script wins over the endpoint's, whose variable is then not needed", async () => {
  const [server, { get }] = [await scripted(), await client(endpoint(BEARER))];
  await get(server.url, { headers: { authorization: 'Token mine' } });
  await get(server.url.replace('//', '//me:p%40ss@'));
  assert.equal(
    server.requests.map(({ headersDistinct }) => headersDistinct.authorization),
    [['Token mine'], [basic('me:p@ss')]],
  );
  const error = await failure(get(server.url));
  assert.match(`${error.code} ${error.message}`, /^VARIABLE The variable SHOP is not set/);
});

test('a refusal says where the credential came from, or that there was none', async () => {
  const [server, { get }] = [await scripted(401, 403, 401, 401), await client()];
  const headers = { 'X-Api-Key': 'hush' };
  assert.match((await failure(get(server.url))).hint, /^No credential was sent/);
  assert.match((await failure(get(server.url, { headers }))).hint, 'came from the X-Api-Key header in the script');
  assert.match((await failure(get(`${server.url}/?apikey=hush`))).hint, 'came from the parameter apikey');
  assert.match(
    (await failure(get(server.url, { headers, credentialOrigin: 'the variable K' }))).hint,
    'came from the variable K.',
  );
});

test('over plain HTTP to another host, credentials need allow_http', async () => {
  // The proxy answers for the host, which is never looked up.
  const proxy = await scripted();
  const env = { SHOP: SECRET, HTTP_PROXY: proxy.url };
  const ask = async (toml, options) => {
    const { get, said } = await client(toml, env);
    return [await get('http://shop.example', options).catch(({ code }) => code), said('warning').length];
  };
  assert.equal(await ask(endpoint(BEARER, 'shop.example')), ['POLICY', 0]);
  const error = await failure((await client(oauth('http://login.example'), env)).get(proxy.url));
  assert.match(error.message, /^Plain HTTP to login\.example is refused/);
  assert.is(proxy.requests.length, 0);
  assert.equal(await ask(endpoint(`${BEARER}\nallow_http = true`, 'shop.example')), ['ok', 0]);
  assert.equal(await ask(HASTY, { headers: { Authorization: 'Bearer mine' } }), ['ok', 1]);
});

test('two credentials never have one identity', async () => {
  const { settings, secrets } = await client(endpoint(BEARER));
  const identity = (SHOP, url = 'http://127.0.0.1') =>
    credentialIdentity({ url, headers: [] }, settings, { SHOP }, secrets);
  assert.is.not(identity('one'), identity('two'));
  assert.is(identity('one', 'http://127.0.0.2'), undefined);
});

/** An authorization server, and an API that takes only the tokens in `valid`. */
async function oauthServers(onToken = () => {}) {
  const issuer = new OAuth2Server();
  await issuer.issuer.keys.generate('ES256');
  await issuer.start(0, '127.0.0.1');
  stops.push(() => issuer.stop());
  const [valid, asked] = [new Set(), []];
  issuer.service.on('beforeResponse', (reply, request) => {
    asked.push(request);
    valid.add(`Bearer ${reply.body.access_token}`);
    onToken(reply, request);
  });
  const api = await serve((request, response) => {
    if (valid.has(request.headers.authorization)) return 'ok';
    response.writeHead(401).end(`expired: ${request.headers.authorization}`);
  });
  const url = `http://127.0.0.1:${issuer.address().port}`;
  const user = await client(oauth(url), { SHOP: SECRET });
  stops.unshift(() => user.fetcher.close());
  return { api, valid, asked, url, ...user };
}
const stops = [];
test.after.each(async () => {
  for (const stop of stops.splice(0)) await stop();
});

test('concurrent requests share one OAuth token, and one renewal when it expires midway', async () => {
  const { api, valid, asked, url, get, secrets } = await oauthServers();
  const origins = new Set();
  const many = () =>
    Promise.all(
      Array.from({ length: 20 }, () => get(api.url, { body: '{}', onOrigin: (origin) => origins.add(origin) })),
    );
  await many();
  assert.is(asked.length, 1);
  assert.equal({ ...asked[0].body }, { grant_type: 'client_credentials', scope: 'read all' });
  assert.is(asked[0].headers.authorization, basic(`app:${encodeURIComponent(SECRET)}`));
  assert.is(secrets.redact([...valid][0].slice(7)), '***');
  valid.clear();
  origins.clear();
  assert.equal(await many(), Array(20).fill('"ok"'));
  assert.equal([asked.length, [...origins].sort()], [2, [api.url, url].sort()]);
});

test('a token is renewed before it expires', async () => {
  const { api, asked, get } = await oauthServers((reply) => Object.assign(reply.body, { expires_in: '0.001' }));
  for (let turn = 0; turn < 3; turn++) await get(api.url);
  assert.equal([asked.length, api.requests.length], [3, 3]);
});

test('a token is renewed only once for one request', async () => {
  const { api, valid, asked, get } = await oauthServers(() => valid.clear());
  const error = await failure(get(api.url));
  assert.equal([error.code, asked.length], ['AUTH', 2]);
  assert.match(error.message, /expired: \*\*\*$/);
});

test('the secret goes in the body for a server that refuses Basic', async () => {
  const { api, asked, get } = await oauthServers((reply, request) => {
    if (request.body.client_secret !== SECRET)
      Object.assign(reply, { statusCode: 401, body: { error: 'invalid_client' } });
  });
  assert.is(await get(api.url), '"ok"');
  assert.equal([asked.length, asked[1].headers.authorization], [2, undefined]);
});

test('a failure to get a token is not taken for the answer of the API', async () => {
  const refusal = [400, {}, `{"error": "invalid_client", "got": "${SECRET}"}`];
  const [login, api] = [
    await scripted(refusal, refusal, 404, [200, {}, '{"refresh_token": "hush"}']),
    await scripted(),
  ];
  const { get } = await client(oauth(login.url), { SHOP: SECRET });
  const [refused, missing, empty] = [
    await failure(get(api.url)),
    await failure(get(api.url)),
    await failure(get(api.url)),
  ];
  assert.match(`${refused.code} ${refused.message}`, /^AUTH No OAuth token .*"invalid_client", "got": "\*\*\*"/);
  assert.match(refused.hint, 'the variable SHOP');
  assert.equal([missing.code, missing.status], ['FETCH', undefined]);
  assert.match(empty.message, /has no access_token$/);
  assert.is(api.requests.length, 0);
});

test("a token from the API's own host needs no second slot, and is asked for again after a fault", async () => {
  const server = await scripted(500, [200, {}, 'access_token=abcdef&token_type=bearer']);
  const { get } = await client(`${oauth(server.url)}max_concurrency = 1`, { SHOP: SECRET });
  assert.equal(await Promise.all([get(server.url), get(server.url)]), ['ok', 'ok']);
  assert.is(server.requests.at(-1).headers.authorization, 'Bearer abcdef');
});

test('a request still gets its token when the one that asked first is aborted', async () => {
  const controller = new AbortController();
  const server = await scripted(() => controller.abort(), [200, {}, '{"access_token": "abcdef"}']);
  const { get } = await client(oauth(server.url), { SHOP: SECRET });
  const [first, second] = [failure(get(server.url, { signal: controller.signal })), get(server.url)];
  assert.equal([(await first).code, await second], ['INTERRUPTED', 'ok']);
});

test('the token URL is held to allowed_domains', async () => {
  const [login, api] = [await serve(() => ({}), { host: '127.0.0.2' }), await scripted()];
  const { get } = await client(`${oauth(login.url)}[security]\nallowed_domains = ["127.0.0.1"]`, { SHOP: SECRET });
  assert.equal([(await failure(get(api.url))).code, login.requests.length], ['POLICY', 0]);
});

test.run();
