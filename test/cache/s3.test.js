import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { formatRecord } from '../../src/cache/stores/metadata-record.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { folder } from '../support/folder.js';
import { forwardProxy } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/server.js';
import { needing } from '../support/skip.js';
import { any, bytesOf, cacheIn, DAY, HOUR, MB } from './support.js';

const A = cacheKey('a');
const LONG = { lifetime: DAY };
const opened = [];

function machine({ s3, env }, settings) {
  const subject = cacheIn(folder(), { s3, env, ...settings });
  opened.push(subject.cache);
  return subject;
}

async function bucket() {
  const started = await startS3();
  opened.unshift(started);
  return started;
}

test.after.each(async () => {
  for (const thing of opened.splice(0).reverse()) await thing.close();
});

test('S3 keeps entries of a day or more, and a hit fills the file store with the same age', async () => {
  const store = await bucket();
  const writer = machine(store);
  const { metadata } = await writer.put('a', 'data', { ...LONG, age: HOUR });
  await writer.put('forever', '', { lifetime: Infinity });
  await writer.put('short', 'data', { lifetime: DAY - 1 });
  const reader = machine(store);
  assert.equal(await reader.places(), { a: 's3', forever: 's3' });
  assert.equal(await reader.get('a'), { metadata, bytes: Buffer.from('data') });
  assert.equal([await reader.text('forever'), await reader.text('short')], ['', undefined]);
  assert.equal([await reader.places(), reader.warnings], [{ a: 'file s3', forever: 'file s3' }, []]);
});

needing('redis-server', test)('a hit in S3 fills Redis too, and a removal reaches every store', async () => {
  const [store, redis] = [await bucket(), await startRedis()];
  const { metadata } = await machine(store).put('a', 'data', { ...LONG, age: 20 * HOUR });
  const reader = machine(store, { redisUrl: redis.url });
  await reader.get('a');
  assert.equal(await reader.places(), { a: 'file redis s3' });
  assert.is(Math.ceil((await redis.send('PTTL', `sqlx:web:${A}`)) / HOUR), 4);
  assert.equal((await machine({}, { redisUrl: redis.url }).get('a')).metadata, metadata);
  await reader.cache.inventory.remove([A]);
  assert.equal([await reader.places(), await store.names(), await redis.send('DBSIZE')], [{}, [], 0]);
});

test('an entry of 100 MB passes through intact', async () => {
  const store = await bucket();
  const [writer, reader, data] = [machine(store), machine(store), bytesOf(1, 100 * MB)];
  await writer.put('a', data, LONG);
  assert.ok((await reader.get('a'))?.bytes.equals(data), `${writer.warnings} ${reader.warnings}`);
});

test('a replacement leaves no old data, and a renewal sends none', async () => {
  const store = await bucket();
  const writer = machine(store);
  await writer.put('a', 'old', LONG);
  const { metadata } = await writer.put('a', 'new', LONG);
  assert.equal(await store.names(), [`v1/${A}.${metadata.digest.slice(0, 16)}.parquet`, `v1/${A}.json`].sort());
  store.requests.length = 0;
  await writer.cache.tables.renew(await writer.cache.tables.get(A, any), { createdAt: 5, expiresAt: null, rule: '' });
  assert.equal(
    store.requests.filter((line) => line.startsWith('PUT')),
    [`PUT /team/v1/${A}.json`],
  );
  assert.is((await machine(store).get('a')).metadata.createdAt, 5);
});

test('prefixes keep caches apart, and removal touches nothing else', async () => {
  const store = await bucket();
  const under = (prefix) => machine(store, { s3: { ...store.s3, prefix } });
  const mine = [`a b+é/v1/${A}.notes`, 'a b+é/v1/notes.json'];
  for (const name of mine) await store.write(name, 'mine');
  await under('/a b+é/').put('a', 'data', LONG);
  assert.equal([await under('a b+é').places(), await under('a').places()], [{ a: 's3' }, {}]);
  await under('a b+é').cache.inventory.remove([A]);
  assert.equal(
    (await store.names()).map((name) => name.slice(-6)),
    mine.map((name) => name.slice(-6)),
  );
});

test('a listing is followed to its last page', async () => {
  const { metadata } = await machine({}).put('a', 'data');
  const names = Array.from({ length: 50 }, (_, index) => `v1/${cacheKey(index)}.json`).sort();
  const server = await serve(({ path, query }, response) => {
    const key = /[0-9a-f]{64}/.exec(path)?.[0];
    if (key) return response.end(formatRecord({ ...metadata, key }, {}));
    const rest = names.filter((name) => name > (query.get('marker') ?? ''));
    const page = rest.slice(0, 7).map((name) => `<Contents><Key>${name}</Key></Contents>`);
    return response.end(
      `<ListBucketResult><IsTruncated>${rest.length > 7}</IsTruncated>${page.join('')}</ListBucketResult>`,
    );
  });
  const { s3, env } = await bucket();
  assert.is((await machine({ s3: { ...s3, endpoint: server.url }, env }).cache.inventory.list()).length, 50);
});

const RUBBISH = {
  'metadata that is not JSON': (store) => store.write(`v1/${A}.json`, 'rubbish'),
  'changed data': (store, data) => store.write(data, 'date'),
  'longer data': (store, data) => store.write(data, bytesOf(1, MB)),
  'missing data': (store, data) => store.delete(data),
};
for (const [name, damage] of Object.entries(RUBBISH)) {
  test(`${name} in S3 is a miss with one warning, until the next write`, async () => {
    const store = await bucket();
    await machine(store).put('a', 'data', LONG);
    await damage(
      store,
      (await store.names()).find((object) => object.endsWith('.parquet')),
    );
    const reader = machine(store);
    assert.equal([await reader.get('a'), await reader.get('a'), reader.warnings.length], [undefined, undefined, 1]);
    await reader.put('a', 'data', LONG);
    assert.is(await machine(store).text('a'), 'data');
  });
}

test('a missing bucket, and wrong or missing credentials, cost one warning that quotes none', async () => {
  const { s3, env } = await bucket();
  const cases = [
    [{ s3: { ...s3, bucket: 'other' }, env }, 'NoSuchBucket'],
    [{ s3, env: { ...env, AWS_ACCESS_KEY_ID: 'hunter2' } }, 'InvalidAccessKeyId'],
    [{ s3, env: { ...env, AWS_SESSION_TOKEN: 'hunter2\nx' } }, 'line break'],
    [{ s3, env: {} }, 'AWS_ACCESS_KEY_ID'],
  ];
  for (const [store, reason] of cases) {
    const subject = machine(store);
    await subject.get('a');
    await subject.put('a', 'data', LONG);
    assert.equal([await subject.places(), subject.warnings.length], [{ a: 'file' }, 1]);
    assert.match(subject.warnings[0], reason);
    assert.not.match(subject.warnings[0], 'hunter2');
  }
});

/** A server in front of `store` that gives the statuses in `failures` first, one to each request that `fails` picks. */
async function flaky(store, failures, fails = () => true) {
  const server = await serve(async (request, response) => {
    if (fails(request) && failures.length > 0) return response.writeHead(failures.shift()).end();
    const { method, url, body } = request;
    const reply = await fetch(store.s3.endpoint + url, { method, body: body || undefined });
    return response.writeHead(reply.status).end(await reply.text());
  });
  return { env: store.env, s3: { ...store.s3, endpoint: server.url } };
}

test('500 and 503 are retried, and a 403 is not', async () => {
  const store = await bucket();
  const writer = machine(await flaky(store, [503, 500], ({ method }) => method === 'PUT'));
  await writer.put('a', 'data', LONG);
  const reader = machine(await flaky(store, [500, 503]));
  assert.equal([await reader.text('a'), reader.warnings, writer.warnings], ['data', [], []]);
  assert.is(await machine(await flaky(store, [403])).text('a'), undefined);
});

test('an upload that failed is made by replicate, which fails as long as the store does', async () => {
  const store = await bucket();
  const writer = machine(await flaky(store, [403, 403], ({ method }) => method === 'PUT'));
  await writer.put('a', 'data', LONG);
  await writer.put('short', 'data');
  const replicate = () => writer.cache.inventory.replicate([A, cacheKey('short'), cacheKey('absent')]);
  assert.match(
    (await replicate().catch((error) => error)).message,
    'Cannot upload to the S3 bucket team: it answered 403',
  );
  await replicate();
  assert.equal(await machine(store).places(), { a: 's3' });
  store.requests.length = 0;
  await replicate();
  assert.equal(store.requests, [`GET /team/v1/${A}.json`]);
});

test('a bucket in another region is answered with the setting to write', async () => {
  const { s3, env } = await bucket();
  const answers = [
    [301, { 'x-amz-bucket-region': 'eu-west-1' }, '<Code>PermanentRedirect</Code>'],
    [301, {}, '<Code>PermanentRedirect</Code><Endpoint>team.s3-eu-west-1.amazonaws.com</Endpoint>'],
    [400, {}, '<Code>AuthorizationHeaderMalformed</Code><Region>eu-west-1</Region>'],
  ];
  for (const [status, headers, body] of answers) {
    const server = await serve((_, response) => response.writeHead(status, headers).end(body));
    const subject = machine({ s3: { ...s3, endpoint: server.url }, env });
    await subject.get('a');
    assert.match(subject.warnings[0], 'set region = "eu-west-1" under [cache.s3]');
  }
});

test('the proxy variables apply, with their login and NO_PROXY', async () => {
  const [{ s3, env }, proxy] = [await bucket(), await forwardProxy({ login: 'me:hunter2' })];
  const through = (changes) =>
    machine({ s3, env: { ...env, http_proxy: proxy.url.replace('//', '//me:hunter2@'), ...changes } });
  await through().put('a', 'data', LONG);
  assert.equal(
    proxy.requests.splice(0).map(({ method }) => method),
    ['GET', 'PUT', 'PUT'],
  );
  assert.equal([await through({ no_proxy: '127.0.0.1' }).text('a'), proxy.requests], ['data', []]);
});

test("credentials come from a profile's keys or its program", async () => {
  const { s3 } = await bucket();
  const keys = JSON.stringify({ Version: 1, AccessKeyId: 'S3RVER', SecretAccessKey: 'S3RVER' });
  const HOME = folder({
    '.aws/credentials': '[default]\naws_access_key_id = S3RVER\naws_secret_access_key = S3RVER\n',
    '.aws/config': `[profile work]\ncredential_process = echo '${keys}'\n`,
  });
  await machine({ s3, env: { HOME } }).put('a', 'data', LONG);
  const env = { HOME, AWS_PROFILE: 'work' };
  const reader = machine({ s3, env });
  assert.equal([await reader.text('a'), reader.warnings], ['data', []]);
});

test("the region is the profile's, unless a variable gives one", async () => {
  const HOME = folder({
    '.aws/config': '[default]\nregion = eu-north-1',
    '.config/sqlx/cache.toml': '[cache.s3]\nbucket = "team"',
  });
  const region = async (env) => (await loadSettings({ env: { HOME, ...env }, cwd: HOME })).settings.cache.s3.region;
  assert.equal([await region({}), await region({ AWS_REGION: 'sa-east-1' })], ['eu-north-1', 'sa-east-1']);
});

test('a redirect is not followed', async () => {
  const { s3, env } = await bucket();
  const elsewhere = await serve(() => ({}));
  const server = await serve((_, response) => response.writeHead(307, { location: elsewhere.url }).end());
  const subject = machine({ s3: { ...s3, endpoint: server.url }, env });
  assert.equal([await subject.get('a'), subject.warnings.length, elsewhere.requests], [undefined, 1, []]);
});

test.run();
