import type { BytesVector, FixedVector, Vector } from '../../duckdb/vector.js';
import type { ByteSink, Writer } from './byte-sink.js';
import { bignumAt, exactWriter, floatWriter, integerReader } from './number-writer.js';
import { dateWriter, intervalWriter, timestampWriter, timeWriter, zonedTimeWriter } from './time-writer.js';

/** Every type that is not here is an integer or a decimal. */
const FIXED_WRITERS: Readonly<Record<string, (vector: FixedVector, sink: ByteSink) => Writer>> = {
  BOOLEAN: booleanWriter,
  FLOAT: floatWriter,
  DOUBLE: floatWriter,
  DATE: dateWriter,
  TIME: timeWriter(6),
  TIME_NS: timeWriter(9),
  TIMETZ: zonedTimeWriter,
  TIMESTAMP_S: timestampWriter(0),
  TIMESTAMP_MS: timestampWriter(3),
  TIMESTAMP: timestampWriter(6),
  TIMESTAMP_NS: timestampWriter(9),
  TIMESTAMPTZ: timestampWriter(6, 'Z'),
  INTERVAL: intervalWriter,
  UUID: uuidWriter,
  ENUM: enumWriter,
};

/** Whether the values may hold any character, and so need a format's escapes. */
export function isFreeText(vector: Vector): boolean {
  return 'type' in vector && ['VARCHAR', 'ENUM', 'BLOB'].includes(vector.type.name);
}

/** Spells values that are not NULL, with no quotes or escapes. */
export function scalarWriter(vector: FixedVector | BytesVector, sink: ByteSink): Writer {
  if (vector.kind === 'fixed') return (FIXED_WRITERS[vector.type.name] ?? exactWriter)(vector, sink);
  const { bytes, bounds } = vector;
  const valueAt = (row: number): Buffer => bytes.subarray(bounds[2 * row], bounds[2 * row + 1]);
  switch (vector.type.name) {
    case 'BIGNUM':
      return (row) => sink.ascii(String(bignumAt(vector, row)));
    case 'BLOB':
      return (row) => writeBlob(sink, valueAt(row));
    case 'BIT':
      return (row) => writeBits(sink, valueAt(row));
    default:
      return (row) => sink.copy(bytes, bounds[2 * row], bounds[2 * row + 1]);
  }
}

function booleanWriter({ data }: FixedVector, sink: ByteSink): Writer {
  return (row) => sink.ascii(data.getUint8(row) ? 'true' : 'false');
}

function enumWriter(vector: FixedVector, sink: ByteSink): Writer {
  const read = integerReader(vector);
  return (row) => sink.text(String(vector.type.parameters?.[Number(read(row))]));
}

/** Kept as a 128-bit integer whose top bit is flipped, so that it sorts as its text does. */
function uuidWriter({ data }: FixedVector, sink: ByteSink): Writer {
  return (row) => {
    for (let index = 0; index < 16; index++) {
      if (index >= 4 && index <= 10 && index % 2 === 0) sink.byte(0x2d);
      writeHex(sink, data.getUint8(16 * row + 15 - index) ^ (index === 0 ? 0x80 : 0), '0123456789abcdef');
    }
  };
}

/** As DuckDB spells it, so that a cast to BLOB gives the bytes back. */
function writeBlob(sink: ByteSink, blob: Buffer): void {
  for (const byte of blob) {
    if (byte >= 0x20 && byte < 0x7f && byte !== 0x22 && byte !== 0x27 && byte !== 0x5c) sink.byte(byte);
    else {
      sink.ascii('\\x');
      writeHex(sink, byte, '0123456789ABCDEF');
    }
  }
}

/** The first byte counts the unused bits of the second. */
function writeBits(sink: ByteSink, bits: Buffer): void {
  for (let bit = 8 + bits.readUInt8(0); bit < 8 * bits.length; bit++) {
    sink.byte(0x30 + ((bits.readUInt8(bit >> 3) >> (7 - (bit & 7))) & 1));
  }
}

function writeHex(sink: ByteSink, byte: number, digits: string): void {
  sink.byte(digits.charCodeAt(byte >> 4));
  sink.byte(digits.charCodeAt(byte & 15));
}
