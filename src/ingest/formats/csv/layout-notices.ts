import type { ReadOptions } from '../../../core/clauses/read-options.js';
import type { Notice } from '../../../core/notice.js';
import { note } from '../../../core/notice.js';
import { counted, formatCount } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';
import { excerpt } from '../../read-error.js';
import type { CsvLayout } from './csv-layout.js';
import { mayBeData } from './footer.js';
import { reportsFailure } from './plain-text.js';
import { textOf } from './sample-rows.js';
import type { Irregularity, TableScan } from './table-scan.js';

const IRREGULAR: Record<Irregularity, (rows: number, line: string) => Notice> = {
  short: (rows, line) =>
    note(`${counted(rows, 'short row')} ${rows === 1 ? 'was' : 'were'} padded with NULL, the first at line ${line}.`),
  spareCells: (rows, line) =>
    note(`Empty cells past the last column were dropped from ${counted(rows, 'row')}, the first at line ${line}.`),
  emptyRow: (rows, line) =>
    note(`${counted(rows, 'row')} of empty cells ${rows === 1 ? 'was' : 'were'} skipped, the first at line ${line}.`),
  section: (_, line) =>
    note(`Line ${line} looks like the label of a section, and was kept as a row. The rows under it are in the table.`),
  strayQuote: (_, line) =>
    doubtful(
      `A quote at line ${line} would swallow whole rows, so it was read as text. FORMAT TSV (quote = '') or (quote = '"') settles it.`,
    ),
  textQuotes: (_, line) =>
    note(
      `The file has no quoting, so its quotes were kept as text, the first at line ${line}. FORMAT TSV (quote = '') or (quote = '"') settles it.`,
    ),
  swallowedRows: (_, line) =>
    doubtful(
      `The quoted cell at line ${line} holds lines that look like whole rows. FORMAT CSV (quote = '') reads quotes as text, and (quote = '"') confirms the cell.`,
    ),
  repeatedHeader: (rows, line) =>
    doubtful(
      `The header comes again at line ${line}, and was kept as ${counted(rows, 'row')}. WHERE can leave it out, and FORMAT CSV (header = false) says that it is data.`,
    ),
  comment: (rows, line) =>
    doubtful(
      `Line ${line} looks like a comment, and such lines were kept as ${counted(rows, 'row')}. FORMAT CSV (comment = '#') drops them.`,
    ),
  backslashQuote: (_, line) =>
    doubtful(
      `A quote follows a backslash at line ${line}, and both were kept as text. FORMAT CSV (escape = '\\') reads it as an escape.`,
    ),
};

/** What was left out of the table, or guessed of its layout. */
export function layoutNotices(layout: CsvLayout, scan: TableScan, options: ReadOptions): Notice[] {
  const { dialect, comments, title, table, units, firstRow } = layout;
  const clause = layout.isSheet ? 'FORMAT XLSX' : dialect.width ? 'FORMAT HTML' : 'FORMAT CSV';
  const first = table[0] ? excerpt(textOf(table[0])) : '';
  const footer = options.skipFooter === undefined ? (scan.footer?.rows ?? []) : [];
  const notices = [
    comments[0] !== undefined &&
      note(
        `${counted(comments.length, 'comment line')} above the table ${comments.length === 1 ? 'was' : 'were'} skipped: ${excerpt(comments[0].trim())}. FORMAT CSV (comment = '#') confirms it, and (skip = 0) keeps them.`,
      ),
    scan.title !== undefined &&
      (title.doubtful ? doubtful : note)(
        `A title of ${counted(title.rows, 'row')} above the ${firstRow === 'data' ? 'table' : 'header'} was skipped${title.doubtful ? ', though some of it looks like data' : ''}: ${excerpt(scan.title)}. ${clause} (skip = n) says where the table starts.`,
      ),
    firstRow === 'data' &&
      options.header === undefined &&
      note(
        `The first row looks like data, so there is no header, and the columns are column0, column1 and so on: ${first}. ${clause} (header = true) or (header = false) settles it.`,
      ),
    firstRow === 'assumed' &&
      note(
        `The first row was taken as the header, though nothing sets it apart: ${first}. ${clause} (header = true) or (header = false) settles it.`,
      ),
    firstRow === 'doubtful' &&
      doubtful(
        `The first row was taken as the header, but it may be data: ${first}. ${clause} (header = true) or (header = false) settles it.`,
      ),
    units[0] !== undefined &&
      note(
        `A row of units under the header was skipped: ${excerpt(textOf(units[0]))}. COLUMNS keeps it if it makes a column of values VARCHAR.`,
      ),
    firstRow === 'inherited' && note("A later page has no header, so it took the first page's."),
    footer[0] !== undefined &&
      (footer.some((row) => reportsFailure(textOf(row)) || mayBeData(row, scan.profiles.length)) ? doubtful : note)(
        `A footer of ${counted(footer.length, 'row')} below the table was skipped: ${excerpt(textOf(footer[0]))}. ${clause} (skip_footer = n) says where the table ends.`,
      ),
    scan.footer?.total !== undefined &&
      options.skipFooter === undefined &&
      note(
        `The last row looks like a total, and was kept: ${excerpt(textOf(scan.footer.total))}. ${clause} (skip_footer = n) drops the last n lines.`,
      ),
    layout.looseCommas &&
      note(
        "The first row has no delimiter, so there is one column, and commas are part of its cells. FORMAT CSV (delimiter = ',', skip = n) says otherwise.",
      ),
    layout.spaced &&
      note(
        `A space follows each delimiter, and text cells keep it.${dialect.delimiter === ',' ? ' trim() drops it.' : ''}`,
      ),
    dialect.quote === undefined &&
      !dialect.width &&
      table.length > 0 &&
      table.every(({ cells }) => cells.some((cell) => /^'.*'$/.test(cell))) &&
      note(`Cells are in single quotes, which were kept as text. FORMAT CSV (quote = '''') drops them.`),
    // A delimiter that ends every row is a writer's habit, and shifts nothing.
    ...[...scan.irregular].map(
      ([kind, { rows, line }]) =>
        !(kind === 'spareCells' && rows === scan.rows) && IRREGULAR[kind](rows, formatCount(line)),
    ),
  ];
  return notices.filter((notice) => notice !== false);
}
