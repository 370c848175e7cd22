import type { Relation } from '../duckdb/relation.js';
import type { TextRow } from '../duckdb/text-chunk.js';
import type { Batch } from '../duckdb/vector.js';
import { cellsOf } from './values/json-writer.js';

/** Counts every row. Of a result with more than `wholeRows`, it keeps only the first `headRows` and the last `tailRows`. */
export async function endRows(
  relation: Relation,
  wholeRows: number,
  headRows = wholeRows,
  tailRows = 0,
): Promise<{ rows: TextRow[]; count: number }> {
  const head: TextRow[] = [];
  const tail: Batch[] = [];
  let [count, tailSize] = [0, 0];
  for await (const batch of relation.batches()) {
    if (head.length < wholeRows) head.push(...cellsOf(batch, 0, wholeRows - head.length));
    count += batch.size;
    tail.push(batch);
    tailSize += batch.size;
    while (tail[0] && tailSize - tail[0].size >= tailRows) tailSize -= tail.shift()?.size ?? 0;
  }
  if (count <= wholeRows) return { rows: head, count };
  const last = tail.flatMap((batch) => cellsOf(batch, Math.max(0, batch.size - tailRows)));
  return { rows: [...head.slice(0, headRows), ...last.slice(last.length - tailRows)], count };
}
