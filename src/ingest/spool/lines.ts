import type { Records } from '../part.js';
import { blocksOf, fileRange, type Spool, type Stored } from './spool.js';
import { LINES_FILE_BYTES, SpoolWriter } from './spool-writer.js';

const LINE_FEED = 0x0a;
const QUOTE = 0x22;

/** The lines, without their line feeds. A line is valid until the next one. */
export function* linesOf(stored: Stored): Generator<Buffer> {
  let pieces: Buffer[] = [];
  for (const block of blocksOf(stored)) {
    let start = 0;
    for (let end = block.indexOf(LINE_FEED); end >= 0; end = block.indexOf(LINE_FEED, start)) {
      const line = block.subarray(start, end);
      yield pieces.length === 0 ? line : Buffer.concat([...pieces, line]);
      if (pieces.length > 0) pieces = [];
      start = end + 1;
    }
    if (start < block.length) pieces.push(Buffer.from(block.subarray(start)));
  }
}

/** A negative index counts from the end. */
export function lineAt({ stored, rows }: Pick<Records, 'stored' | 'rows'>, index: number): Buffer | undefined {
  const lastFile = index === -1 && stored.kind === 'files' ? stored.files.at(-1) : undefined;
  let ahead = lastFile ? Infinity : index < 0 ? rows + index : index;
  let last: Buffer | undefined;
  for (last of linesOf(lastFile ? fileRange(lastFile.path, 0, lastFile.length) : stored))
    if (ahead-- === 0) return last;
  return lastFile && last;
}

/** Like `linesOf`, but a line feed between quotes is part of a CSV cell. */
export function recordsOf({ layout, stored }: Records): Iterable<Buffer> {
  return layout.kind === 'csv' ? csvRows(stored) : linesOf(stored);
}

function* csvRows(stored: Stored): Generator<Buffer> {
  const pieces: Buffer[] = [];
  let isQuoted = false;
  for (const line of linesOf(stored)) {
    for (let at = line.indexOf(QUOTE); at >= 0; at = line.indexOf(QUOTE, at + 1)) isQuoted = !isQuoted;
    if (isQuoted) pieces.push(Buffer.from(line), Buffer.of(LINE_FEED));
    else yield pieces.length === 0 ? line : Buffer.concat([...pieces.splice(0), line]);
  }
}

/** A writer for records of this layout. Only JSON Lines can be cut into files at any line feed. */
export function writerFor({ kind }: Records['layout'], spool: Spool): SpoolWriter {
  return new SpoolWriter(spool, kind === 'json' ? { fileBytes: LINES_FILE_BYTES } : {});
}

/** A copy of the records after the first `count`. */
export function recordsAfter(records: Records, count: number, spool: Spool): Pick<Records, 'rows' | 'stored'> {
  const out = writerFor(records.layout, spool);
  let row = 0;
  for (const record of recordsOf(records)) {
    if (row++ < count) continue;
    out.write(record);
    out.byte(LINE_FEED);
  }
  return { rows: records.rows - count, stored: out.close() };
}
