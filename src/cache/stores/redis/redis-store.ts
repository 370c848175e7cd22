import type { Clock } from '../../../core/environment.js';
import { ifPossible } from '../../../core/files/private-files.js';
import { processTag } from '../../../core/files/process-tag.js';
import { formatBytes } from '../../../core/quantity.js';
import type { EntryMetadata } from '../../entry.js';
import { isKey } from '../../key.js';
import { formatRecord, LARGEST_RECORD_BYTES, parseRecord } from '../metadata-record.js';
import {
  type Chunks,
  CorruptEntry,
  EntryTooLarge,
  type RemoteOptions,
  type RemoteStore,
  type StoredEntry,
  StoreRefusal,
} from '../store.js';
import { type Argument, RedisConnection } from './redis-connection.js';
import { redisCoordination } from './redis-coordination.js';

/** Part of the format. Small enough that no command stalls the server, or a slow link for long. */
const PIECE_BYTES = 256 * 1024;
const PIECES_IN_FLIGHT = 8;
const KEYS_AT_ONCE = 500;
/** How long the pieces of a writer that died stay. */
const UPLOAD_MILLISECONDS = 60_000;
/** Smaller entries are written without asking how much memory there is. */
const UNCHECKED_BYTES = 64 * 1024;
/** What Redis's allocator and buffers make of a byte of data, at most. */
const MEMORY_PER_BYTE = 1.5;
/** The share of `maxmemory` that one entry may take by evicting other keys. */
const EVICTING_SHARE = 0.1;
const METADATA_PREFIX = 'sqlx:meta:';

/** An upload that was evicted in part is not committed. The first write is the one that a full server refuses. */
const COMMIT = `
local record, first, later, ttl = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
if redis.call('HLEN', KEYS[4]) ~= later then return redis.error_reply('it has no room for the entry') end
redis.call('SET', KEYS[2], first)
redis.call('SET', KEYS[1], record)
redis.call('UNLINK', KEYS[3])
if later > 0 then redis.call('RENAME', KEYS[4], KEYS[3]) end
for i = 1, 3 do
  if ttl == '' then redis.call('PERSIST', KEYS[i]) else redis.call('PEXPIRE', KEYS[i], ttl) end
end`;
const ADD_PIECE = `
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('PEXPIRE', KEYS[1], ${UPLOAD_MILLISECONDS})`;

/** Entries in Redis, which drops each when its writer's lifetime ends. */
export class RedisStore implements RemoteStore {
  readonly coordination: RemoteStore['coordination'];
  readonly #redis: RedisConnection;
  /** For the pieces of large entries, behind which the renewal of a lease would wait too long. */
  readonly #bulk: RedisConnection;
  readonly #clock: Clock;

  constructor(url: string, { clock, timeout }: RemoteOptions) {
    this.#redis = new RedisConnection(url, timeout);
    this.#bulk = new RedisConnection(url, timeout);
    this.#clock = clock;
    this.coordination = redisCoordination(this.#redis);
  }

  async find(key: string): Promise<StoredEntry | undefined> {
    const text = await readBytes(this.#redis, ['GETRANGE', METADATA_PREFIX + key, 0, LARGEST_RECORD_BYTES]);
    if (text.length === 0) return undefined;
    const { metadata } = parseRecord(text.toString(), key);
    return { metadata, chunks: () => this.#pieces(metadata) };
  }

  accepts(metadata: EntryMetadata): boolean {
    return this.#timeToLive(metadata) > 0;
  }

  async put({ metadata, chunks }: StoredEntry): Promise<void> {
    if (metadata.sizeBytes > UNCHECKED_BYTES) await this.#checkRoom(metadata);
    const upload = `sqlx:upload:${processTag()}`;
    try {
      const { first, later } = await this.#upload(upload, chunks());
      const record = formatRecord(metadata, {});
      const ttl = Math.max(1, this.#timeToLive(metadata));
      const values = [record, first, later, Number.isSafeInteger(ttl) ? ttl : ''];
      await this.#redis.evaluate(COMMIT, [...namesOf(metadata.key), upload], values, first.length + record.length);
    } catch (error) {
      if (error instanceof StoreRefusal) await this.#bulk.send(['UNLINK', upload]).catch(() => {});
      throw error;
    }
  }

  async list(): Promise<EntryMetadata[]> {
    const found = new Map<string, EntryMetadata>();
    let cursor = '0';
    do {
      const page = await this.#redis.send(['SCAN', cursor, 'MATCH', `${METADATA_PREFIX}*`, 'COUNT', KEYS_AT_ONCE]);
      const [next, names] = page as [Buffer, Buffer[]];
      cursor = String(next);
      const keys = names.map((name) => String(name).slice(METADATA_PREFIX.length)).filter(isKey);
      if (keys.length === 0) continue;
      const texts = await this.#redis.send(['MGET', ...keys.map((key) => METADATA_PREFIX + key)], PIECE_BYTES);
      for (const [index, key] of keys.entries()) {
        ifPossible(() => found.set(key, parseRecord(String((texts as unknown[])[index]), key).metadata));
      }
    } while (cursor !== '0');
    return [...found.values()];
  }

  async remove(keys: readonly string[]): Promise<void> {
    for (let start = 0; start < keys.length; start += KEYS_AT_ONCE) {
      await this.#redis.send(['UNLINK', ...keys.slice(start, start + KEYS_AT_ONCE).flatMap(namesOf)]);
    }
  }

  close(): void {
    this.#redis.close();
    this.#bulk.close();
  }

  #timeToLive({ expiresAt }: EntryMetadata): number {
    return Math.ceil((expiresAt ?? Infinity) - this.#clock());
  }

  /** Redis makes room for each piece by evicting, whoever's keys they are, and finds out too late that there is none. */
  async #checkRoom({ name, sizeBytes }: EntryMetadata): Promise<void> {
    const info = await this.#redis.send(['INFO', 'memory']).catch((error) => {
      // A user who may not ask still gets a cache.
      if (!(error instanceof StoreRefusal)) throw error;
    });
    const field = (label: string): number => Number(new RegExp(`^${label}:(\\d+)`, 'm').exec(String(info))?.[1] ?? 0);
    const limit = field('maxmemory');
    const room = Math.max((limit - field('used_memory')) / MEMORY_PER_BYTE, limit * EVICTING_SHARE);
    if (limit === 0 || sizeBytes <= room) return;
    throw new EntryTooLarge(
      `${name} is ${formatBytes(sizeBytes)}, too much for its maxmemory of ${formatBytes(limit)}`,
    );
  }

  /** Sends every piece but the first, which goes with the commit. */
  async #upload(upload: string, chunks: Chunks): Promise<{ first: Buffer; later: number }> {
    let first: Buffer | undefined;
    let later = 0;
    for await (const batch of inBatches(chunks)) {
      first ??= batch.shift();
      await Promise.all(batch.map((piece) => this.#bulk.evaluate(ADD_PIECE, [upload], [++later, piece], piece.length)));
    }
    return { first: first ?? Buffer.alloc(0), later };
  }

  async *#pieces({ key, sizeBytes }: EntryMetadata): AsyncGenerator<Buffer> {
    const [, data, pieces] = namesOf(key);
    const count = Math.ceil(sizeBytes / PIECE_BYTES);
    const piece = (index: number): Promise<Buffer> =>
      readBytes(
        count > 1 ? this.#bulk : this.#redis,
        index === 0 ? ['GETRANGE', data, 0, PIECE_BYTES] : ['HGET', pieces, index],
        Math.min(sizeBytes, PIECE_BYTES),
      );
    for (let start = 0; start < count; start += PIECES_IN_FLIGHT) {
      const length = Math.min(PIECES_IN_FLIGHT, count - start);
      for (const bytes of await Promise.all(Array.from({ length }, (_, offset) => piece(start + offset)))) {
        if (bytes.length === 0) throw new CorruptEntry('its data is missing');
        yield bytes;
      }
    }
  }
}

/** Empty if there is no such value. */
async function readBytes(redis: RedisConnection, command: readonly Argument[], size = 0): Promise<Buffer> {
  try {
    const reply = await redis.send(command, size);
    return Buffer.isBuffer(reply) ? reply : Buffer.alloc(0);
  } catch (error) {
    if (error instanceof StoreRefusal && error.message.startsWith('WRONGTYPE'))
      throw new CorruptEntry('its key holds something else');
    throw error;
  }
}

function namesOf(key: string): [metadata: string, data: string, pieces: string] {
  return [METADATA_PREFIX + key, `sqlx:web:${key}`, `sqlx:pieces:${key}`];
}

/** Cuts data into whole pieces, and a last short one, a few at a time. */
async function* inBatches(chunks: Chunks): AsyncGenerator<Buffer[]> {
  let rest = Buffer.alloc(0);
  let batch: Buffer[] = [];
  for await (const chunk of chunks) {
    for (rest = Buffer.concat([rest, chunk]); rest.length >= PIECE_BYTES; rest = rest.subarray(PIECE_BYTES)) {
      batch.push(rest.subarray(0, PIECE_BYTES));
    }
    if (batch.length < PIECES_IN_FLIGHT) continue;
    yield batch;
    batch = [];
  }
  yield rest.length > 0 ? [...batch, rest] : batch;
}
