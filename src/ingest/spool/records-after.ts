import type { Records } from '../part.js';
import { blocksOf, LINES_FILE_BYTES, type Spool, SpoolWriter } from './spool.js';

/** A copy of the records after the first `count`. */
export function recordsAfter(
  { layout, rows, stored }: Records,
  count: number,
  spool: Spool,
): Pick<Records, 'rows' | 'stored'> {
  const isCsv = layout.kind === 'csv';
  const writer = new SpoolWriter(spool, { fileBytes: isCsv ? Infinity : LINES_FILE_BYTES });
  let [ahead, quoted] = [count, false];
  for (const block of blocksOf(stored)) {
    let at = 0;
    for (; ahead > 0 && at < block.length; at++) {
      // A line feed between quotes is part of a CSV cell.
      if (isCsv && block[at] === 0x22) quoted = !quoted;
      else if (block[at] === 0x0a && !quoted) ahead--;
    }
    writer.write(block, at);
  }
  return { rows: rows - count, stored: writer.close() };
}
