/** Appends one row's value to the sink it was made for. */
export type Writer = (row: number) => void;

const ZERO = 0x30;
const QUOTE = 0x22;

/** A growing buffer. Values are spelt straight into it, since a string for each makes printing twice as slow. */
export class ByteSink {
  bytes = Buffer.allocUnsafe(1024);
  length = 0;

  byte(byte: number): void {
    this.#reserve(1)[this.length++] = byte;
  }

  ascii(text: string): void {
    const bytes = this.#reserve(text.length);
    let at = this.length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  text(text: string): void {
    this.length += this.#reserve(Buffer.byteLength(text)).write(text, this.length);
  }

  copy(source: Buffer, start = 0, end = source.length): void {
    const bytes = this.#reserve(end - start);
    let at = this.length;
    for (let index = start; index < end; index++) bytes[at++] = source[index] as number;
    this.length = at;
  }

  /** Copies up to `end`, or up to the first byte that `stops` marks, and gives the place where it stopped. */
  copyUntil(source: Buffer, start: number, end: number, stops: Uint8Array): number {
    const bytes = this.#reserve(end - start);
    let at = this.length;
    let index = start;
    for (; index < end; index++) {
      const byte = source[index] as number;
      if (stops[byte] === 1) break;
      bytes[at++] = byte;
    }
    this.length = at;
    return index;
  }

  /** Copies between double quotes, and doubles those inside, as CSV does. */
  quoted(source: Buffer, start: number, end: number): void {
    const bytes = this.#reserve(2 * (end - start) + 2);
    let at = this.length;
    bytes[at++] = QUOTE;
    for (let index = start; index < end; index++) {
      const byte = source[index] as number;
      bytes[at++] = byte;
      if (byte === QUOTE) bytes[at++] = QUOTE;
    }
    bytes[at++] = QUOTE;
    this.length = at;
  }

  /** A separator, and the two digits of a whole number below 100. */
  pair(separator: number, value: number): void {
    const bytes = this.#reserve(3);
    bytes[this.length++] = separator;
    bytes[this.length++] = ZERO + ((value / 10) | 0);
    bytes[this.length++] = ZERO + (value % 10);
  }

  /** A whole number from 0 to 2^53, in at least `least` digits. */
  digits(value: number, least = 1): void {
    // Nine digits at a time fit a 32-bit integer, which is much quicker to divide.
    if (value >= 1e9) {
      this.digits(Math.floor(value / 1e9), least - 9);
      this.digits(value % 1e9, 9);
      return;
    }
    let rest = value | 0;
    let count = 1;
    for (let limit = 10; rest >= limit; limit *= 10) count++;
    if (count < least) count = least;
    const bytes = this.#reserve(count);
    for (let at = this.length + count - 1; at >= this.length; at--) {
      const tens = (rest / 10) | 0;
      bytes[at] = ZERO + rest - 10 * tens;
      rest = tens;
    }
    this.length += count;
  }

  /** A point and a fraction of `count` digits, less its trailing zeros but for the first. */
  fraction(value: number, count: number): void {
    this.byte(0x2e);
    const least = this.length + 1;
    this.digits(value, count);
    while (this.length > least && this.bytes[this.length - 1] === ZERO) this.length--;
  }

  /** Empties the sink. Its next write overwrites the bytes. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }

  /** Makes room for `count` more bytes, and gives the buffer that has it. */
  #reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * this.length + count);
    return this.bytes;
  }
}

/** The `stops` of `copyUntil` for the ASCII characters that match. */
export function stopsAt(characters: RegExp): Uint8Array {
  return new Uint8Array(256).map((_, byte) => Number(byte < 0x80 && characters.test(String.fromCharCode(byte))));
}
