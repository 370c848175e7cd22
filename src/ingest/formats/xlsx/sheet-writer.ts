import type { SqlxError } from '../../../core/error.js';
import type { UnpackBudget } from '../../bytes/unpack-budget.js';
import type { ScanContext } from '../../part.js';
import { excerpt, readError } from '../../read-error.js';
import { SpoolWriter } from '../../spool/spool-writer.js';
import { toCsvCell } from '../csv/row-writer.js';
import { type Attributes, localName, type XmlHandler } from '../xml/parse-xml.js';
import { type Section, spellCode } from './number-format.js';
import { serialTime } from './serial-time.js';
import { boundedText, RichText, unescapeText } from './shared-strings.js';
import type { Sheet, Workbook } from './workbook.js';

/** Excel's last column is XFD. Its last row is 1,048,576, which some writers go past. */
const MAX_SHEET_COLUMNS = 16_384;
const MAX_ROW_GAP = 1_048_576;
const NUMBER = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;
/** An integer, or a fraction that is too short to have another spelling. */
const SHORTEST = /^-?(?:[1-9]\d*|[1-9]\d{0,7}\.\d{0,6}[1-9])$/;
/** One column with this many rows is a list, and not a page of notes. */
const LONG_COLUMN = 30;

export type SheetContext = ScanContext & { readonly budget: UnpackBudget };

/** Writes a sheet's cells as CSV, a line for each row. A row ends with its last value. */
export class SheetWriter implements XmlHandler {
  width = 0;
  /** The rows that have a value. */
  rows = 0;
  /** The formulas whose value the file does not hold, and the first of them. */
  uncomputed?: { count: number; readonly first: string };
  readonly csv: SpoolWriter;
  readonly #workbook: Workbook;
  readonly #budget: UnpackBudget;
  readonly #skip: number;
  readonly #inline = new RichText();
  #wideRows = 0;
  #numbers = 0;
  /** The number of the open row, and of the latest cell in it, from 1. */
  #row = 0;
  #column = 0;
  /** How many lines are written, and how many columns and values of the open one. */
  #lines: number;
  #written = 0;
  #filled = 0;
  #cell: Attributes | undefined;
  #value = '';
  #isInValue = false;
  #hasFormula = false;

  constructor(
    readonly sheet: Sheet,
    workbook: Workbook,
    { options: { skip = 0 }, spool, budget }: SheetContext,
  ) {
    this.#budget = budget;
    this.csv = new SpoolWriter(spool);
    this.#workbook = workbook;
    this.#skip = this.#lines = skip;
  }

  /** Whether the sheet has a table, and not just a title or some notes. */
  get hasTable(): boolean {
    return this.#wideRows > 1 || this.rows >= LONG_COLUMN || (this.#numbers > 1 && this.#numbers * 2 >= this.rows);
  }

  open(tag: string, attributes: Attributes): void {
    const name = localName(tag);
    if (name === 'c') this.#openCell(attributes);
    else if (name === 'row') this.#openRow(attributes);
    else if (!this.#cell) return;
    else if (name === 'v') this.#isInValue = true;
    else if (name === 'f') this.#hasFormula = true;
    else this.#inline.tag(name, true);
  }

  text(text: string): void {
    if (this.#isInValue) this.#value = boundedText(this.#value + text);
    else this.#inline.add(text);
  }

  close(tag: string): void {
    const name = localName(tag);
    if (name === 'v') this.#isInValue = false;
    else if (name === 'c') this.#closeCell();
    else if (name === 'row') this.#closeRow();
    else this.#inline.tag(name, false);
  }

  #openRow({ r }: Attributes): void {
    const row = r === undefined ? this.#row + 1 : Number(r);
    if (!Number.isInteger(row) || row <= this.#row || row > this.#row + MAX_ROW_GAP) {
      throw readError(`The workbook is damaged: row ${excerpt(r ?? '')} follows row ${this.#row}`);
    }
    this.#row = row;
    this.#column = 0;
  }

  #closeRow(): void {
    if (this.#filled === 0) return;
    this.csv.byte(0x0a);
    this.#lines++;
    this.rows++;
    if (this.#filled > 1) this.#wideRows++;
    this.width = Math.max(this.width, this.#written);
    this.#written = this.#filled = 0;
  }

  #openCell(attributes: Attributes): void {
    const column = columnOf(attributes.r ?? '') || this.#column + 1;
    const isInOrder = column > this.#column && column <= MAX_SHEET_COLUMNS;
    this.#column = column;
    this.#cell = attributes;
    if (!isInOrder) throw this.#damaged('is out of place');
    this.#value = '';
    this.#hasFormula = false;
  }

  #closeCell(): void {
    const cell = this.#cell && this.#contents(this.#cell);
    this.#cell = undefined;
    if (!cell?.length || this.#row <= this.#skip) return;
    const out = this.csv;
    for (; this.#lines < this.#row - 1; this.#lines++) out.byte(0x0a);
    for (let column = Math.max(this.#written, 1); column < this.#column; column++) out.byte(0x2c);
    if (typeof cell === 'string') out.text(cell);
    else out.write(cell);
    // A few bytes can stand for a long text, or for a million empty rows.
    this.#budget.check(out.length);
    this.#written = this.#column;
    this.#filled++;
  }

  #contents({ t: type = 'n', s: style }: Attributes): string | Buffer {
    const inline = this.#inline.take();
    if (inline !== '') return toCsvCell(inline);
    if (type === 'str' || type === 'inlineStr') return toCsvCell(unescapeText(this.#value));
    const value = this.#value.trim();
    if (value === '') {
      if (this.#hasFormula)
        this.uncomputed = { count: (this.uncomputed?.count ?? 0) + 1, first: this.uncomputed?.first ?? this.#place };
      return '';
    }
    if (type === 's') {
      const text = this.#workbook.strings.at(Number(value));
      if (!text) throw this.#damaged('names a text that the file lacks');
      return text;
    }
    if (type === 'b') return /^(?:0|false)$/i.test(value) ? 'false' : 'true';
    if (type === 'd' && /^[-\d:.TZ+]+$/.test(value)) return value;
    if (type !== 'n' || !NUMBER.test(value)) return toCsvCell(value);
    this.#numbers++;
    return this.#formatted(value, this.#workbook.formats[Number(style ?? 0)]) ?? plainNumber(value);
  }

  /** The date, time or code that a number's format makes of it. */
  #formatted(value: string, sections: readonly Section[] = []): string | undefined {
    if (sections.length === 0) return undefined;
    const [number, { isFrom1904 }] = [Number(value), this.#workbook];
    const { time, code } = sections.find(({ applies }) => applies(number)) ?? {};
    if (number === 0 && !isFrom1904 && (time === 'date' || time === 'timestamp')) return undefined;
    if (time) return serialTime(number, time, isFrom1904);
    const text = code && /^\d+$/.test(value) ? spellCode(value, code) : value;
    return text === value ? undefined : toCsvCell(text);
  }

  get #place(): string {
    return excerpt(this.#cell?.r ?? `${this.#column} of row ${this.#row}`);
  }

  #damaged(fault: string): SqlxError {
    return readError(`The workbook is damaged: cell ${this.#place} ${fault}`);
  }
}

/** Excel writes 1.1 as 1.1000000000000001, which is the same double. Integers keep every digit that they were given. */
function plainNumber(value: string): string {
  if (SHORTEST.test(value)) return value;
  const number = Number(value);
  if (!Number.isFinite(number)) return value;
  return Math.abs(number) > Number.MAX_SAFE_INTEGER ? number.toExponential() : String(number);
}

/** 28 for `AB7`, and 0 without letters. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 0x41; at++) column = column * 26 + (reference.charCodeAt(at) & 0x1f);
  return column;
}
