import { type DataChunk, duckdb } from './binding.js';
import type { ColumnType } from './column-type.js';
import { type BytesVector, isNull, readChunk, textAt } from './vector.js';

export type TextRow = (string | null)[];

/** The rows of a chunk whose columns are all VARCHAR. */
export function textRows(chunk: DataChunk): TextRow[] {
  const types = Array.from({ length: duckdb.data_chunk_get_column_count(chunk) }, (_, column): ColumnType => {
    const type = duckdb.vector_get_column_type(duckdb.data_chunk_get_vector(chunk, column));
    if (duckdb.get_type_id(type) === duckdb.Type.VARCHAR) return { kind: 'scalar', name: 'VARCHAR' };
    throw new TypeError(`Column ${column + 1} must be cast to VARCHAR`);
  });
  const { size, vectors } = readChunk(chunk, types);
  duckdb.data_chunk_reset(chunk);
  return Array.from({ length: size }, (_, row) =>
    vectors.map((vector) => (isNull(vector, row) ? null : textAt(vector as BytesVector, row))),
  );
}
