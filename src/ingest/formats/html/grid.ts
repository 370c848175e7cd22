import { MAX_COLUMNS, tooManyColumns } from '../../read-error.js';
import { attributeOf, childrenOf, type Element, textIn } from './page.js';

/** The limit of the HTML standard. */
const MAX_COLUMN_SPAN = 1000;

/** A cell that spans is the same object in each of its places. */
interface Cell {
  readonly text: string;
  readonly isHeading: boolean;
}

type Row = (Cell | undefined)[];

/** A table with its spans filled in. */
export interface Grid {
  /** The names of the columns, if the markup says which rows hold them. */
  readonly header?: readonly string[];
  readonly rows: readonly (readonly string[])[];
  /** Words across the whole of a table of numbers, such as a section's name or a footnote. They are in no row. */
  readonly labels: readonly string[];
  readonly width: number;
}

/** `spend` is told of the cells that are filled, since a few spans can stand for very many. */
export function gridOf(table: Element, spend: (cells: number) => void): Grid {
  const sections = [/^thead$/, /^tbody$/, /^tfoot$/].flatMap((tag) => childrenOf(table, tag));
  const all = sections.flatMap((section) => rowsOf(section, spend)).filter((row) => row.some((cell) => cell?.text));
  const width = all.reduce((most, row) => Math.max(most, row.length), 0);
  const isBanner = (row: Row): boolean => width > 1 && row.length > 1 && row[0] === row[width - 1];
  const isHeading = (row: Row): boolean => row.every((cell) => !cell?.text || cell.isHeading);
  // A table of nothing but headings has one row of names.
  const firstData = all.findIndex((row) => !isHeading(row) && !isBanner(row));
  const top = all.slice(0, firstData < 0 ? all.findIndex((row) => !isBanner(row)) + 1 : firstData);
  const headings = top.filter((row) => !isBanner(row));
  const nameOf = (column: number): string =>
    [...new Set(headings.map((row) => row[column]?.text))].filter(Boolean).join(' ');
  const spelling = (row: Row): string => Array.from(row, (cell) => cell?.text).join('\n');
  // Long tables repeat their header.
  const repeats = new Set(headings.map(spelling));
  const hasNumbers = all.some((row) => !isBanner(row) && !isHeading(row) && row.some(isNumber));
  const isLabel = (row: Row, index: number): boolean =>
    isBanner(row) && (index < top.length || (hasNumbers && !isNumber(row[0])));
  return {
    header: headings.length > 0 ? Array.from({ length: width }, (_, column) => nameOf(column)) : undefined,
    rows: all
      .filter((row, index) => index >= top.length && !isLabel(row, index) && !repeats.has(spelling(row)))
      .map((row) => Array.from(row, (cell) => cell?.text ?? '')),
    labels: all.filter(isLabel).map((row) => row[0]?.text ?? ''),
    width,
  };
}

function isNumber(cell: Cell | undefined): boolean {
  return /^[-−+]?\d[\d., ]*$/.test(cell?.text ?? '');
}

/** A span ends with its section, and a `rowspan` of 0 reaches that far. */
function rowsOf(section: Element, spend: (cells: number) => void): Row[] {
  const lines = childrenOf(section, /^tr$/);
  const rows = lines.map((): Row => []);
  for (const [index, line] of lines.entries()) {
    let column = 0;
    for (const element of childrenOf(line, /^t[dh]$/)) {
      while (rows[index]?.[column]) column++;
      const span = (name: string): number => Number.parseInt(attributeOf(element, name) ?? '', 10);
      const [down, across] = [span('rowspan'), Math.min(MAX_COLUMN_SPAN, Math.max(1, span('colspan') || 1))];
      const cell = { text: textIn(element), isHeading: element.tagName === 'th' || section.tagName === 'thead' };
      if (column + across > MAX_COLUMNS) throw tooManyColumns('Check the spans of its cells.');
      for (const row of rows.slice(index, down === 0 ? undefined : index + Math.max(1, down || 1))) {
        spend(Math.max(across, column + across - row.length));
        for (let at = column; at < column + across; at++) row[at] ??= cell;
      }
      column += across;
    }
  }
  return rows;
}
