import { isUtf8 } from 'node:buffer';
import { SqlxError } from '../../core/error.js';
import { CANCELLED, type Input } from './input.js';

const LINE_FEED = 10;

/** Lines from a pipe, a file, or a terminal that cannot edit. It reads only on demand, and keeps every byte of a line. */
export class PlainInput implements Input {
  #rest: Buffer = Buffer.alloc(0);
  #count = 0;
  #isEnded = false;
  #wake?: (chunk?: Buffer | typeof CANCELLED) => void;
  readonly #showPrompt?: (prompt: string) => void;

  constructor(showPrompt?: (prompt: string) => void) {
    this.#showPrompt = showPrompt;
    const end = (): void => {
      this.#isEnded = true;
      this.#wake?.();
    };
    process.stdin.on('end', end).on('error', end);
  }

  async read(prompt: string): Promise<string | typeof CANCELLED | undefined> {
    this.#showPrompt?.(prompt);
    const earlier: Buffer[] = [];
    while (!this.#rest.includes(LINE_FEED) && !this.#isEnded) {
      earlier.push(this.#rest);
      this.#rest = Buffer.alloc(0);
      const chunk = await this.#nextChunk();
      if (chunk === CANCELLED) return chunk;
      if (chunk) this.#rest = chunk;
    }
    const end = this.#rest.indexOf(LINE_FEED);
    const line = Buffer.concat([...earlier, end < 0 ? this.#rest : this.#rest.subarray(0, end)]);
    if (end < 0 && line.length === 0) return undefined;
    this.#rest = this.#rest.subarray(end < 0 ? this.#rest.length : end + 1);
    this.#count++;
    if (isUtf8(line)) return line.toString();
    throw new SqlxError('USAGE', `stdin:${this.#count} is not valid UTF-8 text`, { hint: 'Save the file as UTF-8.' });
  }

  cancel(): void {
    this.#rest = Buffer.alloc(0);
    if (this.#wake) this.#showPrompt?.('\n');
    this.#wake?.(CANCELLED);
  }

  lend<T>(work: () => Promise<T>): Promise<T> {
    return work();
  }

  close(): void {
    this.#isEnded = true;
    this.cancel();
  }

  #nextChunk(): Promise<Buffer | typeof CANCELLED | undefined> {
    return new Promise((resolve) => {
      const wake = (chunk?: Buffer | typeof CANCELLED): void => {
        process.stdin.off('data', wake).pause();
        this.#wake = undefined;
        resolve(chunk);
      };
      this.#wake = wake;
      process.stdin.on('data', wake).resume();
    });
  }
}
