import type { ByteWindow } from '../../../bytes/byte-window.js';
import { digitsEnd, type NumberRange } from '../../../typing/number-range.js';
import { BACKSLASH, FAULT, LINE_FEED, QUOTE } from './syntax.js';

const SIMPLE_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const NO_BYTES = Buffer.alloc(0);
const NO_VIEW = new DataView(NO_BYTES.buffer);

/** Checks JSON's scalars. Each method takes where a token starts and gives where it ends. */
export class TokenScanner {
  bytes: Buffer = NO_BYTES;
  faultAt = 0;
  expected = '';
  lineBreaks = 0;
  /** Set on meeting a repeated key or a lone surrogate, neither of which DuckDB accepts. */
  irregular = false;
  protected view: DataView = NO_VIEW;
  protected offset = 0;
  /** Set on meeting a backslash. */
  protected escaped = false;
  #end = 0;

  /** To be called whenever the window has changed. */
  look(window: ByteWindow): void {
    const { bytes } = window;
    if (bytes !== this.bytes) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.bytes = bytes;
    this.offset = window.offset;
    this.#end = window.end;
  }

  fault(at: number, expected: string): number {
    this.faultAt = at;
    this.expected = expected;
    return FAULT;
  }

  space(start: number): number {
    const { bytes } = this;
    for (let at = start; ; at++) {
      const byte = bytes[at];
      if (byte === LINE_FEED) this.lineBreaks++;
      else if (byte !== 0x20 && byte !== 0x0d && byte !== 0x09) return at;
    }
  }

  string(start: number): number {
    const { bytes, view } = this;
    let at = start + 1;
    for (;;) {
      // Each term sets the top bit of a byte that is a control character, a quote or a backslash; the lowest is exact.
      const word = view.getInt32(at, true);
      const found =
        ((word - 0x20202020) |
          0 |
          (((word ^ 0x22222222) - 0x01010101) | 0) |
          (((word ^ 0x5c5c5c5c) - 0x01010101) | 0)) &
        ~word &
        0x80808080;
      if (found === 0) {
        at += 4;
        continue;
      }
      at += (31 - Math.clz32(found & -found)) >> 3;
      if (bytes[at] === QUOTE) return at + 1;
      if (bytes[at] !== BACKSLASH) return this.fault(at, 'a closing quote, or an escape for this control character');
      at = this.#escape(at);
      if (at === FAULT) return FAULT;
    }
  }

  protected number(sign: number, range: NumberRange): number {
    const { bytes } = this;
    const start = bytes[sign] === 0x2d ? sign + 1 : sign;
    const point = bytes[start] === 0x30 ? start + 1 : digitsEnd(bytes, start);
    if (point === start) return this.fault(start, start === sign ? 'a value' : 'a digit');
    let at = point;
    if (bytes[at] === 0x2e) {
      at = digitsEnd(bytes, point + 1);
      if (at === point + 1) return this.fault(at, 'a digit');
    }
    if (((bytes[at] as number) | 0x20) === 0x65) return this.#exponent(start, at + 1, range);
    if (at >= this.#end) return this.fault(at, 'a digit');
    if (at === point) range.addInteger(bytes, start, at);
    else range.addFraction(bytes, start, point, at);
    return at;
  }

  protected word(start: number, word: string): number {
    for (let index = 1; index < word.length; index++) {
      if (this.bytes[start + index] !== word.charCodeAt(index)) return this.fault(start + index, word);
    }
    return start + word.length;
  }

  #exponent(start: number, sign: number, range: NumberRange): number {
    const { bytes } = this;
    const first = bytes[sign] === 0x2b || bytes[sign] === 0x2d ? sign + 1 : sign;
    const end = digitsEnd(bytes, first);
    if (end === first || end >= this.#end) return this.fault(end, 'a digit');
    range.addSpelling(bytes.toString('latin1', start, end));
    return end;
  }

  #escape(at: number): number {
    const { bytes } = this;
    this.escaped = true;
    const letter = bytes[at + 1] as number;
    if (letter !== 0x75) return SIMPLE_ESCAPES.has(letter) ? at + 2 : this.fault(at + 1, 'a known escape');
    const unit = this.#codeUnit(at);
    if (unit === FAULT) return FAULT;
    if ((unit & 0xf800) !== 0xd800) return at + 6;
    const paired = unit < 0xdc00 && bytes[at + 6] === BACKSLASH && bytes[at + 7] === 0x75;
    if (paired && (this.#codeUnit(at + 6) & 0xfc00) === 0xdc00) return at + 12;
    if (at + 12 <= this.#end || bytes.subarray(at + 6, this.#end).includes(QUOTE)) this.irregular = true;
    return at + 6;
  }

  #codeUnit(backslash: number): number {
    let unit = 0;
    for (let at = backslash + 2; at < backslash + 6; at++) {
      const byte = this.bytes[at] as number;
      const letter = byte | 0x20;
      if (byte >= 0x30 && byte <= 0x39) unit = unit * 16 + byte - 0x30;
      else if (letter >= 0x61 && letter <= 0x66) unit = unit * 16 + letter - 0x57;
      else return this.fault(at, 'four hexadecimal digits');
    }
    return unit;
  }
}
