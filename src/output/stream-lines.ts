import type { Relation } from '../duckdb/relation.js';
import type { Vector } from '../duckdb/vector.js';
import { ByteSink, type Writer } from './values/byte-sink.js';

const PIECE_BYTES = 1 << 19;

/**
 * Text a row at a time, in pieces that end where a row does. The header waits for
 * the first rows, so that a query that fails at once prints nothing.
 */
export async function* streamLines(
  relation: Relation,
  header: string,
  rowWriter: (vectors: readonly Vector[], sink: ByteSink) => Writer,
): AsyncGenerator<Uint8Array> {
  const sink = new ByteSink();
  sink.text(header);
  for await (const { size, vectors } of relation.batches()) {
    const write = rowWriter(vectors, sink);
    for (let row = 0; row < size; ) {
      row = fill(sink, write, row, size);
      yield sink.take();
    }
  }
  if (sink.length > 0) yield sink.take();
}

function fill(sink: ByteSink, write: Writer, first: number, size: number): number {
  let row = first;
  do write(row++);
  while (row < size && sink.length < PIECE_BYTES);
  return row;
}
