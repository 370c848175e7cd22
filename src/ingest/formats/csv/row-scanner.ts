import type { ColumnProfile } from '../../typing/column-profile.js';

export const QUOTE = 0x22;
export const LINE_FEED = 0x0a;
export const COMMA = 0x2c;
const RETURN = 0x0d;
const SPACE = 0x20;
const TAB = 0x09;

/** What `row` gives when the bytes end before the row does. */
export const UNFINISHED = -1;

/** How rows are spelt. An empty `delimiter` makes each row one cell, and an empty `quote` or `comment` means none. */
export interface Dialect {
  readonly delimiter: string;
  readonly quote?: string;
  /** Inside quotes, it makes the next quote or escape text. A doubled quote is always text. */
  readonly escape?: string;
  /** A line that starts with it counts as blank. */
  readonly comment?: string;
  /** A sheet's rows leave out their last cells, so each is padded to this many. */
  readonly width?: number;
}

const NONE = -1;

/** Splits rows into cells without copying them. Any of LF, CRLF and CR ends a row. */
export class RowScanner {
  count = 0;
  /** Each cell's content, inside its quotes if it has them. Quotes in it are still doubled or escaped. */
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly quoted: number[] = [];
  /** Where the row ends, before its line break. */
  contentEnd = 0;
  /** Line breaks inside the row's cells. */
  innerBreaks = 0;
  /** The row has a quote that is not as RFC 4180 has it. Such a quote is content. */
  strayQuote = false;
  /** A quote opened a cell and went on past a line break, but did not end one. */
  runaway = false;
  /** The row can be copied as it is into a file with commas. */
  standard = true;
  /** A quoted cell can be copied as it is. */
  readonly standardQuotes: boolean;
  readonly #delimiter: Buffer;
  readonly #quote: number;
  readonly #escape: number;
  readonly #comment: number;
  readonly #width: number;
  readonly #escaped: RegExp;
  readonly #stops = new Uint8Array(256);

  constructor({ delimiter, quote = '"', escape: escapeMark, comment, width = 0 }: Dialect) {
    this.#delimiter = Buffer.from(delimiter);
    this.#quote = quote ? quote.charCodeAt(0) : NONE;
    this.#escape = escapeMark && escapeMark !== quote ? escapeMark.charCodeAt(0) : NONE;
    this.#comment = comment ? comment.charCodeAt(0) : NONE;
    this.#width = width;
    const [q, e] = [this.#quote, this.#escape].map((byte) => `\\x${(byte & 0xff).toString(16).padStart(2, '0')}`);
    this.#escaped = new RegExp(this.#escape === NONE ? `${q}${q}` : `${q}${q}|${e}[${q}${e}]`, 'g');
    this.standardQuotes = this.#quote === QUOTE && this.#escape === NONE;
    for (const byte of [0, LINE_FEED, RETURN, Math.max(0, this.#quote), this.#delimiter[0] ?? 0]) this.#stops[byte] = 1;
  }

  /** Scans the row at `start` and gives the start of the next. `bytes[end]` must be zero; `last` says no more follow. */
  row(bytes: Buffer, start: number, end: number, last: boolean): number {
    const stops = this.#stops;
    const delimiter = this.#delimiter;
    const quote = this.#quote;
    const separator = delimiter[0] ?? NONE;
    this.count = 0;
    this.innerBreaks = 0;
    this.strayQuote = false;
    this.runaway = false;
    this.standard = separator === COMMA && delimiter.length === 1 && this.standardQuotes;
    if (bytes[start] === this.#comment) {
      let at = start;
      while (at < end && bytes[at] !== LINE_FEED && bytes[at] !== RETURN) at++;
      this.#add(start, start, 0);
      return this.#endRow(bytes, at, end, last);
    }
    for (let at = start; ; at += delimiter.length) {
      const cellStart = at;
      let byte = bytes[at] as number;
      const after = byte === quote || byte === SPACE ? this.#quotedCell(bytes, at, end, last) : at;
      if (after === UNFINISHED) return UNFINISHED;
      if (after > at) {
        at = after;
        byte = bytes[at] as number;
      } else {
        for (; ; byte = bytes[++at] as number) {
          while (stops[byte] === 0) byte = bytes[++at] as number;
          if ((byte === separator && delimiter.length === 1) || this.#endsCell(bytes, at, end)) break;
          if (byte === quote) this.strayQuote = true;
        }
        this.#add(cellStart, at, 0);
      }
      if (byte !== separator) return this.#endRow(bytes, at, end, last);
    }
  }

  /** True if no cell holds more than spaces. */
  isBlank(bytes: Buffer, from = 0): boolean {
    for (let cell = from; cell < this.count; cell++) {
      for (let at = this.starts[cell] as number; at < (this.ends[cell] as number); at++) {
        if (bytes[at] !== SPACE && bytes[at] !== TAB) return false;
      }
    }
    return true;
  }

  cells(bytes: Buffer): string[] {
    return Array.from({ length: this.count }, (_, cell) => this.cell(bytes, cell));
  }

  cell(bytes: Buffer, cell: number): string {
    const text = bytes.toString('utf8', this.starts[cell], this.ends[cell]);
    return this.quoted[cell] ? text.replace(this.#escaped, (pair) => pair.charAt(1)) : text;
  }

  /** Shows a cell to its column's profile. A sheet is written with quotes around its text cells, and no others. */
  profile(bytes: Buffer, cell: number, profile: ColumnProfile, isSheet: boolean): void {
    const start = this.starts[cell] as number;
    const end = this.ends[cell] as number;
    if (isSheet && this.quoted[cell] === 0) profile.addTyped(bytes, start, end);
    else profile.add(bytes, start, end);
  }

  /** Empties the cells that hold just this text, spaces aside. */
  emptyCellsOf(bytes: Buffer, text: Buffer): void {
    for (let cell = 0; cell < this.count; cell++) {
      let [start, end] = [this.starts[cell] as number, this.ends[cell] as number];
      while (start < end && bytes[start] === SPACE) start++;
      while (start < end && bytes[end - 1] === SPACE) end--;
      if (end - start !== text.length || text.compare(bytes, start, end) !== 0) continue;
      this.starts[cell] = this.ends[cell] = start;
      // In quotes, so that a row of one cell is not an empty line.
      this.quoted[cell] = 1;
      this.standard = false;
    }
  }

  #endRow(bytes: Buffer, at: number, end: number, last: boolean): number {
    const byte = bytes[at];
    this.contentEnd = at;
    if (this.strayQuote) this.standard = false;
    for (; this.count < this.#width; this.standard = false) this.#add(at, at, 0);
    if (!last && (at >= end || (byte === RETURN && at + 1 >= end))) return UNFINISHED;
    return Math.min(end, byte === RETURN && bytes[at + 1] === LINE_FEED ? at + 2 : at + 1);
  }

  /** Adds a quoted cell, with any spaces around it, and gives its end. Gives `start` if the cell is not one. */
  #quotedCell(bytes: Buffer, start: number, end: number, last: boolean): number {
    const pads = this.#delimiter[0] !== SPACE;
    const quote = this.#quote;
    const escapeMark = this.#escape;
    const highest = Math.max(quote, escapeMark, RETURN);
    let open = start;
    while (pads && bytes[open] === SPACE) open++;
    if (bytes[open] !== quote) return start;
    let breaks = 0;
    let close = open + 1;
    for (; close < end; close++) {
      const byte = bytes[close] as number;
      if (byte > highest) continue;
      if (byte === quote) {
        if (bytes[close + 1] !== quote) break;
        close++;
      } else if (byte === escapeMark) {
        if (bytes[close + 1] === quote || bytes[close + 1] === escapeMark) close++;
      } else if (byte === LINE_FEED || (byte === RETURN && bytes[close + 1] !== LINE_FEED)) breaks++;
    }
    let after = close + 1;
    while (pads && bytes[after] === SPACE) after++;
    if (!last && after + this.#delimiter.length >= end) return UNFINISHED;
    if (close >= end || !this.#endsCell(bytes, after, end)) {
      this.runaway ||= open === start && (close >= end || breaks > 0);
      return start;
    }
    if (open > start || after > close + 1) this.standard = false;
    this.innerBreaks += breaks;
    this.#add(open + 1, close, 1);
    return after;
  }

  #endsCell(bytes: Buffer, at: number, end: number): boolean {
    if (bytes[at] === LINE_FEED || bytes[at] === RETURN || at >= end) return true;
    const delimiter = this.#delimiter;
    for (let index = 0; index < delimiter.length; index++) if (bytes[at + index] !== delimiter[index]) return false;
    return delimiter.length > 0;
  }

  #add(start: number, end: number, quoted: number): void {
    const cell = this.count++;
    this.starts[cell] = start;
    this.ends[cell] = end;
    this.quoted[cell] = quoted;
  }
}
