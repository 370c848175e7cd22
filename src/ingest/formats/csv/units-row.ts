import { columnKinds, compareKinds, type SampleRow } from './sample-rows.js';

const MAX_UNITS_ROWS = 3;
const SYMBOLS =
  /^(?:[kMGTcdhmnuµμ]?(?:m[23]?|g|l|L|s|W|Wh|V|A|J|N|Pa|Hz|B|bar|mol|cal)|[CFKth]|ha|ft|in|mi|nmi|lbs?|oz|kts?|mph|kph|psi|dBm?|pp[mbt]|[rb]pm|PSU|NTU|cfs|UTC|GMT|USD|EUR|GBP|CHF|JPY)$/;
const WORDS =
  /^(?:units?|deg(?:rees?|[ _]?[cft])?(?:[ _]\w+)?|celsius|per ?cent|(?:thousand|million|billion)s?(?: \w+)?|(?:kilo|milli)?(?:met(?:er|re)|gram|lit(?:er|re)|second)s?|tonnes|knots|sec|min|hr|(?:minute|hour|day|month|year)s?|date|time|datetime|count|string|text|int(?:eger)?|float|double|number|[ymdhs]{2,4}(?:[-/.: T][ymdhs]{1,4})*)$/i;
/** Such as `(kg)`, `[-]`, `%`, `°C`, `m3/s`, `m s-1`, the `14n` of a tab-separated RDB file, and HXL's `#date+start`. */
const SPELLINGS =
  /^[([][^\d].*[)\]]$|^(?:\D*[%‰°²³$€£]\D*|\p{L}{1,4}\^?\d?(?:\/\p{L}{1,4}\^?\d?)+|(?:\p{L}+ )+\p{L}+-\d|\d\d?[sdn]|#[a-z][\w +]*)$/u;
/** More than a plain word, and no number with a remark. */
const LABEL = /^(?:[([]?\p{L}|[#{]).*\P{L}.*/su;

function isUnit(cell: string): boolean {
  return SYMBOLS.test(cell) || WORDS.test(cell) || SPELLINGS.test(cell);
}

function isCompound(cell: string): boolean {
  return /^°[CF]$/.test(cell) || (cell.includes('/') && cell.split('/').every((part) => SYMBOLS.test(part)));
}

/** The rows under a header that say more of its columns, and are no records. */
export function findUnits(rows: readonly SampleRow[]): SampleRow[] {
  for (let count = Math.min(MAX_UNITS_ROWS, rows.length); count > 0; count--) {
    const [units, below] = [rows.slice(0, count), rows.slice(count)];
    if ((count === 1 || below.length > 0) && units.every((row) => isUnitsRow(row, below))) return units;
  }
  return [];
}

/**
 * Whether a row says what its columns are measured in, or gives them labels. It has words wherever the rows below have
 * values, and so may a record such as `Ann,absent` or `A,F`. A row with a name beside those words needs two plain units,
 * one that no record would hold, such as `mg/L`, or three different labels, such as `Total: Male`.
 */
function isUnitsRow(row: SampleRow, below: readonly SampleRow[]): boolean {
  if (row.values.length > 0) return false;
  const cells = row.cells.map((cell) => cell.trim());
  const words = cells.filter((cell, column) => row.kinds[column] || /[\p{L}\p{Sc}%‰°]/u.test(cell));
  if (below.length === 0) return words.length > 1 && words.every(isUnit);
  const kinds = columnKinds(below);
  const columns = kinds.flatMap((kind, column) => (kind && words.includes(cells[column] ?? '') ? column : []));
  const mixed = new Set(below.flatMap((other) => compareKinds(other, kinds).unlike));
  const labels = columns.flatMap((column) => (!mixed.has(column) && cells[column]?.match(LABEL)) || []);
  if (new Set(labels).size > 2 && below.length > 3) return true;
  if (columns.length === 0 || columns.some((column) => mixed.has(column))) return false;
  const overValues = [...new Set(columns.map((column) => cells[column] ?? ''))];
  const isPlain = (word: string): boolean => word.length > 1 && isUnit(word);
  const names = cells.filter((cell, column) => !kinds[column] && words.includes(cell) && !isPlain(cell));
  if (names.length > 0) return overValues.filter(isPlain).length > 1 || overValues.some(isCompound);
  if (cells.length === 1) return cells.every(isPlain);
  const lacksKey = row.first > 0 && below[0]?.first === 0;
  return lacksKey || overValues.every(isUnit) || (overValues.length > 1 && overValues.some(isUnit));
}
