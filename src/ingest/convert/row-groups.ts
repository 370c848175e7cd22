/** DuckDB holds a few row groups in each thread, so their size sets the peak of memory. Two hold an early piece. */
const GROUP_BYTES = 4.25 * 2 ** 20;
const VALUE_BYTES = 16;
/** DuckDB's vector size, which is also its smallest row group. */
const VECTOR_ROWS = 2048;
const MAX_VECTORS = 30;

/** The rows of a Parquet row group, given a row's mean size as text and its number of Parquet columns. */
export function rowGroupSize(rowBytes: number, leaves: number): number {
  const vectors = Math.ceil(GROUP_BYTES / Math.max(rowBytes, VALUE_BYTES * leaves, 1) / VECTOR_ROWS);
  return VECTOR_ROWS * Math.max(1, Math.min(MAX_VECTORS, vectors));
}
