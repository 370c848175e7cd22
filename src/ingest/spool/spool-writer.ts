import { truncateSync } from 'node:fs';
import { append, BLOCK_BYTES, type Spool, type SpoolFile, type Stored } from './spool.js';

/**
 * JSON Lines are cut into files of about this size. `read_json` holds 32 MB of a larger file in each thread, with all the
 * rows in it, which doubles the memory and adds half to the time.
 */
export const LINES_FILE_BYTES = 2 ** 21;

/** Below this a loop is faster than a call to `Buffer.copy`. */
const SHORT_COPY = 48;

/** Collects bytes, and starts a file only when they outgrow one block. */
export class SpoolWriter {
  readonly files: SpoolFile[] = [];
  longestLine = 0;
  #buffer = Buffer.allocUnsafe(512);
  #used = 0;
  /** How many files take no more bytes. */
  #ended = 0;
  #flushed = 0;
  #lineStart = 0;
  readonly #fileBytes: number;
  readonly #extension: string;

  /** A file that has reached `fileBytes` ends with its line, and another begins. */
  constructor(
    private readonly spool: Spool,
    { fileBytes = Infinity, extension = 'spool' } = {},
  ) {
    this.#fileBytes = fileBytes;
    this.#extension = extension;
  }

  get length(): number {
    return this.#flushed + this.#used;
  }

  byte(byte: number): void {
    if (this.#used === this.#buffer.length) this.#makeRoom(1);
    this.#buffer[this.#used++] = byte;
  }

  text(text: string): void {
    // A UTF-16 unit takes at most three bytes.
    if (this.#used + 3 * text.length > this.#buffer.length) this.write(Buffer.from(text));
    else this.#used += this.#buffer.write(text, this.#used);
  }

  write(bytes: Buffer, start = 0, end = bytes.length): void {
    const count = end - start;
    if (count >= BLOCK_BYTES) {
      this.#flush();
      this.#toFile(bytes.subarray(start, end));
      return;
    }
    if (this.#used + count > this.#buffer.length) this.#makeRoom(count);
    const buffer = this.#buffer;
    if (count > SHORT_COPY) bytes.copy(buffer, this.#used, start, end);
    else for (let from = start, to = this.#used; from < end; ) buffer[to++] = bytes[from++] as number;
    this.#used += count;
  }

  async copy(stored: readonly Stored[]): Promise<void> {
    for await (const block of this.spool.blocks(stored)) this.write(block);
  }

  /** Has the next byte begin a file, if the last one has reached this size. For rows that may hold line breaks. */
  endFilePast(fileBytes: number): void {
    if (this.#ended === this.files.length || (this.files.at(-1)?.length ?? 0) + this.#used < fileBytes) return;
    this.#flush();
    this.#ended = this.files.length;
  }

  /** Forgets what was written after the first `length` bytes. */
  rewind(length: number): void {
    for (let file = this.files.at(-1); file && length < this.#flushed; file = this.files.at(-1)) {
      const cut = Math.min(file.length, this.#flushed - length);
      file.length -= cut;
      this.#flushed -= cut;
      this.#lineStart = 0;
      truncateSync(file.path, file.length);
      if (file.length === 0) this.files.pop();
    }
    this.#used = length - this.#flushed;
  }

  close(): Stored {
    if (this.files.length === 0) return this.spool.keep(this.#buffer.subarray(0, this.#used));
    return { kind: 'files', files: this.closeAsFiles(), length: this.#flushed, longestLine: this.longestLine };
  }

  closeAsFiles(): readonly SpoolFile[] {
    this.#flush();
    return this.files;
  }

  /** For a writer without `fileBytes`. */
  closeAsFile(): string {
    return (this.closeAsFiles()[0] as SpoolFile).path;
  }

  #makeRoom(count: number): void {
    if (this.#used + count > BLOCK_BYTES) this.#flush();
    if (this.#used + count <= this.#buffer.length) return;
    const size = Math.min(BLOCK_BYTES, Math.max(this.#used + count + 1, 4 * this.#buffer.length));
    this.#buffer = Buffer.concat([this.#buffer], size);
  }

  #flush(): void {
    const waiting = this.#buffer.subarray(0, this.#used);
    this.#used = 0;
    this.#toFile(waiting);
  }

  #toFile(bytes: Buffer): void {
    let from = 0;
    do {
      let file = this.files.at(-1);
      const isFull = this.#ended === this.files.length || (file?.length ?? 0) >= this.#fileBytes;
      if (!file || (isFull && this.#lineStart === this.#flushed && from < bytes.length)) {
        file = { path: this.spool.newPath(this.#extension), length: 0 };
        this.files.push(file);
      }
      const full = Math.min(bytes.length, from + Math.max(0, this.#fileBytes - file.length - 1));
      const to = bytes.indexOf(0x0a, full) + 1 || bytes.length;
      this.#appendTo(file, bytes.subarray(from, to));
      from = to;
    } while (from < bytes.length);
  }

  #appendTo(file: SpoolFile, bytes: Buffer): void {
    append(file.path, bytes);
    file.length += bytes.length;
    this.longestLine = Math.max(this.longestLine, this.#flushed + bytes.length - this.#lineStart);
    const lastBreak = bytes.lastIndexOf(0x0a);
    if (lastBreak >= 0) this.#lineStart = this.#flushed + lastBreak + 1;
    this.#flushed += bytes.length;
  }
}

/**
 * Files that hold these bytes in order, for DuckDB. Neighbours without a file of their own get one together.
 * `fileBytes` cuts them between lines.
 */
export async function asFiles(all: readonly Stored[], spool: Spool, fileBytes = Infinity): Promise<string[]> {
  const paths: string[] = [];
  const loose: Stored[] = [];
  const gather = async (): Promise<void> => {
    if (loose.length === 0) return;
    const writer = new SpoolWriter(spool, { fileBytes });
    await writer.copy(loose.splice(0));
    for (const { path } of writer.closeAsFiles()) paths.push(path);
  };
  for (const stored of all) {
    if (stored.kind === 'files' && fileBytes >= LINES_FILE_BYTES) {
      await gather();
      for (const { path } of stored.files) paths.push(path);
    } else if (stored.length > 0) loose.push(stored);
  }
  await gather();
  return paths;
}
