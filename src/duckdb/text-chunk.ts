import { type DataChunk, duckdb } from './binding.js';
import type { ColumnType } from './column-type.js';
import { type BytesVector, isNull, readChunk, textAt } from './vector.js';

export type TextRow = (string | null)[];

const SLICED_BYTES = 2 ** 20;

/** The rows of a chunk whose columns are all VARCHAR. */
export function textRows(chunk: DataChunk): TextRow[] {
  const types = Array.from({ length: duckdb.data_chunk_get_column_count(chunk) }, (_, column): ColumnType => {
    const type = duckdb.vector_get_column_type(duckdb.data_chunk_get_vector(chunk, column));
    if (duckdb.get_type_id(type) === duckdb.Type.VARCHAR) return { kind: 'scalar', name: 'VARCHAR' };
    throw new TypeError(`Column ${column + 1} must be cast to VARCHAR`);
  });
  const { size, vectors } = readChunk(chunk, types);
  duckdb.data_chunk_reset(chunk);
  const rows = Array.from({ length: size }, (): TextRow => new Array(vectors.length).fill(null));
  for (const [column, vector] of vectors.entries()) fillColumn(rows, column, vector as BytesVector);
  return rows;
}

/** ASCII is cut out of one string, which is quicker than decoding each text. */
function fillColumn(rows: readonly TextRow[], column: number, vector: BytesVector): void {
  const { bytes, bounds } = vector;
  const all = bytes.length <= SLICED_BYTES ? bytes.toString('latin1') : undefined;
  for (let row = 0; row < rows.length; row++) {
    if (isNull(vector, row)) continue;
    const text = all?.slice(bounds[2 * row], bounds[2 * row + 1]);
    (rows[row] as TextRow)[column] = text === undefined || /[\x80-\xff]/.test(text) ? textAt(vector, row) : text;
  }
}
