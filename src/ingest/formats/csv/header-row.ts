import { plainNumber } from '../../typing/spellings.js';
import { readsAsNames } from './name-words.js';
import { columnKinds, compareKinds, isValue, type SampleRow, textOf } from './sample-rows.js';

const MAX_TITLE_ROWS = 40;
/** How many rows below a header must mostly be as wide as it. */
const AGREEING_ROWS = 5;

/**
 * What a table's first row is. A `plain` header differs in kind from the values below it, and a `worded` one only reads
 * as names. Nothing speaks for or against an `assumed` one. A `doubtful` one is kept as the header, with a warning.
 */
export type HeaderVerdict = 'plain' | 'worded' | 'assumed' | 'doubtful' | 'data';

export interface Title {
  /** The rows above the header that are not blank. */
  readonly rows: number;
  /** Some of them could be data. */
  readonly doubtful: boolean;
}

export const NO_TITLE: Title = { rows: 0, doubtful: false };

export function judgeHeader(row: SampleRow, below: readonly SampleRow[]): HeaderVerdict {
  const kinds = columnKinds(below.length > 0 ? below : [row]);
  const { alike, unlike } = compareKinds(row, kinds);
  if (alike.length === 0) {
    if (unlike.length > 0) return 'plain';
    if (recurs(row, below)) return 'doubtful';
    if (readsAsNames(row, below)) return 'worded';
    const lacksName = kinds.some((kind, column) => kind && column > 0 && !row.cells[column]);
    return lacksName || hasCode(row, below) ? 'doubtful' : 'assumed';
  }
  if (below.length === 0 && alike.length > 1 && alike.every((column) => kinds[column] === 'date')) return 'assumed';
  const cells = alike.map((column) => row.cells[column]?.trim() ?? '');
  const steps = cells.slice(1).map((cell, index) => Number(cell) - Number(cells[index]));
  const ascends = steps.length > 0 && steps.every((step) => step > 0);
  if (cells.every(isYear) && (ascends || steps.every((step) => step < 0) || unlike.length > 0)) {
    const under = below.flatMap((other) => alike.map((column) => other.cells[column]?.trim()).filter(Boolean));
    const overYears = under.length > 0 && under.every(isYear);
    // A lone 2000 over 3500 and 1800 is as likely an amount.
    const isLoneAmount = alike.length === 1 && under.every((cell) => /^\d{4}$/.test(cell ?? ''));
    if (unlike.length > 0) return 'plain';
    if (!overYears && !isLoneAmount) return alike.length > 1 || readsAsNames(row, below) ? 'plain' : 'assumed';
    if (!overYears || steps.length > 0) return 'doubtful';
  }
  // As pandas writes a table without names.
  if (row.first === 1 && row.cells.slice(1).every((cell, index) => cell === String(index))) return 'plain';
  if (unlike.length > 0) return ascends || alike.length < unlike.length ? 'plain' : 'doubtful';
  // Ages, weeks or positions head columns in rising order.
  const labelsColumns =
    ascends && cells.length > 2 && (!isValue(row.kinds[0]) || (cells.join().startsWith('0,1,2') && below.length > 0));
  return labelsColumns ? 'doubtful' : 'data';
}

/** Names do not come again among the values, except in a repeated header. */
function recurs(row: SampleRow, below: readonly SampleRow[]): boolean {
  const others = below.filter(({ cells }) => cells.join() !== row.cells.join());
  const repeats = row.cells.filter((cell, at) => row.kinds[at] && others.some(({ cells }) => cells[at] === cell));
  return row.filled > 1 && repeats.length > 0;
}

/** Some cell has the pattern of all the codes below it, as `AB-12` has of `CD-345`. */
function hasCode({ cells }: SampleRow, below: readonly SampleRow[]): boolean {
  const pattern = (cell = ''): string => cell.replace(/\d+/g, '9').replace(/\p{L}+/gu, 'a');
  const isCode = (cell: string, at: number): boolean =>
    /\d/.test(cell) && below.every((row) => pattern(row.cells[at]) === pattern(cell));
  return below.length > 0 && cells.some(isCode);
}

function isYear(cell = ''): boolean {
  return /^(1[89]|2[01])\d\d$/.test(cell);
}

/** The most rows that are all a title, facts or names of groups, above a row that can start the table. */
export function findTitle(rows: readonly SampleRow[], isOneColumn: boolean, hasHeader: boolean | undefined): Title {
  let title = isOneColumn && hasHeader !== false ? titleOfOneColumn(rows) : undefined;
  const most = isOneColumn || hasHeader === false ? 0 : Math.min(MAX_TITLE_ROWS, rows.length - 1);
  for (let count = most; count > 0; count--) title ??= titleAbove(rows, count);
  return title ?? titleOverData(rows, hasHeader) ?? NO_TITLE;
}

function titleAbove(rows: readonly SampleRow[], count: number): Title | undefined {
  const [above, header, body] = [rows.slice(0, count), rows[count] as SampleRow, rows.slice(count + 1)];
  const lastBlank = rows.findLastIndex(({ afterBlank }, index) => afterBlank && index <= count);
  const width = header.cells.length;
  const next = firstBlock(body).slice(0, AGREEING_ROWS);
  const fitting = next.filter(({ cells, extent }) => cells.length >= header.extent && extent <= width);
  if (header.filled < 2 || 2 * fitting.length < next.length) return undefined;
  if (body.length === 0 && (lastBlank < 1 || header.isSpaced || header.values.length > 0)) return undefined;
  const used = Math.max(header.extent, ...fitting.map(({ extent }) => extent));
  // A sheet's table may start in any column.
  const span = used - Math.min(header.first, ...fitting.map(({ first }) => first));
  // The name of a group may stand over each of its columns.
  const isSparse = ({ cells, filled, first, extent }: SampleRow): boolean =>
    filled <= span / 2 || (first > header.first && new Set(cells.slice(first, extent)).size === 1);
  const isProse = (row: SampleRow): boolean => row.isSpaced && !header.isSpaced;
  // Most rows of data are ruled out here, before any cell is looked into.
  const standsApart = (row: SampleRow): boolean => isSparse(row) || isProse(row) || row.cells.length !== width;
  if (!above.every((row, index) => index < lastBlank || standsApart(row))) return undefined;

  const verdict = judgeHeader(header, body);
  const isPlain = verdict === 'plain' || (verdict === 'assumed' && header.values.some(isYear));
  const mayBeNumbered = verdict === 'doubtful' && lastBlank > 0 && above.every(({ filled }) => filled === 1);
  if (header.values.length > 0 && !isPlain && !mayBeNumbered) return undefined;
  const kinds = columnKinds(body);
  const fitsTable = (row: SampleRow): boolean => {
    const { alike, unlike } = compareKinds(row, kinds);
    return row.extent === used && alike.length > 0 && unlike.length === 0;
  };
  const isTitleRow = (row: SampleRow, index: number): boolean => {
    const setOff = index < lastBlank;
    // Between two columns of text, a lone name above them is as likely a header with a blank.
    if (row.filled === 1)
      return isPlain || setOff || row.cells.length < width || (used > 2 && row.first <= header.first);
    if (isProse(row)) return isPlain || setOff || row.cells.length !== width;
    if (row.cells.length < used) return isPlain || setOff;
    if (row.extent > width) return isPlain;
    if (row.filled < span) return isPlain ? setOff || isSparse(row) : setOff && above[0]?.filled === 1;
    if (!isPlain || !setOff || row.cells.join() === header.cells.join() || (used > 2 && fitsTable(row))) return false;
    return count > 1 || row.values.length > 0 || compareKinds(header, kinds).unlike.length > 1;
  };
  // A table's sections may each look like a header, but a title does not hold a run of the table's rows.
  const shapes = new Set((isPlain ? body : [header, ...body]).map((row) => row.kinds.join()));
  const alike = above.filter((row) => row.filled > 1 && shapes.has(row.kinds.join()));
  if (!above.every(isTitleRow) || alike.length >= AGREEING_ROWS) return undefined;
  // One name and then blanks, right above text, is a header as well as it is a title.
  const top = rows[0] as SampleRow;
  const mayBeHeader = count === 1 && lastBlank < 1 && top.cells.length === width && !isPlain && verdict !== 'worded';
  if (mayBeHeader && readsAsNames(top, [header, ...body]) && !/\s/.test(textOf(top))) return undefined;

  // Rows with values may be the table, and what follows them a footnote or a second table.
  const records = above.filter((row) => row.values.length > 0 && !isProse(row));
  const keyed = records.filter(({ kinds, first }) => !isValue(kinds[first]));
  const areFacts = keyed.length === records.length && (isValue(kinds[0]) || keyed.every(({ extent }) => extent < used));
  if (records.length > 0 && !areFacts && body.length < records.length + Number(count > 1 && keyed.length === 0))
    return undefined;
  return {
    rows: count,
    doubtful:
      mayBeHeader || records.length - keyed.length > 1 || records.some((row) => row.filled > 1 && fitsTable(row)),
  };
}

/**
 * Lines of words above rows that have no header. Without an empty row between them, the words could be the name of one
 * column whose cells hold the delimiter, as `1,234` and `12 Main St, Leeds` do.
 */
function titleOverData(rows: readonly SampleRow[], hasHeader: boolean | undefined): Title | undefined {
  const count = rows.findIndex(({ filled, isSpaced, cells }, index) => {
    const next = rows[index + 1];
    return filled > 1 && (!isSpaced || next?.isSpaced || (next?.cells.length === cells.length && !next.afterBlank));
  });
  const [above, [first, ...below]] = [rows.slice(0, count), rows.slice(count)];
  if (count < 1 || count > MAX_TITLE_ROWS || hasHeader || !first || below.length === 0) return undefined;
  const isData = hasHeader === false || ['data', 'doubtful'].includes(judgeHeader(first, below));
  const fits = ({ cells }: SampleRow): boolean => cells.length === first.cells.length;
  if (!isData || !above.every(({ values }) => values.length === 0) || !below.slice(0, AGREEING_ROWS).every(fits))
    return undefined;
  const isNumber = (row: SampleRow): boolean =>
    (plainNumber(textOf(row), '.') ?? plainNumber(textOf(row), ',')) !== undefined;
  const isOneCell = first.isSpaced || [first, ...below].every(isNumber);
  const mayBeHeader = above.some(fits) && (first.filled < 3 || !/\s/.test(textOf(above[0] as SampleRow)));
  return first.afterBlank || !(isOneCell || mayBeHeader) ? { rows: count, doubtful: false } : undefined;
}

/** One column shows a title only by an empty row, then a name, and then nothing but values. */
function titleOfOneColumn(rows: readonly SampleRow[]): Title | undefined {
  const count = rows.findIndex(({ kinds }) => kinds.some(isValue)) - 1;
  const [header, first] = [rows[count], rows[count + 1]];
  if (count < 1 || count > MAX_TITLE_ROWS || !header?.afterBlank || first?.afterBlank) return undefined;
  const isPlain = header.kinds.includes('text') && rows.slice(count + 1).every(({ kinds }) => kinds.some(isValue));
  return isPlain ? { rows: count, doubtful: false } : undefined;
}

/** The rows up to the first blank one that follows some. */
export function firstBlock(rows: readonly SampleRow[]): readonly SampleRow[] {
  const end = rows.findIndex(({ afterBlank }, index) => afterBlank && index > 0);
  return end < 0 ? rows : rows.slice(0, end);
}
