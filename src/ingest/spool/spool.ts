import { appendFileSync, closeSync, openSync, readSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { interrupted } from '../../core/error.js';
import { orFileError } from '../../core/files/text-file.js';
import { readError } from '../read-error.js';

interface SpoolFile {
  readonly path: string;
  length: number;
}

/** Bytes that were put aside. `files` are theirs alone. */
export type Stored = {
  readonly length: number;
  /** No line is longer than this. */
  readonly longestLine: number;
} & (
  | { readonly kind: 'memory'; readonly bytes: Buffer }
  | { readonly kind: 'range'; readonly path: string; readonly offset: number }
  | { readonly kind: 'files'; readonly files: readonly SpoolFile[] }
);

export const NOTHING: Stored = inMemory(Buffer.alloc(0));

/**
 * JSON Lines are cut into files of about this size. `read_json` holds 32 MB of a larger file in each thread, with all the
 * rows in it, which doubles the memory and adds half to the time.
 */
export const LINES_FILE_BYTES = 2 ** 21;

const BLOCK_BYTES = 2 ** 19;
const MEMORY_BYTES = 16 * 2 ** 20;
/** Below this a loop is faster than a call to `Buffer.copy`. */
const SHORT_COPY = 48;

/** Sets this process's files apart from any other's, without loading node:crypto. */
const PREFIX = `ingest-${Math.random().toString(36).slice(2)}`;
let filesNamed = 0;

/** Keeps responses until they are typed. Small ones stay in memory, and past a budget share one file. */
export class Spool {
  #inMemory = 0;
  #shared?: SpoolFile;
  readonly #paths: string[] = [];

  constructor(
    private readonly directory: string,
    private readonly signal: AbortSignal,
    private readonly parent?: Spool,
  ) {}

  newPath(extension: string): string {
    this.#paths.push(join(this.directory, `${PREFIX}-${++filesNamed}.${extension}`));
    return this.#paths.at(-1) as string;
  }

  /** Lends `work` a spool, and then removes the files that it made there, apart from those that its result needs. */
  async lend<T>(
    work: (spool: Spool) => Promise<T>,
    needed: (result: T) => readonly { readonly path: string }[],
  ): Promise<T> {
    const spool = new Spool(this.directory, this.signal, this);
    let kept = new Set<string>();
    try {
      const result = await work(spool);
      kept = new Set(needed(result).map(({ path }) => path));
      return result;
    } finally {
      for (const path of spool.#paths) if (!kept.has(path)) rmSync(path, { force: true });
    }
  }

  keep(bytes: Buffer): Stored {
    if (this.parent) return this.parent.keep(bytes);
    const { length } = bytes;
    if (this.#inMemory + length <= MEMORY_BYTES) {
      this.#inMemory += length;
      // A piece of Node's own pool would keep its short-lived neighbours in memory too.
      return inMemory(Buffer.from(new Uint8Array(bytes).buffer));
    }
    this.#shared ??= { path: this.newPath('spool'), length: 0 };
    const { path, length: offset } = this.#shared;
    append(path, bytes);
    this.#shared.length += length;
    return fileRange(path, offset, length);
  }

  /** Long work calls this now and then, to give the event loop a turn and to learn of an interruption. */
  async pause(): Promise<void> {
    await new Promise(setImmediate);
    if (this.signal.aborted) throw interrupted();
  }

  /** The bytes in order, with pauses. A block is valid until the next one. */
  async *blocks(all: readonly Stored[]): AsyncGenerator<Buffer> {
    let sincePause = 0;
    for (const stored of all) {
      for (const block of blocksOf(stored)) {
        yield block;
        sincePause += block.length;
        if (sincePause < 4 * BLOCK_BYTES) continue;
        sincePause = 0;
        await this.pause();
      }
    }
  }

  /**
   * Files that hold these bytes in order, for DuckDB. Neighbours without a file of their own get one together.
   * `fileBytes` cuts them between lines.
   */
  async files(all: readonly Stored[], fileBytes = Infinity): Promise<string[]> {
    const paths: string[] = [];
    let loose: Stored[] = [];
    const gather = async (): Promise<void> => {
      if (loose.length === 0) return;
      const writer = new SpoolWriter(this, { fileBytes });
      await writer.copy(loose);
      for (const { path } of writer.closeAsFiles()) paths.push(path);
      loose = [];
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
}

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
  readonly #spool: Spool;

  /** A file that has reached `fileBytes` ends with its line, and another begins. */
  constructor(spool: Spool, { fileBytes = Infinity, extension = 'spool' } = {}) {
    this.#spool = spool;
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
    for await (const block of this.#spool.blocks(stored)) this.write(block);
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
    if (this.files.length === 0) return this.#spool.keep(this.#buffer.subarray(0, this.#used));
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
        file = { path: this.#spool.newPath(this.#extension), length: 0 };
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

export function inMemory(bytes: Buffer): Stored {
  return { kind: 'memory', bytes, length: bytes.length, longestLine: bytes.length };
}

export function fileRange(path: string, offset: number, length: number): Stored {
  return { kind: 'range', path, offset, length, longestLine: length };
}

/** All the bytes at once. */
export function readAll(stored: Stored): Buffer {
  return Buffer.concat(Array.from(blocksOf(stored), (block) => Buffer.from(block)));
}

/** A block is valid until the next one. */
export function* blocksOf(stored: Stored): Generator<Buffer> {
  if (stored.kind === 'memory') yield stored.bytes;
  else if (stored.kind === 'range') yield* readBlocks(stored, stored.offset);
  else for (const file of stored.files) yield* readBlocks(file, 0);
}

function* readBlocks({ path, length }: SpoolFile, offset: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(Math.min(length, BLOCK_BYTES));
  const file = openSync(path, 'r');
  try {
    for (let done = 0; done < length; ) {
      const count = readSync(file, buffer, 0, Math.min(buffer.length, length - done), offset + done);
      if (count === 0) throw readError(`The scratch file ${path} was cut short while in use`);
      done += count;
      yield buffer.subarray(0, count);
    }
  } finally {
    closeSync(file);
  }
}

function append(path: string, bytes: Buffer): void {
  orFileError('READ', `Cannot write the scratch file ${path}`, () => appendFileSync(path, bytes, { mode: 0o600 }));
}
