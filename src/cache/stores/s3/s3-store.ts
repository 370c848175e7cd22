import pLimit from 'p-limit';
import type { S3Settings } from '../../../config/settings.js';
import type { EntryMetadata } from '../../entry.js';
import { fingerprintOf } from '../data-file.js';
import { formatRecord, LARGEST_RECORD_BYTES, parseRecord } from '../metadata-record.js';
import { type RemoteOptions, type RemoteStore, type StoredEntry, wholeMetadata } from '../store.js';
import { S3Client } from './s3-client.js';

const SHORTEST_LIFETIME_MILLISECONDS = 86_400_000;
const REQUESTS_AT_ONCE = 16;
/** Up to this many keys are listed one by one; for more, one listing of everything is quicker. */
const FEW_KEYS = 16;
const OBJECT_NAME = /^[0-9a-f]{64}\.(json|[0-9a-f]{16}\.(parquet|records))$/;

/** Long-lived entries in a bucket. As on disk, the data goes first, then the metadata, and then the old data. */
export class S3Store implements RemoteStore {
  readonly #bucket: S3Client;
  readonly #folder: string;
  readonly #limit = pLimit(REQUESTS_AT_ONCE);

  constructor(settings: S3Settings, options: RemoteOptions) {
    this.#bucket = new S3Client(settings, options);
    this.#folder = [...settings.prefix.split('/').filter(Boolean), 'v1/'].join('/');
  }

  async find(key: string): Promise<StoredEntry | undefined> {
    const text = await this.#bucket.readText(`${this.#folder}${key}.json`, LARGEST_RECORD_BYTES);
    if (text === undefined) return undefined;
    const { metadata } = parseRecord(text, key);
    return { metadata, chunks: () => this.#bucket.download(this.#dataName(metadata)) };
  }

  accepts({ createdAt, expiresAt }: EntryMetadata): boolean {
    return (expiresAt ?? Infinity) - createdAt >= SHORTEST_LIFETIME_MILLISECONDS;
  }

  async put({ metadata, chunks }: StoredEntry, isRenewal = false): Promise<void> {
    // Asked first, which also finds out a hung server before a large upload is given longer pauses.
    const old = await wholeMetadata(this, metadata.key);
    const data = this.#dataName(metadata);
    const sameData = old !== undefined && this.#dataName(old) === data;
    if (!(sameData && isRenewal)) await this.#bucket.write(data, { ...metadata, chunks });
    const record = Buffer.from(formatRecord(metadata, {}));
    const body = { ...fingerprintOf(record), chunks: () => [record] };
    await this.#bucket.write(`${this.#folder}${metadata.key}.json`, body);
    if (old && !sameData) await this.#bucket.delete(this.#dataName(old));
  }

  async list(): Promise<EntryMetadata[]> {
    const records = (await this.#names('')).filter((name) => name.endsWith('.json'));
    const entries = await this.#limit.map(records, (name) => wholeMetadata(this, name.slice(0, 64)));
    return entries.filter((metadata) => metadata !== undefined);
  }

  async remove(keys: readonly string[]): Promise<void> {
    const removals = new Set(keys);
    const listings = await this.#limit.map(keys.length > FEW_KEYS ? [''] : keys, (start) => this.#names(start));
    const names = listings.flat().filter((name) => removals.has(name.slice(0, 64)));
    for (const isRecord of [true, false]) {
      const batch = names.filter((name) => name.endsWith('.json') === isRecord);
      await this.#limit.map(batch, (name) => this.#bucket.delete(this.#folder + name));
    }
  }

  close(): void {
    this.#limit.clearQueue();
    this.#bucket.close();
  }

  /** Only what sqlx could have written, without the folder. */
  async #names(start: string): Promise<string[]> {
    const names = await this.#bucket.names(this.#folder + start);
    return names.map((name) => name.slice(this.#folder.length)).filter((name) => OBJECT_NAME.test(name));
  }

  #dataName({ key, digest, content }: EntryMetadata): string {
    return `${this.#folder}${key}.${digest.slice(0, 16)}.${content}`;
  }
}
