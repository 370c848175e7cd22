import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { folder } from '../support/folder.js';
import { startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { needing } from '../support/skip.js';
import { slowLink } from './slow-link.js';
import { bytesOf, cacheIn, DAY, MB } from './support.js';

const LONG = { lifetime: DAY };
const opened = [];

function machine(settings, home = folder()) {
  const subject = cacheIn(home, settings);
  opened.push(subject.cache);
  return subject;
}

async function s3Behind(quality) {
  const store = await startS3();
  opened.unshift(store);
  const link = await slowLink(Number(new URL(store.s3.endpoint).port), quality);
  return { link, direct: store, settings: { env: store.env, s3: { ...store.s3, endpoint: `http://${link.address}` } } };
}

test.after.each(async () => {
  for (const thing of opened.splice(0).reverse()) await thing.close();
});

test('an S3 that answers in 700 ms is used, unless the timeout is set below that', async () => {
  const { direct, settings } = await s3Behind({ latency: 350 });
  await machine({ s3: direct.s3, env: direct.env }).put('a', 'data', LONG);
  const [patient, hasty] = [machine(settings), machine({ ...settings, storeTimeoutSeconds: 0.1 })];
  assert.equal(await Promise.all([patient.text('a'), hasty.text('a')]), ['data', undefined]);
  assert.equal(patient.warnings, []);
  assert.match(hasty.warnings[0], /did not answer in time.*store_timeout_seconds/);
});

test('an upload to S3 may drain from buffers for many timeouts, but not to a server that has died', async () => {
  const { link, direct, settings } = await s3Behind({ bytesPerSecond: MB });
  const writer = machine({ ...settings, storeTimeoutSeconds: 0.5 });
  await writer.put('a', bytesOf(1, 2 * MB), LONG);
  assert.equal([writer.warnings, (await direct.names()).length], [[], 2]);

  const upload = writer.put('b', bytesOf(2, 20 * MB), LONG);
  while (link.bytes < 2.1 * MB) await sleep(10);
  link.isFrozen = true;
  await upload;
  assert.match(writer.warnings[0], /did not answer in time \(1\.5s/);
});

needing('redis-server', test)(
  'Redis is used over a link on which one piece takes longer than the timeout',
  async () => {
    const link = await slowLink((await startRedis()).port, { latency: 20, bytesPerSecond: 0.4 * MB });
    const settings = { redisUrl: `redis://${link.address}`, storeTimeoutSeconds: 0.5 };
    const [writer, reader, data] = [machine(settings), machine(settings), bytesOf(1, 0.3 * MB)];
    await writer.put('a', data);
    assert.ok((await reader.get('a'))?.bytes.equals(data));
    assert.equal([writer.warnings, reader.warnings], [[], []]);
  },
);

test('after one full wait, runs wait a quarter as long, for a minute or until the store answers', async () => {
  const { link, settings } = await s3Behind();
  const home = folder();
  const marks = join(home, 'cache/v1/timeouts');
  const wait = async () => {
    const subject = machine({ ...settings, storeTimeoutSeconds: 0.8 }, home);
    await subject.get('a');
    return /\(([\d.]+)s/.exec(subject.warnings[0])?.[1];
  };
  link.isFrozen = true;
  assert.equal([await wait(), await wait()], ['0.8', '0.2']);
  utimesSync(join(marks, readdirSync(marks)[0]), 0, 0);
  assert.is(await wait(), '0.8');
  link.isFrozen = false;
  while (await wait());
  assert.equal(readdirSync(marks), []);
});

test.run();
