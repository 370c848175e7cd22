import type { S3Settings } from '../../../config/settings.js';
import type { RemoteOptions } from '../store.js';
import { LARGEST_ERROR_BYTES, MissingObject, S3Client, textOf, type Upload } from './s3-client.js';

const LARGEST_LISTING_BYTES = 16 * 1024 * 1024;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** The objects of one bucket. */
export class S3Bucket {
  readonly #client: S3Client;

  constructor(settings: S3Settings, options: RemoteOptions) {
    this.#client = new S3Client(settings, options);
  }

  /** Throws `MissingObject` if there is no such object. */
  download(object: string): AsyncGenerator<Buffer> {
    return this.#client.send({ method: 'GET', object });
  }

  /** Undefined if there is no such object. */
  async readText(object: string, maxBytes: number): Promise<string | undefined> {
    return textOf(this.download(object), maxBytes).catch(unlessMissing);
  }

  async write(object: string, body: Upload): Promise<void> {
    await textOf(this.#client.send({ method: 'PUT', object, body }), LARGEST_ERROR_BYTES);
  }

  async delete(object: string): Promise<void> {
    await textOf(this.#client.send({ method: 'DELETE', object }), LARGEST_ERROR_BYTES).catch(unlessMissing);
  }

  /** Pages by marker, which every S3-like server knows. */
  async names(prefix: string): Promise<string[]> {
    const names = new Set<string>();
    for (let query: Record<string, string> = { prefix }; ; ) {
      const page = await textOf(this.#client.send({ method: 'GET', query }), LARGEST_LISTING_BYTES);
      if (!page.includes('</ListBucketResult>')) throw new Error('its response is not a listing');
      const keys = elements(page, 'Key');
      const marker = keys.at(-1);
      const more = elements(page, 'IsTruncated')[0] === 'true';
      if (more && (marker === undefined || names.has(marker))) throw new Error('its listing does not advance');
      for (const key of keys) names.add(key);
      if (!more || marker === undefined) return [...names];
      query = { prefix, marker };
    }
  }

  close(): void {
    this.#client.close();
  }
}

function unlessMissing(error: unknown): undefined {
  if (error instanceof MissingObject) return undefined;
  throw error;
}

function elements(xml: string, name: string): string[] {
  return [...xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, 'g'))].map(([, text = '']) =>
    text.replace(/&(#?)(\w+);/g, (entity, numeric: string, word: string) =>
      numeric ? String.fromCodePoint(Number(word.replace(/^x/, '0x'))) : (ENTITIES[word] ?? entity),
    ),
  );
}
