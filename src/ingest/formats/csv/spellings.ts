import { isDate } from '../../typing/iso-time.js';

export type DecimalMark = '.' | ',';
export type DateOrder = 'day' | 'month';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

/** A sign, the whole part with one kind of separator between its groups, the fraction, and an exponent. */
function numberPattern(mark: string, separators: string): RegExp {
  const grouped = String.raw`[1-9]\d{0,2}([${separators} '’\u00a0\u202f\u2009])\d{3}(?:\3\d{3})*`;
  const lakhs = mark === '.' ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : '';
  return new RegExp(String.raw`^([-−]?)(0|[1-9]\d*|${grouped}${lakhs}|(?=\.))(?:[${mark}](\d+))?([eE][-+]?\d+)?$`);
}

const NUMBERS: Readonly<Record<DecimalMark, RegExp>> = { '.': numberPattern('.', ','), ',': numberPattern(',', '.') };
const IP_ADDRESS = /^(1?\d?\d|2[0-5]\d)(\.[012]\d\d){3}$/;

const TIME = String.raw`(?:(?:,?\s+|T)(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?<fraction>\.\d{1,6})?)?\s*(?<half>[ap]m)?)?`;
const DATES = [
  String.raw`(?<first>\d\d?)(?<mark>[./-]|\. )(?<other>\d\d?)\k<mark>(?<year>\d{4}|\d\d)`,
  String.raw`(?<year>\d{4})(?<mark>[./-])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ /-]?(?<name>[a-z]{3,9})\.?,?[ /-]?(?<year>\d{4}|\d\d)`,
  String.raw`(?<name>[a-z]{3,9})\.?[ -](?<day>\d\d?)(?:st|nd|rd|th)?,?[ -](?<year>\d{4}|\d\d)`,
].map((date) => new RegExp(`^${date}${TIME}$`, 'i'));

export function isMissingMark(text: string): boolean {
  return /^(na|n\/a|null)$/i.test(text);
}

/** A negative number as accountants write it, or a formula's error. */
export function isSheetNumber(text: string): boolean {
  return /^(?:\(\d[\d.,]*\)|\d[\d.,]*-|#(?:DIV\/0!|N\/A|VALUE!|REF!|NUM!|NAME\?))$/.test(text);
}

/** The number as JSON would spell it, if the text is one with this decimal mark. */
export function plainNumber(text: string, mark: DecimalMark): string | undefined {
  const [match, sign, whole = '', , fraction, exponent = ''] = NUMBERS[mark].exec(text) ?? [];
  if (!match || IP_ADDRESS.test(text)) return undefined;
  // Codes such as 2310009E13 are not scientific notation.
  if (whole.length > 1 && fraction === undefined && /^e\d/i.test(exponent)) return undefined;
  return `${sign && '-'}${whole.replace(/\D/g, '') || '0'}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
}

/** What a date, perhaps with a time, means in ISO 8601 when the day or the month is taken to come first. */
interface DateReadings extends Readonly<Record<DateOrder, string | undefined>> {
  /** The year has two digits, so the century is a guess. */
  readonly shortYear: boolean;
}

/** The days in a column repeat, and looking one up takes a tenth of the time of reading it. */
const recentDates = new Map<string, DateReadings>();
const RECENT_DATES = 4096;

export function dateReadings(text: string): DateReadings | undefined {
  if (text.length > 50) return undefined;
  const known = recentDates.get(text);
  if (known) return known;
  const readings = readDate(text);
  if (recentDates.size >= RECENT_DATES) recentDates.clear();
  if (readings) recentDates.set(text, readings);
  return readings;
}

function readDate(text: string): DateReadings | undefined {
  for (const pattern of DATES) {
    const parts = pattern.exec(text)?.groups;
    if (!parts) continue;
    const time = isoTime(parts);
    const shortYear = parts.year?.length === 2;
    // Versions and scores look like these.
    if (time === undefined || (shortYear && parts.first && parts.mark !== '/' && !/^\d\d\.\d\d\./.test(text)))
      return undefined;
    const year = Number(parts.year) + (shortYear ? 2000 : 0);
    const iso = (month: number, day: number): string | undefined =>
      year >= 1000 && isDate(year, month, day) ? `${year}-${twoDigits(month)}-${twoDigits(day)}${time}` : undefined;
    if (parts.first) {
      const [first, other] = [Number(parts.first), Number(parts.other)];
      return { day: iso(other, first), month: iso(first, other), shortYear };
    }
    const name = parts.name?.toLowerCase();
    const only = iso(
      name ? MONTHS.findIndex((month) => month.startsWith(name)) + 1 : Number(parts.month),
      Number(parts.day),
    );
    return { day: only, month: only, shortYear };
  }
  return undefined;
}

/** Empty if there is no time, and undefined if there is no such time. */
function isoTime({
  hour,
  minute,
  second = '00',
  fraction = '',
  half,
}: Record<string, string | undefined>): string | undefined {
  if (hour === undefined) return '';
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59) return undefined;
  return ` ${twoDigits(hours)}:${minute}:${second}${fraction}`;
}

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}
