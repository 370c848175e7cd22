import type { ColumnType } from '../../duckdb/column-type.js';
import { withSeconds } from '../iso-time.js';
import { withoutExponent } from '../number-range.js';
import { isScalar, scalar, VARCHAR } from '../source.js';
import type { NoteKind } from '../typing-notes.js';
import { BOOLEAN, KINDS, NANOSECONDS, NO_SECONDS, NUMBER, TEXT, TIME_TYPES } from '../value-kinds.js';
import type { ColumnProfile } from './column-profile.js';
import { type DateOrder, type DecimalMark, dateReadings, isMissingMark, plainNumber } from './spellings.js';

/** The one way to read a column that all its cells allow. */
export interface Reading {
  readonly type: ColumnType;
  readonly notes: readonly NoteKind[];
  /** Gives a cell as DuckDB reads it, or empty for NULL. Absent if every cell is so already. */
  readonly respell?: (cell: string) => string;
}

/** The decimal mark that the options name, and the one that the rest of the file makes likely. */
export interface MarkEvidence {
  readonly stated?: DecimalMark;
  readonly pointIsLikely: boolean;
}

export const AS_TEXT: Reading = { type: VARCHAR, notes: [] };

/** `1.234` is plainly a fraction, except where the delimiter or another column says that commas are decimal marks. */
export function weighMarks(
  profiles: readonly ColumnProfile[],
  semicolons: boolean,
  stated?: DecimalMark,
): MarkEvidence {
  const numbers = profiles.filter(({ kinds }) => kinds === NUMBER);
  const commas = numbers.some(({ point }) => !point);
  return { stated, pointIsLikely: !commas && (!semicolons || numbers.some(({ comma }) => !comma)) };
}

export function chooseReading(profile: ColumnProfile, marks: MarkEvidence): Reading {
  const kinds = profile.kinds & KINDS;
  if (kinds === 0 || kinds & TEXT || (kinds === BOOLEAN && profile.missingMarks)) return AS_TEXT;
  if (kinds === BOOLEAN) return typed(profile, scalar('BOOLEAN'), [], profile.respelt ? String : undefined);
  return kinds === NUMBER ? numberReading(profile, marks) : timeReading(profile);
}

/** The reading of a column whose type COLUMNS gives: still text, but spelt for a cast to that type. */
export function declaredReading(profile: ColumnProfile, marks: MarkEvidence, type: ColumnType): Reading {
  const name = type.kind === 'scalar' ? type.name : '';
  const numeric = /INT$|INTEGER|DECIMAL|DOUBLE|FLOAT|BIGNUM/.test(name);
  if (!numeric && !/^(DATE|TIMESTAMP|BOOLEAN)/.test(name)) return AS_TEXT;
  const notes: NoteKind[] = profile.missingMarks ? ['missingMarks'] : [];
  if (!profile.respelt && !profile.marksDiffer && !(profile.kinds & NO_SECONDS)) return AS_TEXT;
  if (!numeric) {
    const order = profile.kinds & TEXT ? undefined : dateOrder(profile);
    return { type: VARCHAR, notes, respell: unlessMissing((text) => isoSpelling(text, order)) };
  }
  const mark = marks.stated ?? (profile.kinds === NUMBER ? decimalMark(profile, marks) : undefined);
  return { type: VARCHAR, notes, respell: unlessMissing((text) => (mark && plainNumber(text, mark)) ?? text) };
}

function decimalMark(profile: ColumnProfile, { stated, pointIsLikely }: MarkEvidence): DecimalMark | undefined {
  const { point, comma, marksDiffer, grouped } = profile;
  if (stated) return (stated === '.' ? point : comma) && stated;
  if (!point) return ',';
  return !comma || !marksDiffer || (pointIsLikely && !grouped) ? '.' : undefined;
}

function numberReading(profile: ColumnProfile, marks: MarkEvidence): Reading {
  const mark = decimalMark(profile, marks);
  const range = mark === '.' ? profile.point : profile.comma;
  if (!mark || !range) return { type: VARCHAR, notes: [marks.stated ? 'otherDecimalMark' : 'ambiguousNumbers'] };
  const { type, rounded } = range.choose();
  if (isScalar(type, 'VARCHAR')) return { type, notes: ['longNumbers'] };
  const respell = (text: string): string => {
    const number = plainNumber(text, mark) ?? text;
    return isScalar(type, 'DECIMAL') ? withoutExponent(number) : number;
  };
  const needed = profile.respelt || (mark === ',' && profile.marksDiffer);
  return typed(profile, type, rounded ? ['rounded'] : [], needed ? respell : undefined);
}

function dateOrder({ orders, ordersDiffer, shortYears }: ColumnProfile): DateOrder | undefined {
  return shortYears || (orders.size > 1 && ordersDiffer) ? undefined : [...orders][0];
}

function isoSpelling(text: string, order?: DateOrder): string {
  if (/^\d{4}-\d\d-\d\d([T ]\d\d:[\d:.Z+-]+)?$/.test(text)) return withSeconds(text);
  return (order && dateReadings(text)?.[order]) ?? text;
}

function timeReading(profile: ColumnProfile): Reading {
  const { kinds, respelt } = profile;
  const order = dateOrder(profile);
  const name = TIME_TYPES[kinds & KINDS];
  if (!order || !name) return { type: VARCHAR, notes: [order ? 'mixedTimes' : 'ambiguousDates'] };
  const respell = respelt || kinds & NO_SECONDS ? (text: string) => isoSpelling(text, order) : undefined;
  return typed(profile, scalar(name), kinds & NANOSECONDS ? ['nanoseconds'] : [], respell);
}

function typed(
  profile: ColumnProfile,
  type: ColumnType,
  notes: NoteKind[],
  respell?: (text: string) => string,
): Reading {
  return {
    type,
    notes: profile.missingMarks ? [...notes, 'missingMarks'] : notes,
    respell: respell && unlessMissing(respell),
  };
}

function unlessMissing(respell: (text: string) => string): (cell: string) => string {
  return (cell) => {
    const text = cell.trim();
    return text === '' || isMissingMark(text) ? '' : respell(text);
  };
}
