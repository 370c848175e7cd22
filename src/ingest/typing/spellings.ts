import { isDate } from './iso-time.js';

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
const PLACEHOLDER =
  /^(?:[^\p{L}\p{N}]+|n[./]?d\.?|nil|-?inf|#[A-Z/0]+|\[\w\]|[<>≤≥~]=? ?[\d.,]+|\([\d.,]+\)|[\d.,]+ ?[-*]+|[\d.,]+ [bcdenpsuz]{1,2})$/iu;
const IP_ADDRESS = /^(1?\d?\d|2[0-5]\d)(\.[012]\d\d){3}$/;

const TIME = String.raw`(?:(?:,?\s+|T)(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?<fraction>\.\d{1,6})?)?\s*(?<half>[ap]m)?)?`;
const DATES = [
  String.raw`(?<first>\d\d?)(?<mark>[./-]|\. )(?<other>\d\d?)\k<mark>(?<year>\d{4}|\d\d)`,
  String.raw`(?<year>\d{4})(?<mark>[./-])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ /-]?(?<name>[a-z]{3,9})\.?,?[ /-]?(?<year>\d{4}|\d\d)`,
  String.raw`(?<name>[a-z]{3,9})\.?[ -](?<day>\d\d?)(?:st|nd|rd|th)?,?[ -](?<year>\d{4}|\d\d)`,
].map((date) => new RegExp(`^${date}${TIME}$`, 'i'));

/** What databases, spreadsheets and statistics offices write for a value that is missing. DuckDB reads this pattern too. */
export const MISSING_MARK =
  /^(?:[(<#]?n[./]?a\.?[)>]?|n\.d\.|null|nan|none|\\N|[-–—−]{1,3}|\.{1,4}|[…?]|:(?: [a-z]{1,3})?|\[[a-z]\]|#[a-z/0]+[!?]|0000-00-00(?: 00:00:00)?)$/i;

export function isMissingMark(text: string): boolean {
  return MISSING_MARK.test(text);
}

/** What else publishers put in the place of a plain number: `*`, `<5`, `(5)`, `12*`, `12 p`. */
export function isPlaceholder(text: string): boolean {
  return text.length <= 20 && PLACEHOLDER.test(text);
}

/** Of a number with this decimal mark. Every kind of space counts as ' ', and of apostrophe as "'". */
export function thousandsSeparator(text: string, mark: DecimalMark): string | undefined {
  const separator = /^[-−]?\d+([^\deE])/.exec(text)?.[1];
  return separator === mark ? undefined : separator?.replace(/\s/, ' ').replace('’', "'");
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
  /** The year has two digits, so the century is a guess; or it is spelt like a version, as `2024.1.15` is. */
  readonly doubtful: boolean;
  /** Equal for dates that one `strptime` format reads. */
  readonly shape: string;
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
    const doubtful = shortYear || /^\d{4}\.(\d\.\d\d?|\d\d\.\d)$/.test(text);
    const shape = text
      .replace(/\d{4}/, '#')
      .replace(/\d+/g, '9')
      .replace(/[a-z]{4,}/gi, 'B')
      .replace(/\b[a-z]{3}\b|[ap]m$/gi, 'b');
    if (parts.first) {
      const [first, other] = [Number(parts.first), Number(parts.other)];
      return { day: iso(other, first), month: iso(first, other), doubtful, shape };
    }
    const name = parts.name?.toLowerCase();
    const only = iso(
      name ? MONTHS.findIndex((month) => month.startsWith(name)) + 1 : Number(parts.month),
      Number(parts.day),
    );
    return { day: only, month: only, doubtful, shape };
  }
  return undefined;
}

/** The `strptime` format of a date that `dateReadings` knows. */
export function dateFormatOf(text: string, order: DateOrder): string {
  const match = DATES.map(({ source }) => new RegExp(source, 'di').exec(text)).find(Boolean);
  const { year, name, half } = match?.groups ?? {};
  const specifiers: Record<string, string> = {
    first: order === 'day' ? '%d' : '%m',
    other: order === 'day' ? '%m' : '%d',
    year: year?.length === 2 ? '%y' : '%Y',
    month: '%m',
    day: '%d',
    name: name?.length === 3 ? '%b' : '%B',
    hour: half ? '%I' : '%H',
    minute: '%M',
    second: '%S',
    fraction: '.%f',
    half: '%p',
  };
  // The groups come in the order of the text, so from the last the earlier places stay true.
  return Object.entries(match?.indices?.groups ?? {}).reduceRight(
    (format, [part, place]) =>
      place && specifiers[part] ? format.slice(0, place[0]) + specifiers[part] + format.slice(place[1]) : format,
    text,
  );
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

export function twoDigits(value: number): string {
  return value < 10 ? `0${value}` : `${value}`;
}
