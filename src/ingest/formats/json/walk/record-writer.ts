import { linesOf } from '../../../spool/lines.js';
import type { Spool, Stored } from '../../../spool/spool.js';
import { LINES_FILE_BYTES, SpoolWriter } from '../../../spool/spool-writer.js';
import { Shape } from '../tokens/shape.js';
import { compact, LINE_FEED, mended } from '../tokens/syntax.js';

/** Spools records one to a line. It writes into the bytes that it is given, and must be flushed before they move. */
export class RecordWriter {
  readonly shape = Shape.ofRecords();
  /** False once the shape has learnt from a value that was then dropped. */
  shapeIsExact = true;
  rows = 0;
  readonly out: SpoolWriter;
  /** For the options that add columns: a line for each record, with the key that it was under or with its parent's fields. */
  readonly labels: SpoolWriter;
  /** Neighbouring records, whose commas have become line feeds, wait here to be copied at once. */
  #run: Buffer | undefined = undefined;
  #runStart = 0;
  #runEnd = 0;

  constructor(spool: Spool) {
    this.out = new SpoolWriter(spool, { fileBytes: LINES_FILE_BYTES });
    this.labels = new SpoolWriter(spool);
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
    this.out.text(`${mended(bytes, start)}\n`);
  }

  flush(): void {
    if (!this.#run) return;
    this.out.write(this.#run, this.#runStart, this.#runEnd);
    this.out.byte(LINE_FEED);
    this.#run = undefined;
  }

  /** Gives a function that drops the records added from now on. */
  mark(): () => void {
    this.flush();
    const [rows, length, labelsLength] = [this.rows, this.out.length, this.labels.length];
    return () => {
      this.flush();
      this.out.rewind(length);
      this.labels.rewind(labelsLength);
      this.rows = rows;
      this.shapeIsExact = false;
    };
  }

  /** Makes one record of all so far: they were the first line of JSON Lines, and not the whole document. */
  foldFirstLine(line: 'array' | 'null'): void {
    const elements = Array.from(linesOf(this.close()), String);
    this.out.rewind(0);
    this.labels.rewind(0);
    this.out.text(line === 'null' ? 'null\n' : `[${elements}]\n`);
    this.rows = 1;
    this.shapeIsExact = false;
  }

  close(): Stored {
    this.flush();
    return this.out.close();
  }
}
