import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { readParquet } from '../../src/duckdb/quote.js';
import { openDatabase } from '../support/database.js';
import { folder, writeFiles } from '../support/folder.js';
import { any, cacheIn } from './support.js';

// The files of a cache that the first release wrote. They are never to be written again.
const { text, base64 } = JSON.parse(readFileSync(new URL('format-v1.json', import.meta.url), 'utf8'));

test('a cache in format 1 can be opened', async () => {
  const subject = cacheIn(folder());
  const { cache, settings } = subject;
  writeFiles(settings.directory, text);
  for (const [name, data] of Object.entries(base64))
    writeFiles(settings.directory, { [name]: Buffer.from(data, 'base64') });

  const listed = (await cache.inventory.list()).map(({ metadata, hitCount }) => [
    metadata.name,
    metadata.expiresAt,
    hitCount,
  ]);
  assert.equal(listed, [
    ['items', null, 2],
    ['item', Date.parse('2025-01-01T00:04:59Z'), 0],
  ]);
  const { heldPath, metadata } = await cache.tables.get(cacheKey('items'), any);
  const database = await openDatabase();
  assert.equal(await database.rows(`SELECT id || name FROM ${readParquet(heldPath)}`), [['1one'], ['2two']]);
  await database.close();
  assert.equal([metadata.details, await subject.text('item')], [{ etag: '"1"' }, '{"id":1}\n']);
  assert.equal(
    [await cache.inventory.verify(), (await cache.inventory.stats()).misses, subject.warnings],
    [{ checked: 2, repairs: [] }, 2, []],
  );
});

test('a batch, and a journal that replaces one of its entries, can be opened', async () => {
  const subject = cacheIn(folder());
  const files = JSON.parse(readFileSync(new URL('format-batches.json', import.meta.url), 'utf8'));
  for (const [name, data] of Object.entries(files))
    writeFiles(subject.settings.directory, { [name]: Buffer.from(data, 'base64') });

  const listed = (await subject.cache.inventory.list()).map(({ metadata, hitCount }) => `${metadata.name} ${hitCount}`);
  assert.equal(listed, ['one 1', 'two 0']);
  assert.equal([await subject.readText('one'), await subject.readText('two')], ['{"id":1}\n', '{"id":2}\n']);
  assert.equal([await subject.cache.inventory.verify(), subject.warnings], [{ checked: 2, repairs: [] }, []]);
});

test.run();
