import { dateReadings, isMissingMark, isPlaceholder } from '../../typing/spellings.js';
import { type RowScanner, UNFINISHED } from './row-scanner.js';

/** A rough kind, for telling names from values. A cell that is empty or a placeholder has none. */
type CellKind = 'text' | 'date' | (typeof PATTERNS)[number][0] | undefined;

const PATTERNS = [
  ['date', /^\d{4}-\d\d(-\d\d|$)/],
  ['number', /^[-+]?(\d[\d.,' ]*|\.\d*)?\d(e[-+]?\d+)?$/i],
  ['amount', /^-?([$€£] ?\d[\d.,]*|\d[\d.,]* ?[%€])$/],
  ['time', /^\d\d?:\d\d(:[\d.]+)?$/],
  ['boolean', /^(true|false)$/i],
  ['address', /^(https?:\/\/\S+|[^\s@]+@[^\s@.]+\.\S+)$/],
  ['uuid', /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12,}$/i],
] as const;
const MAX_VALUE_LENGTH = 200;
/** How many rows a column's kind is judged by. */
const KIND_ROWS = 20;

/** A row that is not blank, as the layout is judged by it. */
export class SampleRow {
  readonly cells: readonly string[];
  readonly quoted: readonly number[];
  readonly strayQuote: boolean;
  /** How many cells hold something, and the number of cells up to the last of those. */
  readonly filled: number;
  readonly extent: number;
  #kinds: readonly CellKind[] | undefined;

  constructor(
    scanner: RowScanner,
    bytes: Buffer,
    /** Its offset in the bytes. */
    readonly start: number,
    readonly afterBlank: boolean,
  ) {
    this.cells = scanner.cells(bytes);
    this.quoted = scanner.quoted.slice(0, scanner.count);
    this.strayQuote = scanner.strayQuote;
    this.filled = this.cells.filter(isFilled).length;
    this.extent = this.cells.findLastIndex(isFilled) + 1;
  }

  get kinds(): readonly CellKind[] {
    this.#kinds ??= this.cells.map((cell) => kindOf(cell.trim()));
    return this.#kinds;
  }

  /** The index of the first cell that holds something. */
  get first(): number {
    return this.cells.findIndex(isFilled);
  }

  get values(): string[] {
    return this.cells.filter((_, index) => isValue(this.kinds[index])).map((cell) => cell.trim());
  }

  /** A space follows each delimiter, as it does in a sentence. */
  get isSpaced(): boolean {
    return this.extent > 1 && this.cells.slice(1, this.extent).every((cell) => cell.startsWith(' '));
  }
}

export function textOf({ cells, first, extent }: SampleRow): string {
  return cells.slice(first, extent).join().trim();
}

export function isValue(kind: CellKind): boolean {
  return kind !== undefined && kind !== 'text';
}

/** Up to `limit` rows from `start`. `bytes[end]` must be zero, and `last` says that no more bytes follow. */
export function sampleRows(
  scanner: RowScanner,
  { bytes, start, end, last }: { bytes: Buffer; start: number; end: number; last: boolean },
  limit: number,
): SampleRow[] {
  const rows: SampleRow[] = [];
  let afterBlank = false;
  for (let at = start; at < end && rows.length < limit; ) {
    const next = scanner.row(bytes, at, end, last);
    if (next === UNFINISHED) break;
    const isBlank = scanner.isBlank(bytes);
    if (!isBlank) rows.push(new SampleRow(scanner, bytes, at, afterBlank));
    afterBlank = isBlank;
    at = next;
  }
  return rows;
}

/** For each column, the kind of value that most of its first cells have, if they are values. */
export function columnKinds(rows: readonly SampleRow[]): CellKind[] {
  const sample = rows.slice(0, KIND_ROWS);
  return Array.from({ length: Math.max(0, ...sample.map(({ extent }) => extent)) }, (_, column) => {
    const kinds = sample.map((row) => row.kinds[column]).filter(Boolean);
    const value = kinds.findLast(isValue);
    return 2 * kinds.filter((kind) => kind === value).length >= kinds.length ? value : undefined;
  });
}

/** The columns of values in which the row has the same kind of value, and those in which it has something else. */
export function compareKinds(row: SampleRow, kinds: readonly CellKind[]): { alike: number[]; unlike: number[] } {
  const columns = kinds.flatMap((kind, column) => (kind && row.kinds[column] ? column : []));
  return {
    alike: columns.filter((column) => row.kinds[column] === kinds[column]),
    unlike: columns.filter((column) => row.kinds[column] !== kinds[column]),
  };
}

function isFilled(cell: string): boolean {
  return /[^ \t]/.test(cell);
}

function kindOf(cell: string): CellKind {
  if (cell === '' || isMissingMark(cell) || isPlaceholder(cell)) return undefined;
  if (/^[-+.\d][-+.\de]* [-+.\de ]*\d$/.test(cell) && cell.split(/ +/).every((part) => Number.isFinite(Number(part))))
    return 'number';
  if (cell.length > MAX_VALUE_LENGTH || !/[\d@:]|^(true|false)$/i.test(cell)) return 'text';
  const readings = dateReadings(cell);
  return (readings?.day ?? readings?.month) ? 'date' : (PATTERNS.find(([, form]) => form.test(cell))?.[0] ?? 'text');
}
