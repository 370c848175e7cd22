import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { createGzip } from 'node:zlib';
import { interrupted, systemCode } from '../core/error.js';
import { ifPossible, withFile } from '../core/files/private-files.js';
import { processTag, TAG_PATTERN } from '../core/files/process-tag.js';
import { sweepAbandoned } from '../core/files/temp-folder.js';
import { fileError, orFileError } from '../core/files/text-file.js';
import { withoutGzip } from './format.js';

type FileTarget =
  /** A regular file, or none yet, with every link followed. */
  | { readonly kind: 'file'; readonly path: string; readonly existing?: fs.Stats }
  /** A device or a FIFO. */
  | { readonly kind: 'special'; readonly path: string; readonly isFifo: boolean }
  /** One of this process's own, such as `/dev/stdout`. It may be a socket, which cannot be opened by name. */
  | { readonly kind: 'descriptor'; readonly descriptor: number };

const HINT = 'Give -o a file in a folder that exists, has room and may be written to.';
const MOST_LINKS = 40;
const RETRY_MILLISECONDS = 2;
const STAGED_NAME = new RegExp(`^\\.sqlx-${TAG_PATTERN}\\.tmp$`);

/** What is to be written. */
export interface Content {
  pieces(isTerminal: boolean): AsyncIterable<Uint8Array>;
  /** Fills a regular file in place of `pieces`, for content that can do so faster. */
  copyTo?(path: string): Promise<void>;
}

/** A file that is replaced whole by `commit`, or left as it was. A device or a pipe is written to as bytes come. A name that ends in `.gz` has its content compressed. */
export class OutputFile {
  #staged?: { readonly temporary: string; readonly path: string };

  /** It is no pipe, device or descriptor, such as `/dev/stdout`. */
  readonly isRegular: boolean;

  /** Fails now, and changes nothing, if the path could not be written later. */
  constructor(readonly path: string) {
    this.isRegular = orFileError('USAGE', `Cannot write ${path}`, () => writableTarget(path), HINT).kind === 'file';
  }

  /** Takes the place of what was written before. */
  async write(given: Content, signal?: AbortSignal): Promise<void> {
    this.discard();
    const content = withoutGzip(this.path) === this.path ? given : gzipped(given);
    try {
      const target = writableTarget(this.path);
      if (target.kind === 'file') return await this.#stage(content, target, signal);
      if (target.kind === 'descriptor') return await writePieces(content, target.descriptor, signal);
      const descriptor = await openSpecial(target, signal);
      await writePieces(content, descriptor, signal).finally(() => fs.closeSync(descriptor));
    } catch (error) {
      this.discard();
      if (systemCode(error) === undefined) throw error;
      // After EPIPE, the reader has all it wants.
      if (systemCode(error) !== 'EPIPE') throw fileError('USAGE', `Cannot write ${this.path}`, error, HINT);
    }
  }

  commit(): void {
    const staged = this.#staged;
    if (staged)
      orFileError('USAGE', `Cannot write ${this.path}`, () => fs.renameSync(staged.temporary, staged.path), HINT);
    this.#staged = undefined;
  }

  /** Due in the end, whatever happened. */
  discard(): void {
    if (this.#staged) fs.rmSync(this.#staged.temporary, { force: true });
    this.#staged = undefined;
  }

  async #stage(content: Content, target: FileTarget & { kind: 'file' }, signal?: AbortSignal): Promise<void> {
    const { path, existing } = target;
    sweepAbandoned(dirname(path), STAGED_NAME);
    const temporary = join(dirname(path), `.sqlx-${processTag()}.tmp`);
    const descriptor = fs.openSync(temporary, 'wx', existing ? 0o600 : 0o666);
    this.#staged = { temporary, path };
    try {
      if (!content.copyTo) await writePieces(content, descriptor, signal);
    } finally {
      fs.closeSync(descriptor);
    }
    // On Windows, DuckDB cannot open a file that is open already.
    await content.copyTo?.(temporary);
    if (existing) inherit(temporary, existing);
    if (signal?.aborted) throw interrupted();
  }
}

function gzipped({ pieces }: Content): Content {
  // A piece lasts only until the next is asked for, and zlib reads it later.
  async function* copies(): AsyncGenerator<Buffer> {
    for await (const piece of pieces(false)) yield Buffer.from(piece);
  }
  // An error reaches the reader through the stream.
  return { pieces: () => pipeline(copies(), createGzip({ chunkSize: 1 << 18 }), () => {}) };
}

function inherit(path: string, { uid, gid, mode }: fs.Stats): void {
  withFile(path, fs.constants.O_WRONLY | fs.constants.O_NOFOLLOW, (descriptor) => {
    // Only root may give a file away.
    ifPossible(() => fs.fchownSync(descriptor, uid, gid));
    fs.fchmodSync(descriptor, mode & 0o777);
  });
}

async function writePieces({ pieces }: Content, descriptor: number, signal?: AbortSignal): Promise<void> {
  for await (const piece of pieces(isatty(descriptor))) {
    for (let at = 0; at < piece.length; )
      at += await whenReady('EAGAIN', signal, () => fs.writeSync(descriptor, piece, at));
  }
}

/** Opened without blocking, so that Ctrl-C works while a FIFO has no reader, or a slow one. */
function openSpecial({ path, isFifo }: FileTarget & { kind: 'special' }, signal?: AbortSignal): Promise<number> {
  const { O_WRONLY, O_NONBLOCK } = fs.constants;
  return whenReady(isFifo ? 'ENXIO' : 'EAGAIN', signal, () => fs.openSync(path, O_WRONLY | O_NONBLOCK));
}

async function whenReady(busyCode: string, signal: AbortSignal | undefined, attempt: () => number): Promise<number> {
  while (!signal?.aborted) {
    try {
      return attempt();
    } catch (error) {
      if (systemCode(error) !== busyCode) throw error;
      await sleep(RETRY_MILLISECONDS);
    }
  }
  throw interrupted();
}

function writableTarget(given: string): FileTarget {
  if (given === '' || /[/\\]$/.test(given)) throw systemError('EISDIR', 'it names no file');
  let path = given;
  for (let links = 0; links < MOST_LINKS; links++) {
    const folder = fs.realpathSync.native(dirname(path));
    path = join(folder, basename(path));
    const isOwn =
      folder === '/dev/fd' || (/^\/proc\/\d+\/fd$/.test(folder) && folder === fs.realpathSync('/proc/self/fd'));
    const existing = fs.lstatSync(path, { throwIfNoEntry: false });
    if (existing && isOwn) return { kind: 'descriptor', descriptor: Number(basename(path)) };
    if (existing?.isSymbolicLink()) {
      path = resolve(folder, fs.readlinkSync(path));
      continue;
    }
    if (existing?.isDirectory()) throw systemError('EISDIR', 'it is a folder');
    if (existing) fs.accessSync(path, fs.constants.W_OK);
    if (existing && !existing.isFile()) return { kind: 'special', path, isFifo: existing.isFIFO() };
    fs.accessSync(folder, fs.constants.W_OK);
    return { kind: 'file', path, existing };
  }
  throw systemError('ELOOP', 'its links form a loop');
}

function systemError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
