import { isIP } from 'node:net';
import { createClient, ErrorReply, RESP_TYPES } from '@redis/client';
import { StoreRefusal } from '../store.js';
import { SLOWEST_BYTES_PER_TIMEOUT, Watchdog } from '../watchdog.js';

export type Argument = string | number | Buffer;

const AS_BYTES = { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } };

/** One connection, made on demand and again after a failure. No command waits long for a silent server. */
export class RedisConnection {
  #session?: RedisSession;
  #closed = false;

  constructor(
    private readonly url: string,
    private readonly timeout: () => number,
  ) {}

  /** Strings come back as buffers. `bytes` is the size of a large argument or reply. An error reply is a `StoreRefusal`. */
  async send(command: readonly Argument[], bytes = 0): Promise<unknown> {
    if (this.#closed) throw new Error('the connection is closed');
    if (!this.#session || this.#session.failure.signal.aborted)
      this.#session = new RedisSession(this.url, this.timeout);
    return this.#session.send(
      command.map((part) => (typeof part === 'number' ? String(part) : part)),
      bytes,
    );
  }

  evaluate(script: string, keys: readonly string[], values: readonly Argument[], bytes = 0): Promise<unknown> {
    return this.send(['EVAL', script, keys.length, ...keys, ...values], bytes);
  }

  close(): void {
    this.#closed = true;
    this.#session?.failure.abort(new Error('the connection is closed'));
  }
}

/** One socket, from connecting to its first failure. */
class RedisSession {
  readonly failure = new AbortController();
  readonly #client: ReturnType<typeof createClient>;
  readonly #ready: Promise<unknown>;
  /** The size of each command that has no reply yet. Replies come in order, so the first is the one that is awaited. */
  readonly #pending: number[] = [];
  #watchdog?: Watchdog;

  constructor(
    url: string,
    private readonly timeout: () => number,
  ) {
    const { host, port, tls, ...login } = parseAddress(url);
    // The client cannot drop a socket that is still connecting, but the signal can.
    const { signal } = this.failure;
    const common = { host, port, signal, connectTimeout: 0, reconnectStrategy: false as const };
    const socket = tls ? { ...common, tls, servername: isIP(host) ? undefined : host } : common;
    this.#client = createClient({ ...login, socket, disableClientInfo: true });
    const fail = (error: unknown): void => this.failure.abort(error);
    const progress = (): void => this.#watchdog?.progress();
    // Only a command in flight keeps the process alive, through its watchdog.
    this.#client.on('error', fail).on('connect', progress).unref();
    this.#ready = this.#client.connect().then(progress, fail);
  }

  async send(command: readonly (string | Buffer)[], bytes: number): Promise<unknown> {
    // The client does not tell of a half-sent command or reply, so a large one gets the time that the slowest link would need.
    const allowance = (): number =>
      this.timeout() * (1 + (this.#client.isReady ? (this.#pending[0] ?? 0) : 0) / SLOWEST_BYTES_PER_TIMEOUT);
    if (this.#pending.push(bytes) === 1) this.#watchdog = new Watchdog(allowance, (error) => this.failure.abort(error));
    try {
      await this.#ready;
      return await this.#client.sendCommand(command, AS_BYTES);
    } catch (error) {
      this.failure.signal.throwIfAborted();
      throw error instanceof ErrorReply ? new StoreRefusal(error.message) : error;
    } finally {
      this.#pending.shift();
      this.#watchdog?.progress();
      if (this.#pending.length === 0) this.#watchdog?.stop();
    }
  }
}

/** Read here, since the client's complaints about a URL can quote its password, and it misreads an IPv6 host. */
function parseAddress(text: string) {
  try {
    const url = new URL(text);
    const databases = [url.pathname.slice(1), ...url.searchParams.getAll('db')].filter(Boolean);
    const isOneNumber = databases.every((name) => /^\d+$/.test(name) && Number(name) === Number(databases[0]));
    if (/^rediss?:$/.test(url.protocol) && url.hostname && isOneNumber && !`${url.search}${url.hash}`.includes('@')) {
      return {
        host: url.hostname.replace(/^\[|\]$/g, ''),
        port: Number(url.port || 6379),
        tls: url.protocol === 'rediss:',
        username: decodeURIComponent(url.username) || undefined,
        password: decodeURIComponent(url.password) || undefined,
        database: Number(databases[0] ?? 0),
      };
    }
  } catch {
    // Reported below, without the text.
  }
  throw new Error(
    'its URL must look like redis://USER:PASSWORD@HOST:PORT/0 or rediss://…, with one database number and the password percent-encoded',
  );
}
