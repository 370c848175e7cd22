// One process's part in a test of several. Its argument is JSON; it prints a line of JSON for each thing it has to say.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { cacheKey } from '../../src/cache/key.js';
import { tryLock } from '../../src/core/files/file-lock.js';
import { bytesOf, cacheIn, MB } from './support.js';

const { role, home, settings, ...options } = JSON.parse(process.argv[2]);
const subject = cacheIn(home, settings);
const { cache, warnings } = subject;
const KEY = cacheKey('a');
const NOBODY = 65_534;

const say = (value) => console.log(JSON.stringify(value));
const forever = () => new Promise(() => setInterval(() => {}, 1000));
const versionBytes = (version) => bytesOf(version, version % 2 ? 1.2 * 1e6 + version : 5000 + version);
const putVersion = (version) => subject.put('a', versionBytes(version), { details: version });

/** Runs `step` until standard input ends. */
async function repeat(step) {
  let going = true;
  process.stdin.resume().on('end', () => {
    going = false;
  });
  say('ready');
  for (let count = 0; going; count++) {
    await step(count);
    await sleep(options.pause);
  }
}

/** Makes the process die before its `count`th change to the disk. */
function dieAt(count) {
  let left = count;
  for (const name of ['mkdir', 'open', 'writeFile', 'write', 'utimes', 'rename', 'link', 'unlink', 'rm', 'rmdir']) {
    const real = fs[`${name}Sync`];
    fs[`${name}Sync`] = (...parameters) => {
      if (left-- === 0) process.kill(process.pid, 'SIGKILL');
      return real(...parameters);
    };
  }
}

const ROLES = {
  async write() {
    const file = `${home}/input-${process.pid}`;
    fs.writeFileSync(file, versionBytes(options.version));
    if (options.dieAt !== undefined) dieAt(options.dieAt);
    const unlock = await cache.lock(KEY, {});
    await subject.put('a', { file }, { details: options.version });
    await unlock();
  },

  async read() {
    const seen = { whole: 0, mixed: 0 };
    await repeat(async (count) => {
      const entry = await (count % 2 ? subject.get('a') : cache.records.get(KEY, () => true));
      if (entry) seen[entry.bytes.equals(versionBytes(entry.metadata.details)) ? 'whole' : 'mixed']++;
      cache.recordHits([KEY]);
    });
    return seen;
  },

  refresh: () => repeat((count) => putVersion(1000 + count)),

  remove: () => repeat(() => cache.inventory.remove([KEY])),

  /** What the engine does on a miss. */
  async fetchOnce() {
    say('ready');
    await new Promise((resolve) => process.stdin.resume().on('end', resolve));
    const early = await subject.text('a');
    if (early) return early;
    const unlock = await cache.lock(KEY, {});
    if (!(await subject.text('a'))) {
      fs.appendFileSync(options.requests, 'x');
      await sleep(100);
      await subject.put('a', `from ${process.pid}`);
    }
    await unlock();
    return subject.text('a');
  },

  /** What FOR EACH does. The file `stored` names each entry once the cache has taken it. */
  fillBatch() {
    const [log, write] = [fs.openSync(`${home}/stored`, 'a'), fs.writeSync];
    if (options.dieAt !== undefined) dieAt(options.dieAt);
    return cache.records.inBatch(async () => {
      for (const name of options.names) {
        const unlock = await cache.lock(cacheKey(name), {});
        if (!(await subject.readText(name))) {
          await subject.putRecords(name, `data of ${name}`);
          write(log, `${name} `);
        }
        await unlock();
      }
    });
  },

  async holdLock() {
    await cache.lock(KEY, {});
    await cache.tables.get(KEY, () => true);
    say('ready');
    await forever();
  },

  async holdRequest() {
    await cache.sharedLimits().admit('host', options.limit);
    say('ready');
    await forever();
  },

  async count() {
    for (let done = 0; done < options.times; await sleep(0)) {
      const unlock = tryLock(`${home}/lock`);
      if (!unlock) continue;
      fs.writeFileSync(`${home}/count`, String(Number(fs.readFileSync(`${home}/count`, 'utf8')) + 1));
      unlock();
      done++;
    }
  },

  /** Replaces an entry with one that the disk has no room for. */
  async overflow() {
    await subject.put('a', 'old');
    const stored = await subject.put('a', { file: options.file });
    const left = fs.readdirSync(`${subject.root}/tmp`);
    if (options.fill) {
      try {
        fs.writeFileSync(`${subject.root}/filler`, Buffer.alloc(2 * MB));
      } catch {}
      await subject.put('a', 'new');
    }
    cache.recordHits([KEY]);
    return { stored, left, text: await subject.text('a') };
  },

  /** Root may write anywhere, so it becomes someone else. */
  async readOnly() {
    if (process.getuid() === 0) process.setuid(NOBODY);
    const unlock = await cache.lock(KEY, {});
    const stored = [await subject.put('a', 'new'), await subject.put('b', 'new')].filter(Boolean);
    await unlock();
    cache.recordHits([KEY]);
    const removal = await cache.inventory.remove([KEY]).catch(({ code }) => code);
    return { stored, removal, text: await subject.text('a'), places: await subject.places() };
  },

  /** Uses every store, and leaves the cache open. */
  async abandon() {
    await subject.get('a');
    await cache.lock(KEY, {});
    await cache.sharedLimits()?.admit('host', { requestsPerMinute: 60, burstSize: 1, maxConcurrency: 1 });
    await subject.put('a', 'data', { lifetime: Infinity });
    return subject.places();
  },
};

ROLES[role]().then(async (result) => {
  if (role !== 'abandon') await cache.close();
  say({ result, warnings });
});
