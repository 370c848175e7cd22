import { duckdb } from './binding.js';

/** Each takes a value's bytes as a vector holds them. */
const VALUES = {
  BLOB: (bytes: Buffer) => duckdb.create_blob(bytes),
  BIT: (bytes: Buffer) => duckdb.create_bit(bytes),
  TIMETZ: (bytes: Buffer) => duckdb.create_time_tz_value({ bits: bytes.readBigUint64LE() }),
  INTERVAL: (bytes: Buffer) =>
    duckdb.create_interval({
      months: bytes.readInt32LE(),
      days: bytes.readInt32LE(4),
      micros: bytes.readBigInt64LE(8),
    }),
};

/** A value of one of the rarer types, as DuckDB's own cast spells it. */
export function valueText(type: keyof typeof VALUES, bytes: Buffer): string {
  return duckdb.get_varchar(VALUES[type](bytes));
}
