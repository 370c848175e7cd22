import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test as anywhere } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { PAGES } from '../docs/support.js';
import { folder } from '../support/folder.js';
import { freePort, startRedis } from '../support/redis.js';
import { needing } from '../support/skip.js';
import { any, bytesOf, cacheIn, DAY, filesIn, HOUR, MB, MINUTE } from './support.js';
import { startWorker, stopWorkers } from './workers.js';

const test = needing('redis-server', anywhere);
const A = cacheKey('a');
const PIECE = 256 * 1024;
const ONE_AT_ONCE = { requestsPerMinute: Infinity, burstSize: 1, maxConcurrency: 1 };
const opened = [];

/** A cache with a folder of its own, as on another machine. */
function machine(redisUrl, settings) {
  const subject = cacheIn(folder(), { redisUrl, ...settings });
  opened.push(subject.cache);
  return subject;
}

async function keysOf(redis) {
  return (await redis.send('SCAN', 0, 'COUNT', 10_000))[1].sort();
}

anywhere.after.each(async () => {
  stopWorkers();
  await Promise.all(opened.splice(0).map((cache) => cache.close()));
});

test('batched entries are one to a key in Redis, and are batched again on the next machine', async () => {
  const redis = await startRedis();
  const first = machine(redis.url);
  await first.putRecords('a', 'data');
  assert.is(await redis.send('GET', `sqlx:web:${A}`), 'data');
  await redis.send('FLUSHALL');
  await first.cache.inventory.replicate([A]);
  const second = machine(redis.url);
  assert.is(await second.cache.records.inBatch(() => second.readText('a')), 'data');
  assert.equal(await second.places(), { a: 'file redis' });
  assert.ok(filesIn(second.root).some((name) => name.endsWith('.batch')));
});

test('a hit in Redis fills the file store, and keeps its age', async () => {
  const redis = await startRedis();
  const { metadata } = await machine(redis.url).put('a', 'data', { age: 20 * MINUTE });
  assert.is(await redis.send('GET', `sqlx:web:${A}`), 'data');
  const reader = machine(redis.url);
  assert.equal(await reader.places(), { a: 'redis' });
  assert.equal(await reader.get('a'), { metadata, bytes: Buffer.from('data') });
  assert.equal([reader.cache.tables.peek(A).metadata, await reader.places()], [metadata, { a: 'file redis' }]);
  await redis.kill();
  assert.equal([await reader.text('a'), reader.warnings], ['data', []], 'a local hit does not ask Redis');
});

test('every key of an entry lives as long as the entry', async () => {
  const redis = await startRedis();
  const writer = machine(redis.url);
  const minutesLeft = async () => {
    const left = await Promise.all((await keysOf(redis)).map((key) => redis.send('PTTL', key)));
    return left.map((milliseconds) => (milliseconds < 0 ? Infinity : Math.ceil(milliseconds / MINUTE)));
  };
  await writer.put('a', 'data', { age: DAY });
  assert.equal(await minutesLeft(), []);
  const createdAt = Date.now();
  await writer.cache.tables.renew(await writer.cache.tables.get(A, any), {
    createdAt,
    expiresAt: createdAt + HOUR,
    rule: '',
  });
  assert.equal(await minutesLeft(), [60, 60]);
  await writer.put('a', bytesOf(1, MB), { age: 20 * MINUTE });
  assert.equal(await minutesLeft(), [40, 40, 40]);
  await writer.put('a', bytesOf(1, MB), { lifetime: Infinity });
  assert.equal(await minutesLeft(), [Infinity, Infinity, Infinity]);
  await writer.cache.inventory.remove([A]);
  assert.equal(await minutesLeft(), []);
});

test('entries of every size pass through intact, up to 100 MB', async () => {
  const redis = await startRedis();
  for (const size of [100 * MB, 0, 1, PIECE, PIECE + 1, 8 * PIECE, 9 * PIECE - 1]) {
    const [writer, reader, data] = [machine(redis.url), machine(redis.url), bytesOf(size, size)];
    await writer.put('a', data);
    assert.ok((await reader.get('a'))?.bytes.equals(data), `${size} bytes: ${writer.warnings} ${reader.warnings}`);
    assert.is(await redis.send('HLEN', `sqlx:pieces:${A}`), Math.max(0, Math.ceil(size / PIECE) - 1));
  }
  await redis.kill();
});

test('a stale local entry gives way to a newer one in Redis, and not to an older one', async () => {
  const redis = await startRedis();
  const [first, second] = [machine(redis.url), machine(redis.url)];
  await first.put('a', 'old', { age: 30 * MINUTE });
  await second.put('a', 'new');
  assert.is(await first.text('a'), 'old');
  assert.is(await first.text('a', ({ createdAt }) => Date.now() - createdAt < MINUTE), 'new');
  await second.put('a', 'older', { age: 40 * MINUTE });
  assert.is(await first.text('a', () => false), 'new');
});

test('a download that meets a replacement gives a whole version', async () => {
  const redis = await startRedis();
  const [writer, reader] = [machine(redis.url), machine(redis.url)];
  await writer.put('a', bytesOf(0, 5 * MB), { details: 0 });
  for (let version = 1; version < 6; version++) {
    const write = writer.put('a', bytesOf(version, 3 * MB), { details: version });
    const entry = await reader.get('a', ({ details }) => details >= version - 1);
    assert.ok(entry.bytes.equals(bytesOf(entry.metadata.details, entry.bytes.length)));
    await write;
  }
  assert.equal(reader.warnings, []);
});

test('listing and removing go page by page, and touch no other key', async () => {
  const redis = await startRedis();
  await redis.send('MSET', 'mine', '1', 'sqlx:meta:mine', '1');
  const writer = machine(redis.url);
  for (let index = 0; index < 600; index++) await writer.put(`entry ${index}`, 'data');
  const { cache } = machine(redis.url);
  const keys = (await cache.inventory.list()).map(({ metadata }) => metadata.key);
  assert.is(keys.length, 600);
  await cache.inventory.remove(keys);
  assert.equal(await keysOf(redis), ['mine', 'sqlx:meta:mine']);
});

test('a password, a user and a database are taken from the URL, and never shown', async () => {
  const redis = await startRedis({ requirepass: 'p@ss/w:rd#' });
  await redis.send('ACL', 'SETUSER', 'team', 'on', '>hunter2', '~sqlx:*', '+@all');
  const at = `127.0.0.1:${redis.port}`;
  await machine(`redis://:${encodeURIComponent('p@ss/w:rd#')}@${at}/3`).put('a', 'data');
  assert.is(await machine(`redis://team:hunter2@${at}/3`).text('a'), 'data');
  assert.is(await machine(`redis://team:hunter2@${at}?db=3`).text('a'), 'data');
  assert.is(await machine(`redis://team:hunter2@${at}/3?db=3&other=1`).text('a'), 'data');
  assert.is(await machine(`redis://team:hunter2@${at}`).text('a'), undefined);
  for (const database of ['/2?db=3', '?db=three']) {
    const subject = machine(`redis://team:hunter2@${at}${database}`);
    assert.is(await subject.text('a'), undefined);
    assert.match(subject.warnings[0], 'one database number');
  }
  for (const url of [`redis://:hunter3@${at}`, `redis://${at}`, `redis://:hunter/3@${at}`, `http://:hunter3@${at}`]) {
    const subject = machine(url);
    await subject.get('a');
    await subject.put('a', 'local');
    assert.equal([await subject.text('a'), subject.warnings.length], ['local', 1]);
    assert.not.match(subject.warnings[0], 'hunter');
  }
});

test('rediss:// needs a certificate that is trusted', async () => {
  const keys = folder();
  const [key, certificate] = [join(keys, 'key.pem'), join(keys, 'certificate.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test';
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', certificate];
  execFileSync('openssl', [...request.split(' '), ...names], { stdio: 'ignore' });
  const port = await freePort();
  await startRedis({ 'tls-port': port, 'tls-cert-file': certificate, 'tls-key-file': key, 'tls-auth-clients': 'no' });
  const settings = { redisUrl: `rediss://127.0.0.1:${port}` };
  const run = (env) => startWorker('abandon', { home: folder(), settings }, { env }).done;
  const untrusted = await run({});
  assert.equal(untrusted.result, { a: 'file' });
  assert.match(untrusted.warnings.join(), /certificate/);
  assert.equal(await run({ NODE_EXTRA_CA_CERTS: certificate }), { result: { a: 'file redis' }, warnings: [] });
});

test('processes with separate folders fetch once, though the first holder of the lock is killed', async () => {
  const settings = { redisUrl: (await startRedis()).url };
  const requests = join(folder({ requests: '' }), 'requests');
  const holder = startWorker('holdLock', { home: folder(), settings });
  const workers = Array.from({ length: 4 }, () => startWorker('fetchOnce', { home: folder(), settings, requests }));
  await Promise.all([holder, ...workers].map(({ ready }) => ready));
  const outcomes = Promise.all(workers.map((worker) => worker.cue()));
  await sleep(500);
  assert.is(readFileSync(requests, 'utf8'), '');
  await holder.kill();
  const texts = new Set((await outcomes).map(({ result }) => result));
  assert.equal([readFileSync(requests, 'utf8'), texts.size], ['x', 1]);
});

test("another machine's lock ends with its lease, and rubbish in its place is no lock", async () => {
  const redis = await startRedis();
  const { cache } = machine(redis.url);
  const lock = `sqlx:lock:${A}`;
  const cases = [
    [['SET', lock, '00000000-1-00000000-0', 'PX', 1000], 1],
    [['SET', lock, 'x'], 0],
    [['LPUSH', lock, 'x'], 0],
  ];
  await cache.inventory.list();
  for (const [command, expected] of cases) {
    await redis.send(...command);
    let waits = 0;
    await (await cache.lock(A, { onWait: () => waits++ }))();
    assert.equal([waits, await keysOf(redis)], [expected, []]);
  }
});

test('a live holder renews its lease', async () => {
  const redis = await startRedis();
  await machine(redis.url).cache.lock(A, {});
  let left = await redis.send('PEXPIRE', `sqlx:lock:${A}`, 4000);
  for (; left > 0 && left <= 4000; await sleep(100)) left = await redis.send('PTTL', `sqlx:lock:${A}`);
  assert.ok(left > 4000);
});

test('when Redis is killed, the holder and those who wait both go on', async () => {
  const redis = await startRedis();
  const [holder, waiter] = [machine(redis.url), machine(redis.url)];
  const unlocks = [await holder.cache.lock(A, {}), await waiter.cache.lock(A, { onWait: redis.kill })];
  for (const subject of [holder, waiter]) {
    await subject.put('a', 'data');
    await unlocks.shift()();
    assert.equal([await subject.text('a'), subject.warnings.length], ['data', 1]);
  }
});

test('machines share one bucket of tokens, one count of open requests, and a hold', async () => {
  const redis = await startRedis();
  const [first, second] = [machine(redis.url), machine(redis.url)].map(({ cache }) => cache.sharedLimits());
  const slow = { requestsPerMinute: 1, burstSize: 3, maxConcurrency: Infinity };
  const answers = await Promise.all([first, second, first, second, first].map((limits) => limits.admit('slow', slow)));
  const waits = answers.filter(({ kind }) => kind === 'wait');
  assert.equal(
    waits.map(({ reason, milliseconds }) => [reason, milliseconds > 30_000]),
    Array(2).fill(['rate', true]),
  );

  const open = await first.admit('host', ONE_AT_ONCE);
  assert.is((await second.admit('host', ONE_AT_ONCE)).reason, 'concurrency');
  await open.release();
  assert.is((await second.admit('host', ONE_AT_ONCE)).kind, 'admitted');

  await first.hold('held', HOUR);
  await first.hold('held', 1);
  const { reason, milliseconds } = await second.admit('held', ONE_AT_ONCE);
  assert.equal([reason, milliseconds > MINUTE], ['held', true]);
});

test('tokens come back at the rate', async () => {
  const limits = machine((await startRedis()).url).cache.sharedLimits();
  const limit = { requestsPerMinute: 600, burstSize: 1, maxConcurrency: 9 };
  for (let count = 0; count < 3; count++) {
    assert.is((await limits.admit('host', limit)).kind, 'admitted');
    await sleep(110);
  }
});

test("a dead process's open request stops counting", async () => {
  const redisUrl = (await startRedis()).url;
  const holder = startWorker('holdRequest', {
    home: folder(),
    settings: { redisUrl },
    limit: { ...ONE_AT_ONCE, requestsPerMinute: 6000 },
  });
  await holder.ready;
  const limits = machine(redisUrl).cache.sharedLimits();
  assert.is((await limits.admit('host', ONE_AT_ONCE)).reason, 'concurrency');
  await holder.kill();
  while ((await limits.admit('host', ONE_AT_ONCE)).kind === 'wait') await sleep(100);
});

const RUBBISH = {
  'metadata that is not JSON': ['SET', `sqlx:meta:${A}`, 'rubbish'],
  'metadata of another type': ['RENAME', `sqlx:pieces:${A}`, `sqlx:meta:${A}`],
  'a changed byte': ['SETRANGE', `sqlx:web:${A}`, 10, '!'],
  'a short piece': ['HSET', `sqlx:pieces:${A}`, 2, 'x'],
  'an evicted piece': ['HDEL', `sqlx:pieces:${A}`, 3],
  'evicted data': ['DEL', `sqlx:web:${A}`],
  'pieces of another type': ['SET', `sqlx:pieces:${A}`, 'x'],
};
for (const [name, command] of Object.entries(RUBBISH)) {
  test(`${name} in Redis is a miss with one warning, until the next write`, async () => {
    const redis = await startRedis();
    await machine(redis.url).put('a', bytesOf(1, MB));
    await redis.send(...command);
    const reader = machine(redis.url);
    assert.equal([await reader.get('a'), await reader.get('a'), reader.warnings.length], [undefined, undefined, 1]);
    assert.match(reader.warnings[0], 'is damaged');
    await reader.put('a', 'mended');
    assert.is(await machine(redis.url).text('a'), 'mended');
    await redis.kill();
  });
}

test('a full Redis costs one warning, keeps the old entry, and is still read', async () => {
  const redis = await startRedis({ maxmemory: '4mb' });
  await machine(redis.url).put('a', 'old');
  await machine(redis.url).put('b', 'other');
  const before = await keysOf(redis);
  // A user who may not ask how much memory there is learns it from the refusal.
  await redis.send('ACL', 'SETUSER', 'default', '-info');
  const writer = machine(redis.url);
  for (const seed of [1, 2]) assert.ok(await writer.put('a', bytesOf(seed, 8 * MB)));
  assert.equal([await writer.text('b'), await keysOf(redis), writer.warnings.length], ['other', before, 1]);
  assert.match(writer.warnings[0], 'OOM');
  assert.is(await machine(redis.url).text('a'), 'old');
});

test('an entry that Redis has no room for evicts nothing, and the next one is still written', async () => {
  const redis = await startRedis({ maxmemory: '8mb', 'maxmemory-policy': 'allkeys-lru' });
  await redis.send('SET', 'theirs', '1');
  const writer = machine(redis.url);
  for (const size of [12 * MB, 6 * MB]) await writer.put('a', bytesOf(1, size));
  await writer.put('b', bytesOf(2, 2 * MB));
  assert.equal([await redis.send('GET', 'theirs'), await writer.places()], ['1', { a: 'file', b: 'file redis' }]);
  assert.match(writer.warnings.join(), /a is 12.* MB, too much for its maxmemory of 8/);
});

test('the ACL in the docs allows all that sqlx does', async () => {
  const redis = await startRedis({ maxmemory: '16mb', 'maxmemory-policy': 'allkeys-lru' });
  const rule = /redis-cli (ACL SETUSER[^`]*)/.exec(PAGES['docs/team.md'])[1];
  await redis.send(...rule.replace('$PASSWORD', 'secret').match(/[^\s'"\\]+/g));
  const url = `redis://sqlx:secret@127.0.0.1:${redis.port}/3`;
  const [writer, reader] = [machine(url), machine(url)];
  await writer.put('a', bytesOf(1, MB));
  await writer.put('b', 'data', { lifetime: Infinity });
  assert.equal([(await reader.get('a')).bytes.length, await reader.places()], [MB, { a: 'file redis', b: 'redis' }]);
  const unlock = await writer.cache.lock(A, {});
  const limits = writer.cache.sharedLimits();
  const admission = await limits.admit('host', ONE_AT_ONCE);
  // Until both leases have been renewed.
  while (!/cmdstat_zscore/.test(await redis.send('INFO', 'commandstats'))) await sleep(100);
  await Promise.all([unlock(), admission.release(), limits.hold('host', 1000), reader.cache.inventory.remove([A])]);
  assert.equal([writer.warnings, reader.warnings, await redis.send('ACL', 'LOG')], [[], [], []]);
});

test('a Redis that hangs in mid-session costs one warning, and is used again when it is back', async () => {
  const redis = await startRedis();
  await machine(redis.url).put('b', 'shared');
  const subject = machine(redis.url, { storeTimeoutSeconds: 1 });
  await subject.get('a');
  redis.freeze();
  await subject.put('a', bytesOf(1, 5 * MB));
  assert.equal(
    [await subject.get('b'), await subject.places(), subject.warnings.length],
    [undefined, { a: 'file' }, 1],
  );
  redis.thaw();
  while (!(await subject.text('b'))) {
    subject.skip(MINUTE);
    await sleep(20);
  }
  assert.is(subject.warnings.length, 1);
});

anywhere.run();
