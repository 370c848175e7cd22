import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { folder } from '../support/folder.js';
import { bytesOf, cacheIn, filesIn, MB, muchLater } from './support.js';
import { startWorker, stopWorkers } from './workers.js';

test.after.each(stopWorkers);

/** Kills a writer before every `step`th change to the disk in turn, until one gets to its end. Gives how far. */
async function killWriters(home, step, afterEach) {
  for (let dieAt = 0; ; dieAt += step) {
    const version = 2 * dieAt + 1;
    const { signal } = await startWorker('write', { home, version, dieAt }).done;
    await afterEach?.(version);
    if (!signal) return dieAt;
  }
}

test('a writer killed at any point leaves the old entry or the new, and its leftovers are swept', async () => {
  const home = folder();
  await cacheIn(home).put('a', 'old');
  const outcomes = new Set();
  const deaths = await killWriters(home, 1, async (version) => {
    const subject = cacheIn(home);
    const { metadata, bytes } = await subject.get('a');
    assert.ok(bytes.equals(metadata.details === version ? bytesOf(version, 1.2e6 + version) : Buffer.from('old')));
    outcomes.add(metadata.details === version);
    await muchLater(() => subject.put('a', 'old'));
    assert.equal(subject.warnings, []);
    const files = filesIn(subject.root).filter((name) => !/^(?:ledger.log.new|history-moved)/.test(name));
    assert.is(files.length, 3, `only the data, its metadata and the ledger: ${files}`);
  });
  assert.ok(deaths > 15 && outcomes.size === 2);
});

test('every read is one whole version while others write, die, refresh and remove', async () => {
  const home = folder();
  const others = Object.entries({ read: 2, refresh: 15, remove: 40 }).map(([role, pause]) =>
    startWorker(role, { home, pause }),
  );
  await Promise.all(others.map(({ ready }) => ready));
  await killWriters(home, 2);
  const [reader, ...writers] = await Promise.all(others.map((worker) => worker.cue()));
  assert.ok(reader.result.whole > 0);
  assert.is(reader.result.mixed, 0);
  assert.equal(
    [reader, ...writers].flatMap(({ warnings }) => warnings),
    [],
  );
  const subject = cacheIn(home);
  await subject.put('a', 'last');
  await subject.cache.inventory.verify();
  assert.is(filesIn(subject.root).filter((name) => name.endsWith('.parquet')).length, 1);
});

test('twenty processes that miss at once fetch once, though the first holder of the lock is killed', async () => {
  const home = folder({ requests: '' });
  const requests = join(home, 'requests');
  const holder = startWorker('holdLock', { home });
  const workers = Array.from({ length: 20 }, () => startWorker('fetchOnce', { home, requests }));
  await Promise.all([holder, ...workers].map(({ ready }) => ready));
  const outcomes = Promise.all(workers.map((worker) => worker.cue()));
  await new Promise((resolve) => setTimeout(resolve, 200));
  assert.is(readFileSync(requests, 'utf8'), '');
  await holder.kill();
  const texts = new Set((await outcomes).map(({ result }) => result));
  assert.equal([readFileSync(requests, 'utf8'), [...texts]], ['x', [await cacheIn(home).text('a')]]);
});

test('data that a dead process held is swept, and that of a live one is not', async () => {
  const subject = cacheIn(folder());
  await subject.put('a', 'data');
  const holder = startWorker('holdLock', { home: subject.home });
  await holder.ready;
  assert.equal((await subject.cache.inventory.verify()).repairs, []);
  await holder.kill();
  assert.equal((await subject.cache.inventory.verify()).repairs, [
    'leftovers: removed 1 stray file',
    'locks: removed 1 abandoned lock',
  ]);
});

test('a write that fails midway leaves the old entry, no part of the new, and one warning', async () => {
  const home = folder({ large: bytesOf(1, 3 * MB) });
  const file = join(home, 'large');
  mkdirSync(join(home, 'cache'));
  const ways = [{ wrapper: ['sh', '-c', 'ulimit -f 1000 && exec "$@"', 'sh'], reason: /too large/ }];
  // The mount is private to the worker, and goes with it.
  const mount = ['unshare', '-rm', 'sh', '-c', 'mount -t tmpfs -o size=1m tmpfs cache && exec "$@"', 'sh'];
  const canMount = spawnSync(mount[0], [...mount.slice(1), 'true'], { cwd: home }).status === 0;
  if (canMount) ways.push({ wrapper: mount, fill: true, reason: /the disk is full/ });
  for (const { wrapper, fill, reason } of ways) {
    const { result, warnings } = await startWorker('overflow', { home, file, fill }, { wrapper, cwd: home }).done;
    assert.equal([result, warnings.length], [{ left: [], text: 'old' }, 1]);
    assert.match(warnings[0], reason);
  }
});

test('a read-only cache is still read, and writing to it costs one warning', async () => {
  const subject = cacheIn(folder());
  const { home, settings } = subject;
  await subject.put('a', 'old');
  const paths = ['', ...readdirSync(settings.directory, { recursive: true })].map((name) =>
    join(settings.directory, name),
  );
  if (process.getuid() === 0) for (const path of [home, ...paths]) chownSync(path, 65_534, 65_534);
  for (const path of paths) chmodSync(path, statSync(path).isDirectory() ? 0o500 : 0o400);
  const { result, warnings } = await startWorker('readOnly', { home: '.' }, { cwd: home }).done.finally(() => {
    for (const path of paths) chmodSync(path, 0o700);
  });
  assert.equal(result, { stored: [], removal: 'CONFIG', text: 'old', places: { a: 'file' } });
  assert.equal(warnings, ['Cannot write to the cache in cache: permission is denied']);
  assert.not(readdirSync(home).some((name) => name.startsWith('sqlx-held-')));
});

test.run();
