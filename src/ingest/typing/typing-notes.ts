import type { Notice } from '../../core/notice.js';
import { quoteName } from '../../duckdb/quote.js';
import { excerpt, listed } from '../read-error.js';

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
  tooComplex: (columns) => `The values of ${columns} are too deep or too wide for nested types, so they are JSON.`,
  missingMarks: (columns, name) =>
    `NA, N/A or null was read as NULL in ${columns}. COLUMNS (${name} VARCHAR) keeps the text.`,
  ambiguousNumbers: (columns) =>
    `The numbers in ${columns} do not show which mark is the decimal one, so they are text. FORMAT CSV (decimal_separator = '.') or ',' settles it.`,
  mixedMarks: (columns, name) =>
    `The numbers in ${columns} mix decimal points with decimal commas, so they are text. COLUMNS (${name} VARCHAR) settles it.`,
  sheetNumbers: (columns, name) =>
    `A cell like (5), 5- or #DIV/0! is not read as a number, so ${columns} stayed text. COLUMNS (${name} VARCHAR) settles it.`,
  otherDecimalMark: (columns) =>
    `The numbers in ${columns} do not have the decimal_separator that was named, so they are text.`,
  ambiguousDates: (columns) =>
    `The dates in ${columns} do not have just one reading, so they are text. A format such as FORMAT CSV (dateformat = '%d/%m/%Y') settles it.`,
  unusedDateFormat: (format) => `No column fits the dateformat ${format} in every row, so no column was read with it.`,
  mixedParquet: (columns, name) =>
    `The replies give ${columns} different types, so the values are text. COLUMNS (${name} TYPE) settles it.`,
} satisfies Record<string, (columns: string, name: string) => string>;

export type NoteKind = keyof typeof NOTES;

/** Gathers one note for each kind of choice, however many columns it was made for. */
export class TypingNotes {
  private readonly places = new Map<NoteKind, { readonly column: string; readonly labels: string[] }>();

  /** `label` names a place inside the column. */
  add(kind: NoteKind, column: string, label = column): void {
    const place = this.places.get(kind) ?? { column, labels: [] };
    place.labels.push(label);
    this.places.set(kind, place);
  }

  notices(): Notice[] {
    return [...this.places].map(([kind, { column, labels }]) => {
      const name = excerpt(/^[a-z_]\w*$/i.test(column) ? column : quoteName(column));
      return { level: 'note', message: NOTES[kind](listed(labels), name) };
    });
  }
}
