import { isIP } from 'node:net';
import { createClient, ErrorReply, RESP_TYPES } from '@redis/client';
import { StoreRefusal } from '../store.js';
import { SLOWEST_BYTES_PER_TIMEOUT, Watchdog } from '../watchdog.js';

export type Argument = string | number | Buffer;

const AS_BYTES = { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } };

/** One connection, made on demand and again after a failure. No command waits long for a silent server. */
export class RedisConnection {
  readonly #url: string;
  readonly #timeout: () => number;
  #session?: RedisSession;
  #closed = false;

  constructor(url: string, timeout: () => number) {
    this.#url = url;
    this.#timeout = timeout;
  }

  /** Strings come back as buffers. `bytes` is the size of a large argument or reply. An error reply is a `StoreRefusal`. */
  async send(command: readonly Argument[], bytes = 0): Promise<unknown> {
    if (this.#closed) throw new Error('the connection is closed');
    if (!this.#session || this.#session.broken) this.#session = new RedisSession(this.#url, this.#timeout);
    return this.#session.send(command, bytes);
  }

  evaluate(script: string, keys: readonly string[], values: readonly Argument[], bytes = 0): Promise<unknown> {
    return this.send(['EVAL', script, keys.length, ...keys, ...values], bytes);
  }

  close(): void {
    this.#closed = true;
    this.#session?.fail(new Error('the connection is closed'));
  }
}

/** One socket, from connecting to its first failure. */
class RedisSession {
  broken = false;
  readonly #timeout: () => number;
  readonly #abort = new AbortController();
  readonly #client: ReturnType<typeof createClient>;
  readonly #ready: Promise<unknown>;
  readonly #pending = new Set<{ readonly bytes: number; reject(error: unknown): void }>();
  #watchdog?: Watchdog;
  #connected = false;

  constructor(url: string, timeout: () => number) {
    this.#timeout = timeout;
    const { host, port, tls, ...login } = parseAddress(url);
    const common = { host, port, signal: this.#abort.signal, connectTimeout: 0, reconnectStrategy: false as const };
    const socket = tls ? { ...common, tls, servername: isIP(host) ? undefined : host } : common;
    this.#client = createClient({ ...login, socket, disableClientInfo: true });
    this.#client.on('error', (error) => this.fail(error));
    this.#client.on('connect', () => this.#watchdog?.progress());
    // Only a command in flight keeps the process alive, through its watchdog.
    this.#client.unref();
    this.#ready = this.#client.connect().then(
      () => {
        this.#connected = true;
        this.#watchdog?.progress();
      },
      (error) => this.fail(error),
    );
  }

  send(command: readonly Argument[], bytes: number): Promise<unknown> {
    const parts = command.map((part) => (typeof part === 'number' ? String(part) : part));
    return new Promise((resolve, reject) => {
      const waiter = { bytes, reject };
      this.#pending.add(waiter);
      this.#watchdog ??= new Watchdog(
        () => this.#allowance(),
        (error) => this.fail(error),
      );
      this.#ready
        .then(() => this.#client.sendCommand(parts, AS_BYTES))
        .finally(() => {
          this.#pending.delete(waiter);
          this.#watchdog?.progress();
          if (this.#pending.size > 0) return;
          this.#watchdog?.stop();
          this.#watchdog = undefined;
        })
        .then(resolve, (error) => reject(error instanceof ErrorReply ? new StoreRefusal(error.message) : error));
    });
  }

  fail(error: unknown): void {
    if (this.broken) return;
    this.broken = true;
    this.#watchdog?.stop();
    for (const { reject } of this.#pending) reject(error);
    // The client cannot drop a socket that is still connecting, but the signal can.
    if (!this.#connected) this.#abort.abort();
    if (this.#client.isOpen) this.#client.destroy();
  }

  /**
   * Replies come in order, so the oldest command is the one that is awaited. The client does not tell of a half-sent
   * command or reply, so a large one gets the time that the slowest link would need.
   */
  #allowance(): number {
    const [oldest] = this.#pending;
    return this.#timeout() * (1 + (this.#connected ? (oldest?.bytes ?? 0) : 0) / SLOWEST_BYTES_PER_TIMEOUT);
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
