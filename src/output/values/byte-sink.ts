/** Appends one row's value to the sink it was made for. */
export type Writer = (row: number) => void;

const ZERO = 0x30;
/** A byte times this is that byte four times over. */
const EACH = 0x01010101;
/** "00" to "99", as little-endian pairs. */
const PAIRS = Uint16Array.from({ length: 100 }, (_, value) => ZERO + ((value / 10) | 0) + ((ZERO + (value % 10)) << 8));

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A growing buffer. Values are spelt straight into it, since a string for each would take most of the time. */
export class ByteSink {
  bytes = Buffer.allocUnsafe(1024);
  view = viewOf(this.bytes);
  length = 0;

  /** Makes room for `count` more bytes, and gives the buffer that has it. */
  reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) this.#grow(count);
    return this.bytes;
  }

  byte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  /** One double quote, or two. */
  quotes(count: number): void {
    this.reserve(2);
    this.view.setUint16(this.length, 0x2222);
    this.length += count;
  }

  ascii(text: string): void {
    const bytes = this.reserve(text.length);
    let at = this.length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  text(text: string): void {
    const count = this.reserve(Buffer.byteLength(text)).write(text, this.length);
    this.length += count;
  }

  copy(source: Uint8Array, start = 0, end = source.length): void {
    const bytes = this.reserve(end - start);
    let at = this.length;
    for (let index = start; index < end; index++) bytes[at++] = source[index] ?? 0;
    this.length = at;
  }

  /**
   * Copies up to the first control character, `"`, `#`, `first` or `second`, which are ASCII, and gives the place
   * where it stopped. Four bytes are judged at once: a subtraction borrows from the top bit of any that is too small.
   */
  copyPlain(source: DataView, start: number, end: number, first: number, second: number): number {
    const bytes = this.reserve(end - start);
    const { view } = this;
    let at = this.length;
    let index = start;
    for (; index + 4 <= end; index += 4, at += 4) {
      const word = source.getInt32(index, true);
      const marked = ((word ^ Math.imul(first, EACH)) - EACH) | ((word ^ Math.imul(second, EACH)) - EACH);
      if ((marked | (((word | EACH) ^ 0x23232323) - EACH) | (word - 0x20202020)) & ~word & 0x80808080) break;
      view.setInt32(at, word, true);
    }
    for (; index < end; index++) {
      const byte = source.getUint8(index);
      if (byte < 0x20 || (byte | 1) === 0x23 || byte === first || byte === second) break;
      bytes[at++] = byte;
    }
    this.length = at;
    return index;
  }

  /** A separator, and the two digits of a whole number below 100. */
  pair(separator: number, value: number): void {
    this.reserve(3)[this.length] = separator;
    this.view.setUint16(this.length + 1, PAIRS[value] ?? 0, true);
    this.length += 3;
  }

  /** Exactly `count` digits of a whole number below 2^31. */
  padded(value: number, count: number): void {
    const bytes = this.reserve(count);
    const { view, length: start } = this;
    let rest = value | 0;
    for (let at = start + count - 2; at >= start; at -= 2) {
      const hundreds = (rest / 100) | 0;
      view.setUint16(at, PAIRS[rest - 100 * hundreds] ?? 0, true);
      rest = hundreds;
    }
    if (count & 1) bytes[start] = ZERO + rest;
    this.length = start + count;
  }

  /** A whole number from 0 to 2^53, in at least `least` digits. */
  digits(value: number, least = 1): void {
    if (value >= 1e9 || least > 9) {
      const high = Math.floor(value / 1e9);
      this.digits(high, least - 9);
      this.padded(value - high * 1e9, 9);
      return;
    }
    let count = 1;
    for (let limit = 10; value >= limit; limit *= 10) count++;
    this.padded(value, Math.max(count, least));
  }

  /** A point and a fraction of `count` digits, less its trailing zeros but for the first. */
  fraction(value: number, count: number): void {
    this.byte(0x2e);
    const least = this.length + 1;
    this.padded(value, count);
    while (this.length > least && this.bytes[this.length - 1] === ZERO) this.length--;
  }

  /** Empties the sink. Its next write overwrites the bytes. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }

  /** Empties the sink into a string. */
  takeText(): string {
    const text = this.bytes.toString('utf8', 0, this.length);
    this.length = 0;
    return text;
  }

  #grow(count: number): void {
    const bytes = Buffer.allocUnsafe(Math.max(2 * this.bytes.length, this.length + count));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }
}
