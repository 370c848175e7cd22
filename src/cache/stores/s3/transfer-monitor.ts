import { succeeds } from '../../../core/error.js';
import type { Chunks } from '../store.js';
import { SLOWEST_BYTES_PER_TIMEOUT, type StoreTimeout, Watchdog } from '../watchdog.js';

/** Once a transfer is under way, a pause is more likely lost packets than a dead server. */
const TIMEOUTS_IN_TRANSFER = 3;
/** The most of an upload that the buffers on its way can hide. */
const BUFFERED_BYTES = 16 * 1024 * 1024;
const SLICE_BYTES = 64 * 1024;

interface S3Transfer {
  timeout(): number;
  isConnected(): boolean;
  /** Resolves if the server answers on another connection. */
  probe(): Promise<void>;
  abort(error: StoreTimeout): void;
}

/** Aborts one HTTP request when it stops making progress. */
export class TransferMonitor {
  readonly #watchdog: Watchdog;
  #phase: 'connecting' | 'waiting' | 'receiving' = 'connecting';
  #uploadedBytes = 0;
  /** How far into the present silence the server was last found alive. */
  #aliveAt = 0;
  #isProbing = false;

  constructor(private readonly transfer: S3Transfer) {
    this.#watchdog = new Watchdog((silence) => this.#allowance(silence), transfer.abort);
  }

  /** In short slices, so that a slow link still shows progress. */
  async *upload(chunks: Chunks): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
        const slice = Buffer.from(chunk.buffer, chunk.byteOffset + start, Math.min(SLICE_BYTES, chunk.length - start));
        this.#uploadedBytes += slice.length;
        yield slice;
        this.#progress();
      }
    }
  }

  async *download(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    this.#phase = 'receiving';
    this.#progress();
    for await (const chunk of chunks) {
      yield chunk;
      this.#progress();
    }
  }

  stop(): void {
    this.#watchdog.stop();
  }

  #progress(): void {
    this.#aliveAt = 0;
    this.#watchdog.progress();
  }

  #allowance(silence: number): number {
    const timeout = this.transfer.timeout();
    if (this.#phase === 'connecting' && this.transfer.isConnected()) {
      this.#phase = 'waiting';
      this.#progress();
    }
    if (this.#phase === 'receiving') return timeout * TIMEOUTS_IN_TRANSFER;
    if (this.#uploadedBytes === 0) return timeout;
    // What was sent may sit in buffers, where its progress cannot be seen. It gets the time that the slowest link would
    // need, for as long as the server is alive.
    if (silence - this.#aliveAt >= timeout) void this.#probe(silence);
    const draining = (timeout * Math.min(this.#uploadedBytes, BUFFERED_BYTES)) / SLOWEST_BYTES_PER_TIMEOUT;
    return timeout * TIMEOUTS_IN_TRANSFER + Math.min(this.#aliveAt, draining);
  }

  async #probe(silence: number): Promise<void> {
    if (this.#isProbing) return;
    this.#isProbing = true;
    const uploadedBytes = this.#uploadedBytes;
    const isAlive = await succeeds(this.transfer.probe());
    if (isAlive && uploadedBytes === this.#uploadedBytes) this.#aliveAt = silence;
    this.#isProbing = false;
  }
}
