import { blocksOf, type Spool, SpoolWriter } from '../../spool/spool.js';

const MEMORY_BYTES = 2 ** 18;

/** Keeps a response's text as it passes, so that it can be scanned again: a small one in memory, any other in a file. */
export class ReplayBuffer {
  readonly #text: AsyncIterable<Buffer>;
  readonly #file: SpoolWriter;
  #chunks: Buffer[] = [];
  #size = 0;
  #limit: number;

  /** Without `keepsLarge`, a response that outgrows memory is not kept. */
  constructor(text: AsyncIterable<Buffer>, spool: Spool, keepsLarge: boolean) {
    this.#text = text;
    this.#file = new SpoolWriter(spool);
    this.#limit = keepsLarge ? Infinity : MEMORY_BYTES;
  }

  get isWhole(): boolean {
    return this.#size <= this.#limit;
  }

  async *record(): AsyncGenerator<Buffer> {
    for await (const chunk of this.#text) {
      this.#size += chunk.length;
      // Copied, since a producer may use its buffer again.
      if (this.#size <= MEMORY_BYTES) this.#chunks.push(Buffer.from(chunk));
      else if (this.isWhole) this.#file.write(chunk);
      yield chunk;
    }
  }

  /** Keeps the response only if it is no larger than this: by default, what fits in memory. */
  stop(limit = MEMORY_BYTES): void {
    this.#limit = limit;
  }

  /** A block is valid until the next one. */
  async *again(): AsyncGenerator<Buffer> {
    yield* this.#chunks;
    if (this.#file.length === 0) return;
    const { length, longestLine } = this.#file;
    for (const block of blocksOf({ kind: 'files', files: this.#file.closeAsFiles(), length, longestLine })) {
      yield block;
      await new Promise(setImmediate);
    }
  }

  discard(): void {
    this.#file.discard();
  }
}
