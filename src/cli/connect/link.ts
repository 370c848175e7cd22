import { connect, isIP, type Socket } from 'node:net';
import { interrupted, messageOf, systemCode } from '../../core/error.js';
import type { Address } from './address.js';

const MAX_LINE_BYTES = 16 * 1024;
/** Reading pauses when this much is waiting. */
const HIGH_WATER_BYTES = 1024 * 1024;
const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ENOTFOUND: 'there is no such host',
};

/** The server cannot be heard, for the reason in the message. */
export class LinkDown extends Error {}

/** A connection to a server, read piece by piece. It is a bare socket because node:http is slow to load. */
export class ServerLink {
  /** How long the server may be silent while something is awaited. */
  idleMilliseconds = 1000;
  readonly #chunks: Buffer[] = [];
  #size = 0;
  #fault?: Error;
  #wake?: () => void;
  readonly #socket: Socket;

  constructor(socket: Socket, signal: AbortSignal) {
    this.#socket = socket;
    socket.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#size += chunk.length;
      if (this.#size > HIGH_WATER_BYTES) socket.pause();
      this.#wake?.();
    });
    socket.on('error', (error) => this.#fail(new LinkDown(REASONS[systemCode(error) ?? ''] ?? messageOf(error))));
    socket.on('close', () => this.#fail(new LinkDown('the connection was cut')));
    signal.addEventListener('abort', () => this.#fail(interrupted()));
    if (signal.aborted) this.#fail(interrupted());
  }

  static async open({ host, port, isSecure }: Address, signal: AbortSignal): Promise<ServerLink> {
    if (!isSecure) return new ServerLink(connect({ host, port, noDelay: true }), signal);
    const servername = isIP(host) ? undefined : host;
    return new ServerLink(
      (await import('node:tls')).connect({ host, port, servername, rejectUnauthorized: true }),
      signal,
    );
  }

  write(text: string): void {
    this.#socket.write(text);
  }

  /** At least one byte, and at most `most`. */
  async some(most: number): Promise<Buffer> {
    const chunk = await this.#first();
    if (chunk.length > most) this.#chunks[0] = chunk.subarray(most);
    else this.#chunks.shift();
    this.#size -= Math.min(most, chunk.length);
    return chunk.subarray(0, most);
  }

  /** Without its line break. */
  async line(): Promise<string> {
    let line = '';
    while (!line.endsWith('\n')) {
      if (line.length > MAX_LINE_BYTES) throw new LinkDown('it does not speak HTTP');
      const chunk = await this.#first();
      line += (await this.some(chunk.indexOf('\n') + 1 || chunk.length)).toString('latin1');
    }
    return line.trimEnd();
  }

  close(): void {
    this.#socket.destroy();
  }

  async #first(): Promise<Buffer> {
    for (;;) {
      const [chunk] = this.#chunks;
      if (this.#fault && !(chunk && this.#fault instanceof LinkDown)) throw this.#fault;
      if (chunk) return chunk;
      this.#socket.resume();
      // What came while this process was suspended gets a turn of the event loop to show.
      const giveUp = (): void => void (this.#wake === wake && this.#fail(new LinkDown('it is silent')));
      const timer = setTimeout(() => setImmediate(giveUp), this.idleMilliseconds);
      let wake = (): void => {};
      await new Promise<void>((resolve) => {
        this.#wake = wake = resolve;
      });
      this.#wake = undefined;
      clearTimeout(timer);
    }
  }

  #fail(fault: Error): void {
    this.#fault ??= fault;
    this.#wake?.();
  }
}
