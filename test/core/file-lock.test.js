import { existsSync, readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lockFile, tryLock } from '../../src/core/files/file-lock.js';
import { ownerOf, processTag } from '../../src/core/files/process-tag.js';
import { startWorker } from '../cache/workers.js';
import { folder } from '../support/folder.js';

const FOREIGN = '00000000-1-00000000-0';

test('a lock has one holder, and leaves nothing behind', () => {
  const parent = join(folder(), 'a', 'b');
  const path = join(parent, 'lock');
  const unlock = tryLock(path);
  assert.is(tryLock(path), undefined);
  unlock();
  const second = tryLock(path);
  unlock();
  assert.is(tryLock(path), undefined, "a second release does not free the next holder's lock");
  second();
  assert.equal(readdirSync(parent), []);
});

test('a waiter is told once that it waits, and can be aborted', async () => {
  const path = join(folder(), 'lock');
  const unlock = tryLock(path);
  let waits = 0;
  const waiting = lockFile(path, { onWait: () => waits++ });
  assert.is(await lockFile(path, { signal: AbortSignal.timeout(30) }).catch(({ code }) => code), 'INTERRUPTED');
  unlock();
  (await waiting)();
  assert.equal([waits, existsSync(path)], [1, false]);
});

test("another machine's lock is broken only after it has gone silent", () => {
  const path = join(folder({ [`lock/${FOREIGN}`]: '' }), 'lock');
  assert.is(tryLock(path), undefined);
  utimesSync(join(path, FOREIGN), 0, 0);
  assert.type(tryLock(path), 'function');
});

test('processes that count under a lock lose no step', async () => {
  const home = folder({ count: '0' });
  await Promise.all(Array.from({ length: 4 }, () => startWorker('count', { home, times: 100 }).done));
  assert.is(readFileSync(join(home, 'count'), 'utf8'), '400');
});

test('a tag tells whether its process lives', () => {
  const tag = processTag();
  const names = [`key.${tag}.parquet`, tag.replace(`-${process.pid}-`, '-99999999-'), FOREIGN, 'notes.txt'];
  assert.equal(names.map(ownerOf), ['alive', 'dead', 'unknown', 'unknown']);
  assert.is.not(processTag(), tag);
});

test.run();
