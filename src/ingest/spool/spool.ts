import { appendFileSync, closeSync, openSync, readSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { interrupted } from '../../core/error.js';
import { orFileError } from '../../core/files/text-file.js';
import { readError } from '../read-error.js';

export interface SpoolFile {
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

export const BLOCK_BYTES = 2 ** 19;
const MEMORY_BYTES = 16 * 2 ** 20;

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

export function append(path: string, bytes: Buffer): void {
  orFileError('READ', `Cannot write the scratch file ${path}`, () => appendFileSync(path, bytes, { mode: 0o600 }));
}
