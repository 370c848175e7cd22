import type { ReadOptions } from '../../../core/read-options.js';
import { RowScanner, UNFINISHED } from './row-scanner.js';
import { isMissingMark } from './spellings.js';

/** In the order that settles a tie: the rarer a mark is in ordinary text, the more it means. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_ROWS = 100;
const MAX_TITLE_ROWS = 30;

export interface CsvLayout {
  /** Empty for a file of one column. */
  readonly delimiter: string;
  /** The length of a `sep=;` line. */
  readonly start: number;
  /** Rows above the header that are not blank. */
  readonly titleRows: number;
  /** Every row ends with a delimiter that the header lacks. */
  readonly trailingDelimiter: boolean;
  /** It has one column, though its rows hold commas outside quotes. */
  readonly looseCommas?: boolean;
  /** A space follows every delimiter, and so begins some cells of text. */
  readonly spaced?: boolean;
}

interface Row {
  readonly cells: readonly string[];
  readonly quoted: Uint8Array;
  readonly filled: number;
  readonly strayQuote: boolean;
  beforeBlank: boolean;
}

/** Judges the delimiter and the header's place from the first rows. The rest of the file must then agree. */
export function detectLayout(head: Buffer, complete: boolean, tabs: boolean, options: ReadOptions): CsvLayout {
  const [line = '', stated] = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n|$)/i.exec(head.toString('utf8', 0, 256)) ?? [];
  const start = Buffer.byteLength(line);
  const bytes = Buffer.concat([head.subarray(start), Buffer.alloc(8)]);
  const findsTitle = options.header !== false && options.skip === undefined;
  const judge = (delimiter: string): CsvLayout & { score: number } => {
    const rows = sampleRows(bytes, complete, delimiter);
    const titleRows = findsTitle ? countTitleRows(rows) : 0;
    const [header, ...data] = rows.slice(titleRows);
    const width = header?.cells.length ?? 0;
    const trailingDelimiter = data.length > 0 && data.every(({ cells }) => cells.length === width + 1 && !cells[width]);
    const fit = ({ cells: { length }, strayQuote }: Row): number =>
      (length === width || trailingDelimiter ? 1 : length > 1 ? 0.4 : 0) - (strayQuote ? 0.5 : 0);
    const mean = data.reduce((sum, row) => sum + fit(row), 0) / data.length;
    const agreement = data[0] ? fit(data[0]) / 2 + mean : 1.5;
    const doubts = (titleRows > 0 ? 0.3 : 0) + (header?.strayQuote ? 0.5 : 0) - (tabs && delimiter === '\t' ? 1 : 0);
    const prose = titleRows > 0 && !rows[titleRows - 1]?.beforeBlank && readsAsProse(rows.slice(titleRows));
    const hasText = data.some(({ cells, quoted }) => cells.some((cell, at) => !quoted[at] && /^ \p{L}/u.test(cell)));
    return {
      delimiter,
      start,
      titleRows,
      trailingDelimiter,
      spaced: hasText && options.delimiter === undefined && rows.slice(titleRows).every(isPadded),
      score: width < 2 || prose ? -Infinity : agreement - doubts,
    };
  };
  const given = options.delimiter?.replace(/^\\t$/, '\t') ?? (options.format === 'tsv' ? '\t' : stated);
  if (given !== undefined) return judge(given);
  const present = DELIMITERS.filter((delimiter) => bytes.includes(delimiter));
  const best = present
    .map(judge)
    .reduce<CsvLayout & { score: number }>((one, other) => (other.score > one.score ? other : one), {
      delimiter: '',
      start,
      titleRows: 0,
      trailingDelimiter: false,
      score: -Infinity,
    });
  if (best.delimiter !== '') return best;
  const rows = sampleRows(bytes, complete, '');
  // A first row longer than the sample tells nothing, and is too wide to be one cell.
  if (!complete && rows.length === 0) return judge(commonest(bytes));
  const looseCommas = sampleRows(bytes, complete, ',').some(({ cells }) => cells.length > 1);
  return { ...best, titleRows: findsTitle ? titleOfOneColumn(rows) : 0, looseCommas };
}

/** One column shows a title only by an empty row, then a name, and then nothing but numbers or dates. */
function titleOfOneColumn(rows: readonly Row[]): number {
  const firstValue = rows.findIndex(({ cells }) => cells.some(isValue));
  const [title, header] = [rows[firstValue - 2], rows[firstValue - 1]];
  if (!title?.beforeBlank || !header || header.beforeBlank || firstValue > MAX_TITLE_ROWS) return 0;
  const isPlain = rows.slice(firstValue).every(({ cells }) => cells.every(isValue));
  return isPlain && header.cells.every((cell) => /\p{L}/u.test(cell) && !isMissingMark(cell)) ? firstValue - 1 : 0;
}

function commonest(bytes: Buffer): string {
  const count = (delimiter: string): number => bytes.toString('latin1').split(delimiter).length;
  return DELIMITERS.reduce((one, other) => (count(other) >= count(one) ? other : one));
}

function sampleRows(bytes: Buffer, complete: boolean, delimiter: string): Row[] {
  const scanner = new RowScanner(delimiter);
  const end = bytes.length - 8;
  const rows: Row[] = [];
  for (let at = 0; at < end && rows.length < SAMPLE_ROWS; ) {
    at = scanner.row(bytes, at, end, complete);
    if (at === UNFINISHED) break;
    const previous = rows.at(-1);
    if (!scanner.isBlank(bytes)) {
      const cells = scanner.cells(bytes);
      const filled = cells.filter((cell) => cell.trim() !== '').length;
      const quoted = scanner.quoted.slice(0, cells.length);
      rows.push({ cells, quoted, filled, strayQuote: scanner.strayQuote, beforeBlank: false });
    } else if (previous) previous.beforeBlank = true;
  }
  return rows;
}

/** The rows before the first that can head the table. None, unless that one is plainly a header. */
function countTitleRows(rows: readonly Row[]): number {
  const width = usualWidth(rows);
  const used = Math.min(width, Math.max(...rows.map(({ cells }) => cells.findLastIndex(Boolean) + 1)));
  const count = rows.findIndex((row, index) => !isTitle(row, rows.slice(index + 1), width, used));
  const header = rows[count];
  if (count <= 0 || count > MAX_TITLE_ROWS || !header || header.filled < 2 || header.cells.length < width) return 0;
  // Without a blank row to set it off, a title looks just like the header of a single column over rows that hold marks.
  const setOff = rows.slice(0, count).some(({ beforeBlank }) => beforeBlank);
  const hasValues = header.cells.some((cell) => isValue(cell) && !isPeriod(cell));
  if (header.cells.every(isValue) || (hasValues && !(setOff && countsUp(header.cells)))) return 0;
  return setOff || rows.length > count + 1 ? count : 0;
}

/** `used` is `width` without the empty columns at its end. */
function isTitle({ cells, filled, beforeBlank }: Row, below: readonly Row[], width: number, used: number): boolean {
  if (filled === 1 && cells[0]?.trim()) return true;
  if (cells.length !== width && cells[0]?.startsWith('#')) return true;
  // Words have a space after their commas, which the table below them lacks.
  if (cells.length < width && isSpaced(cells) && below[0] && !isSpaced(below[0].cells)) return true;
  // Names of groups of columns, above the names of the columns.
  const [names, first] = below;
  if (filled <= used / 2 && names?.filled === used && !names.cells.some(isValue) && first?.cells.some(isValue))
    return true;
  const isNarrow = (row: Pick<Row, 'cells' | 'filled'>): boolean => !row.cells[used - 1] || row.filled <= used / 2;
  const blockEnd = beforeBlank ? 0 : below.findIndex((row) => row.beforeBlank) + 1;
  return isNarrow({ cells, filled }) && (beforeBlank || (blockEnd > 0 && below.slice(0, blockEnd).every(isNarrow)));
}

/** The commonest width, and the greater of two that tie. */
function usualWidth(rows: readonly Row[]): number {
  const counts = new Map<number, number>();
  const setOff = rows
    .slice(0, MAX_TITLE_ROWS)
    .findLastIndex((row, index) => row.beforeBlank && index < rows.length - 2);
  for (const { cells } of rows.slice(setOff + 1)) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return (
    [...counts].sort(([width, count], [otherWidth, otherCount]) => otherCount - count || otherWidth - width)[0]?.[0] ??
    0
  );
}

function isValue(cell: string): boolean {
  return /^\s*-?[\d.,]*\d\s*$/.test(cell) || /^\s*\d{4}-\d\d-\d\d/.test(cell);
}

/** Years and dates head columns as often as they fill them. */
function isPeriod(cell: string): boolean {
  return /^\s*(19|20)\d\d(-\d\d-\d\d)?\s*$/.test(cell);
}

/** Months, weeks and ages head columns as 1, 2, 3. */
function countsUp(cells: readonly string[]): boolean {
  const numbers = cells.filter(isValue).map(Number);
  return numbers.length > 2 && numbers.every((number, index) => number - index === numbers[0]);
}

/** Such as `Smith, John` under `name`: a space after every mark, and no number between them. */
function readsAsProse(rows: readonly Row[]): boolean {
  return rows.every(({ cells }) => !cells.some(isValue) && isSpaced(cells));
}

function isPadded({ cells, quoted }: Row): boolean {
  return cells.every((cell, index) => index === 0 || quoted[index] === 1 || cell.startsWith(' '));
}

function isSpaced(cells: readonly string[]): boolean {
  return cells.slice(1).every((cell) => cell.startsWith(' '));
}
