import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { AwsV4Signer } from 'aws4fetch';
import { decodeXML } from 'entities/decode';
import { findAwsCredentials } from '../../../config/auth/aws-credentials.js';
import type { S3Settings } from '../../../config/settings.js';
import { messageOf, SqlxError, systemCode } from '../../../core/error.js';
import { Secrets } from '../../../core/secrets.js';
import type { Header } from '../../../fetch/request.js';
import { Connections } from '../../../fetch/wire/connections.js';
import { Exchange, type ResponseHead } from '../../../fetch/wire/exchange.js';
import { findProxy } from '../../../fetch/wire/proxy.js';
import type { Fingerprint } from '../data-file.js';
import { type Chunks, CorruptEntry, type RemoteOptions, StoreRefusal } from '../store.js';
import { TransferMonitor } from './transfer-monitor.js';

interface Upload extends Fingerprint {
  chunks(): Chunks;
}

type CredentialSource = ReturnType<typeof findAwsCredentials>;

interface S3Request {
  readonly method: 'GET' | 'PUT' | 'DELETE';
  /** Without one, the bucket itself. */
  readonly object?: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly body?: Upload;
}

/** A role or an SSO login takes several requests of its own. */
const TIMEOUTS_FOR_CREDENTIALS = 10;
const RETRIES = 3;
const FIRST_BACKOFF_MILLISECONDS = 100;
const TRANSIENT_STATUSES = [429, 500, 502, 503, 504];
/** A server may close an idle connection just as it is used again. */
const TRANSIENT_CODES = ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET'];
const LARGEST_ERROR_BYTES = 64 * 1024;
const LARGEST_LISTING_BYTES = 16 * 1024 * 1024;
const EMPTY_DIGEST = hash('sha256', '');

class MissingObject extends CorruptEntry {}
class TransientRefusal extends StoreRefusal {}

/** Signed requests to one bucket, over the connections and proxies that sources use. Redirects are not followed. */
export class S3Client {
  readonly #base: string;
  readonly #connections = new Connections();
  readonly #credentials: CredentialSource;
  readonly #closing = new AbortController();

  constructor(
    private readonly settings: S3Settings,
    private readonly options: RemoteOptions,
  ) {
    this.#credentials = findAwsCredentials(options.env);
    this.#base = bucketUrl(settings);
  }

  /** Throws `MissingObject` if there is no such object. */
  download(object: string): AsyncGenerator<Buffer> {
    return this.#send({ method: 'GET', object });
  }

  /** Undefined if there is no such object. */
  async readText(object: string, maxBytes: number): Promise<string | undefined> {
    return textOf(this.download(object), maxBytes).catch(unlessMissing);
  }

  async write(object: string, body: Upload): Promise<void> {
    await textOf(this.#send({ method: 'PUT', object, body }), LARGEST_ERROR_BYTES);
  }

  async delete(object: string): Promise<void> {
    await textOf(this.#send({ method: 'DELETE', object }), LARGEST_ERROR_BYTES).catch(unlessMissing);
  }

  /** Pages by marker, which every S3-like server knows. */
  async names(prefix: string): Promise<string[]> {
    const names = new Set<string>();
    for (let query: Record<string, string> = { prefix }; ; ) {
      const page = await textOf(this.#send({ method: 'GET', query }), LARGEST_LISTING_BYTES);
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

  /** Gives the response's body, and retries a passing failure that comes before any of it. */
  async *#send(request: S3Request): AsyncGenerator<Buffer> {
    for (let retries = 0; ; retries++) {
      let hasYielded = false;
      try {
        for await (const chunk of this.#attempt(request)) {
          hasYielded = true;
          yield chunk;
        }
        return;
      } catch (error) {
        const isTransient = error instanceof TransientRefusal || TRANSIENT_CODES.includes(systemCode(error) ?? '');
        if (hasYielded || !isTransient || retries === RETRIES) throw error;
      }
      await sleep(FIRST_BACKOFF_MILLISECONDS * 2 ** retries * (0.5 + Math.random() / 2));
    }
  }

  close(): void {
    this.#closing.abort();
    this.#connections.close();
  }

  async *#attempt(request: S3Request): AsyncGenerator<Buffer> {
    const { method, body } = request;
    const { url, headers } = await this.#sign(request);
    if (this.#closing.signal.aborted) throw new Error('the connection is closed');
    const proxy = findProxy(url, this.options.env, new Secrets());
    const abort = new AbortController();
    const monitor = new TransferMonitor({
      timeout: this.options.timeout,
      isConnected: () => exchange.sent,
      probe: () => this.#probe(),
      abort: (error) => abort.abort(error),
    });
    const payload = body && { type: '', length: body.sizeBytes, content: () => monitor.upload(body.chunks()) };
    const exchange: Exchange = new Exchange(
      { method, url, headers, payload, proxy, timeout: { kind: 'deadline', milliseconds: Infinity } },
      this.#connections.lease(url, proxy),
      abort.signal,
    );
    try {
      const head = await exchange.head;
      const chunks = monitor.download(exchange.body());
      if (head.status >= 300) throw await this.#refusal(request, head, chunks);
      yield* chunks;
    } catch (error) {
      if (abort.signal.aborted) throw abort.signal.reason;
      if (!proxy || exchange.sent) throw error;
      throw new Error(`the proxy in ${proxy.variable} failed: ${messageOf((error as Error).cause ?? error)}`);
    } finally {
      monitor.stop();
      exchange.cancel();
    }
  }

  /** Resolves if the server answers at all. */
  async #probe(): Promise<void> {
    await textOf(this.#attempt({ method: 'GET', query: { 'max-keys': '1' } }), LARGEST_ERROR_BYTES).catch((error) => {
      if (!(error instanceof StoreRefusal)) throw error;
    });
  }

  #findCredentials(): ReturnType<CredentialSource['get']> {
    const late = AbortSignal.timeout(
      Math.ceil(this.options.settings.storeTimeoutSeconds * 1000 * TIMEOUTS_FOR_CREDENTIALS),
    );
    return this.#credentials.get(AbortSignal.any([this.#closing.signal, late])).catch((error) => {
      if (late.aborted) throw new Error(`${this.#credentials.origin} gave no credentials in time`);
      throw error instanceof SqlxError && error.hint ? new Error(`${error.message}. ${error.hint}`) : error;
    });
  }

  async #sign({ method, object = '', query = {}, body }: S3Request): Promise<{ url: URL; headers: Header[] }> {
    const path = object.split('/').map(encodeURIComponent).join('/');
    const search = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
    const signed = await new AwsV4Signer({
      ...(await this.#findCredentials()),
      region: this.settings.region,
      service: 's3',
      method,
      url: `${this.#base}/${path}${search.length > 0 ? '?' : ''}${search.join('&')}`,
      // The digest is signed, so S3 itself refuses data that changed on the way.
      headers: { 'x-amz-content-sha256': body?.digest ?? EMPTY_DIGEST },
    }).sign();
    const length: Header[] = body ? [['content-length', String(body.sizeBytes)]] : [];
    return { url: signed.url, headers: [...signed.headers, ...length] };
  }

  /** Only the error's code and region are shown: the rest of the response can quote the credentials. */
  async #refusal(request: S3Request, { status, headers }: ResponseHead, chunks: AsyncIterable<Buffer>): Promise<Error> {
    const text = await textOf(chunks, LARGEST_ERROR_BYTES).catch(() => '');
    const code = /<Code>(\w{1,64})<\/Code>/.exec(text)?.[1];
    if (status === 404 && code !== 'NoSuchBucket' && request.object && !request.body)
      return new MissingObject('its data is missing');
    const answer = `it answered ${status}${code ? ` ${code}` : ''}`;
    if (TRANSIENT_STATUSES.includes(status) || code === 'RequestTimeout') return new TransientRefusal(answer);
    const region =
      headers['x-amz-bucket-region'] ??
      /<Region>([^<]*)</.exec(text)?.[1] ??
      /<Endpoint>[^<]*\bs3[.-]([a-z]+-[a-z0-9-]+)\.amazonaws\./.exec(text)?.[1];
    const isElsewhere = region !== undefined && region !== this.settings.region && /^[a-z0-9-]{1,40}$/.test(region);
    return new StoreRefusal(
      isElsewhere ? `${answer}. The bucket is in ${region}: set region = "${region}" under [cache.s3]` : answer,
    );
  }
}

/** AWS's certificate does not cover a bucket with a dot as a host name. Other servers take the bucket in the path. */
function bucketUrl({ bucket, endpoint, region }: S3Settings): string {
  if (endpoint) return `${endpoint.replace(/\/+$/, '')}/${encodeURIComponent(bucket)}`;
  if (!/^[a-z0-9-]+$/.test(region)) throw new Error(`${JSON.stringify(region)} is not a region`);
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  return /^[a-z0-9-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${encodeURIComponent(bucket)}`;
}

async function textOf(chunks: AsyncIterable<Buffer>, maxBytes: number): Promise<string> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > maxBytes) throw new CorruptEntry('it is too large');
    parts.push(chunk);
  }
  return Buffer.concat(parts).toString();
}

function unlessMissing(error: unknown): undefined {
  if (error instanceof MissingObject) return undefined;
  throw error;
}

function elements(xml: string, name: string): string[] {
  return [...xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, 'g'))].map(([, text = '']) => decodeXML(text));
}
