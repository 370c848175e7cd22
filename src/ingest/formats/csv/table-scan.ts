import type { ReadOptions } from '../../../core/clauses/read-options.js';
import { counted, formatCount } from '../../../core/quantity.js';
import { ByteWindow } from '../../bytes/byte-window.js';
import { MAX_COLUMNS, readError, sampleOf, tooManyColumns } from '../../read-error.js';
import { LINES_FILE_BYTES, type SpoolWriter } from '../../spool/spool-writer.js';
import { ColumnProfile } from '../../typing/column-profile.js';
import type { CsvLayout } from './csv-layout.js';
import { type Footer, findFooter, footerBytes } from './footer.js';
import type { Irregularity } from './irregular-rows.js';
import { reportsFailure } from './plain-text.js';
import { LINE_FEED, QUOTE, RowScanner, UNFINISHED } from './row-scanner.js';
import { startsLikeMark, writeRow } from './row-writer.js';
import { isValue, SampleRow, textOf } from './sample-rows.js';
import { QUOTE_EVIDENCE_BYTES, quotesAreText } from './tab-quotes.js';

/** What DOS ends a text file with. */
const END_OF_FILE = 0x1a;
const HASH = 0x23;

/** Spools a table's rows in one standard form, since DuckDB's lenient modes drop cells, and profiles its columns. */
export class TableScan {
  header: readonly string[] | undefined;
  title: string | undefined;
  footer: Footer | undefined;
  profiles: ColumnProfile[] = [];
  /** The length of the longest row that spans lines. */
  multiline = 0;
  rows = 0;
  readonly irregular = new Map<Irregularity, { rows: number; readonly line: number }>();
  /** Rows of nothing but delimiters since the last row of data. They count only if another follows. */
  readonly #emptyRows = { rows: 0, line: 0 };
  #headerBytes: Buffer | undefined;
  #quotedHeader = false;
  #line: number;
  #isAfterBlank = false;
  #titleRowsLeft: number;
  #unitsRowsLeft: number;
  /** The file has tabs, and has not yet shown whether its quotes are text. */
  #mayLackQuoting: boolean;
  readonly #window = new ByteWindow();
  #scanner: RowScanner;
  /** The same with quotes as text. */
  readonly #literalScanner: RowScanner;
  /** The same with a backslash as the escape, which MySQL and PHP write. */
  readonly #escapingScanner: RowScanner;
  readonly #nullTexts: readonly Buffer[];
  readonly #layout: CsvLayout;
  readonly #options: ReadOptions;
  readonly #out: SpoolWriter;

  constructor(layout: CsvLayout, options: ReadOptions, out: SpoolWriter) {
    this.#layout = layout;
    this.#options = options;
    this.#out = out;
    this.#scanner = new RowScanner(layout.dialect);
    this.#literalScanner = new RowScanner({ ...layout.dialect, quote: '' });
    this.#escapingScanner = new RowScanner({ ...layout.dialect, escape: options.escape ?? '\\' });
    this.#nullTexts = (options.nullstr ?? []).map((text) => Buffer.from(text.trim()));
    this.#titleRowsLeft = layout.title.rows;
    this.#unitsRowsLeft = layout.units.length;
    this.#mayLackQuoting = layout.dialect.delimiter === '\t' && (options.quote ?? options.escape) === undefined;
    this.#line = 1 + (layout.dialect.width ? 0 : (options.skip ?? 0)) + layout.startLines;
  }

  push(chunk: Buffer): void {
    this.#window.append(chunk);
    if (this.#window.worthScanning) this.#advance(false);
  }

  end(): void {
    this.#advance(true);
  }

  #advance(last: boolean): void {
    const [out, window, { skipFooter }] = [this.#out, this.#window, this.#options];
    const { bytes } = window;
    if (last && bytes[window.end - 1] === END_OF_FILE) bytes[--window.end] = 0;
    const { end } = window;
    // The rows that could be a footer wait until the end is known.
    const tail = end - footerBytes(skipFooter);
    let at = Math.min(end, Math.max(0, this.#layout.start - window.offset));
    // Rows from here to `at` are already in the standard form, and are copied at once.
    let run = at;
    let quoteAt = -1;
    while (at < (this.footer?.start ?? end)) {
      if (this.#mayLackQuoting && quoteAt < at) quoteAt = bytes.subarray(0, end).indexOf(QUOTE, at) >>> 0;
      if (this.#mayLackQuoting && quoteAt < end && !this.#judgeQuoting(at, quoteAt, last)) break;
      let scanner = this.#scanner;
      let next = scanner.row(bytes, at, end, last);
      if (next === UNFINISHED || (next > tail && !last)) break;
      if (next > tail && this.header && !this.footer) {
        this.footer = findFooter(scanner, { bytes, start: at, end }, this.#layout.table, skipFooter);
        continue;
      }
      if ((scanner.strayQuote || scanner.runaway) && this.#adoptsEscapes(at, last)) continue;
      if (scanner.innerBreaks > 0 && this.#quoteIsStray(bytes, at, next)) {
        scanner = this.#literalScanner;
        next = scanner.row(bytes, at, end, last);
      }
      // In a table of one column, `""` is how writers tell an empty cell from an empty line.
      const isRow = !scanner.isBlank(bytes) || (this.profiles.length === 1 && scanner.quoted[0] === 1);
      if (!isRow && scanner.count === this.profiles.length && scanner.count > 1 && !this.#layout.dialect.width) {
        if (this.#emptyRows.rows++ === 0) this.#emptyRows.line = this.#line;
      }
      const isData = isRow && this.#accept(scanner, bytes, at);
      this.#isAfterBlank = !isRow;
      const asItIs = isData && scanner.standard && scanner.count === this.profiles.length && !startsLikeMark(bytes, at);
      if (!asItIs || bytes[scanner.contentEnd] !== LINE_FEED) {
        out.write(bytes, run, asItIs ? scanner.contentEnd : at);
        if (asItIs) out.byte(LINE_FEED);
        else if (isData) writeRow(out, bytes, scanner, this.profiles.length);
        run = next;
      }
      this.#line += 1 + (this.#layout.dialect.width ? 0 : scanner.innerBreaks);
      at = next;
    }
    out.write(bytes, run, at);
    out.endFilePast(LINES_FILE_BYTES);
    window.consume(at);
  }

  /** Settles whether quotes are text, if the row at `start` has the first. False if more of the file is needed for that. */
  #judgeQuoting(start: number, quoteAt: number, last: boolean): boolean {
    const { bytes, end } = this.#window;
    const next = this.#literalScanner.row(bytes, start, end, last);
    if ((next !== UNFINISHED && next <= quoteAt) || this.#titleRowsLeft > 0) return true;
    const evidenceEnd = quoteAt + QUOTE_EVIDENCE_BYTES;
    if (evidenceEnd >= end && !last) return false;
    const isHeader = !this.header && this.#layout.firstRow !== 'data' && this.#layout.firstRow !== 'inherited';
    const isText =
      !(isHeader && this.#layout.table[0]?.quoted.includes(1)) &&
      quotesAreText(bytes.subarray(start, Math.min(end, evidenceEnd)), evidenceEnd >= end, this.#layout.table.slice(1));
    this.#mayLackQuoting = isText === undefined;
    if (isText) {
      this.#scanner = this.#literalScanner;
      this.#count('textQuotes');
    }
    return true;
  }

  /** Takes backslashes as escapes from here on, if that puts the stray quotes of the row at `start` in order. */
  #adoptsEscapes(start: number, last: boolean): boolean {
    const scanner = this.#escapingScanner;
    const next = scanner.row(this.#window.bytes, start, this.#window.end, last);
    if (next === UNFINISHED || scanner.strayQuote || scanner.runaway) return false;
    this.#scanner = scanner;
    this.#count('backslashQuote');
    return true;
  }

  /**
   * A quoted cell whose lines are each a whole row has swallowed them. Files with tabs seldom quote, so there the quote
   * is taken as text. Elsewhere RFC 4180 stands, with a warning.
   */
  #quoteIsStray(bytes: Buffer, start: number, end: number): boolean {
    const { delimiter, width: gridWidth } = this.#layout.dialect;
    if (this.#quotedHeader || this.#options.quote !== undefined || gridWidth) return false;
    const lines = this.#literalScanner;
    const counts: number[] = [];
    for (let at = start; at < end; ) {
      at = lines.row(bytes, at, this.#window.end, true);
      if (lines.count > 1 || !lines.isBlank(bytes)) counts.push(lines.count);
    }
    const width = this.header?.length ?? counts[0] ?? 0;
    const wholeRows = counts.filter((count) => count === width).length;
    if (width < 2) return false;
    if (delimiter !== '\t') {
      const isProse = bytes.subarray(start, end).includes(`${delimiter} `);
      if (wholeRows === counts.length && width > 2 && !isProse) this.#count('swallowedRows');
      return false;
    }
    const isStray = counts[0] === width && counts.at(-1) === width;
    if (isStray || wholeRows > 1) this.#count(isStray ? 'strayQuote' : 'swallowedRows');
    return isStray;
  }

  /** Takes in the scanned row, and says whether it is one of the table's. */
  #accept(scanner: RowScanner, bytes: Buffer, start: number): boolean {
    if (!this.header && this.#titleRowsLeft > 0) {
      this.#titleRowsLeft--;
      this.title ??= bytes.toString('utf8', start, scanner.contentEnd).replace(/^[,;|\t]+|[,;|\t]+$/g, '');
      return false;
    }
    const sample = (): string => sampleOf(bytes.subarray(start, scanner.contentEnd), { after: scanner.runaway });
    const tabsWithoutQuotes = this.#layout.dialect.delimiter === '\t' && !this.#quotedHeader;
    if (scanner.runaway && !tabsWithoutQuotes) {
      throw readError(
        `The CSV is cut short or malformed: a quote at line ${formatCount(this.#line)} is not closed: ${sample()}`,
        "A quoted cell ends with a quote, and a quote inside it is written twice. FORMAT CSV (quote = '') reads quotes as text.",
      );
    }
    if (!this.header && !this.#startTable(scanner, bytes, start)) return false;
    if (this.#unitsRowsLeft > 0) {
      this.#unitsRowsLeft--;
      return false;
    }
    const { profiles } = this;
    const { count } = scanner;
    const header = this.#headerBytes;
    const mayRepeat = header?.length === scanner.contentEnd - start && header[0] === bytes[start];
    if (mayRepeat && header.compare(bytes, start, scanner.contentEnd) === 0) {
      // Only among rows of text could the names be a record.
      const isHeader = this.#layout.table.slice(1).some(({ values }) => values.length > 0);
      this.#count(isHeader ? 'repeatedHeader' : 'rowOfNames');
      if (isHeader) return false;
    }
    const isAlone = this.#isAfterBlank && profiles.length > 1 && scanner.isBlank(bytes, 1);
    if (isAlone && spoilsColumn(new SampleRow(scanner, bytes, start, true), this.#layout.table)) {
      this.#count('label');
      return false;
    }
    if (count > profiles.length && !scanner.isBlank(bytes, profiles.length)) {
      throw readError(
        `The CSV has ${formatCount(count)} cells at line ${this.#line}, but ${counted(profiles.length, 'column')}: ${sample()}`,
        longRowHint(bytes.toString('latin1', start, scanner.contentEnd)),
      );
    }
    if (count !== profiles.length)
      this.#count(count > profiles.length ? 'spareCells' : bytes[start] === HASH ? 'comment' : 'short');
    if (isAlone) this.#count('section');
    for (const empty = this.#emptyRows; empty.rows > 0; empty.rows--) this.#count('emptyRow', empty.line);
    for (const text of this.#nullTexts) scanner.emptyCellsOf(bytes, text);
    const { isSheet = false } = this.#layout;
    const cells = Math.min(count, profiles.length);
    for (let cell = 0; cell < cells; cell++) {
      scanner.profile(bytes, cell, profiles[cell] as ColumnProfile, isSheet);
    }
    if (scanner.innerBreaks > 0) this.multiline = Math.max(this.multiline, scanner.contentEnd - start);
    this.rows++;
    return true;
  }

  /** Takes the table's first row, and says whether it is data. */
  #startTable(scanner: RowScanner, bytes: Buffer, start: number): boolean {
    if (scanner.count > MAX_COLUMNS) throw tooManyColumns('Check the delimiter and the line ends.');
    const { firstRow, earlierHeader } = this.#layout;
    const isData = firstRow === 'data' || firstRow === 'inherited';
    const names = scanner.cells(bytes).map((name, index) => (isData ? `column${index}` : name.trim()));
    this.header = (firstRow === 'inherited' && earlierHeader) || names;
    if (!isData && names.length > 1) this.#headerBytes = Buffer.from(bytes.subarray(start, scanner.contentEnd));
    this.#quotedHeader = scanner.quoted[0] === 1;
    this.profiles = this.header.map(() => new ColumnProfile());
    return isData;
  }

  #count(kind: Irregularity, line = this.#line): void {
    const seen = this.irregular.get(kind) ?? { rows: 0, line };
    seen.rows++;
    this.irregular.set(kind, seen);
  }
}

/** Whether a lone first cell is words, in a column of values that it would make text. */
function spoilsColumn(row: SampleRow, [header, ...rows]: readonly SampleRow[]): boolean {
  const records = rows.filter(({ filled, cells }) => filled > 1 && cells[0] !== header?.cells[0]);
  const keys = records.flatMap(({ kinds }) => kinds[0] ?? []);
  return keys.length > 0 && keys.every(isValue) && row.kinds[0] === 'text' && !reportsFailure(textOf(row));
}

function longRowHint(line: string): string {
  if (line.startsWith('#')) return "If such lines are comments, say FORMAT CSV (comment = '#').";
  if (/(^|[,;|\t])'.*'([,;|\t]|$)/.test(line)) return "If cells are in single quotes, say FORMAT CSV (quote = '''').";
  return "A cell that holds the delimiter needs quotes. FORMAT CSV (delimiter = ';', skip = n, skip_footer = n) says how the table is laid out.";
}
