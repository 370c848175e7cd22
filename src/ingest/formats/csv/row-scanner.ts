export const QUOTE = 0x22;
export const LINE_FEED = 0x0a;
export const COMMA = 0x2c;
const RETURN = 0x0d;
const SPACE = 0x20;
const TAB = 0x09;

/** What `row` gives when the bytes end before the row does. */
export const UNFINISHED = -1;

/** Splits rows into cells without copying them. Any of LF, CRLF and CR ends a row. */
export class RowScanner {
  count = 0;
  /** Each cell's content, inside its quotes if it has them. Doubled quotes are still doubled. */
  starts = new Int32Array(64);
  ends = new Int32Array(64);
  quoted = new Uint8Array(64);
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
  private readonly delimiter: Buffer;
  private readonly stops = new Uint8Array(256);

  /** An empty delimiter makes each row one cell. */
  constructor(delimiter: string) {
    this.delimiter = Buffer.from(delimiter);
    for (const byte of [0, LINE_FEED, RETURN, QUOTE, this.delimiter[0] ?? 0]) this.stops[byte] = 1;
  }

  /** Scans the row at `start` and gives the start of the next. `bytes[end]` must be zero; `last` says no more follow. */
  row(bytes: Buffer, start: number, end: number, last: boolean): number {
    const { stops, delimiter } = this;
    const separator = delimiter[0] ?? -1;
    this.count = 0;
    this.innerBreaks = 0;
    this.strayQuote = false;
    this.runaway = false;
    this.standard = separator === COMMA && delimiter.length === 1;
    for (let at = start; ; at += delimiter.length) {
      const cellStart = at;
      let byte = bytes[at] as number;
      const after = byte === QUOTE || byte === SPACE ? this.quotedCell(bytes, at, end, last) : at;
      if (after === UNFINISHED) return UNFINISHED;
      if (after > at) {
        at = after;
        byte = bytes[at] as number;
      } else {
        for (; ; byte = bytes[++at] as number) {
          while (stops[byte] === 0) byte = bytes[++at] as number;
          if ((byte === separator && delimiter.length === 1) || this.endsCell(bytes, at, end)) break;
          if (byte === QUOTE) this.stray();
        }
        this.add(cellStart, at, 0);
      }
      if (byte === separator) continue;
      this.contentEnd = at;
      if (!last && (at >= end || (byte === RETURN && at + 1 >= end))) return UNFINISHED;
      return Math.min(end, byte === RETURN && bytes[at + 1] === LINE_FEED ? at + 2 : at + 1);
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

  /** The cells' bytes, one character for each. */
  cells(bytes: Buffer): string[] {
    return Array.from({ length: this.count }, (_, cell) => {
      const text = bytes.toString('latin1', this.starts[cell], this.ends[cell]);
      return this.quoted[cell] ? text.replaceAll('""', '"') : text;
    });
  }

  /** Adds a quoted cell, with any spaces around it, and gives its end. Gives `start` if the cell is not one. */
  private quotedCell(bytes: Buffer, start: number, end: number, last: boolean): number {
    const pads = this.delimiter[0] !== SPACE;
    let open = start;
    while (pads && bytes[open] === SPACE) open++;
    if (bytes[open] !== QUOTE) return start;
    let breaks = 0;
    let close = open + 1;
    for (; close < end; close++) {
      const byte = bytes[close] as number;
      if (byte > QUOTE) continue;
      if (byte === QUOTE) {
        if (bytes[close + 1] !== QUOTE) break;
        close++;
      } else if (byte === LINE_FEED || (byte === RETURN && bytes[close + 1] !== LINE_FEED)) breaks++;
    }
    let after = close + 1;
    while (pads && bytes[after] === SPACE) after++;
    if (!last && after + this.delimiter.length >= end) return UNFINISHED;
    if (close >= end || !this.endsCell(bytes, after, end)) {
      this.runaway ||= open === start && (close >= end || breaks > 0);
      return start;
    }
    if (open > start || after > close + 1) this.standard = false;
    this.innerBreaks += breaks;
    this.add(open + 1, close, 1);
    return after;
  }

  private endsCell(bytes: Buffer, at: number, end: number): boolean {
    if (bytes[at] === LINE_FEED || bytes[at] === RETURN || at >= end) return true;
    const { delimiter } = this;
    for (let index = 0; index < delimiter.length; index++) if (bytes[at + index] !== delimiter[index]) return false;
    return delimiter.length > 0;
  }

  private stray(): void {
    this.strayQuote = true;
    this.standard = false;
  }

  private add(start: number, end: number, quoted: number): void {
    const cell = this.count++;
    if (cell === this.starts.length) this.grow();
    this.starts[cell] = start;
    this.ends[cell] = end;
    this.quoted[cell] = quoted;
  }

  private grow(): void {
    const { starts, ends, quoted } = this;
    this.starts = new Int32Array(2 * starts.length);
    this.ends = new Int32Array(2 * starts.length);
    this.quoted = new Uint8Array(2 * starts.length);
    this.starts.set(starts);
    this.ends.set(ends);
    this.quoted.set(quoted);
  }
}
