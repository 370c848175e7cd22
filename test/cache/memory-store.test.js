import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { MemoryStore } from '../../src/cache/stores/memory-store.js';
import { folder } from '../support/folder.js';
import { bytesOf, cacheIn, MB } from './support.js';

test('memory keeps the most recently used entries, up to its size', async () => {
  const subject = cacheIn(folder(), { memory: new MemoryStore(25_000) });
  await subject.put('a', bytesOf(1, 10_000));
  await subject.put('b', bytesOf(2, 10_000));
  await subject.get('a');
  await subject.put('c', bytesOf(3, 10_000));
  await subject.put('large', bytesOf(4, 30_000));
  assert.equal(await subject.places(), { a: 'memory file', b: 'file', c: 'memory file', large: 'file' });
  assert.ok((await subject.get('b')).bytes.equals(bytesOf(2, 10_000)));
  assert.is((await subject.places()).b, 'memory file');
});

test('memory follows what another process does to the files', async () => {
  const server = cacheIn(folder(), { memory: new MemoryStore(MB) });
  const other = cacheIn(server.home);
  await server.put('a', 'old');
  await other.put('a', 'new');
  assert.is(await server.text('a'), 'new');
  await other.cache.inventory.remove([cacheKey('a')]);
  assert.equal([await server.places(), await server.text('a')], [{}, undefined]);
});

test('memory serves what the disk would not take', async () => {
  const server = cacheIn(folder({ cache: 'a file' }), { memory: new MemoryStore(MB) });
  await server.put('a', 'data');
  assert.equal([await server.text('a'), await server.places()], ['data', { a: 'memory' }]);
});

test.run();
