import { formatBytes } from '../../core/quantity.js';
import { MAX_RECORD_BYTES, readError } from '../read-error.js';

/** Zero bytes after the end stop a scanner without a bounds check, also one that reads four bytes at a time. */
const PADDING = 8;
const EMPTY = Buffer.alloc(PADDING);

/** The part of a stream that a scanner has not finished with. */
export class ByteWindow {
  bytes = EMPTY;
  end = 0;
  /** The stream's offset of the first byte. */
  offset = 0;
  #unfinished = 0;

  /** An unfinished record is scanned again from its start, so waiting until it has doubled keeps the work linear. */
  get worthScanning(): boolean {
    return this.end >= Math.min(2 * this.#unfinished, MAX_RECORD_BYTES + 1);
  }

  append(chunk: Uint8Array): void {
    const needed = this.end + chunk.length + PADDING;
    if (needed > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], Math.max(needed + 1, 2 * this.bytes.length));
    this.bytes.set(chunk, this.end);
    this.end += chunk.length;
    this.bytes.fill(0, this.end, needed);
  }

  consume(count: number): void {
    if (count > 0) this.bytes.copyWithin(0, count, this.end + PADDING);
    this.offset += count;
    this.end -= count;
    this.#unfinished = this.end;
    if (this.end > MAX_RECORD_BYTES) {
      throw readError(
        `A single record is larger than ${formatBytes(MAX_RECORD_BYTES)}`,
        'If it holds the records, name their place with JSON_PATH. In CSV, look for a quote that is never closed.',
      );
    }
  }
}
