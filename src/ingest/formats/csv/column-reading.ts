import type { ReadOptions } from '../../../core/read-options.js';
import type { ColumnType } from '../../../duckdb/column-type.js';
import { isScalar, scalar, VARCHAR } from '../../source.js';
import { withSeconds } from '../../typing/iso-time.js';
import { withoutExponent } from '../../typing/number-range.js';
import type { NoteKind } from '../../typing/typing-notes.js';
import { BOOLEAN, KINDS, NANOSECONDS, NO_SECONDS, NUMBER, TEXT, TIME_TYPES } from '../../typing/value-kinds.js';
import type { ColumnProfile } from './column-profile.js';
import { type DateOrder, type DecimalMark, dateReadings, isMissingMark, plainNumber } from './spellings.js';

/** The one way to read a column that all its cells allow. */
export interface Reading {
  readonly type: ColumnType;
  /** Complete once every cell has been respelt. */
  readonly notes: readonly NoteKind[];
  /** Gives a cell as DuckDB reads it, or empty for NULL. Absent if every cell is so already. */
  readonly respell?: (cell: string) => string;
}

/** What the options and the rest of the file say of a column that allows two readings. */
interface Evidence {
  readonly stated?: DecimalMark;
  readonly statedOrder?: DateOrder;
  readonly pointIsLikely: boolean;
}

export const AS_TEXT: Reading = { type: VARCHAR, notes: [] };

/** `1.234` is plainly a fraction, except where the delimiter or another column says that commas are decimal marks. */
export function weighEvidence(
  profiles: readonly ColumnProfile[],
  semicolons: boolean,
  { decimalSeparator: stated, dateformat = '' }: ReadOptions,
): Evidence {
  const numbers = profiles.filter(({ kinds, point, comma }) => kinds === NUMBER && (point || comma));
  const statedOrder = /^%-?d.%-?m/.test(dateformat) ? 'day' : /^%-?m.%-?d/.test(dateformat) ? 'month' : undefined;
  const commas = numbers.some(({ point }) => !point);
  return { stated, statedOrder, pointIsLikely: !commas && (!semicolons || numbers.some(({ comma }) => !comma)) };
}

export function chooseReading(profile: ColumnProfile, evidence: Evidence): Reading {
  const kinds = profile.kinds & KINDS;
  if (profile.sheetNumber) return { type: VARCHAR, notes: ['sheetNumbers'] };
  if (kinds === 0 || kinds & TEXT || (kinds === BOOLEAN && profile.missingMarks)) return AS_TEXT;
  if (kinds === BOOLEAN) return typed(profile, scalar('BOOLEAN'), [], profile.respelt ? String : undefined);
  return kinds === NUMBER ? numberReading(profile, evidence) : timeReading(profile, evidence);
}

/** The reading of a column whose type COLUMNS gives: still text, but spelt for a cast to that type. */
export function declaredReading(profile: ColumnProfile, evidence: Evidence, type: ColumnType): Reading {
  const name = type.kind === 'scalar' ? type.name : '';
  const numeric = /INT$|INTEGER|DECIMAL|DOUBLE|FLOAT|BIGNUM/.test(name);
  if (!numeric && !/^(DATE|TIMESTAMP|BOOLEAN)/.test(name)) return AS_TEXT;
  if (!profile.respelt && !profile.marksDiffer && !(profile.kinds & NO_SECONDS)) return AS_TEXT;
  const order = profile.kinds & TEXT ? undefined : dateOrder(profile, evidence);
  const mark = evidence.stated ?? (profile.kinds === NUMBER ? decimalMark(profile, evidence) : undefined);
  const number = (text: string): string =>
    (mark && plainNumber(text.replace(/^(?:\+|(-?))0*(?=\d)/, '$1'), mark)) ?? text;
  const spell = unlessMissing(numeric ? number : (text) => isoSpelling(text, order));
  // A profile learns nothing after its first text, so it may not have seen the marks.
  const notes: NoteKind[] = [];
  const respell = (cell: string): string => {
    if (notes.length === 0 && isMissingMark(cell.trim())) notes.push('missingMarks');
    return spell(cell);
  };
  return { type: VARCHAR, notes, respell };
}

function decimalMark(profile: ColumnProfile, { stated, pointIsLikely }: Evidence): DecimalMark | undefined {
  const { point, comma, marksDiffer, grouped } = profile;
  if (stated) return (stated === '.' ? point : comma) && stated;
  if (!point) return comma && ',';
  return !comma || !marksDiffer || (pointIsLikely && !grouped) ? '.' : undefined;
}

function numberReading(profile: ColumnProfile, evidence: Evidence): Reading {
  if (!profile.point && !profile.comma) return { type: VARCHAR, notes: ['mixedMarks'] };
  const mark = decimalMark(profile, evidence);
  const range = mark === '.' ? profile.point : profile.comma;
  if (!mark || !range) return { type: VARCHAR, notes: [evidence.stated ? 'otherDecimalMark' : 'ambiguousNumbers'] };
  const { type, rounded } = range.choose();
  if (isScalar(type, 'VARCHAR')) return { type, notes: ['longNumbers'] };
  const respell = (text: string): string => {
    const number = plainNumber(text, mark) ?? text;
    return isScalar(type, 'DECIMAL') ? withoutExponent(number) : number;
  };
  const needed = profile.respelt || (mark === ',' && profile.marksDiffer);
  return typed(profile, type, rounded ? ['rounded'] : [], needed ? respell : undefined);
}

function dateOrder(
  { orders, ordersDiffer, shortYears }: ColumnProfile,
  { statedOrder }: Evidence,
): DateOrder | undefined {
  if (shortYears) return undefined;
  return orders.size > 1 && ordersDiffer ? statedOrder : [...orders][0];
}

function isoSpelling(text: string, order?: DateOrder): string {
  if (/^\d{4}-\d\d-\d\d([T ]\d\d:[\d:.Z+-]+)?$/.test(text)) return withSeconds(text);
  return (order && dateReadings(text)?.[order]) ?? text;
}

function timeReading(profile: ColumnProfile, evidence: Evidence): Reading {
  const { kinds, respelt } = profile;
  const order = dateOrder(profile, evidence);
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
