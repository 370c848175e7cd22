import { randomUUID } from 'node:crypto';
import { createReadStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { SqlxError } from '../../core/error.js';
import { type ColumnType, typeSql } from '../../duckdb/column-type.js';
import { distinctNames } from '../../duckdb/distinct-names.js';
import { mapScalars } from '../../duckdb/map-scalars.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import type { Relation } from '../../duckdb/relation.js';

const TEXT: ColumnType = { kind: 'scalar', name: 'VARCHAR' };

/**
 * DuckDB would write the wide integers as DOUBLE, drop an interval's microseconds and a time's offset, and refuse an
 * infinite TIMESTAMP_S.
 */
const STORED_AS: Readonly<Record<string, ColumnType>> = {
  HUGEINT: { kind: 'scalar', name: 'DECIMAL', parameters: [38, 0] },
  UHUGEINT: TEXT,
  BIGNUM: TEXT,
  INTERVAL: TEXT,
  TIMETZ: TEXT,
  TIMESTAMP_S: { kind: 'scalar', name: 'TIMESTAMP' },
  TIMESTAMP_MS: { kind: 'scalar', name: 'TIMESTAMP' },
};
/** DuckDB writes these two only as whole columns: it refuses the first, and makes a BLOB of the second. */
const NESTED_AS: typeof STORED_AS = { ...STORED_AS, VARIANT: { kind: 'scalar', name: 'JSON' }, GEOMETRY: TEXT };

/** By way of a file in `folder`, since DuckDB writes Parquet nowhere else. */
export async function* parquet(relation: Relation, folder: string): AsyncGenerator<Uint8Array> {
  const path = join(folder, `${randomUUID()}.parquet`);
  try {
    await copyToParquet(relation, path);
    yield* createReadStream(path, { highWaterMark: 1 << 20 });
  } finally {
    rmSync(path, { force: true });
  }
}

/** Writes into the file at `path`, and makes no other. */
export async function copyToParquet(relation: Relation, path: string): Promise<void> {
  const names = distinctNames(relation.columns.map(({ name }) => name));
  const untyped = (await relation.untypedColumns?.()) ?? [];
  const list = relation.columns.map(({ name, type }, index) => {
    const storedAs = type.kind === 'scalar' ? STORED_AS : NESTED_AS;
    const isUntyped = untyped.includes(name) && typeSql(type) === 'INTEGER';
    const stored = typeSql(isUntyped ? TEXT : mapScalars(type, (scalar) => storedAs[scalar.name] ?? scalar));
    const value = stored === typeSql(type) ? `#${index + 1}` : `CAST(#${index + 1} AS ${stored})`;
    return `${value} AS ${quoteName(names[index] ?? '')}`;
  });
  const target = `${quoteString(path)} (FORMAT parquet, USE_TMP_FILE false)`;
  try {
    await relation.runOver((from) => `COPY (SELECT ${list.join(', ')} FROM ${from}) TO ${target}`);
  } catch (error) {
    if (!(error instanceof SqlxError && /value -?\d{39} to DECIMAL\(38,0\)/.test(error.message))) throw error;
    throw error.with({ hint: 'No Parquet number holds 39 digits. Cast the column to VARCHAR.' });
  }
}
