import type { SqlxError } from '../../../core/error.js';
import type { Notice } from '../../../core/notice.js';
import { counted, formatCount } from '../../../core/quantity.js';
import type { ReadOptions } from '../../../core/read-options.js';
import { ByteWindow } from '../../bytes/byte-window.js';
import type { Peeked } from '../../bytes/peek.js';
import { checkUtf8 } from '../../bytes/text-encoding.js';
import type { Piece } from '../../convert/write-piece.js';
import type { Records, ScanContext } from '../../part.js';
import { excerpt, MAX_COLUMNS, readError, sampleOf, tooManyColumns } from '../../read-error.js';
import { LINES_FILE_BYTES, SpoolWriter } from '../../spool/spool.js';
import type { TableFormat } from '../detect-format.js';
import { ColumnProfile } from './column-profile.js';
import { type CsvLayout, detectLayout } from './csv-layout.js';
import { draftCsv } from './csv-plan.js';
import { fromLegacyText } from './legacy-text.js';
import { LINE_FEED, RowScanner, UNFINISHED } from './row-scanner.js';
import { startsLikeMark, writeRow } from './row-writer.js';

/** What DOS ends a text file with. */
const END_OF_FILE = 0x1a;

export interface CsvRecords extends Records {
  /** What each column held, if the scan could tell. */
  readonly profiles?: ColumnProfile[];
  readonly pieces?: readonly Piece[];
}

/** Spools the rows in one standard form, since DuckDB's lenient modes drop cells. */
export async function readCsv(
  text: Peeked,
  format: TableFormat,
  { options, spool, early }: ScanContext,
): Promise<CsvRecords> {
  const layout = detectLayout(text.head, text.complete, format === 'tsv', options);
  const out = new SpoolWriter(spool);
  const table = new TableScan(layout, options, out);
  let invalid = false as boolean;
  const onInvalid = (error: SqlxError): void => {
    if (options.encoding !== undefined) throw error;
    invalid = true;
  };
  const headers = (decode = fromUtf8): string[] => table.header?.map((name) => decode(name).trim()) ?? [];
  const draft = (files: readonly string[]) => {
    const { profiles, rows } = table;
    return draftCsv(files, { headers: headers(), profiles, rows, semicolons: layout.delimiter === ';' }, out, options);
  };
  try {
    for await (const chunk of checkUtf8(text.body, onInvalid)) {
      table.push(chunk);
      if (!invalid) early?.offer(out, draft);
    }
    table.advance(true);
    const spooled = out.close();
    const legacy = invalid ? await fromLegacyText(spooled, table.header?.join() ?? '', spool) : undefined;
    if (legacy) out.discard();
    const decode = legacy?.decode ?? fromUtf8;
    const header = headers(decode);
    const title = table.title === undefined ? undefined : excerpt(decode(table.title));
    const notes = [
      legacy?.note,
      title !== undefined &&
        `A title of ${counted(layout.titleRows, 'row')} above the header was skipped: ${title}. FORMAT CSV (skip = n) says where the table starts.`,
      layout.looseCommas &&
        "The first row has no delimiter, so there is one column, and commas are part of its cells. FORMAT CSV (delimiter = ',', skip = n) says otherwise.",
      layout.spaced &&
        `A space follows each delimiter, and text cells keep it. FORMAT CSV (delimiter = '${layout.delimiter} ') drops it.`,
      table.shortRows > 0 &&
        `${counted(table.shortRows, 'short row')} ${table.shortRows === 1 ? 'was' : 'were'} padded with NULL, the first at line ${formatCount(table.firstShortLine)}.`,
      table.rows === 0 &&
        (header.length === 1 || (header.length > 1 && format === 'text')) &&
        `The reply is one line, taken as a header: ${excerpt(header.join())}. FORMAT CSV (header = false) makes it a row.`,
    ];
    const notices = notes.flatMap((message): Notice[] => (message ? [{ level: 'note', message }] : []));
    const profiles = legacy ? undefined : table.profiles;
    return {
      layout: { kind: 'csv', header, delimiter: layout.delimiter },
      rows: table.rows,
      stored: legacy?.stored ?? spooled,
      notices,
      profiles,
      pieces: early?.pieces,
    };
  } catch (error) {
    out.discard();
    throw error;
  }
}

function fromUtf8(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString();
}

class TableScan {
  /** One character for each byte, as is `title`, since the encoding is known only at the end. */
  header: string[] | undefined;
  title: string | undefined;
  profiles: ColumnProfile[] = [];
  rows = 0;
  shortRows = 0;
  firstShortLine = 0;
  private quotedHeader = false;
  private line: number;
  private titleRowsLeft: number;
  private readonly window = new ByteWindow();
  private readonly scanner: RowScanner;

  constructor(
    private readonly layout: CsvLayout,
    private readonly options: ReadOptions,
    private readonly out: SpoolWriter,
  ) {
    this.scanner = new RowScanner(layout.delimiter);
    this.titleRowsLeft = layout.titleRows;
    this.line = 1 + (options.skip ?? 0) + (layout.start > 0 ? 1 : 0);
  }

  push(chunk: Buffer): void {
    this.window.append(chunk);
    if (this.window.worthScanning) this.advance(false);
  }

  advance(last: boolean): void {
    const { scanner, out, window } = this;
    const { bytes, end } = window;
    let at = Math.max(0, this.layout.start - window.offset);
    // Rows from here to `at` are already in the standard form, and are copied at once.
    let run = at;
    while (at < end && !(at === end - 1 && bytes[at] === END_OF_FILE)) {
      const next = scanner.row(bytes, at, end, last);
      if (next === UNFINISHED) break;
      // In a table of one column, `""` is how writers tell an empty cell from an empty line.
      const isRow = !scanner.isBlank(bytes) || (this.profiles.length === 1 && scanner.quoted[0] === 1);
      const isData = isRow && this.accept(bytes, at, last);
      const asItIs = isData && scanner.standard && scanner.count === this.profiles.length && !startsLikeMark(bytes, at);
      if (!asItIs || bytes[scanner.contentEnd] !== LINE_FEED) {
        out.write(bytes, run, asItIs ? scanner.contentEnd : at);
        if (asItIs) out.byte(LINE_FEED);
        else if (isData) writeRow(out, bytes, scanner, this.profiles.length);
        run = next;
      }
      this.line += 1 + scanner.innerBreaks;
      at = next;
    }
    out.write(bytes, run, at);
    out.endFilePast(LINES_FILE_BYTES);
    window.consume(at);
  }

  /** Takes in the scanned row, and says whether it is one of the table's. */
  private accept(bytes: Buffer, start: number, last: boolean): boolean {
    const { scanner } = this;
    // Files with tabs seldom quote, so there a quote is just a character, unless the header had them.
    if (scanner.runaway && (this.layout.delimiter !== '\t' || this.quotedHeader)) {
      throw readError(
        `The CSV is cut short or malformed: a quote at line ${formatCount(this.line)} is not closed: ${this.sample(bytes, start, last)}`,
        'A quoted cell ends with a quote, and a quote inside it is written twice.',
      );
    }
    if (!this.header && !this.startTable(bytes, start)) return false;
    const { profiles } = this;
    const { count, starts, ends } = scanner;
    if (
      count > profiles.length &&
      !(this.layout.trailingDelimiter && count === profiles.length + 1 && scanner.isBlank(bytes, profiles.length))
    ) {
      throw readError(
        `The CSV has ${formatCount(count)} cells at line ${this.line}, but ${counted(profiles.length, 'column')}: ${this.sample(bytes, start, last)}`,
        "A cell that holds the delimiter needs quotes. FORMAT CSV (delimiter = ';', skip = n) says how the table is laid out.",
      );
    }
    if (count < profiles.length && this.shortRows++ === 0) this.firstShortLine = this.line;
    const cells = Math.min(count, profiles.length);
    for (let cell = 0; cell < cells; cell++) {
      (profiles[cell] as ColumnProfile).add(bytes, starts[cell] as number, ends[cell] as number);
    }
    if (scanner.innerBreaks > 0) (profiles[0] as ColumnProfile).inMultilineRow = true;
    this.rows++;
    return true;
  }

  /** Takes a title or the header, and says whether the row is data as well. */
  private startTable(bytes: Buffer, start: number): boolean {
    const { scanner, options } = this;
    if (this.titleRowsLeft > 0) {
      this.titleRowsLeft--;
      this.title ??= bytes.toString('latin1', start, scanner.contentEnd).replace(/[,;|\t]+$/, '');
      return false;
    }
    if (scanner.count > MAX_COLUMNS) throw tooManyColumns('Check the delimiter and the line ends.');
    this.header = scanner.cells(bytes).map((name, index) => (options.header === false ? `column${index}` : name));
    this.quotedHeader = scanner.quoted[0] === 1;
    this.profiles = this.header.map(() => new ColumnProfile());
    return options.header === false;
  }

  private sample(bytes: Buffer, start: number, last: boolean): string {
    const { contentEnd, runaway } = this.scanner;
    return sampleOf(bytes.subarray(start, contentEnd), { after: runaway || (!last && contentEnd >= this.window.end) });
  }
}
