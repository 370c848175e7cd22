import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { client, failure, getInProcess, HASTY, homeWith } from '../fetch/support.js';
import { folder } from '../support/folder.js';
import { forwardProxy } from '../support/proxy.js';
import { serve } from '../support/server.js';
import { certificate } from '../support/tls.js';
import { endpoint, identityOf } from './support.js';

const [site, mine, other] = [certificate(), certificate('DNS:mine'), certificate('DNS:other')];
const encrypted = createPrivateKey(mine.key).export({
  type: 'pkcs8',
  format: 'pem',
  cipher: 'aes-128-cbc',
  passphrase: 'open-sesame',
});
const files = folder({
  'mine.crt': mine.cert,
  'mine.key': mine.key,
  'mine.der': new X509Certificate(mine.cert).raw,
  'locked.key': encrypted,
  'other.key': other.key,
  'other.pem': `${other.key}${other.cert}`.replaceAll('\n', '\r\n'),
});
const keys = (cert, key) => ({ client_cert: join(files, cert), client_key: key && join(files, key) });
const MINE = keys('mine.crt', 'mine.key');

/** Answers with the name in the client's certificate, or redirects to `?to=`. */
function asking(options = {}) {
  const create = (listener) =>
    createServer(
      { key: site.key, cert: site.cert, ca: mine.cert, requestCert: true, rejectUnauthorized: false, ...options },
      listener,
    );
  const handle = ({ socket, query, headers }, response) =>
    query.has('to')
      ? response.writeHead(302, { location: query.get('to') }).end()
      : response.end(
          [socket.getPeerCertificate().subjectaltname ?? 'none', ...[headers.authorization ?? []].flat()].join(' '),
        );
  return serve(handle, { scheme: 'https', create });
}
const at = (server, given) => endpoint(given, `127.0.0.1:${server.port}`);
const getAll = (urls, toml, env) =>
  getInProcess(urls, { HOME: homeWith(HASTY + toml), NODE_EXTRA_CA_CERTS: site.file, ...env });

for (const proxied of [false, true]) {
  test(`a certificate goes with any type or none, and only to its origin${proxied ? ', through a proxy' : ''}`, async () => {
    const [alone, typed, locked, single, stranger] = await Promise.all([
      asking({ rejectUnauthorized: true }),
      asking(),
      asking(),
      asking(),
      asking(),
    ]);
    const proxy = await forwardProxy();
    const toml =
      at(alone, MINE) +
      at(typed, { ...MINE, auth_type: 'bearer', token_env: 'TOKEN' }) +
      at(locked, { ...keys('mine.crt', 'locked.key'), client_key_password_env: 'PASSWORD' }) +
      at(single, keys('other.pem'));
    const urls = [alone, typed, locked, single].map(({ url }) => url);
    const redirects = [stranger, typed].map(({ url }) => `${alone.url}/?to=${url}`);
    const env = { TOKEN: 'token', PASSWORD: 'open-sesame', ...(proxied && { HTTPS_PROXY: proxy.url }) };
    assert.equal(
      await getAll([...urls, ...redirects], toml, env),
      ['DNS:mine', 'DNS:mine Bearer token', 'DNS:mine', 'DNS:other', 'none', 'none'].map((text) => ({ text })),
    );
    assert.is(proxy.requests.length > 0, proxied);
  });
}

test('an HTTPS proxy is not shown the certificate', async () => {
  let proxyServer;
  const create = () =>
    (proxyServer = createServer({ key: site.key, cert: site.cert, requestCert: true, rejectUnauthorized: false }));
  const [proxy, api, shown] = [await serve(() => {}, { scheme: 'https', create }), await asking(), []];
  proxyServer.on('connect', (_, socket) => {
    shown.push(socket.getPeerCertificate().subjectaltname);
    socket.on('error', () => {}).end('HTTP/1.1 407 No\r\nProxy-Authenticate: NTLM\r\n\r\n');
  });
  const [{ message }] = await getAll([api.url], endpoint(MINE), { HTTPS_PROXY: proxy.url });
  assert.equal(shown, [undefined]);
  assert.match(message, /answered 407 .*, and asks for NTLM$/);
});

test('a server that wants a certificate, or another one, is not reported as down or untrusted', async () => {
  const strict = { rejectUnauthorized: true };
  const servers = await Promise.all([asking(strict), asking({ ...strict, maxVersion: 'TLSv1.2' }), asking(strict)]);
  const [modern, old, wrong] = await getAll(
    servers.map(({ url }) => url),
    at(servers[2], keys('other.pem')),
  );
  assert.match(`${modern.code} ${modern.message}`, /^AUTH .*the server asks for a client certificate/);
  for (const { hint } of [modern, old]) assert.match(hint, 'set client_cert and client_key');
  assert.match(wrong.hint, /trusts the issuer of the client certificate \S+other\.pem/);
});

for (const [given, fault] of [
  [keys('mine.crt'), /mine\.crt holds no private key/],
  [keys('mine.der', 'mine.key'), /mine\.der holds no certificate in PEM form/],
  [keys('absent.crt', 'mine.key'), /Cannot read \S+absent\.crt: there is no such file/],
  [keys('mine.crt', 'other.key'), /other\.key does not belong to the certificate/],
  [keys('mine.crt', 'locked.key'), /locked\.key is encrypted/],
  [{ ...keys('mine.crt', 'locked.key'), client_key_password_env: 'PASSWORD' }, /locked\.key has another password/],
]) {
  test(`files that cannot be used give ${fault}`, async () => {
    const [server, { get }] = [await asking(), await client(endpoint(given), { PASSWORD: 'wrong' })];
    const error = await failure(get(server.url));
    assert.is(error.code, 'CONFIG');
    assert.match(error.message, fault);
  });
}

test('two certificates never share an identity, nor does one without its key', async () => {
  const bearer = { auth_type: 'bearer', token_env: 'TOKEN' };
  const all = [bearer, MINE, { ...bearer, ...MINE }, keys('other.pem'), keys('mine.crt', 'other.key')];
  const users = await Promise.all(all.map((given) => client(endpoint(given))));
  assert.is(new Set(users.map((user) => identityOf(user, { TOKEN: 'token' }))).size, all.length);
});

test.run();
