// How a cursor's values are read and spelt. A time in text ranks as milliseconds since 1970, and a number as itself.
import type { Incremental } from '../../../core/clauses/incremental.js';

const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const ISO_TIME =
  /^(\d{4})([-/])(\d\d)\2(\d\d)(?:([T ])(\d\d):(\d\d)(?::(\d\d)([.,]\d+)?)?( ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?)?$/i;
/** RFC 9110 5.6.7 and RFC 5322 3.3. */
const MAIL_TIME = /^(?:[a-z]{3}, )?\d\d? [a-z]{3} \d{4} \d\d:\d\d:\d\d( (?:GMT|UTC|[+-]\d{4}))$/i;
/** Microsoft's JSON, as OData 2 has it: milliseconds since 1970 in UTC, and the writer's zone for information. */
const MICROSOFT_TIME = /^\\?\/Date\((-?\d{1,15})([+-]\d{4})?\)\\?\/$/;
const TIME_NAME = /time|date|modif|creat|chang|edit|(?:^|_)(?:at|on|ts)$/i;
const COUNTER_NAME = /(?:id|seq|sequence|version|number|count)$/i;
/** Seconds since 1970 stay below this until the year 11,476, and milliseconds passed it in 1979. */
const MOST_SECONDS = 3e11;

export function isNumeric(text: string): boolean {
  return NUMBER.test(text);
}

/** NaN for anything else than a date or time. One without a zone is taken for UTC. */
export function parseTime(text: string): number {
  const match = ISO_TIME.exec(text);
  if (!match) return MAIL_TIME.test(text) ? Date.parse(text) : Number(MICROSOFT_TIME.exec(text)?.[1]);
  const [, year, , month, day, , hour = 0, minute = 0, second = 0, fraction, zone] = match;
  const whole = Date.UTC(Number(year), Number(month) - 1, Number(day), Number(hour), Number(minute), Number(second));
  const time = whole + (fraction ? Number(`0.${fraction.slice(1)}e3`) : 0) - offsetOf(zone);
  return Number(month) > 12 || Number(day) > 31 ? NaN : time;
}

/** What a time says of its zone, in milliseconds east of UTC. Undefined if it says nothing. */
export function zoneOf(text: string): number | undefined {
  const microsoft = MICROSOFT_TIME.exec(text);
  if (microsoft) return offsetOf(microsoft[2]);
  const zone = ISO_TIME.exec(text)?.[10] ?? MAIL_TIME.exec(text)?.[1];
  return zone === undefined ? undefined : offsetOf(zone);
}

export function isDate(text: string): boolean {
  return text.length === 10 && ISO_TIME.test(text);
}

/** A time in the form and zone of `sample`, rounded down. */
export function spellLike(sample: string, time: number): string {
  if (MICROSOFT_TIME.test(sample)) return sample.replace(/-?\d+/, String(Math.floor(time)));
  const local = new Date(Math.floor(time) + (zoneOf(sample) ?? 0));
  const match = ISO_TIME.exec(sample);
  if (!match) return local.toUTCString().replace(' GMT', MAIL_TIME.exec(sample)?.[1] ?? ' GMT');
  const [, , dash = '-', , , separator, , , second, fraction, zone = ''] = match;
  const iso = local.toISOString();
  const date = iso.slice(0, 10).replaceAll('-', dash);
  if (!separator) return date;
  const digits = fraction
    ? `${fraction[0]}${iso.slice(20, 23)}`.padEnd(fraction.length, '0').slice(0, fraction.length)
    : '';
  return `${date}${separator}${iso.slice(11, second ? 19 : 16)}${digits}${zone}`;
}

/** How many of a numeric cursor's units make a second, if it is a time: the clause says so, or its name and size do. */
export function unitsPerSecond(value: number, clause: Incremental, now: number): number | undefined {
  let units = 1;
  while (value / units >= MOST_SECONDS && units < 1e9) units *= 1000;
  if (clause.format === 'epoch_ms' && value < 1e8) return 1000;
  if (clause.format !== undefined || clause.lookback?.isDuration) return units;
  const name = clause.cursor.flatMap((step) => (step.kind === 'key' ? step.key : [])).join('_');
  const isRecent = value / units >= 1e9 && value / units <= now / 1000 + 86_400;
  return isRecent && TIME_NAME.test(name.replace(/([a-z])([A-Z])/g, '$1_$2')) && !COUNTER_NAME.test(name)
    ? units
    : undefined;
}

function offsetOf(zone: string | undefined): number {
  const [, sign, hours = 0, minutes = 0] = (zone !== 'Z' && zone && /([+-])(\d\d):?(\d\d)?/.exec(zone)) || [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}
