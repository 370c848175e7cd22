import { type Notice, note } from '../../../core/notice.js';
import { counted } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';

/** What a row can have that is worth a notice, given how many such rows there are and the line of the first. */
export const IRREGULAR = {
  short: (rows, line) =>
    note(`${counted(rows, 'short row')} ${rows === 1 ? 'was' : 'were'} padded with NULL, the first at line ${line}.`),
  spareCells: (rows, line) =>
    note(`Empty cells past the last column were dropped from ${counted(rows, 'row')}, the first at line ${line}.`),
  emptyRow: (rows, line) =>
    note(`${counted(rows, 'row')} of empty cells ${rows === 1 ? 'was' : 'were'} skipped, the first at line ${line}.`),
  section: (_, line) =>
    note(`Line ${line} looks like the label of a section, and was kept as a row. The rows under it are in the table.`),
  label: (rows, line) =>
    note(
      `${counted(rows, 'label')} of a section ${rows === 1 ? 'was' : 'were'} skipped, the first at line ${line}. The rows under it are in the table.`,
    ),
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
    note(`${counted(rows, 'repeat')} of the header ${rows === 1 ? 'was' : 'were'} skipped, the first at line ${line}.`),
  rowOfNames: (rows, line) =>
    doubtful(
      `The header comes again at line ${line}, and was kept as ${counted(rows, 'row')}. WHERE can leave it out, and FORMAT CSV (header = false) says that it is data.`,
    ),
  comment: (rows, line) =>
    doubtful(
      `Line ${line} looks like a comment, and such lines were kept as ${counted(rows, 'row')}. FORMAT CSV (comment = '#') drops them.`,
    ),
  backslashQuote: (_, line) =>
    note(`A backslash was read as an escape, the first at line ${line}. FORMAT CSV (escape = '"') keeps it as text.`),
} satisfies Record<string, (rows: number, line: string) => Notice>;

export type Irregularity = keyof typeof IRREGULAR;
