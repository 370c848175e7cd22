import type { ColumnType } from '../../duckdb/column-type.js';
import { isNumberType } from '../values/number-writer.js';

/** A number as a sheet holds it, and the code of its number format. */
interface SheetNumber {
  readonly value: string;
  readonly format: string;
}

/** Spreadsheets keep this many digits of a number that is typed or edited. */
const EXACT_DIGITS = 15;
const SMALLEST_NUMBER = 2.2251e-308;
const DAY_SECONDS = 86_400;
/** The serial number of 1970-01-01. */
const UNIX_EPOCH_SERIAL = 25_569;
/** Excel takes 1900 for a leap year and others do not, so they agree only from March of that year. */
const FIRST_DAY = '1900-03-01';
const MOMENT = /^(\d{4}-\d\d-\d\d)?T?(?:(\d\d):(\d\d):(\d\d)(\.\d+)?)?Z?$/;

/** Gives the number for a value of this type, from the spelling that it has in CSV. Nothing if it must stay text. */
export function numberMaker(type: ColumnType): ((text: string) => SheetNumber | undefined) | undefined {
  if (type.kind !== 'scalar') return undefined;
  if (type.name === 'DOUBLE' || type.name === 'FLOAT') return floatNumber;
  if (isNumberType(type)) return exactNumber;
  return /^(?:DATE|TIME(?!TZ))/.test(type.name) ? serialNumber : undefined;
}

/** A cell holds a double as it is, but for NaN, the infinities and the subnormal ones. */
function floatNumber(value: string): SheetNumber | undefined {
  const size = Math.abs(Number(value));
  return size === 0 || (size >= SMALLEST_NUMBER && size < Infinity) ? { value, format: 'General' } : undefined;
}

/** An integer or a decimal, shown with all its digits. */
function exactNumber(value: string): SheetNumber | undefined {
  const [whole = '', fraction = ''] = value.split('.');
  const digits = (whole + fraction.replace(/0+$/, '')).replace(/^-?0*/, '');
  if (digits.length > EXACT_DIGITS) return undefined;
  // A format has at most 30 decimal places.
  return { value, format: fraction === '' ? '0' : `0.${'0'.repeat(Math.min(30, fraction.length))}` };
}

/** A date, a time or both, as days since the end of 1899. */
function serialNumber(text: string): SheetNumber | undefined {
  const match = MOMENT.exec(text);
  const [, day, hours, minutes, seconds, fraction] = match ?? [];
  if (!match || (day !== undefined && day < FIRST_DAY)) return undefined;
  const days = day === undefined ? 0 : Date.parse(day) / (DAY_SECONDS * 1000) + UNIX_EPOCH_SERIAL;
  const time =
    hours === undefined ? 0 : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds) + Number(fraction ?? 0);
  const format = [day && 'yyyy-mm-dd', hours && `hh:mm:ss${fraction ? '.000' : ''}`].filter(Boolean).join(' ');
  return { value: String(days + time / DAY_SECONDS), format };
}
