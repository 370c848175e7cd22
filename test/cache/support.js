import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cache } from '../../src/cache/cache.js';
import { cacheKey } from '../../src/cache/key.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const MB = 1024 * 1024;

export const any = () => true;

export function cacheSettings(changes) {
  return {
    defaultSeconds: 300,
    maxBytes: 2048 * MB,
    storeTimeoutSeconds: 2,
    rules: { historical_data: Infinity, today_data: 900, production_url: 3600, staging_url: 300 },
    ...changes,
  };
}

/** Bytes that differ with `seed` and from one piece to the next, so that no mix of two versions is a third. */
export function bytesOf(seed, size) {
  const bytes = Buffer.alloc(size, `${seed};`);
  for (let at = 0; at + 4 <= size; at += 4096) bytes.writeUInt32LE(at, at);
  return bytes;
}

/** The path of every file under a folder, from that folder. */
export function filesIn(path) {
  return readdirSync(path, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(path.length + 1))
    .sort();
}

/** Runs `work` as if the files on disk were more than a year old. */
export async function muchLater(work) {
  const { now } = Date;
  Date.now = () => now() + 400 * DAY;
  try {
    await work();
  } finally {
    Date.now = now;
  }
}

let inputs = 0;

/** A cache in `home`/cache whose entries go by name. It collects its warnings, and `skip` moves its clock. */
export function cacheIn(home, { env = {}, memory, ...changes } = {}) {
  const settings = cacheSettings({
    directory: join(home, 'cache'),
    historyDirectory: join(home, 'history'),
    ...changes,
  });
  const warnings = [];
  let skipped = 0;
  const clock = () => Date.now() + skipped;
  const notify = ({ message }) => warnings.push(message);
  const isolated = { HOME: home, TMPDIR: home, ...env, AWS_EC2_METADATA_DISABLED: 'true' };
  const cache = new Cache({ settings, env: isolated, clock, notify, memory });
  const input = join(home, `input-${process.pid}-${inputs++}`);
  const describe = (name, { age = 0, lifetime = HOUR, ...description } = {}) => {
    const createdAt = clock() - age;
    const expiresAt = lifetime === Infinity ? null : createdAt + lifetime;
    const fixed = { level: 'CTE', url: null, method: null, rule: 'default', rowCount: 1, content: 'parquet' };
    return { ...fixed, key: cacheKey(name), name, createdAt, expiresAt, details: null, ...description };
  };
  return {
    cache,
    home,
    settings,
    warnings,
    root: join(settings.directory, 'v1'),
    skip(milliseconds) {
      skipped += milliseconds;
    },
    /** `data` is text, bytes, or `{ file }`. */
    put(name, data, description) {
      if (!data.file) writeFileSync(input, data);
      return cache.tables.put(describe(name, description), data.file ?? input);
    },
    putRecords(name, text, description) {
      return cache.records.put(describe(name, { content: 'records', ...description }), Buffer.from(text));
    },
    async readText(name) {
      return (await cache.records.get(cacheKey(name), any))?.bytes.toString();
    },
    async get(name, wanted = any) {
      const held = await cache.tables.get(cacheKey(name), wanted);
      if (!held) return undefined;
      const bytes = readFileSync(held.heldPath);
      held.release();
      return { metadata: held.metadata, bytes };
    },
    async text(name, wanted) {
      return (await this.get(name, wanted))?.bytes.toString();
    },
    /** Each entry's name, with the stores that have it. */
    async places() {
      return Object.fromEntries(
        (await cache.inventory.list()).map(({ metadata, stores }) => [metadata.name, stores.join(' ')]),
      );
    },
  };
}
