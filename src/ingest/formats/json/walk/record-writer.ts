import {
  blocksOf,
  LINES_FILE_BYTES,
  type Spool,
  type SpoolProgress,
  SpoolWriter,
  type Stored,
} from '../../../spool/spool.js';
import { Shape } from '../tokens/shape.js';
import {
  CLOSE_ARRAY,
  COMMA,
  compact,
  LINE_FEED,
  members,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  stringValue,
  valueEnd,
} from '../tokens/syntax.js';

/** Spools records one to a line. It writes into the bytes that it is given, and must be flushed before they move. */
export class RecordWriter {
  readonly shape = Shape.ofRecords();
  /** False once the shape has learnt from a value that was then dropped. */
  shapeIsExact = true;
  rows = 0;
  #out: SpoolWriter;
  /** Neighbouring records, whose commas have become line feeds, wait here to be copied at once. */
  #run: Buffer | undefined = undefined;
  #runStart = 0;
  #runEnd = 0;
  readonly #spool: Spool;

  constructor(spool: Spool) {
    this.#spool = spool;
    this.#out = new SpoolWriter(spool, { fileBytes: LINES_FILE_BYTES });
  }

  /** The bytes so far. */
  get length(): number {
    return this.#out.length + (this.#run ? this.#runEnd - this.#runStart + 1 : 0);
  }

  get progress(): SpoolProgress {
    return this.#out;
  }

  add(bytes: Buffer, start: number, end: number, multiline: boolean): void {
    this.rows++;
    if (this.#run === bytes && start === this.#runEnd + 1) bytes[this.#runEnd] = LINE_FEED;
    else {
      this.flush();
      this.#run = bytes;
      this.#runStart = start;
    }
    this.#runEnd = multiline ? compact(bytes, start, end) : end;
  }

  /** Adds a record that has a repeated key or a lone surrogate. */
  addMended(bytes: Buffer, start: number): void {
    this.flush();
    this.rows++;
    this.shapeIsExact = false;
    this.#mend(bytes, start);
    this.#out.byte(LINE_FEED);
  }

  flush(): void {
    if (!this.#run) return;
    this.#out.write(this.#run, this.#runStart, this.#runEnd);
    this.#out.byte(LINE_FEED);
    this.#run = undefined;
  }

  /** Gives a function that drops the records added from now on. */
  mark(): () => void {
    const { rows, length } = this;
    return () => {
      this.flush();
      this.#out.rewind(length);
      this.rows = rows;
      this.shapeIsExact = false;
    };
  }

  /** Makes one record of all so far: they were the first line of JSON Lines, and not the whole document. */
  foldFirstLine(line: 'array' | 'null'): void {
    const elements = this.close();
    this.#out = new SpoolWriter(this.#spool, { fileBytes: LINES_FILE_BYTES });
    this.rows = 1;
    this.shapeIsExact = false;
    if (line === 'null') this.#out.text('null');
    else {
      this.#out.byte(OPEN_ARRAY);
      for (const block of blocksOf(elements))
        this.#out.write(Buffer.from(block.map((byte) => (byte === LINE_FEED ? COMMA : byte))));
      if (elements.length > 0) this.#out.rewind(this.#out.length - 1);
      this.#out.byte(CLOSE_ARRAY);
    }
    this.#out.byte(LINE_FEED);
  }

  close(): Stored {
    this.flush();
    return this.#out.close();
  }

  #mend(bytes: Buffer, at: number): void {
    const out = this.#out;
    const first = bytes[at] as number;
    if (first === QUOTE) out.text(JSON.stringify(stringValue(bytes, at, valueEnd(bytes, at))));
    else if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) out.write(bytes, at, valueEnd(bytes, at));
    else {
      out.byte(first);
      let separator = '';
      for (const [key, start] of new Map(members(bytes, at))) {
        out.text(typeof key === 'string' ? `${separator}${JSON.stringify(key)}:` : separator);
        this.#mend(bytes, start);
        separator = ',';
      }
      // Each closing bracket is two code points after its opening one.
      out.byte(first + 2);
    }
  }
}
