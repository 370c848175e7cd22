import { hash } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { client, failure, scripted } from '../fetch/support.js';
import { folder } from '../support/folder.js';
import { hasty, identityOf } from './support.js';

/** From AWS's Signature Version 4 test suite, and the examples in Amazon S3's API reference. */
const SUITE = {
  env: { AWS_ACCESS_KEY_ID: 'AKIDEXAMPLE', AWS_SECRET_ACCESS_KEY: 'wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY' },
  service: 'service',
  host: 'example.amazonaws.com',
  time: '2015-08-30T12:36:00Z',
};
const S3 = {
  env: { AWS_ACCESS_KEY_ID: 'AKIAIOSFODNN7EXAMPLE', AWS_SECRET_ACCESS_KEY: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY' },
  service: 's3',
  host: 'examplebucket.s3.amazonaws.com',
  time: '2013-05-24T00:00:00Z',
};
const UNRESERVED = '-._~0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const EXAMPLES = [
  [SUITE, '/', {}, '5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31'],
  [SUITE, '/?Param2=value2&Param1=value1', {}, 'b97d918cfa904a5beff61c982a1b6f458b799221646efd99d3219ec94cdf2500'],
  [SUITE, '/?Param1=value2&Param1=Value1', {}, 'eedbc4e291e521cf13422ffca22be7d2eb8146eecf653089df300a15b2382bd1'],
  [SUITE, '/?ሴ=bar', {}, '2cdec8eed098649ff3a119c94853b13c643bcf08f8b0a1d91e12c9027818dd04'],
  [SUITE, `/${UNRESERVED}`, {}, '07ef7494c76fa4850883e2b006601f940f8a34d404d0cfa977f52a65bbf5f24f'],
  [SUITE, '/', { method: 'POST' }, '5da7c1a2acd57cee7505fc6676e4e544621c30862966e37dddb68e92efbe5d6b'],
  [SUITE, '/', { body: 'Param1=value1' }, 'ff11897932ad3f4e8b18135d722051e5ac45fc38421b1da7b9d196a0fe09473a'],
  [S3, '/?lifecycle', {}, 'fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543'],
  [S3, '/?max-keys=2&prefix=J', {}, '34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7'],
];

const signer = (keys = {}, env = SUITE.env) =>
  client(hasty({ auth_type: 'aws_sigv4', service: 'service', region: 'us-east-1', ...keys }), env);
const signatureOf = ({ headers }) => /Signature=(\w+)$/.exec(headers.authorization ?? '')?.[1];

const RealDate = Date;
function setClock(time) {
  globalThis.Date = class extends RealDate {
    constructor(...given) {
      super(...(given.length > 0 ? given : [time]));
    }
  };
}
test.after.each(() => {
  globalThis.Date = RealDate;
});

for (const [{ env, service, host, time }, path, options, signature] of EXAMPLES) {
  test(`${service} ${path} ${JSON.stringify(options)} has AWS's published signature`, async () => {
    const [server, { get }] = [await scripted(), await signer({ service }, env)];
    setClock(time);
    await get(server.url + path, { ...options, headers: { Host: host } });
    assert.equal([signatureOf(server.requests[0]), server.requests[0].headers.host], [signature, host]);
  });
}

test('a retry and a redirect are signed anew, and another origin gets nothing', async () => {
  const other = await scripted();
  const later = (_, response) => {
    setClock('2015-08-30T13:00:00Z');
    response.writeHead(500).end();
  };
  const server = await scripted(later, [302, { location: '/moved' }], [302, { location: other.url }]);
  setClock(SUITE.time);
  await (await signer({}, { ...SUITE.env, AWS_SESSION_TOKEN: 'session' })).get(server.url);
  assert.is(new Set(server.requests.map(signatureOf)).size, 3);
  assert.match(server.requests[2].headers.authorization, 'SignedHeaders=host;x-amz-date;x-amz-security-token,');
  assert.not.match(Object.keys(other.requests[0].headers).join(), /authorization|x-amz/);
});

test("a form's hash is stated, a plus is sent as it is signed, and no header is doubled", async () => {
  const [server, { get }] = [await scripted(), await signer()];
  const parts = [{ kind: 'file', name: 'f', path: join(folder({ 'a.txt': 'text' }), 'a.txt') }];
  await get(`${server.url}/?q=a+b`, { body: { kind: 'form', parts }, headers: { 'X-Amz-Target': 'Scan' } });
  const [{ url, headers, body }] = server.requests;
  assert.equal(
    [url, headers['x-amz-content-sha256'], headers['x-amz-target']],
    ['/?q=a%20b', hash('sha256', body), 'Scan'],
  );
  assert.match(headers.authorization, 'SignedHeaders=content-type;host;x-amz-content-sha256;x-amz-date;x-amz-target,');
});

test('a refusal masks the secrets, and leaves the rest of the canonical request readable', async () => {
  const server = await scripted((request, response) => {
    const token = request.headers['x-amz-security-token'];
    response
      .writeHead(403)
      .end(`content-type;host ${token} ${signatureOf(request)} ${SUITE.env.AWS_SECRET_ACCESS_KEY}`);
  });
  const { get } = await signer({}, { ...SUITE.env, AWS_SESSION_TOKEN: 'session-token' });
  const error = await failure(get(server.url, { body: '{}' }));
  assert.match(error.message, /: content-type;host \*\*\* \*\*\* \*\*\*$/);
  assert.match(error.hint, 'the variable AWS_ACCESS_KEY_ID, for service in us-east-1');
});

test('a presigned URL is left alone, and missing credentials or a missing region are named', async () => {
  const [server, { get }] = [await scripted(), await signer({}, {})];
  await get(`${server.url}/?X-Amz-Signature=abc`);
  assert.match((await failure(get(server.url))).message, /^No AWS credentials/);
  assert.match((await failure((await signer({ region: undefined })).get(server.url))).message, /needs a region$/);
  assert.equal(server.requests.map(signatureOf), [undefined]);
});

test('the identity is the key pair', async () => {
  const user = await signer();
  const identity = (variables) => identityOf(user, { ...SUITE.env, ...variables });
  assert.is(identity({ AWS_SESSION_TOKEN: 'a' }), identity({ AWS_SESSION_TOKEN: 'b' }));
  assert.is.not(identity({ AWS_ACCESS_KEY_ID: 'other' }), identity());
  assert.is.not(identity({ AWS_SECRET_ACCESS_KEY: 'guessed' }), identity());
});

test.run();
