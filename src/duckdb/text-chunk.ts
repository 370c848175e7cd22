import { type DataChunk, duckdb } from './binding.js';

export type TextRow = (string | null)[];

/** A VARCHAR cell is 16 bytes: a length, then up to 12 bytes in place, or a prefix and a pointer. */
const CELL_BYTES = 16;
const INLINE_BYTES = 12;

/** The rows of a chunk whose columns are all VARCHAR. */
export function textRows(chunk: DataChunk): TextRow[] {
  const size = duckdb.data_chunk_get_size(chunk);
  const rows = Array.from({ length: size }, (): TextRow => []);
  for (let column = 0; column < duckdb.data_chunk_get_column_count(chunk); column++) {
    const vector = duckdb.data_chunk_get_vector(chunk, column);
    if (duckdb.get_type_id(duckdb.vector_get_column_type(vector)) !== duckdb.Type.VARCHAR) {
      throw new TypeError(`Column ${column + 1} must be cast to VARCHAR`);
    }
    const cells = asBuffer(duckdb.vector_get_data(vector, size * CELL_BYTES));
    const validity: Uint8Array | null = duckdb.vector_get_validity(vector, Math.ceil(size / 64) * 8);
    rows.forEach((row, index) => {
      const valid = !validity || ((validity[index >> 3] ?? 0) >> (index & 7)) & 1;
      row.push(valid ? cellText(cells, index * CELL_BYTES) : null);
    });
  }
  return rows;
}

function cellText(cells: Buffer, at: number): string {
  const length = cells.readUInt32LE(at);
  if (length <= INLINE_BYTES) return cells.toString('utf8', at + 4, at + 4 + length);
  return asBuffer(
    duckdb.get_data_from_pointer(cells.buffer as ArrayBuffer, cells.byteOffset + at + 8, length),
  ).toString();
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
