import { isMissingMark } from '../../typing/spellings.js';
import { RowScanner } from './row-scanner.js';
import { type SampleRow, sampleRows } from './sample-rows.js';

/** How much of a file, from its first quote, shows whether it has quoting. */
export const QUOTE_EVIDENCE_BYTES = 2 ** 15;

/**
 * Whether the quotes in these rows with tabs are text. The TSV standard has no quoting, but spreadsheets and CSV libraries
 * write it. They quote either every text or only the cells that need it, and leave no quote astray.
 * `firstRows` are the table's own first rows of data. Undefined if `rows` hold no whole row.
 */
export function quotesAreText(rows: Buffer, last: boolean, firstRows: readonly SampleRow[]): boolean | undefined {
  const bytes = Buffer.concat([rows, Buffer.alloc(8)]);
  const sample = sampleRows(new RowScanner({ delimiter: '\t' }), { bytes, start: 0, end: rows.length, last }, Infinity);
  if (sample.length === 0) return undefined;
  if (sample.some((row) => textsOf(row, 1).some((cell) => /["\t\r\n]/.test(cell)))) return false;
  if (sample.some(({ strayQuote }) => strayQuote)) return true;
  // Quotes are needless around a text that has no mark which the bare texts of its column lack.
  const bareMarks: string[] = [];
  for (const row of [...firstRows, ...sample]) {
    for (const [column, cell] of textsOf(row, 0).entries()) {
      if (isWords(cell)) bareMarks[column] = (bareMarks[column] ?? '') + marksOf(cell).join('');
    }
  }
  const isNeedless = (cell: string, column: number): boolean =>
    isWords(cell) &&
    cell === cell.trim() &&
    bareMarks[column] !== undefined &&
    marksOf(cell).every((mark) => bareMarks[column]?.includes(mark));
  return sample.some((row) => textsOf(row, 1).some(isNeedless));
}

/** The row's quoted cells, or its bare ones. The others are empty. */
function textsOf({ cells, quoted }: SampleRow, isQuoted: 0 | 1): string[] {
  return cells.map((cell, column) => (quoted[column] === isQuoted ? cell : ''));
}

function isWords(cell: string): boolean {
  return /\p{L}{2}/u.test(cell) && !isMissingMark(cell);
}

function marksOf(cell: string): string[] {
  return cell.match(/[^a-z\d]/gi) ?? [];
}
