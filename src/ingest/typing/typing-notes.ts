import type { Notice } from '../../core/notice.js';
import { note } from '../../core/notice.js';
import { doubtful } from '../../core/verdict.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import { excerpt, listed } from '../read-error.js';

const oddCells = (values: string) => (columns: string, name: string, cells: readonly string[]) =>
  `The ${values} in ${columns} stayed text, and sort and compare as text, because of the cells shown. FORMAT AUTO (nullstr = ${cells.length > 1 ? `[${cells.join(', ')}]` : cells}) makes those NULL, and COLUMNS (${name} VARCHAR) keeps them.`;

/** Each choice that typing can make: what happened to the columns, and the clause that settles it for one. */
const NOTES = {
  renamed: (columns) => `Names that DuckDB could not use or tell apart were changed: ${columns}.`,
  rounded: (columns, name) =>
    `Numbers in ${columns} have more digits than any one type holds, and were rounded to DOUBLE. COLUMNS (${name} VARCHAR) keeps them.`,
  roundedAsDeclared: (columns, name) =>
    `Numbers in ${columns} have more digits than the declared type holds, and were rounded. COLUMNS (${name} VARCHAR) keeps them.`,
  longNumbers: (columns, name) =>
    `No numeric type holds every number in ${columns}, so they are text. COLUMNS (${name} VARCHAR) settles it.`,
  nanoseconds: (columns, name) =>
    `Digits finer than a microsecond were dropped in ${columns}. COLUMNS (${name} TIMESTAMP_NS) or (${name} VARCHAR) keeps them.`,
  mixedTimes: (columns, name) =>
    `Dates, times with a zone and times without one are mixed in ${columns}, so they are text. COLUMNS (${name} TIMESTAMPTZ) reads them all, as UTC where they have no zone.`,
  placeholders: (columns, name) =>
    `What stands for no value among values of another kind was read as NULL in ${columns}. COLUMNS (${name} VARCHAR) keeps the text.`,
  nonFinite: (columns) =>
    `NaN and Infinity are not JSON, and were read as they are in ${columns}. isfinite() tells them from numbers.`,
  flattened: (columns) => `FLATTEN made names that were taken, and changed them: ${columns}.`,
  tooComplex: (columns) => `The values of ${columns} are too deep or too wide for nested types, so they are JSON.`,
  missingMarks: (columns, name) =>
    `A mark for a missing value was read as NULL in ${columns}. COLUMNS (${name} VARCHAR) keeps the text.`,
  textCells: (columns, name, [type]) =>
    `The workbook holds cells of ${columns} as text, so they sort and compare as text. COLUMNS (${name} ${type}) converts them.`,
  convertedCells: (columns, name) =>
    `Text cells of the workbook were converted like the other cells of ${columns}. COLUMNS (${name} VARCHAR) keeps the text.`,
  ambiguousNumbers: (columns) =>
    `The numbers in ${columns} do not show which mark is the decimal one, so they are text. FORMAT AUTO (decimal_separator = '.') or ',' settles it.`,
  convertedNumbers: (columns, name, [option]) =>
    `Numbers were converted in ${columns}. FORMAT AUTO (${option}) confirms it, and COLUMNS (${name} VARCHAR) keeps the text.`,
  maybeLists: (columns, name, [option]) =>
    `The cells of ${columns} could be lists or codes as well as numbers, so they are text. FORMAT AUTO (${option}) reads numbers, and COLUMNS (${name} VARCHAR) settles it as text.`,
  outlineNumbers: (columns, name) =>
    `The cells of ${columns} look like versions or section numbers, so they are text. COLUMNS (${name} DOUBLE) or (${name} VARCHAR) settles it.`,
  mergedNumbers: (columns, name) =>
    `Two spellings became one number in ${columns}. COLUMNS (${name} VARCHAR) keeps them apart.`,
  trimmedNumbers: (columns, name) =>
    `The cells of ${columns} were read as numbers. If they are versions, COLUMNS (${name} VARCHAR) keeps the text.`,
  otherThousands: (columns) => `The numbers in ${columns} do not have the thousands that was named, so they are text.`,
  mixedMarks: (columns, name) =>
    `The numbers in ${columns} mix decimal points with decimal commas, so they are text. COLUMNS (${name} VARCHAR) settles it.`,
  oddAmongNumbers: oddCells('numbers'),
  oddAmongDates: oddCells('dates'),
  otherDecimalMark: (columns) =>
    `The numbers in ${columns} do not have the decimal_separator that was named, so they are text.`,
  ambiguousDates: (columns, _, formats) =>
    `The dates in ${columns} do not have just one reading, so they are text. FORMAT AUTO (dateformat = ${formats[0]}) reads them${formats[1] ? `, or else ${formats.slice(1).join(' or ')}` : ''}.`,
  statedOrder: (columns) => `The dates in ${columns} were read with the dateformat's order of day and month.`,
  mixedDates: (columns, name) =>
    `The dates in ${columns} are spelt in several ways, so no dateformat fits, and they are text. COLUMNS (${name} VARCHAR) settles it.`,
  convertedDates: (columns, name) => `Dates were converted in ${columns}. COLUMNS (${name} VARCHAR) keeps the text.`,
  unusedDateFormat: (format) => `No column fits the dateformat ${format} in every row, so no column was read with it.`,
  mixedParquet: (columns, name) =>
    `The responses give ${columns} different types, so the values are text. COLUMNS (${name} TYPE) settles it.`,
} satisfies Record<string, (columns: string, name: string, fixes: readonly string[]) => string>;

export type NoteKind = keyof typeof NOTES;

/** A choice made for one column. */
export interface Remark {
  readonly kind: NoteKind;
  /** Shown beside the column's name. */
  readonly example?: string;
  /** SQL for the advice: options, or values of one. */
  readonly fixes?: readonly string[];
}

const MAX_FIXES = 8;

/** A cell as a short SQL string. */
export function showCell(text: string): string {
  return quoteString(excerpt(text, 40));
}

/** Gathers one note for each kind of choice, however many columns it was made for. */
export class TypingNotes {
  readonly #places = new Map<string, { kind: NoteKind; column: string; labels: Set<string>; fixes: Set<string> }>();

  /** `label` names a place inside the column. */
  add(remark: NoteKind | Remark, column: string, label = column): void {
    const { kind, example, fixes = [] }: Remark = typeof remark === 'string' ? { kind: remark } : remark;
    // One nullstr can list the cells of every column. Other advice fits only the columns that it was made for.
    const key = kind.startsWith('odd') ? kind : [kind, ...fixes].join();
    const place = this.#places.get(key) ?? { kind, column, labels: new Set(), fixes: new Set() };
    place.labels.add(excerpt(label, 60) + (example ? ` (${example})` : ''));
    for (const fix of fixes) if (place.fixes.size < MAX_FIXES) place.fixes.add(fix);
    this.#places.set(key, place);
    if (kind === 'statedOrder') this.#places.delete('unusedDateFormat');
  }

  notices(): Notice[] {
    return [...this.#places.values()].map(({ kind, column, labels, fixes }) => {
      const name = excerpt(/^[a-z_]\w*$/i.test(column) ? column : quoteName(column));
      const message = NOTES[kind](listed([...labels], 8, 160), name, [...fixes]);
      return kind === 'oddAmongNumbers' ? doubtful(message) : note(message);
    });
  }
}
