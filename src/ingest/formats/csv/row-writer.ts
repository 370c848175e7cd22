import type { SpoolWriter } from '../../spool/spool-writer.js';
import { COMMA, LINE_FEED, QUOTE, type RowScanner } from './row-scanner.js';

/** Text as a cell, which is in quotes unless it is empty. */
export function toCsvCell(text: string): string {
  return text && `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;
}

/** Writes one scanned cell for a file with commas. */
export function writeCell(out: SpoolWriter, bytes: Buffer, scanner: RowScanner, cell: number): void {
  const start = scanner.starts[cell] as number;
  const end = scanner.ends[cell] as number;
  const quoted = scanner.quoted[cell] === 1;
  if (!quoted && !needsQuotes(bytes, start, end)) {
    out.write(bytes, start, end);
    return;
  }
  out.byte(QUOTE);
  if (quoted && scanner.standardQuotes) out.write(bytes, start, end);
  else out.text(scanner.cell(bytes, cell).replaceAll('"', '""'));
  out.byte(QUOTE);
}

/** Writes the scanned row with exactly `width` cells. */
export function writeRow(out: SpoolWriter, bytes: Buffer, scanner: RowScanner, width: number): void {
  for (let cell = 0; cell < width; cell++) {
    if (cell < scanner.count) writeCell(out, bytes, scanner, cell);
    out.byte(cell + 1 < width ? COMMA : LINE_FEED);
  }
}

/** DuckDB would drop a byte-order mark from the start of a file. */
export function startsLikeMark(bytes: Buffer, start: number): boolean {
  return bytes[start] === 0xef;
}

function needsQuotes(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] === COMMA || bytes[at] === QUOTE) return true;
  return start < end && startsLikeMark(bytes, start);
}
