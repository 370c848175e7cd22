import type { CacheSettings } from '../../config/settings.js';
import type { Clock, Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { pollLock, type WaitOptions } from '../../core/file-lock.js';
import type { Admission, RateLimit, SharedLimits } from '../../core/shared-limits.js';
import type { EntryMetadata, StoreName } from '../entry.js';
import type { Unlock } from '../request-locks.js';
import type { Scratch } from '../scratch.js';
import type { Warnings } from '../warnings.js';
import { checkedChunks } from './data-file.js';
import { GuardedStore, reasonOf } from './guarded-store.js';
import type { RedisStore } from './redis/redis-store.js';
import { Damage, type StoredEntry } from './store.js';

/** An entry that a shared store says it has. */
export interface SharedEntry {
  readonly metadata: EntryMetadata;
  /** The path of a checked copy; undefined if the store failed. Throws if no disk takes the copy. */
  download(scratch: Scratch): Promise<string | undefined>;
  fillNearer(copy: StoredEntry): Promise<unknown>;
}

interface Options {
  readonly settings: CacheSettings;
  readonly env: Environment;
  readonly clock: Clock;
}

/** When a store takes longer than this, the next is asked too, so that two hung stores cost one wait. */
const HEAD_START_MILLISECONDS = 100;
const READ_TRIES = 3;

/** Redis and S3, as far as they are configured. */
export class SharedStores implements SharedLimits {
  readonly #redis?: GuardedStore<RedisStore>;
  /** The nearest first. */
  readonly #stores: GuardedStore[] = [];
  readonly #maxBytes: number;
  readonly #admissions = new Set<Unlock>();

  constructor({ settings: { redisUrl, s3, maxBytes }, env, clock }: Options, warnings: Warnings) {
    this.#maxBytes = maxBytes;
    if (redisUrl) {
      const open = async (): Promise<RedisStore> =>
        new (await import('./redis/redis-store.js')).RedisStore(redisUrl, clock);
      this.#redis = new GuardedStore(redisLabel(redisUrl), open, clock, warnings);
      this.#stores.push(this.#redis);
    }
    if (s3) {
      const open = async () => new (await import('./s3/s3-store.js')).S3Store(s3, env);
      this.#stores.push(new GuardedStore(`the S3 bucket ${s3.bucket}`, open, clock, warnings));
    }
  }

  /** Each store's entry, the nearest first. After a failed download, a store is asked again in case it was replaced. */
  async *find(key: string): AsyncGenerator<SharedEntry> {
    const ask = (store: GuardedStore): Promise<StoredEntry | undefined> => store.read((remote) => remote.find(key));
    const answers: (Promise<StoredEntry | undefined> | undefined)[] = [];
    for (const [index, store] of this.#stores.entries()) {
      const next = this.#stores[index + 1];
      const timer = setTimeout(() => {
        answers[index + 1] = next && ask(next);
      }, HEAD_START_MILLISECONDS);
      let found = await (answers[index] ?? ask(store));
      clearTimeout(timer);
      for (let tries = 0; found && found.metadata.sizeBytes <= this.#maxBytes && tries < READ_TRIES; tries++) {
        const entry = found;
        found = undefined;
        yield this.#offer(store, entry, (replacement) => {
          found = replacement;
        });
      }
    }
  }

  async put(entry: StoredEntry): Promise<void> {
    await Promise.all(this.#stores.map((store) => store.write((remote) => remote.put(entry))));
  }

  async renew(entry: StoredEntry): Promise<void> {
    await Promise.all(this.#stores.map((store) => store.write((remote) => remote.renew(entry))));
  }

  async list(): Promise<[StoreName, EntryMetadata[]][]> {
    const lists = this.#stores.map((store) =>
      store.read(async (remote): Promise<[StoreName, EntryMetadata[]]> => [remote.name, await remote.list()]),
    );
    return (await Promise.all(lists)).filter((list) => list !== undefined);
  }

  async remove(keys: readonly string[]): Promise<void> {
    const attempts = this.#stores.map((store) =>
      store
        .insist((remote) => remote.remove(keys))
        .then(
          () => [],
          (error) => [`${store.label}: ${reasonOf(error)}`],
        ),
    );
    const failures = (await Promise.all(attempts)).flat();
    if (failures.length === 0) return;
    throw new SqlxError('UNAVAILABLE', `Cannot remove from ${failures.join('; nor from ')}`, {
      hint: 'What is left there can still be served. Remove it again when the store is back.',
    });
  }

  /** Undefined without a working Redis. */
  async lock(key: string, options: WaitOptions): Promise<Unlock | undefined> {
    const redis = this.#redis;
    if (!redis) return undefined;
    const { unlock } = await pollLock(async () => {
      const answer = await redis.write((store) => store.locks.tryLock(key));
      return answer === 'taken' ? undefined : { unlock: answer };
    }, options);
    return unlock && (() => redis.read(unlock));
  }

  async admit(host: string, limit: RateLimit): Promise<Admission | undefined> {
    const admission = await this.#redis?.write((store) => store.limits.admit(host, limit));
    if (admission?.kind !== 'admitted') return admission;
    const release = async (): Promise<void> => {
      await this.#redis?.read(admission.release);
      this.#admissions.delete(release);
    };
    this.#admissions.add(release);
    return { kind: 'admitted', release };
  }

  async hold(host: string, milliseconds: number): Promise<void> {
    await this.#redis?.write((store) => store.limits.hold(host, milliseconds));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#admissions].map((release) => release()));
    await Promise.all(this.#stores.map((store) => store.close()));
  }

  #offer(store: GuardedStore, entry: StoredEntry, onReplaced: (replacement?: StoredEntry) => void): SharedEntry {
    const { metadata } = entry;
    const nearer = this.#stores.slice(0, this.#stores.indexOf(store));
    async function* chunks(): AsyncGenerator<Uint8Array> {
      try {
        yield* checkedChunks(entry.chunks(), metadata);
      } catch (cause) {
        throw new StoreFault('', { cause });
      }
    }
    const recover = async (error: unknown): Promise<undefined> => {
      if (!(error instanceof StoreFault)) throw error;
      if (!(error.cause instanceof Damage)) return store.report(error.cause);
      const current = await store.read((remote) => remote.find(metadata.key));
      if (current?.metadata.digest === metadata.digest && current.metadata.createdAt === metadata.createdAt) {
        return store.report(error.cause);
      }
      onReplaced(current);
      return undefined;
    };
    return {
      metadata,
      download: (scratch) => scratch.write(chunks, metadata).catch(recover),
      fillNearer: (copy) => Promise.all(nearer.map((near) => near.write((remote) => remote.put(copy)))),
    };
  }
}

/** Tells a failure of the store that is read from one of the disk that is written. */
class StoreFault extends Error {}

/** Only the host and port. A password with a stray `/` or `#` would pass for a host, so then not even those. */
function redisLabel(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const plain = parsed?.host && !`${parsed.pathname}${parsed.search}${parsed.hash}`.includes('@');
  return plain ? `Redis at ${parsed.host}` : 'Redis';
}
