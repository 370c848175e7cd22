import type { Spool, Stored } from '../../spool/spool.js';
import { SpoolWriter } from '../../spool/spool-writer.js';

const SMALL_BYTES = 2 ** 18;

/** Keeps a response's text as it passes, so that it can be scanned again. */
export class ReplayBuffer {
  readonly #copy: SpoolWriter;
  #stored?: Stored;
  #size = 0;

  /** A large response is kept only for as long as `keepsLarge` is true. */
  constructor(
    readonly text: AsyncIterable<Buffer>,
    readonly spool: Spool,
    public keepsLarge: boolean,
  ) {
    this.#copy = new SpoolWriter(spool);
  }

  get isWhole(): boolean {
    return this.keepsLarge || this.#size <= SMALL_BYTES;
  }

  async *record(): AsyncGenerator<Buffer> {
    for await (const chunk of this.text) {
      this.#size += chunk.length;
      if (this.isWhole) this.#copy.write(chunk);
      yield chunk;
    }
  }

  /** A block is valid until the next one. */
  again(): AsyncGenerator<Buffer> {
    this.#stored ??= this.#copy.close();
    return this.spool.blocks([this.#stored]);
  }
}
