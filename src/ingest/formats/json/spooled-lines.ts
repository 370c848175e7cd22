import type { JsonValue } from '../../../core/json/json-value.js';
import type { Records } from '../../part.js';
import { blocksOf, type Stored } from '../../spool/spool.js';
import { LINE_FEED } from './tokens/syntax.js';
import { outline } from './walk/outline.js';

/** The lines after the first `skip`, without their line feeds. A line is valid until the next one. */
export function* linesOf(stored: Stored, skip = 0): Generator<Buffer> {
  let ahead = skip;
  let pieces: Buffer[] = [];
  for (const block of blocksOf(stored)) {
    let start = 0;
    for (let end = block.indexOf(LINE_FEED); end >= 0; end = block.indexOf(LINE_FEED, start)) {
      if (ahead > 0) ahead--;
      else if (pieces.length === 0) yield block.subarray(start, end);
      else {
        yield Buffer.concat([...pieces, block.subarray(start, end)]);
        pieces = [];
      }
      start = end + 1;
    }
    if (ahead === 0 && start < block.length) pieces.push(Buffer.from(block.subarray(start)));
  }
}

/** The outline of one spooled record. A negative index counts from the end. */
export function recordAt({ stored, rows }: Pick<Records, 'stored' | 'rows'>, index: number): JsonValue | undefined {
  if (index < -rows || index >= rows) return undefined;
  const [line] = linesOf(stored, index < 0 ? rows + index : index);
  return line && outline(line);
}
