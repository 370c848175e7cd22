import { timeKind } from './iso-time.js';
import { digitsEnd, NumberRange } from './number-range.js';
import { OutlineNumbers } from './outline-numbers.js';
import {
  type DateOrder,
  type DecimalMark,
  dateReadings,
  isMissingMark,
  isPlaceholder,
  plainNumber,
  thousandsSeparator,
} from './spellings.js';
import { BOOLEAN, DATE, KINDS, LOCAL_TIME, NUMBER, TEXT, TIMES } from './value-kinds.js';

/** A column with this many words, and fewer values, is plainly text. */
const MANY_WORDS = 20;
const MAX_EXAMPLES = 5;

/** A column's numbers as one decimal mark reads them. */
class Numbers extends NumberRange {
  /** The thousands separators that they use. */
  readonly separators = new Set<string>();
  /** The first one that has a thousands separator or a decimal comma. */
  example: string | undefined;
  /** Some grouped number, such as `1,000` or `204,310.5`, cannot be a list of ids or a phone number. */
  isQuantity = false;
  /** Some number has both a thousands separator and the mark. */
  hasBoth = false;
}

/** What the text cells of one column have been, and which readings of them are still possible. */
export class ColumnProfile {
  /** Bits from value-kinds.ts. Once TEXT is among them, nothing more is learnt. */
  kinds = 0;
  /** The numbers under each decimal mark that fits them all. */
  point: Numbers | undefined = new Numbers();
  comma: Numbers | undefined = new Numbers();
  /** Some number has a different value under each mark. */
  marksDiffer = false;
  readonly outline = new OutlineNumbers();
  readonly orders = new Set<DateOrder>(['day', 'month']);
  ordersDiffer = false;
  /** Some date has no century, or could be a version. */
  doubtfulDates = false;
  /** The first date whose order of day and month matters, or else the first that is not in ISO 8601. */
  dateExample: string | undefined;
  /** How many dates are spelt in the same way as the first. */
  datesLikeExample = 0;
  #dateShape: string | undefined;
  /** The first mark for a missing value. */
  missingMark: string | undefined;
  /** Some cell is not as DuckDB reads its kind. */
  respelt = false;
  /** Cells that are numbers, dates or booleans. */
  values = 0;
  /** Those of them that a workbook holds as such, and not as text. */
  typedValues = 0;
  /** A workbook's 0, which the counts and `kinds` leave out. Among dates it is what a formula makes of an empty cell. */
  hasZero = false;
  /** Some text, such as `1.10`, would lose its last digit as a number. */
  hasTrailingZero = false;
  /** Examples of the other cells, which `kinds` leaves out, and how many of those are more than a placeholder. */
  readonly oddCells = new Set<string>();
  words = 0;

  /** The byte at `end` must not be a digit. */
  add(bytes: Buffer, start: number, end: number): void {
    if (start === end || this.kinds & TEXT) return;
    if (!(this.kinds & (TIMES | BOOLEAN)) && this.#addPlainNumber(bytes, start, end)) return;
    const kind = timeKind(bytes, start, end);
    if (kind !== TEXT) this.#addKind(kind);
    else if (isBoolean(bytes, start, end)) this.#addKind(BOOLEAN);
    else this.#addSpelling(bytes.toString('utf8', start, end).trim());
  }

  /** A workbook's cell that is not text. Its number has one value, whichever decimal mark the text cells turn out to have. */
  addTyped(bytes: Buffer, sign: number, end: number): void {
    if (sign === end || this.kinds & TEXT) return;
    const start = bytes[sign] === 0x2d ? sign + 1 : sign;
    const point = bytes[start] === 0x30 ? start + 1 : digitsEnd(bytes, start);
    const { values } = this;
    if (end === sign + 1 && bytes[sign] === 0x30) this.hasZero = true;
    else if (point > start && bytes[point] === 0x2e && digitsEnd(bytes, point + 1) === end) {
      this.point?.addFraction(bytes, start, point, end);
      this.comma?.addFraction(bytes, start, point, end);
      this.#addKind(NUMBER);
    } else this.add(bytes, sign, end);
    this.typedValues += this.values - values;
  }

  #addPlainNumber(bytes: Buffer, sign: number, end: number): boolean {
    const start = bytes[sign] === 0x2d ? sign + 1 : sign;
    const point = bytes[start] === 0x30 ? start + 1 : digitsEnd(bytes, start);
    if (point === start) return false;
    if (point === end) {
      this.point?.addInteger(bytes, start, end);
      this.comma?.addInteger(bytes, start, end);
    } else {
      const isComma = bytes[point] === 0x2c;
      const numbers = isComma ? this.comma : bytes[point] === 0x2e ? this.point : undefined;
      if (!numbers || point + 1 >= end || digitsEnd(bytes, point + 1) !== end) return false;
      const couldBeGrouped = end - point === 4 && point - start <= 3 && bytes[start] !== 0x30;
      if (isComma && (couldBeGrouped || !numbers.example)) return false;
      numbers.addFraction(bytes, start, point, end);
      if (!isComma) this.outline.add(bytes, sign, point, end);
      this.hasTrailingZero ||= !isComma && bytes[end - 1] === 0x30;
      if (isComma) this.point = undefined;
      else if (!couldBeGrouped) this.comma = undefined;
      else {
        // 1.234 could be a thousand and more, which is never too long for any type.
        this.marksDiffer = true;
        if (this.comma && !this.comma.isQuantity) addNumber(bytes.toString('latin1', sign, end), ',', this.comma);
      }
    }
    this.kinds |= NUMBER;
    this.values++;
    return true;
  }

  #addKind(kind: number): void {
    const kinds = (this.kinds | kind) & KINDS;
    this.kinds |= kinds === NUMBER || kinds === BOOLEAN || !(kinds & ~TIMES) ? kind : TEXT;
    this.values++;
  }

  #addSpelling(text: string): void {
    const missing = isMissingMark(text);
    this.respelt = true;
    if (missing) this.missingMark ??= text;
    if (text === '' || missing) return;
    const kind = this.#kindOf(text);
    if (kind !== TEXT) this.#addKind(kind);
    else this.#addOddCell(text);
  }

  #kindOf(text: string): number {
    if (this.kinds & TIMES && !/^\d{4}-/.test(text)) return this.#addDate(text);
    const bytes = Buffer.from(text);
    const kind = isBoolean(bytes, 0, bytes.length) ? BOOLEAN : timeKind(bytes, 0, bytes.length);
    return kind === TEXT ? (this.#addNumber(text) ?? this.#addDate(text)) : kind;
  }

  #addOddCell(text: string): void {
    if (this.oddCells.size < MAX_EXAMPLES) this.oddCells.add(text);
    if (!isPlaceholder(text)) this.words++;
    // A leading zero or plus shows a column of codes.
    if (/^(\+|-?0)\d/.test(text) || this.words > Math.max(MANY_WORDS, this.values)) this.kinds |= TEXT;
  }

  #addNumber(text: string): number | undefined {
    const [point, comma] = [addNumber(text, '.', this.point), addNumber(text, ',', this.comma)];
    if ((point ?? comma ?? plainNumber(text, '.') ?? plainNumber(text, ',')) === undefined) return undefined;
    if (point === undefined) this.point = undefined;
    if (comma === undefined) this.comma = undefined;
    this.marksDiffer ||= point !== comma;
    return NUMBER;
  }

  #addDate(text: string): number {
    const readings = dateReadings(text);
    if (!readings || (!readings.day && !readings.month)) return TEXT;
    for (const order of this.orders) if (!readings[order]) this.orders.delete(order);
    if (!this.ordersDiffer && readings.day !== readings.month) this.dateExample = text;
    this.ordersDiffer ||= readings.day !== readings.month;
    this.doubtfulDates ||= readings.doubtful;
    this.dateExample ??= text;
    this.#dateShape ??= readings.shape;
    if (readings.shape === this.#dateShape) this.datesLikeExample++;
    return (readings.day ?? readings.month)?.length === 10 ? DATE : LOCAL_TIME;
  }
}

function addNumber(text: string, mark: DecimalMark, numbers?: Numbers): string | undefined {
  const number = numbers && plainNumber(text, mark);
  if (!numbers || number === undefined) return undefined;
  numbers.addText(number);
  const separator = thousandsSeparator(text, mark);
  if (separator || text.includes(',')) numbers.example ??= text;
  if (separator) {
    numbers.separators.add(separator);
    numbers.isQuantity ||= !/^\d{3}(.(?!000)\d{3})+$/.test(text) || text.includes(mark);
    numbers.hasBoth ||= text.includes(mark);
  }
  return number;
}

function isBoolean(bytes: Buffer, start: number, end: number): boolean {
  const word = end - start === 4 ? 'true' : 'false';
  if (end - start !== word.length) return false;
  for (let at = start; at < end; at++) if (((bytes[at] as number) | 0x20) !== word.charCodeAt(at - start)) return false;
  return true;
}
