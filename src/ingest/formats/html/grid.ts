import { MAX_COLUMNS, tooManyColumns } from '../../read-error.js';
import { type Cell, cellsOf, childrenOf, type Element } from './page.js';

/** A cell that spans is the same object in each of its places. */
type Row = readonly (Cell | undefined)[];

/** A table with its spans filled in. */
export interface Grid {
  /** The names of the columns, if the markup says which rows hold them. */
  readonly header?: readonly string[];
  /** Each row has a heading of its own, so the first is no header. */
  readonly isSideways: boolean;
  readonly rows: readonly Row[];
  /** Words across the whole of a table of numbers, such as a section's name or a footnote. They are in no row. */
  readonly labels: readonly string[];
  readonly width: number;
}

/** `spend` is told of the cells that are filled, since a few spans can stand for very many. */
export function gridOf(table: Element, spend: (cells: number) => void): Grid {
  const sections = [/^thead$/, /^tbody$/, /^tfoot$/].flatMap((tag) => childrenOf(table, tag));
  const all = sections.flatMap((section) => rowsOf(section, spend)).filter((row) => row.some((cell) => cell?.text));
  const width = all.reduce((most, row) => Math.max(most, row.length), 0);
  const isBanner = (row: Row): boolean => width > 1 && row[0] === row[width - 1];
  const isHeading = (row: Row): boolean => row.every((cell) => !cell?.text || cell.isHeading);
  const lines = all.filter((row) => !isBanner(row));
  const firstData = lines.findIndex((row, index) => !isHeading(row) || (index > 0 && hasOwnHeading(row)));
  const firstNumbers = lines.findIndex((row) => row.some(isNumber));
  // A header that is not marked as one shows itself by cells that all span, over a row of words, over numbers.
  const isGrouped = firstNumbers === 2 && lines[0]?.every((cell) => !cell?.text || cell.across * cell.down > 1);
  // A table of nothing but headings has one row of names.
  const headings = lines.slice(0, firstData < 0 ? 1 : firstData || (isGrouped ? 2 : 0));
  const start = headings[0] ? all.indexOf(headings.at(-1) as Row) + 1 : all.indexOf(lines[0] as Row);
  const nameOf = (column: number): string =>
    [...new Set(headings.map((row) => row[column]?.text))].filter(Boolean).join(' ');
  // Long tables repeat their header, perhaps with the name of a section in it.
  const isRepeat = (row: Row): boolean =>
    headings.some((names) => {
      const others = row.filter((cell, at) => cell?.text !== names[at]?.text);
      return others.length === 0 ? names.length === row.length : isHeading(row) && 2 * others.length < row.length;
    });
  // Words across a table that has no other rows say that it is empty.
  const needsNumbers = firstData < 0 || lines.some((row) => !isHeading(row) && row.some(isNumber));
  const isLabel = (row: Row, index: number): boolean =>
    isBanner(row) && (index < start || (needsNumbers && !isNumber(row[0])));
  return {
    header: headings[0] && Array.from({ length: width }, (_, column) => nameOf(column)),
    isSideways: headings.length === 0 && lines.every(hasOwnHeading),
    rows: all.filter((row, index) => index >= start && !isLabel(row, index) && !isRepeat(row)),
    labels: all.filter(isLabel).map((row) => row[0]?.text ?? ''),
    width,
  };
}

/** Its first cell is a heading, and its second is not. */
function hasOwnHeading([first, second]: Row): boolean {
  return first?.isHeading === true && second?.isHeading === false;
}

export function isNumber(cell: Cell | undefined): boolean {
  return /^[-−+]?\d[\d., ]*$/.test(cell?.text ?? '');
}

/** A span ends with its section. */
function rowsOf(section: Element, spend: (cells: number) => void): Row[] {
  const lines = childrenOf(section, /^tr$/);
  const rows = lines.map((): (Cell | undefined)[] => []);
  for (const [index, line] of lines.entries()) {
    let column = 0;
    for (const cell of cellsOf(line)) {
      while (rows[index]?.[column]) column++;
      const end = column + cell.across;
      if (end > MAX_COLUMNS) throw tooManyColumns('Check the spans of its cells.');
      for (const row of rows.slice(index, cell.down === 0 ? undefined : index + cell.down)) {
        spend(Math.max(cell.across, end - row.length));
        for (let at = column; at < end; at++) row[at] ??= cell;
      }
      column = end;
    }
  }
  return rows;
}
