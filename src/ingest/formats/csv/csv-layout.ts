import type { ReadOptions } from '../../../core/clauses/read-options.js';
import type { Peeked } from '../../../core/peek.js';
import { foldName } from '../../../duckdb/quote.js';
import { findTitle, firstBlock, type HeaderVerdict, judgeHeader, NO_TITLE, type Title } from './header-row.js';
import { type Dialect, RowScanner } from './row-scanner.js';
import { columnKinds, compareKinds, type SampleRow, sampleRows } from './sample-rows.js';
import { findUnits } from './units-row.js';

/** In the order that settles a tie: the rarer a mark is in ordinary text, the more it means. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_ROWS = 100;

/** What is known of a table before its bytes are looked at. */
export interface TableHints {
  /** Its labels say that tabs are the delimiter. */
  readonly tabs?: boolean;
  /** It is read as CSV only for want of any other sign. */
  readonly guessed?: boolean;
  /** The number of columns of the sheet or the HTML table that it was written from. */
  readonly width?: number;
  /** It was written from a sheet, with quotes around the cells that are text and no others. */
  readonly isSheet?: boolean;
  /** The header of the first page, which this one may lack, and that page's delimiter. */
  readonly earlierHeader?: readonly string[];
  readonly earlierDelimiter?: string;
}

export interface CsvLayout extends TableHints {
  /** Its delimiter is empty for a file of one column. */
  readonly dialect: Dialect;
  /** The bytes and the lines that a `sep=;` line and the leading comments take. */
  readonly start: number;
  readonly startLines: number;
  readonly comments: readonly string[];
  readonly title: Title;
  /** The table's first rows, from the header on, and the rows of units that are left out of them. */
  readonly table: readonly SampleRow[];
  readonly units: readonly SampleRow[];
  /** `inherited` is data, under the first page's header. */
  readonly firstRow: HeaderVerdict | 'inherited';
  /** It has one column, though its rows hold commas outside quotes. */
  readonly looseCommas: boolean;
  /** A space follows every delimiter, and so begins some cells of text. */
  readonly spaced: boolean;
}

interface LayoutCandidate extends Pick<CsvLayout, 'dialect' | 'title' | 'table'> {
  readonly score: number;
}

/** Judges the delimiter and the header's place from the first rows. The rest of the file must then agree. */
export function detectLayout({ head, complete }: Peeked, hints: TableHints, options: ReadOptions): CsvLayout {
  const { width, earlierHeader } = hints;
  const [line = '', stated] = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n|$)/i.exec(head.toString('utf8', 0, 256)) ?? [];
  const bytes = Buffer.concat([head, Buffer.alloc(8)]);
  // A later page that has lost the header has lost what stood above it too.
  const lacksHeader = earlierHeader !== undefined && !hasNames(head.toString(), earlierHeader);
  const findsTitle = options.skip === undefined && !lacksHeader;
  const given =
    options.delimiter?.replace(/^\\t$/, '\t') ??
    (options.format === 'tsv' ? '\t' : (stated ?? (lacksHeader ? hints.earlierDelimiter : undefined)));
  const dialectOf = (delimiter: string): Dialect => {
    const { quote, escape: escapeMark, comment } = options;
    return width ? { delimiter: ',', width } : { delimiter, quote, escape: escapeMark, comment };
  };
  const rowsFrom = (start: number, delimiter: string): SampleRow[] =>
    sampleRows(new RowScanner(dialectOf(delimiter)), { bytes, start, end: head.length, last: complete }, SAMPLE_ROWS);
  const bestFrom = (start: number): LayoutCandidate => {
    const judge = (delimiter: string): LayoutCandidate => {
      const rows = rowsFrom(start, delimiter);
      const isOneColumn = delimiter === '' || rows.every(({ filled }) => filled === 1);
      const title = findsTitle ? findTitle(rows, isOneColumn, options.header) : NO_TITLE;
      const table = rows.slice(title.rows);
      const score = agreement(table, title) + Number(hints.tabs === true && delimiter === '\t');
      return { dialect: dialectOf(delimiter), title, table, score };
    };
    if (given !== undefined || width) return judge(given ?? ',');
    const candidates = DELIMITERS.filter((delimiter) => bytes.includes(delimiter)).map(judge);
    const best = candidates.reduce((one, other) => (other.score > one.score ? other : one), judge(''));
    // A first row longer than the sample tells nothing, and is too wide to be one cell.
    return !complete && best.table.length === 0 ? judge(commonest(head)) : best;
  };

  const afterSep = Buffer.byteLength(line);
  const findsComments = options.comment === undefined && options.skip === undefined && !width && !lacksHeader;
  let comments = findsComments ? hashLines(head.toString('utf8', afterSep)) : [];
  const after = (lines: readonly string[]): number => afterSep + Buffer.byteLength(lines.join(''));
  let best = bestFrom(after(comments));
  const last = after(comments.slice(0, -1));
  if (comments.length > 0 && isTableRow(rowsFrom(last, best.dialect.delimiter)[0], best, options)) {
    comments = comments.slice(0, -1);
    best = bestFrom(last);
  }
  const start = after(comments);
  const { dialect, title } = best;
  const firstRow = judgeFirstRow(best, hints, options);
  const units = firstRow === 'data' || firstRow === 'inherited' ? [] : unitsOf(best.table, options);
  const table = best.table.toSpliced(1, units.length);
  const hasText = table
    .slice(1)
    .some(({ cells, quoted }) => cells.some((cell, at) => !quoted[at] && /^ \p{L}/u.test(cell)));
  return {
    ...hints,
    dialect,
    start,
    startLines: Number(line !== '') + comments.join('').split(/\r\n?|\n/).length - 1,
    comments,
    title,
    table,
    units,
    firstRow,
    looseCommas: dialect.delimiter === '' && rowsFrom(start, ',').some(({ cells }) => cells.length > 1),
    spaced: hasText && given === undefined && !width && dialect.delimiter !== '' && table.every(isPadded),
  };
}

/** The rows of units under the header, unless COLUMNS asks for a column of values as text. */
function unitsOf([header, ...rows]: readonly SampleRow[], { columns = [] }: ReadOptions): SampleRow[] {
  const units = findUnits(rows);
  const kinds = columnKinds(rows.slice(units.length));
  const names = header?.cells.flatMap((name, column) => (kinds[column] ? foldName(name.trim()) : []));
  const isKept = columns.some(
    ({ name, type }) => names?.includes(foldName(name)) && /^(?:varchar|text|string)/i.test(type),
  );
  return isKept ? [] : units;
}

/** Whether some line has at least half of the header's words. */
function hasNames(text: string, header: readonly string[]): boolean {
  const names = new Set(header.join().match(/\w+/g));
  return text
    .split(/[\r\n]+/, SAMPLE_ROWS)
    .some((line) => 2 * (line.match(/\w+/g) ?? []).filter((word) => names.has(word)).length >= names.size);
}

/** The leading lines that start with `#`, each with the line breaks after it. None if such lines are the table's rows. */
function hashLines(text: string): string[] {
  const lines: string[] = text.match(/"?#[^\r\n]*[\r\n]+/gy) ?? [];
  const rest = text.slice(lines.join('').length);
  const areRows = lines.length > 1 && lines.every((line) => /^"?#\w+"?[,;|\t]\S/.test(line)) && /^"?#\w/m.test(rest);
  return areRows || /^("?#[^\r\n]*)?\s*$/.test(rest) ? [] : lines;
}

/** Whether the last line with a `#` is the table's first row, as `#id,name` is. */
function isTableRow(row: SampleRow | undefined, { table, title }: LayoutCandidate, options: ReadOptions): boolean {
  const [first, ...below] = table;
  if (!row || !first || row.cells.length < first.extent || row.extent > first.cells.length) return false;
  const verdict = judgeHeader(first, below);
  if (row.cells.length === 1) return /^#\S*$/.test(row.cells[0] ?? '') && verdict !== 'plain';
  if (row.filled === 1 || (row.isSpaced && !first.isSpaced) || title.rows > 0) return false;
  return options.header === false ? /^#\w/.test(row.cells[0] ?? '') : verdict !== 'plain';
}

/** How well the rows fit the first one's width. */
function agreement([header, ...below]: readonly SampleRow[], title: Title): number {
  const width = header?.cells.length ?? 0;
  // Such as `Smith, John` under `name`: a space after every mark, and no number between them.
  const isProse = (row: SampleRow): boolean => row.values.length === 0 && (row.isSpaced || row.cells.length === 1);
  if (!header || width < 2) return -Infinity;
  if (title.rows > 0 && !header.afterBlank && [header, ...below].every(isProse)) return -Infinity;
  const fit = ({ cells: { length }, extent, strayQuote }: SampleRow): number =>
    (length >= width && extent <= width ? 1 : length > 1 ? 0.4 : 0) - (strayQuote ? 0.5 : 0);
  const data = firstBlock(below);
  const mean = data.reduce((sum, row) => sum + fit(row), 0) / data.length;
  const doubts = (title.rows > 0 ? 0.3 + title.rows / 1000 : 0) + (header.strayQuote ? 0.5 : 0);
  // A few facts may stand above a longer table that has another delimiter.
  const isOutnumbered = 2 * below.filter(({ cells }) => cells.length === 1).length > below.length;
  return (data[0] ? fit(data[0]) / 2 + mean : title.rows > 0 ? 1 : 1.5) - doubts - Number(isOutnumbered) / 2;
}

function judgeFirstRow(
  { table: [first, ...below], title }: LayoutCandidate,
  { earlierHeader }: TableHints,
  options: ReadOptions,
): CsvLayout['firstRow'] {
  if (options.header === false) return 'data';
  if (!first) return 'assumed';
  if (earlierHeader) return title.rows === 0 && continuesTable(first, below, earlierHeader) ? 'inherited' : 'plain';
  if (options.header) return 'plain';
  const verdict = judgeHeader(first, below);
  // Under a title, numbers that count up are the names of columns.
  const [start = 0, ...others] = first.values.map(Number);
  const countsUp = others.length > 1 && others.every((number, index) => number === start + index + 1);
  return title.rows > 0 && countsUp && verdict !== 'data' ? 'plain' : verdict;
}

/** Whether a later page starts with data. Its header, if it has one, may add or move columns. */
function continuesTable(first: SampleRow, below: readonly SampleRow[], header: readonly string[]): boolean {
  const known = first.cells.filter((cell) => cell.trim() !== '' && header.includes(cell.trim())).length;
  const { alike, unlike } = compareKinds(first, columnKinds(below.length > 0 ? below : [first]));
  if (known === first.filled) return false;
  if (known > 0)
    return 2 * known < first.filled ? unlike.length === 0 : alike.length > 0 && unlike.length === 0 && known < 2;
  return unlike.length === 0 || (first.cells.length === header.length && unlike.length < first.filled);
}

function commonest(bytes: Buffer): string {
  const count = (delimiter: string): number => bytes.toString('latin1').split(delimiter).length;
  return DELIMITERS.reduce((one, other) => (count(other) >= count(one) ? other : one));
}

function isPadded({ cells, quoted }: SampleRow): boolean {
  return cells.every((cell, index) => index === 0 || quoted[index] === 1 || cell.startsWith(' '));
}
