import type { SampleRow } from './sample-rows.js';

const MAX_NAME_LENGTH = 40;
const WORDS = new Set(
  `id key code name title label type kind category class group status state value text description comment note
  message date time year month day country city region address url link email phone user author first last source
  target from to language word term tag item product path file field column col header number question answer data error`.split(
    /\s+/,
  ),
);

/** Where kinds of value show nothing, as in a table of text, the spelling of a row may show that it holds names. */
export function readsAsNames({ cells, filled }: SampleRow, below: readonly SampleRow[]): boolean {
  const standsOut = (cell: string, column: number): boolean =>
    [isWord, isName].some(
      (fits) => fits(cell) && 2 * below.filter((row) => fits(row.cells[column] ?? '')).length <= below.length,
    );
  return (
    3 * cells.filter(standsOut).length >= filled ||
    cells.every((cell) => /^\W*([a-z]\d?\W*)?$/i.test(cell) && !/[^ -~]/.test(cell))
  );
}

function isName(cell: string): boolean {
  if (cell.length > MAX_NAME_LENGTH) return false;
  const words = cell.match(/[A-Z]?[a-z]+|[A-Z]+/g) ?? [];
  return /^ *[a-z]+(_[a-z]|[A-Z][a-z])\w* *$/.test(cell) || (words.length <= 3 && words.some(isWord));
}

function isWord(word: string): boolean {
  return WORDS.has(word.toLowerCase().replace(/(?<![su])s$/, ''));
}
