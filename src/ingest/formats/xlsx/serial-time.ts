/** What a number format shows of a count of days. A `duration` has hours past 24. */
export type TimeStyle = 'date' | 'timestamp' | 'time' | 'duration';

const DAY = 86_400_000;
/** 1 January 1970 as a count of days in each of the two date systems. */
const [EPOCH_1900, EPOCH_1904] = [25_569, 24_107];
/** The 1900 system counts a 29 February 1900 that never was. */
const FALSE_LEAP_DAY = 60;
const [FIRST_TIME, LAST_TIME] = [Date.UTC(1000, 0, 1), Date.UTC(10_000, 0, 1)];

/** The built-in formats of ECMA-376 part 1, 18.8.30, with the East Asian and Thai ones. */
const BUILT_IN: readonly (readonly [first: number, last: number, style: TimeStyle])[] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [27, 31, 'date'],
  [32, 35, 'time'],
  [36, 36, 'date'],
  [45, 45, 'time'],
  [46, 46, 'duration'],
  [47, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'time'],
  [77, 77, 'timestamp'],
  [78, 80, 'time'],
  [81, 81, 'date'],
];

/** `code` is the workbook's own definition of the format, if it has one. */
export function timeStyleOf(id: number, code: string | undefined): TimeStyle | undefined {
  if (code === undefined) return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2];
  const [section = ''] = code
    .replace(/"[^"]*"|[\\_*]./g, '')
    .toLowerCase()
    .split(';');
  if (/\[(?:h+|m+|s+)\]/.test(section)) return 'duration';
  const letters = section.replace(/\[[^\]]*\]|general|standard|am\/pm|a\/p|(?<=s)[.,]0+/g, '');
  // Some writers leave a unit unquoted, as in `0.0 days`.
  if (/[0#?]/.test(letters)) return undefined;
  const hasTime = /[hs]/.test(letters);
  if (/[dy]/.test(letters) || (!hasTime && letters.includes('m'))) return hasTime ? 'timestamp' : 'date';
  return hasTime ? 'time' : undefined;
}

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
  const date = new Date(time).toISOString().slice(0, 10);
  const ofDay = ((elapsed % DAY) + DAY) % DAY;
  return style === 'date' && ofDay === 0 ? date : `${date} ${clockTime(ofDay)}`;
}

function clockTime(milliseconds: number): string {
  const length = Math.abs(milliseconds);
  const seconds = Math.floor(length / 1000);
  const fields = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  const fraction = length % 1000 === 0 ? '' : `.${String(length % 1000).padStart(3, '0')}`;
  return `${milliseconds < 0 ? '-' : ''}${fields.map((field) => String(field).padStart(2, '0')).join(':')}${fraction}`;
}
