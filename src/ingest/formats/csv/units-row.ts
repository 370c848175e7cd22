import { columnKinds, compareKinds, type SampleRow } from './sample-rows.js';

const SYMBOLS =
  /^(?:[kMGTcdhmnuµμ]?(?:m[23]?|g|l|L|s|W|Wh|V|A|J|N|Pa|Hz|B|bar|mol|cal)|[CFKth]|ha|ft|in|mi|nmi|lbs?|oz|kts?|mph|kph|psi|dBm?|pp[mbt]|[rb]pm|PSU|NTU|cfs|UTC|GMT|USD|EUR|GBP|CHF|JPY)$/;
const WORDS =
  /^(?:units?|deg(?:rees?|[ _]?[cft])?(?:[ _]\w+)?|celsius|per ?cent|(?:thousand|million|billion)s?(?: \w+)?|(?:kilo|milli)?(?:met(?:er|re)|gram|lit(?:er|re)|second)s?|tonnes|knots|sec|min|hr|(?:minute|hour|day|month|year)s?|date|time|datetime|count|string|text|int(?:eger)?|float|double|number|[ymdhs]{2,4}(?:[-/.: T][ymdhs]{1,4})*)$/i;
/** Such as `(kg)`, `[-]`, `%`, `°C`, `m3/s`, `m s-1`, and the `14n` of a tab-separated RDB file. */
const SPELLINGS =
  /^[([][^\d].*[)\]]$|^(?:\D*[%‰°²³$€£]\D*|\p{L}{1,4}\^?\d?(?:\/\p{L}{1,4}\^?\d?)+|(?:\p{L}+ )+\p{L}+-\d|\d\d?[sdn])$/u;

function isUnit(cell: string): boolean {
  return SYMBOLS.test(cell) || WORDS.test(cell) || SPELLINGS.test(cell);
}

function isCompound(cell: string): boolean {
  return /^°[CF]$/.test(cell) || (cell.includes('/') && cell.split('/').every((part) => SYMBOLS.test(part)));
}

/**
 * Whether the row under a header says what its columns are measured in. It has words wherever the rows below have
 * values, and so may a record such as `Ann,absent` or `A,F`. A row with a name beside those words needs two plain units,
 * or one that no record would hold, such as `mg/L`.
 */
export function isUnitsRow(row: SampleRow, below: readonly SampleRow[]): boolean {
  if (row.values.length > 0) return false;
  const cells = row.cells.map((cell) => cell.trim());
  const words = cells.filter((cell, column) => row.kinds[column] || /[\p{L}\p{Sc}%‰°]/u.test(cell));
  if (below.length === 0) return words.length > 1 && words.every(isUnit);
  const kinds = columnKinds(below);
  const columns = kinds.flatMap((kind, column) => (kind && words.includes(cells[column] ?? '') ? column : []));
  const wordsRecur = below.some((other) =>
    compareKinds(other, kinds).unlike.some((column) => columns.includes(column)),
  );
  if (columns.length === 0 || wordsRecur) return false;
  const overValues = [...new Set(columns.map((column) => cells[column] ?? ''))];
  const isPlain = (word: string): boolean => word.length > 1 && isUnit(word);
  const names = cells.filter((cell, column) => !kinds[column] && words.includes(cell) && !isPlain(cell));
  if (names.length > 0) return overValues.filter(isPlain).length > 1 || overValues.some(isCompound);
  if (cells.length === 1) return cells.every(isPlain);
  const lacksKey = row.first > 0 && below.every(({ first }) => first === 0);
  return lacksKey || overValues.every(isUnit) || (overValues.length > 1 && overValues.some(isUnit));
}
