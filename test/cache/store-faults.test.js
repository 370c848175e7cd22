import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { folder } from '../support/folder.js';
import { cacheIn } from './support.js';
import { startWorker, stopWorkers } from './workers.js';

const env = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test' };
const STORES = {
  Redis: (port) => ({ redisUrl: `redis://127.0.0.1:${port}` }),
  S3: (port) => ({ env, s3: { bucket: 'team', prefix: '', region: 'test', endpoint: `http://127.0.0.1:${port}` } }),
};
const answering = (text) => (socket) => socket.on('data', () => socket.write(text));
const FAULTS = {
  'is down': undefined,
  hangs: () => {},
  'drops each connection': (socket) => socket.resetAndDestroy(),
  'speaks another protocol': answering('SSH-2.0-test\x1b[2J\r\n'),
  'stops in mid-reply, as Redis': answering('$100\r\nabc'),
  'stops in mid-reply, as HTTP': answering('HTTP/1.1 200 OK\r\ncontent-length: 100\r\n\r\nabc'),
  'refuses everything, as Redis': answering('-LOADING \x1b[2J\r\n'),
  'refuses everything, as HTTP': answering('HTTP/1.1 503 Slow Down\r\ncontent-length: 0\r\n\r\n'),
  'says yes to everything, as Redis': answering('+OK\r\n'),
  'says yes to everything, as HTTP': answering('HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nOK'),
};

async function faultyServer(fault) {
  const server = createServer((socket) => fault(socket.unref().on('error', () => {})));
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const { port } = server.address();
  if (!fault) server.close();
  return port;
}

test.after.each(stopWorkers);

for (const [name, fault] of Object.entries(FAULTS)) {
  test(`a store that ${name} costs one warning, and does not keep the process alive`, async () => {
    const runs = Object.entries(STORES).map(async ([store, settingsFor]) => {
      const settings = { ...settingsFor(await faultyServer(fault)), storeTimeoutSeconds: 0.2 };
      const { result, warnings } = await startWorker('abandon', { home: folder(), settings }).done;
      assert.equal([result, warnings.length], [{ a: 'file' }, 1], `${store}: ${warnings}`);
      assert.match(warnings[0], store);
      assert.not.match(warnings[0], '\x1b');
    });
    await Promise.all(runs);
  });
}

test('a hung store is waited for once', async () => {
  for (const settingsFor of Object.values(STORES)) {
    let connections = 0;
    const subject = cacheIn(folder(), {
      ...settingsFor(await faultyServer(() => connections++)),
      storeTimeoutSeconds: 0.3,
    });
    for (const name of ['a', 'b', 'c']) {
      await subject.get(name);
      await subject.put(name, 'data', { lifetime: Infinity });
    }
    await subject.cache.close();
    assert.is(connections, 1);
  }
});

test('a removal that cannot reach a store still removes the file, and then fails', async () => {
  for (const settingsFor of Object.values(STORES)) {
    const subject = cacheIn(folder(), settingsFor(await faultyServer()));
    await subject.put('a', 'data');
    assert.is(await subject.cache.inventory.remove([cacheKey('a')]).catch(({ code }) => code), 'UNAVAILABLE');
    assert.equal(await subject.places(), {});
    await subject.cache.close();
  }
});

test('a removal from a listing fails when a store cannot be listed, whatever was chosen', async () => {
  for (const settingsFor of Object.values(STORES)) {
    const subject = cacheIn(folder(), settingsFor(await faultyServer()));
    await subject.put('a', 'data');
    const everything = (listed) => listed;
    for (const choose of [everything, everything, () => assert.unreachable('no such key')]) {
      const { code, message } = await subject.cache.inventory.removeChosen({ choose }).catch((error) => error);
      assert.equal([code, message.startsWith('Cannot list'), await subject.places()], ['UNAVAILABLE', true, {}]);
    }
    await subject.cache.close();
  }
});

test.run();
