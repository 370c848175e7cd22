import type { ColumnType } from '../../duckdb/column-type.js';
import type { FixedVector } from '../../duckdb/vector.js';
import type { ByteSink, Writer } from './byte-sink.js';

const MINUS = 0x2d;
const NUMBER_TYPES = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|BIGNUM|DECIMAL|FLOAT|DOUBLE)$/;

export function isNumberType(type: ColumnType): boolean {
  return type.kind === 'scalar' && NUMBER_TYPES.test(type.name);
}

/** The 64-bit integer at a byte offset: a number if it is safe as one, and a bigint only if not. */
export function int64At(data: DataView, at: number): number | bigint {
  const value = data.getInt32(at + 4, true) * 2 ** 32 + data.getUint32(at, true);
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : data.getBigInt64(at, true);
}

/** Reads integers of any width, a DECIMAL's digits or an ENUM's index, each a bigint only if it must be. */
export function integerReader({ type, width, data }: FixedVector): (row: number) => number | bigint {
  const signed = !type.name.startsWith('U') && type.name !== 'ENUM';
  if (width === 1) return signed ? (row) => data.getInt8(row) : (row) => data.getUint8(row);
  if (width === 2) return signed ? (row) => data.getInt16(2 * row, true) : (row) => data.getUint16(2 * row, true);
  if (width === 4) return signed ? (row) => data.getInt32(4 * row, true) : (row) => data.getUint32(4 * row, true);
  if (width === 8 && signed) return (row) => int64At(data, 8 * row);
  return (row) => {
    const at = width * row;
    const low = int64At(data, at);
    const high = width === 16 ? int64At(data, at + 8) : 0;
    if (typeof low === 'number' && (low >= 0 ? high === 0 : signed && high === -1)) return low;
    const value = (BigInt(high) << 64n) + data.getBigUint64(at, true);
    return signed ? value : BigInt.asUintN(128, value);
  };
}

/** Integers and decimals, with every digit. */
export function exactWriter(vector: FixedVector, sink: ByteSink): Writer {
  const read = integerReader(vector);
  const scale = Number(vector.type.parameters?.[1] ?? 0);
  return (row) => {
    const value = read(row);
    const size = value < 0 ? -value : value;
    if (value < 0) sink.byte(MINUS);
    if (typeof size === 'number' && scale === 0) return sink.digits(size);
    const digits = String(size).padStart(scale + 1, '0');
    sink.ascii(scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
  };
}

/** Reads a DOUBLE, or a FLOAT as the shortest decimal that gives it back: 0.1, not 0.10000000149011612. */
export function floatReader({ width, data }: FixedVector): (row: number) => number {
  if (width === 8) return (row) => data.getFloat64(8 * row, true);
  return (row) => {
    const value = data.getFloat32(4 * row, true);
    for (let digits = 6; digits <= 9 && value !== 0; digits++) {
      const short = Number(value.toPrecision(digits));
      if (Math.fround(short) === value) return short;
    }
    return value;
  };
}

/** The shortest spelling that reads back the same, and never as an integer. `quote` goes around NaN and Infinity. */
export function floatWriter(vector: FixedVector, sink: ByteSink, quote = ''): Writer {
  const read = floatReader(vector);
  return (row) => {
    const value = read(row);
    const size = Math.abs(value);
    const millionths = Math.round(size * 1e6);
    // No two decimals of 15 digits are the same double, so one that gives this double back is its shortest.
    if (size < 1e9 && millionths / 1e6 === size) {
      if (value < 0 || Object.is(value, -0)) sink.byte(MINUS);
      const whole = Math.floor(size);
      sink.digits(whole);
      sink.fraction(millionths - whole * 1e6, 6);
    } else if (!Number.isFinite(value)) sink.ascii(`${quote}${value}${quote}`);
    else {
      // Faster than `String`, which also keeps each result in a cache that the collector must then tend.
      sink.ascii(size >= 1e16 ? value.toExponential() : JSON.stringify(value));
      if (size < 1e16 && Number.isInteger(value)) sink.ascii('.0');
    }
  };
}

/** A BIGNUM is three header bytes, then its size; every bit is inverted when it is negative. */
export function bignumOf(value: Buffer): bigint {
  const size = BigInt(`0x${value.toString('hex', 3)}`);
  return value.readInt8(0) < 0 ? size : -BigInt.asUintN(8 * (value.length - 3), ~size);
}
