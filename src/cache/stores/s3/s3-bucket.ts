import { hash } from 'node:crypto';
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { pipeline } from 'node:stream/promises';
import { AwsV4Signer } from 'aws4fetch';
import type { S3Settings } from '../../../config/settings.js';
import type { Environment } from '../../../core/environment.js';
import { systemCode } from '../../../core/error.js';
import type { Fingerprint } from '../data-file.js';
import { type Chunks, Damage, Refusal } from '../store.js';
import { Watchdog } from '../watchdog.js';

interface Upload extends Fingerprint {
  chunks(): Chunks;
}

interface S3Request {
  readonly method: 'GET' | 'PUT' | 'DELETE';
  /** Without one, the bucket itself. */
  readonly object?: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly body?: Upload;
  /** How much the reply is expected to hold. */
  readonly bytes?: number;
}

const PATIENCE_MILLISECONDS = 550;
/** A large transfer may pause for longer: buffers drain, and the server makes the object durable. */
const BYTES_PER_EXTRA_MILLISECOND = 4096;
const LONGEST_EXTRA_MILLISECONDS = 10_000;
const WRITE_BYTES = 64 * 1024;
const LARGEST_LISTING_BYTES = 16 * 1024 * 1024;
const LARGEST_ERROR_BYTES = 64 * 1024;
const EMPTY_DIGEST = hash('sha256', '');
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** Signed requests to one bucket. Redirects are not followed, and no request waits long for a silent server. */
export class S3Bucket {
  readonly #base: string;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  readonly #signing: Omit<ConstructorParameters<typeof AwsV4Signer>[0], 'url'>;
  #closed = false;

  constructor(settings: S3Settings, env: Environment) {
    const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: token } = env;
    if (!accessKeyId || !secretAccessKey)
      throw new Error('AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY are not both set');
    // The complaint about a bad header would quote it.
    if (/[^ -~]/.test(`${accessKeyId}${token ?? ''}`))
      throw new Error('an AWS_ variable holds a line break or other stray character');
    const { region } = settings;
    this.#signing = {
      accessKeyId,
      secretAccessKey,
      sessionToken: token || undefined,
      region,
      service: 's3',
      cache: new Map(),
    };
    this.#base = bucketUrl(settings);
    this.#transport = this.#base.startsWith('https:') ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true });
  }

  /** Throws `Absent` if there is no such object. */
  download(object: string, bytes: number): AsyncGenerator<Buffer> {
    return this.#send({ method: 'GET', object, bytes });
  }

  /** Undefined if there is no such object. */
  async readText(object: string, maxBytes: number): Promise<string | undefined> {
    return textOf(this.#send({ method: 'GET', object }), maxBytes).catch(unlessAbsent);
  }

  async write(object: string, body: Upload): Promise<void> {
    await textOf(this.#send({ method: 'PUT', object, body }), LARGEST_ERROR_BYTES);
  }

  async delete(object: string): Promise<void> {
    await textOf(this.#send({ method: 'DELETE', object }), LARGEST_ERROR_BYTES).catch(unlessAbsent);
  }

  /** Pages by marker, which every S3-like server knows. */
  async names(prefix: string): Promise<string[]> {
    const names = new Set<string>();
    for (let query: Record<string, string> = { prefix }; ; ) {
      const reply = this.#send({ method: 'GET', query, bytes: LARGEST_LISTING_BYTES / 16 });
      const page = await textOf(reply, LARGEST_LISTING_BYTES);
      if (!page.includes('</ListBucketResult>')) throw new Error('its reply is not a listing');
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
    this.#closed = true;
    this.#agent.destroy();
  }

  async *#send(call: S3Request, mayRetry = true): AsyncGenerator<Buffer> {
    const request = await this.#open(call);
    let silence: Error | undefined;
    let answered = false;
    const extra = Math.min(
      LONGEST_EXTRA_MILLISECONDS,
      (call.body?.sizeBytes ?? call.bytes ?? 0) / BYTES_PER_EXTRA_MILLISECOND,
    );
    const watchdog = new Watchdog(
      () => PATIENCE_MILLISECONDS + (answered || call.body || request.reusedSocket ? extra : 0),
      (error) => {
        silence = error;
        request.destroy(error);
      },
    );
    try {
      const response = await exchange(request, call.body, watchdog);
      answered = true;
      const chunks = watched(response, watchdog);
      if ((response.statusCode ?? 0) >= 300) throw await refusalOf(response, chunks, call);
      yield* chunks;
    } catch (error) {
      request.destroy();
      // A server may close an idle connection just as it is used again.
      if (!mayRetry || answered || !request.reusedSocket || systemCode(error) !== 'ECONNRESET') throw silence ?? error;
      watchdog.stop();
      yield* this.#send(call, false);
    } finally {
      watchdog.stop();
    }
  }

  async #open({ method, object = '', query = {}, body }: S3Request): Promise<ClientRequest> {
    const path = object.split('/').map(encodeURIComponent).join('/');
    const search = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
    const url = `${this.#base}/${path}${search.length > 0 ? '?' : ''}${search.join('&')}`;
    // The digest is signed, so S3 itself refuses data that changed on the way.
    const digest = { 'x-amz-content-sha256': body?.digest ?? EMPTY_DIGEST };
    const signed = await new AwsV4Signer({ ...this.#signing, method, url, headers: digest }).sign();
    const headers = { ...Object.fromEntries(signed.headers), ...(body && { 'content-length': body.sizeBytes }) };
    if (this.#closed) throw new Error('the connection is closed');
    return this.#transport.request(signed.url, { method, headers, agent: this.#agent });
  }
}

class Absent extends Damage {}

function unlessAbsent(error: unknown): undefined {
  if (error instanceof Absent) return undefined;
  throw error;
}

/** AWS's certificate does not cover a bucket with a dot as a host name. Other servers take the bucket in the path. */
function bucketUrl({ bucket, endpoint, region }: S3Settings): string {
  if (endpoint) return `${endpoint.replace(/\/+$/, '')}/${encodeURIComponent(bucket)}`;
  if (!/^[a-z0-9-]+$/.test(region)) throw new Error(`${JSON.stringify(region)} is not a region`);
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  return /^[a-z0-9-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${encodeURIComponent(bucket)}`;
}

function exchange(request: ClientRequest, body: Upload | undefined, watchdog: Watchdog): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    request.on('error', reject).on('response', resolve);
    request.on('socket', (socket) => {
      if (socket.connecting)
        for (const event of ['lookup', 'connect', 'secureConnect']) socket.once(event, watchdog.progress);
    });
    if (body) pipeline(watched(body.chunks(), watchdog), request).catch(reject);
    else request.end();
  });
}

/** In short slices, so that a slow link still shows progress. */
async function* watched(chunks: Chunks, watchdog: Watchdog): AsyncGenerator<Buffer> {
  watchdog.progress();
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += WRITE_BYTES) {
      yield Buffer.from(chunk.buffer, chunk.byteOffset + start, Math.min(WRITE_BYTES, chunk.length - start));
      watchdog.progress();
    }
  }
}

/** Only the error's code is shown: the rest of the reply can quote the credentials. */
async function refusalOf(response: IncomingMessage, chunks: AsyncIterable<Buffer>, call: S3Request): Promise<Error> {
  const text = await textOf(chunks, LARGEST_ERROR_BYTES).catch(() => '');
  const code = /<Code>(\w{1,64})<\/Code>/.exec(text)?.[1];
  const absent = response.statusCode === 404 && code !== 'NoSuchBucket' && call.object && !call.body;
  if (absent) return new Absent('its data is missing');
  return new Refusal(`it answered ${response.statusCode}${code ? ` ${code}` : ''}`);
}

async function textOf(chunks: AsyncIterable<Buffer>, maxBytes: number): Promise<string> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > maxBytes) throw new Damage('it is too large');
    parts.push(chunk);
  }
  return Buffer.concat(parts).toString();
}

function elements(xml: string, name: string): string[] {
  return [...xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, 'g'))].map(([, text = '']) =>
    text.replace(/&(#?)(\w+);/g, (entity, numeric: string, word: string) =>
      numeric ? String.fromCodePoint(Number(word.replace(/^x/, '0x'))) : (ENTITIES[word] ?? entity),
    ),
  );
}
