import type { CsvLayout } from './csv-layout.js';
import { textOf } from './sample-rows.js';

const FAILURE =
  /\b(error|exception|invalid|denied|forbidden|unauthori[sz]ed|not (found|allowed|authori[sz]ed)|fail(ed|ure)|exceeded|expired|too many|try (again|later)|unavailable|timed? ?out|bad (request|gateway)|sorry|traceback|truncated)\b/i;

export function reportsFailure(line: string): boolean {
  return FAILURE.test(line);
}

/** Any text reads as a table of one column, so a message has to be told by its words. `text` is the whole response. */
export function isMessage(text: string, { table, title, firstRow, earlierHeader, guessed }: CsvLayout): boolean {
  const [first, ...below] = table;
  if (!first || !table.every((row) => row.cells.length === 1 || row.isSpaced || row.filled === 1)) return false;
  if (below.some(({ values }) => values.length > 0) || (first.filled > 2 && !/\w \w+ \w/.test(textOf(first))))
    return false;
  if (earlierHeader) {
    if (firstRow !== 'inherited') return false;
    const isShort = first.cells.length < earlierHeader.length;
    if (!isShort && !first.isSpaced) return false;
    if (isShort && below.length === 0 && first.values.length === 0) return true;
  }
  const line = /^.*/.exec(text)?.[0] ?? '';
  const isSentence = line.split(' ').length > 3 || /[:.!]( |$)/.test(line);
  if (below.length + title.rows > 0) return reportsFailure(line) && isSentence && (guessed || below.length < 3);
  return reportsFailure(line) ? guessed || /\s/.test(line) : guessed === true && isSentence && !first.isSpaced;
}
