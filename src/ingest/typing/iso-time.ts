import { DATE, LOCAL_TIME, NANOSECONDS, NO_SECONDS, TEXT, ZONED_TIME } from './value-kinds.js';

const MONTH_DAYS = [0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DASH = 0x2d;
const COLON = 0x3a;
/** Fails every range check. */
const NOT_DIGITS = 10_000;

export function isDate(year: number, month: number, day: number): boolean {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > (MONTH_DAYS[month] as number))
    return false;
  return month !== 2 || day < 29 || (year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0));
}

/** The kind bits of an ISO 8601 date or time, or TEXT. A leap second is text, since DuckDB has none. */
export function timeKind(bytes: Buffer, start: number, end: number): number {
  if (end - start < 10 || bytes[start + 4] !== DASH || bytes[start + 7] !== DASH) return TEXT;
  const year = pair(bytes, start) * 100 + pair(bytes, start + 2);
  if (!isDate(year, pair(bytes, start + 5), pair(bytes, start + 8))) return TEXT;
  if (end - start === 10) return DATE;
  const separator = bytes[start + 10];
  if (end - start < 16 || (separator !== 0x54 && separator !== 0x20) || bytes[start + 13] !== COLON) return TEXT;
  if (pair(bytes, start + 11) > 23 || pair(bytes, start + 14) > 59) return TEXT;
  let at = start + 16;
  if (at === end) return LOCAL_TIME;
  if (bytes[at] !== COLON) return isZone(bytes, at, end) ? ZONED_TIME | NO_SECONDS : TEXT;
  if (at + 3 > end || pair(bytes, at + 1) > 59) return TEXT;
  at += 3;
  let fine = 0;
  if (at < end && bytes[at] === 0x2e) {
    const first = ++at;
    for (; at < end; at++) {
      const digit = (bytes[at] as number) - 0x30;
      if (digit < 0 || digit > 9) break;
      if (digit > 0 && at - first >= 6) fine = NANOSECONDS;
    }
    if (at === first) return TEXT;
  }
  if (at === end) return LOCAL_TIME | fine;
  return isZone(bytes, at, end) ? ZONED_TIME | fine : TEXT;
}

/** An ISO time with seconds. */
export function withSeconds(time: string): string {
  return time.length < 16 || time[16] === ':' ? time : `${time.slice(0, 16)}:00${time.slice(16)}`;
}

function isZone(bytes: Buffer, at: number, end: number): boolean {
  const length = end - at;
  if (length === 1) return bytes[at] === 0x5a;
  if (length < 3 || (bytes[at] !== 0x2b && bytes[at] !== DASH) || pair(bytes, at + 1) > 23) return false;
  return length === 3 || ((length === 5 || (length === 6 && bytes[at + 3] === COLON)) && pair(bytes, end - 2) < 60);
}

function pair(bytes: Buffer, at: number): number {
  const tens = (bytes[at] as number) - 0x30;
  const ones = (bytes[at + 1] as number) - 0x30;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : NOT_DIGITS;
}
