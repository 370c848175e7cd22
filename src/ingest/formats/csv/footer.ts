import { type RowScanner, UNFINISHED } from './row-scanner.js';
import { columnKinds, compareKinds, isValue, type SampleRow, sampleRows, textOf } from './sample-rows.js';

const MAX_FOOTNOTE_ROWS = 50;
const LABEL =
  /^(data )?(sources?|(foot)?notes?|copyright|licen[cs]e|disclaimer|(generat|export|creat|updat|download)ed|last updated|quelle|fuente|fonte|bron)\b/i;
const TOTAL = /^((grand )?totals?|sum|summe|gesamt|totaa?le?):?$/i;
const SIGN = /^([©†*]|# |```|\(\d+ rows?\b|[([]\w[)\]] |[¹²³⁴-⁹]|\d\d?[/)]? +\p{Lu}\S*( +\S+){7,}\.$)/u;

/** The rows that follow a table. */
export interface Footer {
  /** The offset of the first. */
  readonly start: number;
  readonly rows: readonly SampleRow[];
  /** The table's last row, if it is labelled as a total. It stays in the table. */
  readonly total?: SampleRow;
}

/** How many bytes of a file's end its footer can take. */
export function footerBytes(skipFooter = 0): number {
  return 2 ** 15 + 2 ** 12 * skipFooter;
}

/**
 * The last `skipFooter` lines, blank ones at the very end aside, or else the notes under a table that starts with the
 * rows of `table`. `start` is where some row of the table starts.
 */
export function findFooter(
  scanner: RowScanner,
  { bytes, start, end }: { bytes: Buffer; start: number; end: number },
  table: readonly SampleRow[],
  skipFooter?: number,
): Footer {
  const starts: number[] = [];
  let count = 0;
  for (let at = start; at < end && at !== UNFINISHED; ) {
    starts.push(at);
    at = scanner.row(bytes, at, end, true);
    if (!scanner.isBlank(bytes)) count = starts.length;
  }
  const lastRows = (lines: number): SampleRow[] =>
    sampleRows(scanner, { bytes, start: starts[Math.max(0, count - lines)] ?? end, end, last: true }, lines);
  const rows = skipFooter === undefined ? footnotes(lastRows, table) : lastRows(skipFooter);
  const footerStart = rows[0]?.start ?? end;
  const last = lastRows(2 * rows.length + 2).findLast((row) => row.start < footerStart);
  const isTotal = last !== undefined && last.values.length > 0 && TOTAL.test(last.cells[last.first]?.trim() ?? '');
  return { start: footerStart, rows, total: isTotal ? last : undefined };
}

/** Rows at the end that do not fit the table, from one that is plainly a note. */
function footnotes(lastRows: (lines: number) => SampleRow[], [header, ...data]: readonly SampleRow[]): SampleRow[] {
  const [last] = lastRows(1);
  if (!header || !last || isValue(last.kinds[last.first])) return [];
  const kinds = columnKinds(data.filter((row) => !isLabelled(row) && (row.filled > 1 || row.values.length > 0)));
  const isKeyedByValues = isValue(kinds[header.first]);
  const isProse = (row: SampleRow): boolean =>
    (row.isSpaced && !header.isSpaced) || (row.filled === 1 && header.extent > 1);
  // A footer holds no values. A row that has one where the table does, or that fills a wide table, is a row of it.
  const isRecord = (row: SampleRow): boolean =>
    !isProse(row) &&
    row.extent <= header.cells.length &&
    (compareKinds(row, kinds).alike.length > 0
      ? row.filled > 2 || !isLabelled(row)
      : row.filled >= Math.max(3, header.filled) && !isLabelled(row));
  const misfits = (row: SampleRow): boolean => {
    if (isValue(row.kinds[row.first]) || isRecord(row)) return false;
    if (isKeyedByValues || isProse(row) || row.cells.length < header.extent || row.extent > header.cells.length)
      return true;
    return isLabelled(row) && (header.cells.length === 1 || compareKinds(row, kinds).unlike.length > 0);
  };
  const opensNotes = (row: SampleRow): boolean => {
    const text = textOf(row);
    if (!row.afterBlank) return SIGN.test(text) ? isProse(row) : LABEL.test(text) && /^[^:]{1,30}:/.test(text);
    const words = text.split(/\s+/).length;
    return (
      isLabelled(row) ||
      (isProse(row) &&
        (isKeyedByValues ||
          words >= (kinds.some(Boolean) ? 3 : 6) ||
          (text.endsWith('.') && words > 2) ||
          /:\s|:$/.test(text)))
    );
  };
  if (!misfits(last)) return [];
  const rows = lastRows(MAX_FOOTNOTE_ROWS);
  const tail = rows.slice(rows.findLastIndex((row) => !misfits(row)) + 1);
  return tail.some(opensNotes) ? tail.slice(tail.findIndex(opensNotes)) : [];
}

/** Whether a row of a footer is full or has values, with no label to explain it, as the rows of a second table do. */
export function mayBeData(row: SampleRow, width: number): boolean {
  return (row.values.length > 0 || row.filled >= Math.max(2, width)) && !row.isSpaced && !isLabelled(row);
}

function isLabelled(row: SampleRow): boolean {
  return LABEL.test(textOf(row)) || SIGN.test(textOf(row));
}
