import type { ColumnType } from '../../duckdb/column-type.js';
import { isShortestDouble } from './shortest-double.js';

const DECIMAL_DIGITS = 38;
/** Every decimal of this many digits comes back from a double. */
const SAFE_DIGITS = 15;
const ZERO = 0x30;

interface NumberType {
  readonly type: ColumnType;
  /** Some value has more digits than the type keeps. */
  readonly rounded: boolean;
}

/** What a column's numbers need of a type. Integer parts are given without leading zeros. */
export class NumberRange {
  /** Some number was spelt with a point or an exponent. */
  fractional = false;
  pastBigint = false;
  #digits = 0;
  #scale = 0;
  /** Some value does not come back from a double. */
  #inexact = false;
  /** A double would change an integer, or overflow, or lose a value altogether. */
  #unroundable = false;

  /** `start` is past the sign. */
  addInteger(bytes: Buffer, start: number, end: number): void {
    const digits = end - start;
    if (digits > this.#digits && bytes[start] !== ZERO) this.#digits = digits;
    if (digits > SAFE_DIGITS) this.#addLongInteger(bytes, start, end);
  }

  /** The byte at `point` may be any mark. */
  addFraction(bytes: Buffer, start: number, point: number, end: number): void {
    this.fractional = true;
    const digits = bytes[start] === ZERO ? 0 : point - start;
    let last = end;
    if (digits + last - point - 1 > SAFE_DIGITS) while (bytes[last - 1] === ZERO) last--;
    const scale = last - point - 1;
    if (digits > this.#digits) this.#digits = digits;
    if (scale > this.#scale) this.#scale = scale;
    if (digits + scale <= SAFE_DIGITS) return;
    if (scale > 0 && scale < 300 && digits < 300 && (this.#inexact || isShortestDouble(bytes, start, point, last)))
      return;
    this.addSpelling(`${bytes.toString('latin1', start, point)}.${bytes.toString('latin1', point + 1, end)}`);
  }

  /** A number as JSON spells it. */
  addText(text: string): void {
    const start = text.startsWith('-') ? 1 : 0;
    if (/^-?\d+$/.test(text)) this.addInteger(Buffer.from(text), start, text.length);
    else if (text.length > SAFE_DIGITS || /e/i.test(text)) this.addSpelling(text.slice(start));
    else this.addFraction(Buffer.from(text), start, text.indexOf('.'), text.length);
  }

  /** Any number without its sign. */
  addSpelling(text: string): void {
    const { significand, magnitude } = splitNumber(text);
    const integer = /^\d+$/.test(text);
    this.fractional ||= !integer;
    if (significand === '') return;
    this.#digits = Math.max(this.#digits, magnitude);
    this.#scale = Math.max(this.#scale, significand.length - magnitude);
    if (significand.length <= SAFE_DIGITS && Math.abs(magnitude) < 300) return;
    const value = Number(text);
    const back = splitNumber(String(value));
    if (back.significand === significand && back.magnitude === magnitude) return;
    this.#inexact = true;
    this.#unroundable ||= integer || value === 0 || value === Infinity;
  }

  absorb(other: NumberRange): void {
    this.fractional ||= other.fractional;
    this.pastBigint ||= other.pastBigint;
    this.#inexact ||= other.#inexact;
    this.#unroundable ||= other.#unroundable;
    this.#digits = Math.max(this.#digits, other.#digits);
    this.#scale = Math.max(this.#scale, other.#scale);
  }

  choose(): NumberType {
    const exactly = (name: string, parameters?: number[]): NumberType => ({
      type: { kind: 'scalar', name, ...(parameters && { parameters }) },
      rounded: false,
    });
    if (!this.fractional && !this.pastBigint) return exactly('BIGINT');
    if (this.fractional && !this.#inexact) return exactly('DOUBLE');
    if (this.#digits + this.#scale <= DECIMAL_DIGITS) return exactly('DECIMAL', [DECIMAL_DIGITS, this.#scale]);
    return !this.fractional || this.#unroundable ? exactly('VARCHAR') : { ...exactly('DOUBLE'), rounded: true };
  }

  #addLongInteger(bytes: Buffer, start: number, end: number): void {
    const digits = end - start;
    const belowNine = (bytes[start] as number) < ZERO + 9;
    if (digits === SAFE_DIGITS + 1 && belowNine) return;
    if (digits > 19) this.pastBigint = true;
    else if (digits === 19 && !belowNine) {
      const limit = bytes[start - 1] === 0x2d ? '9223372036854775808' : '9223372036854775807';
      this.pastBigint ||= bytes.toString('latin1', start, end) > limit;
    }
    if (!this.#unroundable) this.addSpelling(bytes.toString('latin1', start, end));
  }
}

/** The value is 0.`significand` times ten to the `magnitude`. */
function splitNumber(text: string): { significand: string; magnitude: number } {
  const [mantissa = '', exponent = '0'] = text.split(/e/i);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const digits = whole + fraction;
  let first = 0;
  let last = digits.length;
  while (digits[first] === '0') first++;
  while (last > first && digits[last - 1] === '0') last--;
  return { significand: digits.slice(first, last), magnitude: whole.length - first + Number(exponent) };
}

/** A number that fits a DECIMAL, without its exponent: DuckDB's cast overflows on some that fit. */
export function withoutExponent(text: string): string {
  if (!/e/i.test(text)) return text;
  const sign = text.startsWith('-') ? '-' : '';
  const { significand, magnitude } = splitNumber(text.slice(sign.length));
  if (significand === '') return '0';
  if (magnitude <= 0) return `${sign}0.${'0'.repeat(-magnitude)}${significand}`;
  const fraction = significand.slice(magnitude);
  return `${sign}${significand.slice(0, magnitude).padEnd(magnitude, '0')}${fraction && `.${fraction}`}`;
}

export function digitsEnd(bytes: Buffer, start: number): number {
  let at = start;
  for (let byte = bytes[at] as number; byte >= 0x30 && byte <= 0x39; ) byte = bytes[++at] as number;
  return at;
}
