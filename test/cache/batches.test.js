import { appendFileSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey } from '../../src/cache/key.js';
import { folder } from '../support/folder.js';
import { bytesOf, cacheIn, filesIn, HOUR, MINUTE } from './support.js';
import { startWorker, stopWorkers } from './workers.js';

const names = (count, prefix = 'n') => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
const filesEnding = ({ root }, ending) =>
  filesIn(root)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(root, name));

/** Stores an entry for each name, as one FOR EACH does. */
function fill(subject, all, dataOf = (name) => `data of ${name}`, description = {}) {
  return subject.cache.records.inBatch(async () => {
    for (const name of all) await subject.putRecords(name, dataOf(name), description);
  });
}

/** The names that a new process finds, each with the data that `fill` gave it. */
async function found(home, all) {
  const reader = cacheIn(home);
  const texts = await Promise.all(all.map((name) => reader.readText(name)));
  for (const [index, text] of texts.entries()) if (text !== undefined) assert.is(text, `data of ${all[index]}`);
  return all.filter((_, index) => texts[index] !== undefined);
}

test.after.each(stopWorkers);

test('many entries share one file, and each is listed, counted and removed by itself', async () => {
  const [subject, all] = [cacheIn(folder()), names(600)];
  await fill(subject, all);
  assert.is(filesEnding(subject, '.batch').length, 1);
  assert.equal([filesEnding(subject, '.journal'), filesEnding(subject, '.json')], [[], []]);
  assert.equal(await found(subject.home, all), all);

  await subject.readText('n1');
  for (const hit of [['n1', 'n2'], ['n2']]) subject.cache.recordHits(hit.map(cacheKey));
  const used = (await subject.cache.inventory.list()).filter(({ hitCount }) => hitCount > 0);
  assert.equal(used.map(({ metadata, hitCount }) => `${metadata.name} ${hitCount}`).sort(), ['n1 1', 'n2 2']);

  await subject.cache.inventory.remove([cacheKey('n2')]);
  assert.equal(await found(subject.home, all), all.toSpliced(2, 1));
  const { entries, hits, misses } = await subject.cache.inventory.stats();
  assert.equal([entries, hits, misses, subject.warnings], [599, 3, 600, []]);
  await subject.cache.inventory.remove(all.map(cacheKey));
  assert.equal(filesEnding(subject, '.batch'), []);
});

test('the last version of a key is read, whether it is batched or has files of its own', async () => {
  const subject = cacheIn(folder());
  const other = cacheIn(subject.home);
  const large = (seed) => bytesOf(seed, 100_000).toString('latin1').replace(/\W/g, '.');
  for (const data of ['one', 'two', large(3), 'four', large(5)]) {
    await fill(subject, ['a'], () => data);
    assert.ok((await other.readText('a')) === data, data.slice(0, 5));
    assert.equal(await other.places(), { a: 'file' });
  }
  await subject.cache.inventory.remove([cacheKey('a')]);
  assert.equal([await other.readText('a'), await other.places()], [undefined, {}]);
});

test('replaced entries and small files do not pile up', async () => {
  const subject = cacheIn(folder());
  for (let round = 0; round < 3; round++) await fill(subject, names(50));
  assert.is(filesEnding(subject, '.batch').length, 1);
  for (const name of names(40, 'm')) await fill(subject, [name]);
  assert.ok(filesEnding(subject, '.batch').length < 16);
  assert.is((await found(subject.home, [...names(50), ...names(40, 'm')])).length, 90);
});

test('a removal that takes its lock several times leaves none of its keys, and all the others', async () => {
  const subject = cacheIn(folder());
  const [kept, gone] = [names(11, 'kept'), names(11, 'gone')];
  for (const [index, name] of kept.entries()) await fill(subject, [name, gone[index]]);
  await subject.cache.inventory.remove(gone.map(cacheKey));
  assert.equal(await found(subject.home, [...kept, ...gone]), kept);
  assert.is((await subject.cache.inventory.stats()).entries, 11);
});

test('a hit on an entry that has just been batched is counted with it', async () => {
  const subject = cacheIn(folder());
  await subject.cache.records.inBatch(async () => {
    await subject.putRecords('a', 'data');
    subject.cache.recordHits([cacheKey('a')]);
  });
  assert.equal([(await subject.cache.inventory.list())[0].hitCount, filesEnding(subject, '.hits')], [1, []]);
});

test('a lock shows what another process stored during the batch', async () => {
  const subject = cacheIn(folder());
  const other = cacheIn(subject.home);
  await subject.cache.records.inBatch(async () => {
    for (const name of ['first', 'second', 'sealed']) {
      assert.is(await subject.readText(name), undefined);
      await other.putRecords(name, name);
      if (name === 'sealed') await other.cache.close();
      const unlock = await subject.cache.lock(cacheKey(name), {});
      assert.is(await subject.readText(name), name);
      await unlock();
    }
  });
  await subject.cache.close();
  assert.equal(readdirSync(join(subject.root, 'locks')), []);
});

test('an entry that is removed from a journal in use stays removed', async () => {
  const subject = cacheIn(folder());
  await subject.cache.records.inBatch(async () => {
    for (const name of ['a', 'b']) await subject.putRecords(name, `data of ${name}`);
    await cacheIn(subject.home).cache.inventory.remove([cacheKey('a')]);
    await subject.putRecords('c', 'data of c');
  });
  assert.equal(await found(subject.home, ['a', 'b', 'c']), ['b', 'c']);
});

test('a kill at any step keeps every entry that was stored, and the next writer tidies up', async () => {
  const all = names(3);
  for (let dieAt = 0, isKilled = true; isKilled; dieAt += 3) {
    const subject = cacheIn(folder());
    const { signal } = await startWorker('fillBatch', { home: subject.home, names: all, dieAt }).done;
    isKilled = signal !== undefined;
    const stored = readFileSync(join(subject.home, 'stored'), 'utf8').split(' ').slice(0, -1);
    assert.equal(await found(subject.home, stored), stored, `at step ${dieAt}`);
    await fill(subject, ['later']);
    assert.equal(await found(subject.home, stored), stored, `at step ${dieAt}`);
    if (process.platform === 'linux') assert.equal(filesEnding(subject, '.journal'), []);
    assert.equal(subject.warnings, []);
  }
});

test('processes that want the same keys store each once', async () => {
  const [home, all] = [folder(), names(300)];
  const orders = [all, all, all.toReversed()];
  const results = await Promise.all(orders.map((order) => startWorker('fillBatch', { home, names: order }).done));
  assert.equal(readFileSync(join(home, 'stored'), 'utf8').trim().split(' ').sort(), all.toSorted());
  assert.equal(await found(home, all), all);
  assert.equal(
    results.flatMap(({ warnings }) => warnings),
    [],
  );
});

test('half a block at the end of a journal is ignored', async () => {
  const subject = cacheIn(folder());
  for (const name of ['a', 'b']) await subject.putRecords(name, `data of ${name}`);
  const [journal] = filesEnding(subject, '.journal');
  truncateSync(journal, readFileSync(journal).length - 3);
  assert.equal(await found(subject.home, ['a', 'b']), ['a']);
});

const DAMAGE = {
  'a changed byte': (path, bytes) => writeFileSync(path, bytes.fill(~bytes.at(-9), bytes.length - 9, bytes.length - 8)),
  'a lost end': (path, bytes) => truncateSync(path, bytes.length - 9),
  'added bytes': (path) => appendFileSync(path, 'more'),
};
for (const [kind, damage] of Object.entries(DAMAGE)) {
  test(`${kind} costs at most its block, and verify mends the file`, async () => {
    const [writer, all] = [cacheIn(folder()), names(300)];
    await fill(writer, all);
    const [path] = filesEnding(writer, '.batch');
    damage(path, readFileSync(path));
    const whole = all.slice(0, kind === 'added bytes' ? 300 : 256);
    assert.equal(await found(writer.home, all), whole);

    const subject = cacheIn(writer.home);
    const { checked, repairs } = await subject.cache.inventory.verify();
    assert.is(checked, whole.length);
    assert.match(repairs.join('\n'), /^batches: removed the damaged part of \S+\.batch$/);
    assert.match(subject.warnings.join('\n'), /^The cache file \S+ is damaged/);
    assert.equal(await subject.cache.inventory.verify(), { checked, repairs: [] });
    assert.equal(await found(writer.home, all), whole);
  });
}

test('a reader mends a damaged file, so that it is told once', async () => {
  const writer = cacheIn(folder());
  await fill(writer, ['a']);
  appendFileSync(filesEnding(writer, '.batch')[0], 'more');
  for (const warnings of [1, 0]) {
    const reader = cacheIn(writer.home);
    assert.is(await reader.readText('a'), 'data of a');
    await reader.cache.close();
    assert.is(reader.warnings.length, warnings);
  }
});

test('the size limit removes expired entries, and then the least recently used', async () => {
  const subject = cacheIn(folder(), { maxBytes: 10_500 });
  const data = () => 'x'.repeat(1000);
  await fill(subject, ['used', 'unused'], data, { age: 30 * MINUTE });
  await fill(subject, ['expired'], data, { age: MINUTE, lifetime: 1 });
  await subject.readText('used');
  subject.cache.recordHits([cacheKey('used')]);
  await fill(subject, names(9), data, { lifetime: HOUR });
  assert.equal(Object.keys(await subject.places()).sort(), [...names(9), 'used']);
});

test('a folder that cannot be written costs a warning', async () => {
  const subject = cacheIn(folder());
  writeFileSync(subject.settings.directory, '');
  await fill(subject, ['a', 'b']);
  assert.is(await subject.readText('a'), undefined);
  assert.match(subject.warnings.join('\n'), /^Cannot write to the cache[^\n]*$/);
});

test.run();
