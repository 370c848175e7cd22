import type { ReadOptions } from '../../../core/clauses/read-options.js';
import { type Notice, note } from '../../../core/notice.js';
import { counted, formatCount } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';
import { excerpt } from '../../read-error.js';
import type { CsvLayout } from './csv-layout.js';
import { mayBeData } from './footer.js';
import { IRREGULAR } from './irregular-rows.js';
import { reportsFailure } from './plain-text.js';
import { textOf } from './sample-rows.js';
import type { TableScan } from './table-scan.js';

/** What was left out of the table, or guessed of its layout. */
export function layoutNotices(layout: CsvLayout, scan: TableScan, options: ReadOptions): Notice[] {
  const { dialect, comments, title, table, units, firstRow } = layout;
  const clause = layout.isSheet ? 'FORMAT XLSX' : dialect.width ? 'FORMAT HTML' : 'FORMAT CSV';
  const first = `${table[0] ? excerpt(textOf(table[0])) : ''}. ${clause} (header = true) or (header = false) settles it.`;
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
        `The first row looks like data, so there is no header, and the columns are column0, column1 and so on: ${first}`,
      ),
    firstRow === 'assumed' && note(`The first row was taken as the header, though nothing sets it apart: ${first}`),
    firstRow === 'doubtful' && doubtful(`The first row was taken as the header, but it may be data: ${first}`),
    units[0] !== undefined &&
      note(
        `${units[1] ? `${units.length} rows` : 'A row'} of units or labels under the header ${units[1] ? 'were' : 'was'} skipped: ${excerpt(textOf(units[0]))}. COLUMNS keeps such rows if it makes a column of values VARCHAR.`,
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
