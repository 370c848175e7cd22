import type { ColumnType } from '../../duckdb/column-type.js';
import { isNumberType } from '../values/number-writer.js';

/** A value as a sheet holds it. `format` is a number format's code. */
export type Cell =
  | { readonly kind: 'number'; readonly value: string; readonly format: string }
  | { readonly kind: 'boolean' | 'text'; readonly value: string };

/** Spreadsheets keep this many digits of a number that is typed or edited. */
const EXACT_DIGITS = 15;
const SMALLEST_NUMBER = 2.2251e-308;
const DAY_SECONDS = 86_400;
/** The serial number of 1970-01-01. */
const UNIX_EPOCH_SERIAL = 25_569;
/** Excel takes 1900 for a leap year and others do not, so they agree only from March of that year. */
const FIRST_DAY = '1900-03-01';
const MOMENT = /^(\d{4}-\d\d-\d\d)?T?(?:(\d\d):(\d\d):(\d\d)(\.\d+)?)?Z?$/;

/** Gives the cell for a value of this type, from the spelling that it has in CSV. */
export function cellMaker(type: ColumnType): (text: string) => Cell {
  if (type.kind !== 'scalar') return textCell;
  if (type.name === 'BOOLEAN') return (text) => ({ kind: 'boolean', value: text === 'true' ? '1' : '0' });
  if (type.name === 'DOUBLE' || type.name === 'FLOAT') return floatCell;
  if (isNumberType(type)) return exactCell;
  return /^(?:DATE|TIME(?!TZ))/.test(type.name) ? momentCell : textCell;
}

function textCell(value: string): Cell {
  return { kind: 'text', value };
}

/** A cell holds a double as it is, but for NaN, the infinities and the subnormal ones. */
function floatCell(value: string): Cell {
  const size = Math.abs(Number(value));
  return size === 0 || (size >= SMALLEST_NUMBER && size < Infinity)
    ? { kind: 'number', value, format: 'General' }
    : textCell(value);
}

/** An integer or a decimal, shown with all its digits. */
function exactCell(value: string): Cell {
  const [whole = '', fraction = ''] = value.split('.');
  const digits = (whole + fraction.replace(/0+$/, '')).replace(/^-?0*/, '');
  if (digits.length > EXACT_DIGITS) return textCell(value);
  // A format has at most 30 decimal places.
  return { kind: 'number', value, format: fraction === '' ? '0' : `0.${'0'.repeat(Math.min(30, fraction.length))}` };
}

/** A date, a time or both, as days since the end of 1899. */
function momentCell(text: string): Cell {
  const match = MOMENT.exec(text);
  const [, day, hours, minutes, seconds, fraction] = match ?? [];
  if (!match || (day !== undefined && day < FIRST_DAY)) return textCell(text);
  const days = day === undefined ? 0 : Date.parse(day) / (DAY_SECONDS * 1000) + UNIX_EPOCH_SERIAL;
  const time =
    hours === undefined ? 0 : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds) + Number(fraction ?? 0);
  const format = [day && 'yyyy-mm-dd', hours && `hh:mm:ss${fraction ? '.000' : ''}`].filter(Boolean).join(' ');
  return { kind: 'number', value: String(days + time / DAY_SECONDS), format };
}
