import { valueText } from '../../duckdb/value-text.js';
import { type BytesVector, bytesAt, type FixedVector, type Vector } from '../../duckdb/vector.js';
import type { ByteSink, Writer } from './byte-sink.js';
import { bignumOf, exactWriter, floatWriter, integerReader } from './number-writer.js';
import { dateWriter, timestampWriter, timeWriter } from './time-writer.js';

/** The rarer types go by way of a string. An interval is spelt as DuckDB does, which cannot read ISO 8601's back. */
const TEXTS: Readonly<Record<string, (value: Buffer) => string>> = {
  BIGNUM: (value) => String(bignumOf(value)),
  BIT: (value) => valueText('BIT', value),
  BLOB: (value) => valueText('BLOB', value),
  INTERVAL: (value) => valueText('INTERVAL', value),
  TIMETZ: (value) => valueText('TIMETZ', value).replace(/[-+]\d\d$/, '$&:00'),
  UUID: uuidText,
};

/** Every other type of a fixed width is an integer or a decimal. */
const FIXED_WRITERS: Readonly<Record<string, (vector: FixedVector, sink: ByteSink) => Writer>> = {
  BOOLEAN: booleanWriter,
  FLOAT: floatWriter,
  DOUBLE: floatWriter,
  DATE: dateWriter,
  TIME: timeWriter(6),
  TIME_NS: timeWriter(9),
  TIMESTAMP_S: timestampWriter(0),
  TIMESTAMP_MS: timestampWriter(3),
  TIMESTAMP: timestampWriter(6),
  TIMESTAMP_NS: timestampWriter(9),
  TIMESTAMPTZ: timestampWriter(6, 'Z'),
  ENUM: enumWriter,
};

/** Whether the values may hold any character, and so need a format's escapes. */
export function isFreeText(vector: Vector): boolean {
  return 'type' in vector && ['VARCHAR', 'ENUM', 'BLOB'].includes(vector.type.name);
}

/** Spells values that are not NULL, with no quotes or escapes. */
export function scalarWriter(vector: FixedVector | BytesVector, sink: ByteSink): Writer {
  const textOf = TEXTS[vector.type.name];
  if (textOf) return (row) => sink.ascii(textOf(bytesAt(vector, row)));
  if (vector.kind === 'fixed') return (FIXED_WRITERS[vector.type.name] ?? exactWriter)(vector, sink);
  return (row) => sink.copy(vector.bytes, vector.bounds[2 * row], vector.bounds[2 * row + 1]);
}

function booleanWriter({ data }: FixedVector, sink: ByteSink): Writer {
  return (row) => sink.ascii(data.getUint8(row) ? 'true' : 'false');
}

function enumWriter(vector: FixedVector, sink: ByteSink): Writer {
  const read = integerReader(vector);
  return (row) => sink.text(String(vector.type.parameters?.[Number(read(row))]));
}

/** A UUID is kept as a 128-bit integer whose top bit is flipped, so that it sorts as its text does. */
function uuidText(value: Buffer): string {
  const bytes = Buffer.from(value).reverse();
  bytes[0] = bytes.readUInt8() ^ 0x80;
  return bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
