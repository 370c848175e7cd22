import { twoDigits } from '../../typing/spellings.js';

/** What a number format shows of a count of days. A `duration` has hours past 24. */
export type TimeStyle = 'date' | 'timestamp' | 'time' | 'duration';

const DAY = 86_400_000;
/** 1 January 1970 as a count of days in each of the two date systems. */
const [EPOCH_1900, EPOCH_1904] = [25_569, 24_107];
/** The 1900 system counts a 29 February 1900 that never was. */
const FALSE_LEAP_DAY = 60;
const [FIRST_TIME, LAST_TIME] = [Date.UTC(1000, 0, 1), Date.UTC(10_000, 0, 1)];

/** A count of days in ISO 8601, to the millisecond. A time that the format hides is kept. Undefined if it is no time. */
export function serialTime(days: number, style: TimeStyle, isFrom1904: boolean): string | undefined {
  const elapsed = Math.round(days * DAY);
  if (!Number.isSafeInteger(elapsed)) return undefined;
  const isTimeOfDay = elapsed >= 0 && elapsed < DAY && (style === 'time' || !isFrom1904);
  if (style === 'duration' || isTimeOfDay || (style === 'time' && days < FALSE_LEAP_DAY)) return clockTime(elapsed);
  if (!isFrom1904 && Math.floor(days) === FALSE_LEAP_DAY) return '1900-02-29';
  const epoch = isFrom1904 ? EPOCH_1904 : days > 0 && days < FALSE_LEAP_DAY ? EPOCH_1900 - 1 : EPOCH_1900;
  const time = elapsed - epoch * DAY;
  if (time < FIRST_TIME || time >= LAST_TIME) return undefined;
  const ofDay = ((elapsed % DAY) + DAY) % DAY;
  const date = isoDate(new Date(time));
  return style === 'date' && ofDay === 0 ? date : `${date} ${clockTime(ofDay)}`;
}

/** `toISOString` takes five times as long. */
function isoDate(date: Date): string {
  return `${date.getUTCFullYear()}-${twoDigits(date.getUTCMonth() + 1)}-${twoDigits(date.getUTCDate())}`;
}

function clockTime(milliseconds: number): string {
  const length = Math.abs(milliseconds);
  const seconds = Math.floor(length / 1000);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const fraction = length % 1000 === 0 ? '' : `.${String(length % 1000).padStart(3, '0')}`;
  return `${milliseconds < 0 ? '-' : ''}${twoDigits(hours)}:${twoDigits(minutes)}:${twoDigits(seconds % 60)}${fraction}`;
}
