/** Appends one row's value to the sink it was made for. */
export type Writer = (row: number) => void;

const ZERO = 0x30;

/** A growing buffer. Values are spelt straight into it, since a string for each would take most of the time. */
export class ByteSink {
  bytes = Buffer.allocUnsafe(1024);
  length = 0;

  /** Makes room for `count` more bytes, and gives the buffer that has it. */
  reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(2 * this.bytes.length, this.length + count));
      this.bytes.copy(larger, 0, 0, this.length);
      this.bytes = larger;
    }
    return this.bytes;
  }

  byte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  ascii(text: string): void {
    const bytes = this.reserve(text.length);
    let at = this.length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  copy(source: Uint8Array, start = 0, end = source.length): void {
    const bytes = this.reserve(end - start);
    let at = this.length;
    this.length += end - start;
    if (end - start > 64) bytes.set(source.subarray(start, end), at);
    else for (let index = start; index < end; index++) bytes[at++] = source[index] ?? 0;
  }

  /** Exactly `count` digits of a whole number below 2^31. */
  padded(value: number, count: number): void {
    const bytes = this.reserve(count);
    const start = this.length;
    let rest = value | 0;
    for (let at = start + count - 1; at >= start; at--) {
      const tens = (rest / 10) | 0;
      bytes[at] = ZERO + rest - 10 * tens;
      rest = tens;
    }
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

  /** Empties the sink into a buffer that is the caller's to keep. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.bytes = Buffer.allocUnsafe(Math.min(this.bytes.length, 1 << 20));
    this.length = 0;
    return taken;
  }

  /** Empties the sink into a string. */
  takeText(): string {
    const text = this.bytes.toString('utf8', 0, this.length);
    this.length = 0;
    return text;
  }
}
