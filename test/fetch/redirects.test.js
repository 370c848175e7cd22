import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { isHome } from '../../src/fetch/policy/security.js';
import { serve } from '../support/server.js';
import { client, failure, HASTY, scripted } from './support.js';

const to = (location, status = 302) => [status, { location }];
const elsewhere = () => serve(() => 'there', { host: '127.0.0.2' });

for (const [status, method, after] of [
  [301, 'POST', 'GET'],
  [302, 'POST', 'GET'],
  [302, 'PUT', 'PUT'],
  [303, 'PUT', 'GET'],
  [307, 'POST', 'POST'],
  [308, 'PATCH', 'PATCH'],
]) {
  test(`a ${status} to a ${method} leads to a ${after}`, async () => {
    const server = await scripted(to('../next?a=1', status));
    const options = { method, body: '{}', headers: { 'Content-Type': 'a/b', 'X-Api-Key': 'hush' } };
    const url = await (await client()).get(`${server.url}/a/b/c`, { ...options, consume: async ({ url }) => url });
    const last = server.requests[1];
    assert.equal([url, last.method, last.headers['x-api-key']], [`${server.url}/a/next?a=1`, after, 'hush']);
    assert.equal([last.body, last.headers['content-type']], after === 'GET' ? ['', undefined] : ['{}', 'a/b']);
  });
}

test('ten redirects are followed, and not eleven', async () => {
  const { get } = await client();
  assert.is(await get((await scripted(...Array(10).fill(to('/')))).url), 'ok');
  const error = await failure(get((await scripted(...Array(11).fill(to('/')))).url));
  assert.match(`${error.code} ${error.message}`, /^FETCH Too many redirects/);
});

test("no header or credential of the user's leaves its origin", async () => {
  const toml = '[tokens]\nt = "hush-1"\n[endpoints."127.0.0.1"]\nauth_type = "api_key"\nparam_name = "k"\ntoken = "t"';
  const { get } = await client(toml);
  const headers = { 'X-Custom': 'hush-2', Cookie: 'a=hush-3' };
  for (const other of [await elsewhere(), await scripted()]) {
    const server = await scripted(to(other.url));
    const origins = [];
    await get(server.url.replace('//', '//me:hush-4@'), { headers, onOrigin: (origin) => origins.push(origin) });
    await get(other.url, { headers, home: server.url });
    assert.equal(origins, [server.url, other.url]);
    assert.equal(
      [server.requests[0].url, server.requests[0].headers.authorization],
      ['/?k=hush-1', `Basic ${btoa('me:hush-4')}`],
    );
    assert.is(other.requests.length, 2);
    for (const { url, headers } of other.requests) {
      assert.equal(
        [url, ...Object.keys(headers).sort()],
        ['/', 'accept', 'accept-encoding', 'connection', 'host', 'user-agent'],
      );
    }
  }
});

test('a body follows a 307 elsewhere, unless it holds a secret', async () => {
  const other = await elsewhere();
  const [server, { get }] = [await scripted(...Array(3).fill(to(other.url, 307))), await client()];
  await get(server.url, { body: '{"q": 1}' });
  for (const body of [
    '{"password": "hush-hush"}',
    { kind: 'form', parts: [{ kind: 'field', name: 'api_key', value: 'other-one' }] },
  ]) {
    assert.is((await failure(get(server.url, { body }))).code, 'POLICY');
  }
  assert.equal(
    other.requests.map(({ body }) => body),
    ['{"q": 1}'],
  );
});

test('a 401 after a redirect says that the credentials stayed behind', async () => {
  const server = await scripted(to((await scripted(401)).url));
  const error = await failure((await client()).get(server.url, { headers: { Authorization: 'Bearer hush' } }));
  assert.match(error.hint, `credentials go only to ${server.url}`);
});

test('a POST is not sent again when the page that it led to fails', async () => {
  const server = await scripted(to('/done', 303), 500);
  assert.is(await (await client()).get(server.url, { body: '{}' }), 'ok');
  assert.equal(
    server.requests.map(({ method }) => method),
    ['POST', 'GET', 'GET'],
  );
});

test('allowed_domains holds for each hop, before any connection', async () => {
  const other = await elsewhere();
  const { get } = await client(`${HASTY}[security]\nallowed_domains = ["127.0.0.1"]`);
  for (const url of [other.url, (await scripted(to(other.url))).url, other.url.replace('//', '//127.0.0.1@')]) {
    const error = await failure(get(url));
    assert.is(error.code, 'POLICY');
    assert.match(error.message, /^127\.0\.0\.2:\d+ is not in allowed_domains \(set in .*web\.toml\)$/);
  }
  assert.is(other.requests.length, 0);
});

test('require_https refuses loopback too', async () => {
  const server = await scripted();
  const error = await failure((await client('[security]\nrequire_https = true')).get(server.url));
  assert.match(`${error.code} ${error.message}`, /^POLICY .*require_https \(set in /);
  assert.is(server.requests.length, 0);
});

test("one request's own settings replace the fetcher's", async () => {
  const { settings } = await client('[security]\nallowed_domains = []');
  assert.is((await failure((await client()).get((await scripted()).url, { settings }))).code, 'POLICY');
});

test('a redirect to another scheme, or to no URL, is refused', async () => {
  const [server, { get }] = [await scripted(to('file:///nowhere.json'), to('data:,1'), to('http://[')), await client()];
  for (const code of ['POLICY', 'POLICY', 'FETCH']) assert.is((await failure(get(server.url))).code, code);
});

test('a signature in a Location becomes a secret', async () => {
  const { get, said, secrets } = await client();
  await get((await scripted(to('/file?X-Amz-Signature=abcdef123456'))).url);
  assert.match(secrets.redact(said('detail')[1]), 'X-Amz-Signature=***:');
});

test("home is the same origin, or that origin's own HTTPS", () => {
  const at = (url, home) => isHome(new URL(url), new URL(home));
  assert.ok(at('https://A.example:443/x', 'https://a.example') && at('https://a.example', 'http://a.example'));
  for (const url of ['http://a.example', 'https://a.example:8443', 'https://b.a.example'])
    assert.not(at(url, 'https://a.example'), url);
});

test.run();
