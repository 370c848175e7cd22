import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Secrets } from '../../src/core/secrets.js';
import { findProxy } from '../../src/fetch/wire/proxy.js';
import { forwardProxy } from '../support/proxy.js';
import { needing } from '../support/skip.js';
import { certificate, serveTls } from '../support/tls.js';
import { client, closedPort, failure, getInProcess, HASTY, homeWith, scripted } from './support.js';

const withOpenssl = needing('openssl', test);

withOpenssl('HTTPS works with a trusted certificate for the right name, and never leads down to HTTP', async () => {
  const [made, plain] = [certificate('DNS:localhost'), await scripted()];
  const server = await serveTls((request, response) => {
    if (request.path !== '/down') return 'secure';
    response.writeHead(302, { location: plain.url }).end();
  }, made);
  const named = `https://localhost:${server.port}`;
  const up = await scripted([301, { location: named }]);
  const env = { HOME: homeWith(HASTY), NODE_EXTRA_CA_CERTS: made.file };
  const [trusted, upgraded, misnamed, down] = await getInProcess([named, up.url, server.url, `${named}/down`], env);
  assert.equal([trusted.text, upgraded.text, misnamed.code, down.code], ['"secure"', '"secure"', 'FETCH', 'POLICY']);
  assert.match(misnamed.message, /certificate is not trusted/);
  assert.match(down.message, /from HTTPS to plain HTTP/);
  assert.is(plain.requests.length, 0);
});

withOpenssl('an untrusted certificate is refused, whatever NODE_TLS_REJECT_UNAUTHORIZED says', async () => {
  const server = await serveTls(() => 'secure', certificate());
  const [error] = await getInProcess([server.url], { HOME: homeWith(HASTY), NODE_TLS_REJECT_UNAUTHORIZED: '0' });
  assert.equal([error.code, server.requests.length], ['FETCH', 0]);
  assert.match(error.message, /certificate is not trusted \(self.signed certificate.*\)$/);
  assert.match(error.hint, /NODE_EXTRA_CA_CERTS/);
});

test('https to a port that speaks plain HTTP says so', async () => {
  const error = await failure((await client()).get((await scripted()).url.replace('http', 'https')));
  assert.match(`${error.code} ${error.message}`, /^FETCH .*TLS could not be set up/);
});

withOpenssl('HTTPS goes through a tunnel, with the certificate checked and the login kept for the proxy', async () => {
  const [made, proxy] = [certificate(), await forwardProxy({ login: 'me:p@ss' })];
  const [server, stranger] = [await serveTls(() => 'secure', made), await serveTls(() => 'x', certificate())];
  const env = {
    HOME: homeWith(HASTY),
    NODE_EXTRA_CA_CERTS: made.file,
    HTTPS_PROXY: proxy.url.replace('//', '//me:p%40ss@'),
  };
  const closed = (await closedPort()).replace('http', 'https');
  const [good, bad, down] = await getInProcess([`${server.url}/path`, stranger.url, closed], env);
  assert.equal([good.text, bad.code, down.code], ['"secure"', 'FETCH', 'UNAVAILABLE']);
  assert.match(down.message, /proxy .* answered 502/);
  assert.ok(proxy.requests.some(({ method, url }) => `${method} ${url}` === `CONNECT 127.0.0.1:${server.port}`));
  assert.is(server.requests[0].headers['proxy-authorization'], undefined);
});

test('plain HTTP is handed to the proxy, unless NO_PROXY spares the host', async () => {
  const [server, proxy] = [await scripted(), await forwardProxy()];
  const { get } = await client(HASTY, { http_proxy: proxy.url, NO_PROXY: 'localhost' });
  assert.is(await get(`${server.url}/a?b=1`, { body: '{}' }), 'ok');
  assert.is(await get(`http://localhost:${server.port}`), 'ok');
  assert.equal(
    proxy.requests.map(({ url }) => url),
    [`${server.url}/a?b=1`],
  );
  assert.equal([server.requests[0].headers.host, server.requests[0].body], [`127.0.0.1:${server.port}`, '{}']);
});

test('a proxy that refuses the login, or is down, is named as the cause', async () => {
  const [server, proxy, closed] = [await scripted(), await forwardProxy({ login: 'me:right' }), await closedPort()];
  for (const url of [server.url, server.url.replace('http', 'https')]) {
    const wrong = proxy.url.replace('//', '//me:wrong-one@');
    const { get, secrets } = await client(HASTY, { HTTP_PROXY: wrong, HTTPS_PROXY: wrong });
    const refused = await failure(get(url));
    assert.match(`${refused.message} ${refused.hint}`, /proxy .* answered 407 .* user and password in HTTPS?_PROXY/);
    assert.is(secrets.redact('wrong-one'), '***');
    const down = await failure(get(url, { env: { HTTP_PROXY: closed, HTTPS_PROXY: closed } }));
    assert.match(down.message, /through the proxy 127\.0\.0\.1:\d+ failed: the connection was refused/);
  }
  assert.is(server.requests.length, 0);
});

const route = (url, env) => findProxy(new URL(url), env, new Secrets())?.url.host;

test('each scheme has its variable, and the lower-case one wins', () => {
  const env = { HTTP_PROXY: 'upper:1', http_proxy: 'lower:2', HTTPS_PROXY: 'https://secure:3', https_proxy: '' };
  assert.equal([route('http://a.example', env), route('https://a.example', env)], ['lower:2', 'secure:3']);
  assert.is(route('https://a.example', { HTTP_PROXY: 'upper:1' }), undefined);
  assert.is(route('http://localhost:3000', env), undefined);
  assert.throws(
    () => route('http://a.example', { HTTP_PROXY: 'socks5://me:hush@p:1' }),
    /^HTTP_PROXY is not the URL of an http or https proxy$/,
  );
});

for (const [list, url, spared] of [
  ['*', 'http://a.example', true],
  ['b.example, A.example', 'http://x.a.example', true],
  ['.a.example', 'http://a.example', true],
  ['*.a.example', 'http://x.a.example.', true],
  ['a.example', 'http://evil-a.example', false],
  ['a.example:80', 'http://a.example', true],
  ['a.example:8080', 'http://a.example', false],
  ['192.0.2.0/24', 'http://192.0.2.7', true],
  ['192.0.2.0/30,2.7,192.0.2.7/99', 'http://192.0.2.7', false],
  ['2001:db8::1', 'http://[2001:db8::1]:81', true],
  ['[2001:db8::1]:81', 'http://[2001:db8::1]:81', true],
  [',', 'http://a.example', false],
]) {
  test(`NO_PROXY=${list} ${spared ? 'spares' : 'does not spare'} ${url}`, () => {
    assert.is(route(url, { HTTP_PROXY: 'p:1', no_proxy: list }), spared ? undefined : 'p:1');
  });
}

test.run();
