import { timeKind } from '../../typing/iso-time.js';
import { digitsEnd, NumberRange } from '../../typing/number-range.js';
import { BOOLEAN, DATE, KINDS, LOCAL_TIME, NUMBER, TEXT, TIMES } from '../../typing/value-kinds.js';
import {
  type DateOrder,
  type DecimalMark,
  dateReadings,
  isMissingMark,
  isSheetNumber,
  plainNumber,
} from './spellings.js';

/** What the cells of one column have been, and which readings of them are still possible. */
export class ColumnProfile {
  /** Bits from value-kinds.ts. Once TEXT is among them, nothing more is learnt. */
  kinds = 0;
  /** The numbers under each decimal mark that fits them all. */
  point: NumberRange | undefined = new NumberRange();
  comma: NumberRange | undefined = new NumberRange();
  /** Some number has a different value under each mark. */
  marksDiffer = false;
  /** Some number has a thousands separator, if the mark is a point. */
  grouped = false;
  readonly orders = new Set<DateOrder>(['day', 'month']);
  ordersDiffer = false;
  shortYears = false;
  missingMarks = false;
  /** What made the column text is a spreadsheet's way to show a number. */
  sheetNumber = false;
  /** Some cell is not as DuckDB reads its kind. */
  respelt = false;
  /** Set on a table's first column when some row spans lines. */
  inMultilineRow = false;

  /** The byte at `end` must not be a digit. */
  add(bytes: Buffer, start: number, end: number): void {
    if (start === end || this.kinds & TEXT) return;
    if (!(this.kinds & (TIMES | BOOLEAN)) && this.addPlainNumber(bytes, start, end)) return;
    const kind = timeKind(bytes, start, end);
    if (kind !== TEXT) this.addKind(kind);
    else if (isBoolean(bytes, start, end)) this.addKind(BOOLEAN);
    else this.addSpelling(bytes.toString('utf8', start, end).trim());
  }

  private addPlainNumber(bytes: Buffer, sign: number, end: number): boolean {
    const start = bytes[sign] === 0x2d ? sign + 1 : sign;
    const point = bytes[start] === 0x30 ? start + 1 : digitsEnd(bytes, start);
    if (point === start) return false;
    if (point === end) {
      this.point?.addInteger(bytes, start, end);
      this.comma?.addInteger(bytes, start, end);
    } else {
      const isComma = bytes[point] === 0x2c;
      const range = isComma ? this.comma : bytes[point] === 0x2e ? this.point : undefined;
      if (!range || point + 1 >= end || digitsEnd(bytes, point + 1) !== end) return false;
      const couldBeGrouped = end - point === 4 && point - start <= 3 && bytes[start] !== 0x30;
      if (isComma && couldBeGrouped) return false;
      range.addFraction(bytes, start, point, end);
      this.respelt ||= isComma;
      if (isComma) this.point = undefined;
      // 1.234 could be a thousand and more, which is never too long for any type.
      else if (couldBeGrouped) this.marksDiffer = true;
      else this.comma = undefined;
    }
    this.kinds |= NUMBER;
    return true;
  }

  private addKind(kind: number): void {
    const kinds = (this.kinds | kind) & KINDS;
    this.kinds |= kinds === NUMBER || kinds === BOOLEAN || !(kinds & ~TIMES) ? kind : TEXT;
  }

  private addSpelling(text: string): void {
    const missing = isMissingMark(text);
    this.respelt = true;
    this.missingMarks ||= missing;
    if (text === '' || missing) return;
    if (this.kinds & TIMES && !/^\d{4}-/.test(text)) {
      this.addKind(this.addDate(text));
      return;
    }
    const bytes = Buffer.from(text);
    const kind = isBoolean(bytes, 0, bytes.length) ? BOOLEAN : timeKind(bytes, 0, bytes.length);
    this.addKind(kind === TEXT ? (this.addNumber(bytes, text) ?? this.addDate(text)) : kind);
    this.sheetNumber ||= isSheetNumber(text);
  }

  private addNumber(bytes: Buffer, text: string): number | undefined {
    const read = (mark: DecimalMark, range?: NumberRange): string | undefined => {
      const number = range && plainNumber(text, mark);
      if (number !== undefined) range?.addText(number);
      return number;
    };
    const [point, comma] = [read('.', this.point), read(',', this.comma)];
    if ((point ?? comma ?? plainNumber(text, '.') ?? plainNumber(text, ',')) === undefined) return undefined;
    if (point === undefined) this.point = undefined;
    if (comma === undefined) this.comma = undefined;
    this.marksDiffer ||= point !== comma;
    this.grouped ||= bytes.includes(0x2c);
    return NUMBER;
  }

  private addDate(text: string): number {
    const readings = dateReadings(text);
    if (!readings || (!readings.day && !readings.month)) return TEXT;
    for (const order of this.orders) if (!readings[order]) this.orders.delete(order);
    this.ordersDiffer ||= readings.day !== readings.month;
    this.shortYears ||= readings.shortYear;
    return (readings.day ?? readings.month)?.length === 10 ? DATE : LOCAL_TIME;
  }
}

function isBoolean(bytes: Buffer, start: number, end: number): boolean {
  const word = end - start === 4 ? 'true' : 'false';
  if (end - start !== word.length) return false;
  for (let at = start; at < end; at++) if (((bytes[at] as number) | 0x20) !== word.charCodeAt(at - start)) return false;
  return true;
}
