import type { ReadOptions } from '../../core/clauses/read-options.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import { quoteString } from '../../duckdb/quote.js';
import { isScalar, scalar, VARCHAR } from '../spooled-table.js';
import type { ColumnProfile } from './column-profile.js';
import { withSeconds } from './iso-time.js';
import { withoutExponent } from './number-range.js';
import {
  type DateOrder,
  type DecimalMark,
  dateFormatOf,
  dateReadings,
  isMissingMark,
  isPlaceholder,
  plainNumber,
} from './spellings.js';
import { type NoteKind, type Remark, showCell } from './typing-notes.js';
import { BOOLEAN, DATE, KINDS, LOCAL_TIME, NANOSECONDS, NO_SECONDS, NUMBER, TEXT, TIME_TYPES } from './value-kinds.js';

/** The one way to read a column that all its cells allow. */
export interface Reading {
  readonly type: ColumnType;
  /** Complete once every cell has been respelt. */
  readonly notes: readonly (NoteKind | Remark)[];
  /** Gives a cell as DuckDB reads it, or empty for NULL. Absent if every cell is so already. */
  readonly respell?: (cell: string) => string;
}

/** What the kind of file says of its cells. In a sheet, numbers and dates were values before they were text. */
export type CellOrigin = 'text' | 'semicolons' | 'sheet';

/** What the options and the rest of the file say of a column that allows two readings. */
interface Evidence {
  readonly origin: CellOrigin;
  readonly stated?: DecimalMark;
  readonly thousands?: string;
  readonly statedOrder?: DateOrder;
  /** Some column is numbers only if the mark is a point. */
  readonly hasPoints: boolean;
  readonly pointIsLikely: boolean;
}

export const AS_TEXT: Reading = { type: VARCHAR, notes: [] };

const CONVERSIONS: readonly NoteKind[] = ['convertedNumbers', 'mergedNumbers', 'trimmedNumbers'];

const asText = (note: NoteKind | Remark): Reading => ({ type: VARCHAR, notes: [note] });

/** `1.234` is plainly a fraction, except where the delimiter or another column says that commas are decimal marks. */
export function weighEvidence(
  profiles: readonly ColumnProfile[],
  origin: CellOrigin,
  { decimalSeparator, thousands, dateformat = '' }: ReadOptions,
): Evidence {
  const numbers = profiles.filter((each) => each.kinds === NUMBER && each.oddCells.size === 0);
  const hasPoints = numbers.some(({ point, comma, outline }) => point && !comma && !outline.example);
  const hasCommas = numbers.some(({ point, comma }) => comma && !point);
  return {
    origin,
    stated: decimalSeparator ?? (thousands === ',' ? '.' : thousands === '.' ? ',' : undefined),
    thousands,
    statedOrder: /^%-?d\W+%-?m/.test(dateformat) ? 'day' : /^%-?m\W+%-?d/.test(dateformat) ? 'month' : undefined,
    hasPoints,
    pointIsLikely: origin === 'sheet' || (!hasCommas && (origin !== 'semicolons' || hasPoints)),
  };
}

export function chooseReading(profile: ColumnProfile, evidence: Evidence): Reading {
  const kinds = profile.kinds & KINDS;
  if (kinds === 0 || kinds & TEXT) return AS_TEXT;
  if (profile.oddCells.size > 0) return kinds === BOOLEAN ? AS_TEXT : oddReading(profile);
  if (kinds === NUMBER) return numberReading(profile, evidence);
  if (kinds !== BOOLEAN) return timeReading(profile, evidence);
  return profile.missingMarks ? AS_TEXT : typed(profile, scalar('BOOLEAN'), [], profile.respelt ? String : undefined);
}

/** Text, with a remark if the other cells are placeholders or are few. Codes such as `12A` must be fewer still. */
function oddReading({ kinds, oddCells, words, values }: ColumnProfile): Reading {
  const hasCodes = [...oddCells].some((cell) => /^(?=.*\d)(?=.*\p{L})[\p{L}\d./-]+$|^\d+([-.,/]\d+)+$/u.test(cell));
  const kindsOfWord = [...oddCells].filter((cell) => !isPlaceholder(cell)).length;
  const areFew = hasCodes
    ? words * 50 <= values
    : words * 2 <= values || (kindsOfWord === 1 && words < values + oddCells.size - 1);
  if (!areFew) return AS_TEXT;
  const fixes = [...oddCells].map(showCell);
  return asText({ kind: kinds === NUMBER ? 'oddAmongNumbers' : 'oddAmongDates', example: fixes.join(', '), fixes });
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
  const { point, comma, marksDiffer } = profile;
  if (stated) return (stated === '.' ? point : comma) && stated;
  if (!point) return comma && ',';
  return !comma || !marksDiffer || (pointIsLikely && !point.separators.has(',')) ? '.' : undefined;
}

function numberReading(profile: ColumnProfile, evidence: Evidence): Reading {
  if (!profile.point && !profile.comma) return asText('mixedMarks');
  const mark = decimalMark(profile, evidence);
  const numbers = mark === '.' ? profile.point : profile.comma;
  if (!mark || !numbers) return asText(evidence.stated ? 'otherDecimalMark' : 'ambiguousNumbers');
  const { type, rounded } = numbers.choose();
  if (isScalar(type, 'VARCHAR')) return asText('longNumbers');
  const remark = spellingRemark(numbers, mark, evidence) ?? outlineRemark(profile, evidence);
  if (remark && !CONVERSIONS.includes(remark.kind)) return asText(remark);
  const respell = (text: string): string => {
    const number = plainNumber(text, mark) ?? text;
    return isScalar(type, 'DECIMAL') ? withoutExponent(number) : number;
  };
  const needed = profile.respelt || (mark === ',' && profile.marksDiffer);
  const notes = [...(remark ? [remark] : []), ...(rounded ? (['rounded'] as const) : [])];
  return typed(profile, type, notes, needed ? respell : undefined);
}

/** What is to be said of thousands separators and decimal commas that the options do not name. */
function spellingRemark(
  { example, separators, isQuantity, hasBoth }: NonNullable<ColumnProfile['point']>,
  mark: DecimalMark,
  { stated, thousands, hasPoints }: Evidence,
): Remark | undefined {
  if (example === undefined) return undefined;
  const named = thousands ?? (stated && (stated === '.' ? ',' : '.'));
  const separator = [...separators].find((each) => each !== named);
  if (separator && thousands !== undefined) return { kind: 'otherThousands' };
  const guessesComma = mark === ',' && !stated;
  const options = [guessesComma && "decimal_separator = ','", separator && `thousands = ${quoteString(separator)}`];
  const fixes = [options.filter(Boolean).join(', ')];
  if (!guessesComma && !separator) return undefined;
  if ((separator && !isQuantity) || (guessesComma && hasPoints && !hasBoth))
    return { kind: 'maybeLists', example: showCell(example), fixes };
  return { kind: 'convertedNumbers', example: `${showCell(example)} to ${plainNumber(example, mark)}`, fixes };
}

function outlineRemark({ outline }: ColumnProfile, { stated }: Evidence): Remark | undefined {
  if (stated) return undefined;
  if (outline.example) return { kind: 'outlineNumbers', example: outline.example };
  if (outline.trimmed) return { kind: 'trimmedNumbers', example: outline.trimmed };
  return outline.merged ? { kind: 'mergedNumbers', example: outline.merged } : undefined;
}

function dateOrder(
  { orders, ordersDiffer, doubtfulDates }: ColumnProfile,
  { statedOrder }: Evidence,
): DateOrder | undefined {
  if (doubtfulDates) return undefined;
  return orders.size > 1 && ordersDiffer ? statedOrder : [...orders][0];
}

function isoSpelling(text: string, order?: DateOrder): string {
  if (/^\d{4}-\d\d-\d\d([T ]\d\d:[\d:.Z+-]+)?$/.test(text)) return withSeconds(text);
  return (order && dateReadings(text)?.[order]) ?? text;
}

function timeReading(profile: ColumnProfile, evidence: Evidence): Reading {
  const { kinds, respelt, orders, dateExample = '' } = profile;
  const order = dateOrder(profile, evidence);
  // A dateformat's order of day and month settles other spellings too, but its century does not.
  const isMixed = profile.doubtfulDates && profile.datesLikeExample < profile.values;
  // A sheet's date is a time that happens to be midnight.
  const name = TIME_TYPES[evidence.origin === 'sheet' && kinds & LOCAL_TIME ? kinds & KINDS & ~DATE : kinds & KINDS];
  if (orders.size === 0 || isMixed || (!order && !name)) return asText('mixedDates');
  if (!order) {
    const fixes = [...new Set([...orders].map((each) => quoteString(dateFormatOf(dateExample, each))))];
    return asText({ kind: 'ambiguousDates', example: showCell(dateExample), fixes });
  }
  if (!name) return asText('mixedTimes');
  const notes: (NoteKind | Remark)[] = kinds & NANOSECONDS ? ['nanoseconds'] : [];
  if (dateExample && order === evidence.statedOrder) notes.push('statedOrder');
  else if (dateExample)
    notes.push({ kind: 'convertedDates', example: `${showCell(dateExample)} to ${isoSpelling(dateExample, order)}` });
  const respell = respelt || kinds & NO_SECONDS ? (text: string) => isoSpelling(text, order) : undefined;
  return typed(profile, scalar(name), notes, respell);
}

function typed(
  profile: ColumnProfile,
  type: ColumnType,
  notes: Reading['notes'],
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
