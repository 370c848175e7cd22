import { isIP } from 'node:net';
import { createClient, ErrorReply, RESP_TYPES } from '@redis/client';
import { Refusal } from '../store.js';
import { Watchdog } from '../watchdog.js';

export type Argument = string | number | Buffer;

const PATIENCE_MILLISECONDS = 400;
/** The client does not tell of a half-sent reply, so a large one gets the time that it needs at this speed. */
const SLOWEST_BYTES_PER_MILLISECOND = 512;
const AS_BYTES = { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } };

/** One connection, made on demand and again after a failure. No command waits long for a silent server. */
export class RedisConnection {
  readonly #url: string;
  #link?: Link;
  #closed = false;

  constructor(url: string) {
    this.#url = url;
  }

  /** Strings come back as buffers. `bytes` is the size of a large argument or reply. An error reply is a `Refusal`. */
  async send(command: readonly Argument[], bytes = 0): Promise<unknown> {
    if (this.#closed) throw new Error('the connection is closed');
    if (!this.#link || this.#link.broken) this.#link = new Link(this.#url);
    return this.#link.send(command, bytes);
  }

  evaluate(script: string, keys: readonly string[], values: readonly Argument[], bytes = 0): Promise<unknown> {
    return this.send(['EVAL', script, keys.length, ...keys, ...values], bytes);
  }

  close(): void {
    this.#closed = true;
    this.#link?.fail(new Error('the connection is closed'));
  }
}

class Link {
  broken = false;
  readonly #abort = new AbortController();
  readonly #client: ReturnType<typeof createClient>;
  readonly #ready: Promise<unknown>;
  readonly #pending = new Set<{ readonly bytes: number; reject(error: unknown): void }>();
  #watchdog?: Watchdog;
  #connected = false;

  constructor(url: string) {
    const { host, port, tls, ...login } = parseAddress(url);
    const common = { host, port, signal: this.#abort.signal, reconnectStrategy: false as const };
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
        () => this.#patience(),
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
        .then(resolve, (error) => reject(error instanceof ErrorReply ? new Refusal(error.message) : error));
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

  /** Replies come in order, so the oldest command is the one that is awaited. */
  #patience(): number {
    const [oldest] = this.#pending;
    return PATIENCE_MILLISECONDS + (this.#connected ? (oldest?.bytes ?? 0) : 0) / SLOWEST_BYTES_PER_MILLISECOND;
  }
}

/** Read here, since the client's complaints about a URL can quote its password, and it misreads an IPv6 host. */
function parseAddress(text: string) {
  try {
    const url = new URL(text);
    const plain = /^rediss?:$/.test(url.protocol) && url.hostname && /^\/?\d*$/.test(url.pathname);
    if (plain && !`${url.search}${url.hash}`.includes('@')) {
      return {
        host: url.hostname.replace(/^\[|\]$/g, ''),
        port: Number(url.port || 6379),
        tls: url.protocol === 'rediss:',
        username: decodeURIComponent(url.username) || undefined,
        password: decodeURIComponent(url.password) || undefined,
        database: Number(url.pathname.slice(1)),
      };
    }
  } catch {
    // Reported below, without the text.
  }
  throw new Error(
    'its URL must look like redis://USER:PASSWORD@HOST:PORT/0 or rediss://…, with the password percent-encoded',
  );
}
