import type { JsonValue } from '../../../core/json-value.js';
import type { Records } from '../../part.js';
import { blocksOf } from '../../spool/spool.js';
import { outline } from './outline.js';
import { LINE_FEED } from './syntax.js';

/** The outline of one spooled record. A negative index counts from the end. */
export function recordAt({ stored, rows }: Pick<Records, 'stored' | 'rows'>, index: number): JsonValue | undefined {
  let linesAhead = index < 0 ? rows + index : index;
  if (linesAhead < 0 || linesAhead >= rows) return undefined;
  const pieces: Buffer[] = [];
  for (const block of blocksOf(stored)) {
    let start = 0;
    let end = block.indexOf(LINE_FEED);
    for (; linesAhead > 0 && end >= 0; linesAhead--) {
      start = end + 1;
      end = block.indexOf(LINE_FEED, start);
    }
    if (linesAhead > 0) continue;
    if (end >= 0) return outline(Buffer.concat([...pieces, block.subarray(start, end)]));
    pieces.push(Buffer.from(block.subarray(start)));
  }
  return undefined;
}
