import fs, { existsSync, readFileSync, rmSync, statSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { recordScriptRun } from '../../src/cache/upkeep/script-log.js';
import { folder, writeFiles } from '../support/folder.js';
import { any, bytesOf, cacheIn, DAY, filesIn, HOUR, MB, MINUTE, muchLater } from './support.js';

const A = cacheKey('a');
const recordOf = ({ path, metadata }) => join(dirname(path), `${metadata.key}.json`);
const entryFiles = ({ root }) => filesIn(join(root, 'entries'));

function flipByte(path) {
  const bytes = readFileSync(path);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(path, bytes);
}

/** The names of the file calls that `work` makes. */
async function fileCalls(work) {
  const calls = [];
  const real = Object.entries(fs).filter(([name]) => name.endsWith('Sync'));
  for (const [name, call] of real) fs[name] = (...parameters) => calls.push(name) && call(...parameters);
  syncBuiltinESMExports();
  try {
    await work();
  } finally {
    Object.assign(fs, Object.fromEntries(real));
    syncBuiltinESMExports();
  }
  return calls;
}

for (const size of [0, 100, 3 * MB]) {
  test(`an entry of ${size} bytes comes back as it was put, by every way of reading`, async () => {
    const writer = cacheIn(folder());
    const data = bytesOf(1, size);
    const stored = await writer.put('a', data, { details: { etag: '"é\n"' } });
    const reader = cacheIn(writer.home);
    for (const entry of [await reader.get('a'), await reader.cache.records.get(A, any)]) {
      assert.equal(entry.metadata, stored.metadata);
      assert.ok(entry.bytes.equals(data));
    }
    assert.equal(reader.cache.tables.peek(A), stored);
    assert.equal([...reader.warnings, ...filesIn(join(reader.root, 'tmp'))], []);
  });
}

test('looking at a cache that does not exist makes nothing', async () => {
  const { cache, settings, warnings } = cacheIn(folder());
  assert.equal(
    [await cache.tables.get(A, any), cache.tables.peek(A), await cache.inventory.list()],
    [undefined, undefined, []],
  );
  assert.equal(await cache.inventory.verify(), { checked: 0, repairs: [] });
  assert.is((await cache.inventory.stats()).entries, 0);
  await cache.inventory.remove([A]);
  await cache.close();
  assert.equal([existsSync(settings.directory), warnings], [false, []]);
});

test('an entry that is not wanted is still given, and renewing it keeps its data and hits', async () => {
  const subject = cacheIn(folder());
  const { cache } = subject;
  const { path } = await subject.put('a', 'data', { age: DAY });
  cache.recordHits([A]);
  await cache.tables.renew(await cache.tables.get(A, () => false), { createdAt: 5, expiresAt: null, rule: 'new' });
  const [{ metadata, hitCount }] = await cache.inventory.list();
  assert.equal([metadata.createdAt, metadata.expiresAt, metadata.rule, hitCount], [5, null, 'new', 1]);
  assert.is(cache.tables.peek(A).path, path);
});

test('renewing brings back neither a replaced entry nor a removed one', async () => {
  const subject = cacheIn(folder());
  await subject.put('a', 'old');
  const held = await subject.cache.tables.get(A, any);
  const renew = () => subject.cache.tables.renew(held, { createdAt: 5, expiresAt: null, rule: '' });
  await subject.put('a', 'new');
  await renew();
  assert.is(await subject.text('a'), 'new');
  await subject.cache.inventory.remove([A]);
  await renew();
  assert.is(await subject.text('a'), undefined);
});

const UPSETS = {
  replacement: (other) => other.put('a', 'new'),
  removal: (other) => other.cache.inventory.remove([A]),
  eviction: (other) => other.put('b', bytesOf(2, 1000)),
};
for (const [name, upset] of Object.entries(UPSETS)) {
  test(`held data outlasts ${name}, and goes when it is released`, async () => {
    const subject = cacheIn(folder(), { maxBytes: 1000 });
    await subject.put('a', 'old');
    const held = await subject.cache.tables.get(A, any);
    const other = cacheIn(subject.home, { maxBytes: 1000 });
    await upset(other);
    await other.cache.inventory.verify();
    assert.equal([existsSync(held.path), readFileSync(held.heldPath, 'utf8')], [false, 'old']);
    held.release();
    assert.not(existsSync(held.heldPath));
  });
}

test('closing lets go of held data and locks, and ends a wait', async () => {
  const subject = cacheIn(folder());
  await subject.put('a', 'data');
  await subject.cache.tables.get(A, any);
  await subject.cache.lock(A, {});
  const waiting = subject.cache.lock(A, {}).catch(({ code }) => code);
  await subject.cache.close();
  assert.is(await waiting, 'INTERRUPTED');
  assert.equal([...filesIn(join(subject.root, 'tmp')), ...filesIn(join(subject.root, 'locks'))], []);
});

const DAMAGE = {
  'truncated data': ({ path }) => truncateSync(path, 10),
  'data that grew': ({ path }) => writeFileSync(path, 'x', { flag: 'a' }),
  'one changed bit': ({ path }) => flipByte(path),
  'missing data': ({ path }) => rmSync(path),
  'truncated metadata': (entry) => truncateSync(recordOf(entry), 50),
  'empty metadata': (entry) => truncateSync(recordOf(entry), 0),
  'other JSON as metadata': (entry) => writeFileSync(recordOf(entry), 'null'),
  'edited metadata': (entry) =>
    writeFileSync(recordOf(entry), readFileSync(recordOf(entry), 'utf8').replace('"rowCount":1', '"rowCount":2')),
  "another entry's metadata": (entry, other) => writeFileSync(recordOf(entry), readFileSync(recordOf(other))),
  'a folder as metadata': (entry) => {
    rmSync(recordOf(entry));
    fs.mkdirSync(recordOf(entry));
  },
};
for (const [name, damage] of Object.entries(DAMAGE)) {
  test(`${name} is a miss with one warning, and verify removes it`, async () => {
    for (const size of [1000, 2 * MB]) {
      const subject = cacheIn(folder());
      const { cache, warnings } = subject;
      const other = await subject.put('b', 'other');
      for (const entries of [cache.tables, cache.records]) {
        damage(await subject.put('a', bytesOf(1, size)), other);
        assert.is(cache.tables.peek(A), undefined);
        assert.equal([await entries.get(A, any), await entries.get(A, any)], [undefined, undefined]);
        assert.is(warnings.length, 1);
      }
      assert.match(warnings[0], `The cache entry ${A.slice(0, 12)} is damaged`);
      damage(await subject.put('a', bytesOf(1, size)), other);
      const { checked, repairs } = await cache.inventory.verify();
      assert.equal([checked, repairs.length, entryFiles(subject).length], [2, 1, 2]);
      assert.equal(await cache.inventory.verify(), { checked: 1, repairs: [] });
    }
  });
}

test('verify finds a change to large data that kept its size and time', async () => {
  const subject = cacheIn(folder());
  const { path } = await subject.put('a', bytesOf(1, 2 * MB));
  const { mtime } = statSync(path);
  flipByte(path);
  utimesSync(path, mtime, mtime);
  assert.equal((await subject.cache.inventory.verify()).repairs, [
    `entries: removed ${A.slice(0, 12)}, since its data has changed`,
  ]);
});

test('a cache can be copied, and deleted while in use', async () => {
  const first = cacheIn(folder());
  await first.put('a', bytesOf(1, 2 * MB));
  const second = cacheIn(folder());
  fs.cpSync(first.settings.directory, second.settings.directory, { recursive: true });
  rmSync(first.settings.directory, { recursive: true });
  assert.ok((await second.get('a')).bytes.equals(bytesOf(1, 2 * MB)));
  await first.put('b', 'data');
  assert.equal([await first.places(), first.warnings, second.warnings], [{ b: 'file' }, [], []]);
});

test('past the limit, expired entries go first and then the least recently used', async () => {
  const subject = cacheIn(folder(), { maxBytes: 4500 });
  const put = (name, options) => {
    subject.skip(1000);
    return subject.put(name, bytesOf(name, 1000), options);
  };
  await put('used');
  await put('forever', { lifetime: Infinity });
  await put('idle');
  await put('expired', { lifetime: 1 });
  for (const name of ['used', 'expired']) subject.cache.recordHits([cacheKey(name)]);
  for (const [index, next] of ['expired', 'forever', 'idle', 'used'].entries()) {
    const before = Object.keys(await subject.places());
    await put(`new ${index}`);
    const after = await subject.places();
    assert.equal(
      before.filter((name) => !after[name]),
      [next],
    );
  }
});

test('the limit holds when the record of sizes is lost or is rubbish', async () => {
  const subject = cacheIn(folder(), { maxBytes: 3500 });
  for (let index = 0; index < 12; index++) {
    if (index % 3 === 1) rmSync(join(subject.root, 'ledger.log'));
    if (index % 3 === 2) writeFileSync(join(subject.root, 'ledger.log'), 'rubbish\n');
    await subject.put(`entry ${index}`, bytesOf(index, 1000));
    assert.is((await subject.cache.inventory.stats()).entries, Math.min(3, index + 1));
  }
});

test('an entry larger than the whole cache evicts nothing', async () => {
  const subject = cacheIn(folder(), { maxBytes: 1000 });
  await subject.put('a', 'data');
  assert.is(await subject.put('b', bytesOf(1, 1001)), undefined);
  assert.equal(await subject.places(), { a: 'file' });
  assert.match(subject.warnings[0], 'max_cache_size_mb');
});

test('stats count every hit and miss, those of entries that are gone too', async () => {
  const subject = cacheIn(folder());
  const { cache, settings } = subject;
  await subject.put('a', 'first');
  for (let hit = 0; hit < 600; hit++) cache.recordHits([A]);
  assert.is((await cache.inventory.list())[0].hitCount, 600);
  for (let miss = 0; miss < 100; miss++) await subject.put('a', '12345');
  await subject.put('b', '123', { age: HOUR, lifetime: MINUTE });
  cache.recordHits([A]);
  const { directory, maxBytes } = settings;
  assert.equal(await cache.inventory.stats(), {
    directory,
    maxBytes,
    entries: 2,
    expired: 1,
    sizeBytes: 8,
    hits: 601,
    misses: 102,
    history: { directory: settings.historyDirectory, tables: 0, sizeBytes: 0 },
  });
});

test('hits that were logged together reach each entry, and outlast its replacement and removal', async () => {
  const subject = cacheIn(folder());
  const { cache } = subject;
  const names = Array.from({ length: 120 }, (_, index) => `entry ${index}`);
  for (const name of names) await subject.put(name, 'data');
  const keys = names.map(cacheKey);
  for (const count of [120, 110]) cache.recordHits([...keys.slice(0, count), cacheKey('gone')]);
  const counts = new Map((await cache.inventory.list()).map(({ metadata, hitCount }) => [metadata.key, hitCount]));
  assert.equal([counts.size, counts.get(keys[0]), counts.get(keys[119])], [120, 2, 1]);
  cache.recordHits(keys);
  await subject.put(names[0], 'newer');
  cache.recordHits(keys);
  await cache.inventory.remove(keys.slice(1));
  assert.equal([(await cache.inventory.list())[0].hitCount, (await cache.inventory.stats()).hits], [1, 470]);
});

test('folders and files are private, whatever the umask', async () => {
  const umask = process.umask(0);
  const subject = cacheIn(folder());
  recordScriptRun(subject.settings, 'a.sql');
  await subject.cache.lock(A, {});
  await subject.put('a', 'data');
  await subject.cache.tables.get(A, any);
  subject.cache.recordHits([A]);
  process.umask(umask);
  const { directory } = subject.settings;
  for (const name of ['', ...fs.readdirSync(directory, { recursive: true })]) {
    const stats = statSync(join(directory, name));
    assert.is(stats.mode & 0o777, stats.isDirectory() ? 0o700 : 0o600, name);
  }
  await subject.cache.close();
});

test('removal, eviction and repair leave what sqlx did not write, however old', async () => {
  const subject = cacheIn(folder(), { maxBytes: 1000 });
  const shard = `v1/entries/${A.slice(0, 2)}`;
  const names = ['notes.txt', 'v1/notes.txt', 'v1/tmp/notes.txt', 'v1/locks/mine/notes.txt', `v2/entries/${A}.json`];
  names.push(`${shard}/notes.json`, `${shard}/${A}.copy.parquet`, `${shard}/${A}.hits.bak`, 'v1/entries/notes.txt');
  writeFiles(subject.settings.directory, Object.fromEntries(names.map((name) => [name, 'mine'])));
  await muchLater(async () => {
    await subject.put('a', bytesOf(1, 900));
    await subject.put('b', bytesOf(1, 900));
    await subject.cache.inventory.remove([A, cacheKey('b')]);
    await subject.cache.inventory.verify();
  });
  assert.equal(filesIn(subject.settings.directory), [...names, 'v1/history-moved', 'v1/ledger.log'].sort());
});

test('a cache whose place is taken by a file costs one warning', async () => {
  const subject = cacheIn(folder({ cache: 'a file' }));
  await (await subject.cache.lock(A, {}))();
  assert.equal([await subject.put('a', '1'), await subject.put('b', '2'), await subject.get('a')], Array(3).fill());
  assert.is(subject.warnings.length, 1);
});

test('a hit and a write do no more among many entries, and a hit lists no folder', async () => {
  const costs = [];
  for (const count of [1, 500]) {
    const subject = cacheIn(folder());
    for (let index = 0; index < count; index++) await subject.put(`entry ${index}`, 'data');
    await subject.cache.inventory.verify();
    const fresh = cacheIn(subject.home);
    const put = await fileCalls(() => fresh.put('a', 'data'));
    const get = await fileCalls(() => fresh.cache.tables.get(A, any));
    assert.not(get.includes('readdirSync'));
    costs.push({ put: put.length, get: get.length });
  }
  assert.ok(costs[1].put <= costs[0].put && costs[1].get === costs[0].get, JSON.stringify(costs));
});

test.run();
