import { formatBytes } from '../../../core/quantity.js';
import { MAX_RECORD_BYTES, readError } from '../../read-error.js';
import { toCsvCell } from '../csv/row-writer.js';
import { localName, type XmlHandler } from '../xml/parse-xml.js';

/** Joins the runs of a rich text, without the phonetic guides that Japanese text has. */
export class RichText {
  #text = '';
  #isInText = false;
  #isInGuide = false;

  /** `name` is a local name. */
  tag(name: string, isOpen: boolean): void {
    if (name === 't') this.#isInText = isOpen;
    else if (name === 'rPh') this.#isInGuide = isOpen;
  }

  add(text: string): void {
    if (this.#isInText && !this.#isInGuide) this.#text = boundedText(this.#text + text);
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return text && unescapeText(text);
  }
}

/** Excel's own limit for a cell is 32,767 characters. */
const MAX_CELL_LENGTH = 2 ** 24;

export function boundedText(text: string): string {
  if (text.length > MAX_CELL_LENGTH)
    throw readError(`A cell of the workbook is longer than ${formatBytes(MAX_CELL_LENGTH)}`);
  return text;
}

/** A workbook spells a character that XML lacks as `_x000D_`. */
export function unescapeText(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** The texts that cells give by number, as cells of CSV in one buffer: a million strings would take five times as much. */
export class SharedStrings implements XmlHandler {
  #bytes = Buffer.allocUnsafe(2 ** 12);
  readonly #offsets = [0];
  readonly #current = new RichText();

  open(name: string): void {
    this.#current.tag(localName(name), true);
  }

  text(text: string): void {
    this.#current.add(text);
  }

  close(name: string): void {
    const local = localName(name);
    this.#current.tag(local, false);
    if (local !== 'si') return;
    const cell = toCsvCell(this.#current.take());
    const used = this.#offsets.at(-1) ?? 0;
    const needed = used + 3 * cell.length;
    if (needed > MAX_RECORD_BYTES)
      throw readError(`The workbook has more than ${formatBytes(MAX_RECORD_BYTES)} of text`);
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * needed);
    this.#offsets.push(used + this.#bytes.write(cell, used));
  }

  at(index: number): Buffer | undefined {
    const [start, end] = [this.#offsets[index], this.#offsets[index + 1]];
    return start === undefined || end === undefined ? undefined : this.#bytes.subarray(start, end);
  }
}
