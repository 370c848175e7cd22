import type { ReadOptions } from '../../core/clauses/read-options.js';
import { type ColumnType, typeSql } from '../../duckdb/column-type.js';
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
import {
  BOOLEAN,
  DATE,
  KINDS,
  LOCAL_TIME,
  NANOSECONDS,
  NO_SECONDS,
  NUMBER,
  TEXT,
  TIME_TYPES,
  TIMES,
} from './value-kinds.js';

/** The one way to read a column that all its cells allow. */
export interface Reading {
  readonly type: ColumnType;
  /** Complete once every cell has been respelt. */
  readonly notes: readonly (NoteKind | Remark)[];
  /** Absent if every cell is as DuckDB reads it already. */
  readonly respell?: Respell;
}

/** Gives a cell as DuckDB reads it, or empty for NULL. `isTyped` says that it is a workbook's cell, and not text there. */
export type Respell = (cell: string, isTyped?: boolean) => string;

/** What the file says of its cells. Its delimiter or its language may suggest a decimal mark, and a sheet's have types. */
export type CellOrigin = 'text' | 'commas' | 'points' | 'sheet';

/** What the options and the rest of the file say of a column that allows two readings. */
interface Evidence {
  readonly origin: CellOrigin;
  readonly stated?: DecimalMark;
  readonly thousands?: string;
  readonly statedOrder?: DateOrder;
  /** Some column is numbers only if the mark is a point. */
  readonly hasPoints: boolean;
  readonly pointIsLikely: boolean;
  /** The language has commas between its thousands, or some column does, as `1,234,567` shows. */
  readonly groupsWithCommas: boolean;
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
  const hasPoints =
    origin !== 'sheet' && numbers.some(({ point, comma, outline }) => point && !comma && !outline.example);
  const hasCommas = numbers.some(({ point, comma }) => comma && !point);
  return {
    origin,
    stated: decimalSeparator ?? (thousands === ',' ? '.' : thousands === '.' ? ',' : undefined),
    thousands,
    statedOrder: /^%-?d\W+%-?m/.test(dateformat) ? 'day' : /^%-?m\W+%-?d/.test(dateformat) ? 'month' : undefined,
    hasPoints,
    groupsWithCommas:
      origin === 'points' ||
      numbers.some(({ point, comma }) => !comma && point?.isQuantity && point.separators.has(',')),
    pointIsLikely: origin === 'sheet' || (!hasCommas && (origin !== 'commas' || hasPoints)),
  };
}

export function chooseReading(profile: ColumnProfile, evidence: Evidence): Reading {
  const reading = readingOfCells(profile, evidence);
  const { kinds, values, typedValues, hasZero } = profile;
  if (evidence.origin !== 'sheet' || typedValues === values) return reading;
  const isMostlyTyped = 2 * (typedValues + Number(hasZero)) >= values;
  if (isScalar(reading.type, 'VARCHAR')) return isMostlyTyped ? reading : AS_TEXT;
  // A column is what most of its cells are, if no text loses a digit. Text stays so, unless an option says how it is spelt.
  if (isMostlyTyped && !profile.hasTrailingZero) return { ...reading, notes: [...reading.notes, 'convertedCells'] };
  if (kinds === NUMBER && (evidence.stated ?? evidence.thousands) !== undefined) return reading;
  return asText({ kind: 'textCells', fixes: [typeSql(reading.type)] });
}

function readingOfCells(profile: ColumnProfile, evidence: Evidence): Reading {
  const kinds = (profile.kinds | (profile.hasZero && !(profile.kinds & TIMES) ? NUMBER : 0)) & KINDS;
  if (kinds === (NUMBER | BOOLEAN)) return AS_TEXT;
  if (kinds === 0 || kinds & TEXT) return AS_TEXT;
  if (profile.oddCells.size > 0) return kinds === BOOLEAN ? AS_TEXT : oddReading(profile);
  if (kinds === NUMBER) return numberReading(profile, evidence);
  if (kinds !== BOOLEAN) return timeReading(profile, evidence);
  return profile.missingMark ? AS_TEXT : typed(profile, scalar('BOOLEAN'), [], profile.respelt ? String : undefined);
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
  if (!profile.respelt && !profile.marksDiffer && !profile.hasZero && !(profile.kinds & NO_SECONDS)) return AS_TEXT;
  const order = profile.kinds & TEXT ? undefined : dateOrder(profile, evidence);
  const mark = evidence.stated ?? (profile.kinds === NUMBER ? decimalMark(profile, evidence) : undefined);
  const number: Respell = (text, isTyped) =>
    (mark && plainNumber(text.replace(/^(?:\+|(-?))0*(?=\d)/, '$1'), isTyped ? '.' : mark)) ?? text;
  const spell = unlessMissing(numeric ? number : name === 'BOOLEAN' ? String : timeRespelling(order));
  // A profile learns nothing after its first text, so it may not have seen the marks.
  const notes: Remark[] = [];
  const respell: Respell = (cell, isTyped) => {
    const text = spell(cell, isTyped);
    if (notes.length === 0 && text === '' && cell.trim() !== '') notes.push(markRemark(cell.trim()));
    return text;
  };
  return { type: VARCHAR, notes, respell };
}

function decimalMark(
  profile: ColumnProfile,
  { stated, pointIsLikely, groupsWithCommas }: Evidence,
): DecimalMark | undefined {
  const { point, comma, marksDiffer } = profile;
  if (stated) return (stated === '.' ? point : comma) && stated;
  if (!point) return comma && ',';
  return !comma || !marksDiffer || (pointIsLikely && (groupsWithCommas || !point.separators.has(',')))
    ? '.'
    : undefined;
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
  const respell: Respell = (text, isTyped) => {
    const number = plainNumber(text, isTyped ? '.' : mark) ?? text;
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

function timeRespelling(order?: DateOrder): Respell {
  return (text, isTyped) => (isTyped && text === '0' ? '' : isoSpelling(text, order));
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
  if (profile.hasZero) notes.push(markRemark('0'));
  const respell = respelt || profile.hasZero || kinds & NO_SECONDS ? timeRespelling(order) : undefined;
  return typed(profile, scalar(name), notes, respell);
}

function typed({ missingMark }: ColumnProfile, type: ColumnType, notes: Reading['notes'], respell?: Respell): Reading {
  return {
    type,
    notes: missingMark ? [...notes, markRemark(missingMark)] : notes,
    respell: respell && unlessMissing(respell),
  };
}

function markRemark(mark: string): Remark {
  return { kind: 'missingMarks', example: showCell(mark) };
}

function unlessMissing(respell: Respell): Respell {
  return (cell, isTyped) => {
    const text = cell.trim();
    return text === '' || isMissingMark(text) ? '' : respell(text, isTyped);
  };
}
