import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { interrupted, SqlxError, systemCode } from '../core/error.js';
import { fileFault } from '../core/text-file.js';
import type { Relation } from '../duckdb/relation.js';
import { type RenderOptions, render } from './render.js';

type Target =
  /** A regular file, or none yet, with every link followed. */
  | { readonly kind: 'file'; readonly path: string; readonly existing?: fs.Stats }
  /** A device or a FIFO. */
  | { readonly kind: 'special'; readonly path: string; readonly isFifo: boolean }
  /** One of this process's own, such as `/dev/stdout`. It may be a socket, which cannot be opened by name. */
  | { readonly kind: 'descriptor'; readonly descriptor: number };

const MOST_LINKS = 40;
const RETRY_MILLISECONDS = 2;
const TERMINAL = { width: 80, color: false };

/** Fails as `writeFile` would for this path, but before any work is done. Changes nothing. */
export function checkWritable(path: string): void {
  try {
    writableTarget(path);
  } catch (error) {
    throw writeError(path, error);
  }
}

/** Replaces a file with the whole result, or leaves it as it was. A device or a pipe is written to as rows come. */
export async function writeFile(relation: Relation, path: string, options: RenderOptions): Promise<void> {
  try {
    const target = writableTarget(path);
    if (target.kind === 'file') return await replace(relation, target, options);
    if (target.kind === 'descriptor') return await pour(relation, target.descriptor, options);
    const descriptor = await openSpecial(target, relation.database.signal);
    try {
      await pour(relation, descriptor, options);
    } finally {
      fs.closeSync(descriptor);
    }
  } catch (error) {
    relation.discard();
    // The reader has all it wants.
    if (systemCode(error) !== 'EPIPE') throw writeError(path, error);
  }
}

async function replace(
  relation: Relation,
  { path, existing }: Target & { kind: 'file' },
  options: RenderOptions,
): Promise<void> {
  const temporary = join(dirname(path), `.sqlx-${randomUUID()}.tmp`);
  const descriptor = fs.openSync(temporary, 'wx', existing ? 0o600 : 0o666);
  try {
    try {
      if (options.format === 'parquet') await (await import('./parquet.js')).copyToParquet(relation, temporary);
      else await pour(relation, descriptor, options);
      if (existing) inherit(descriptor, existing);
    } finally {
      fs.closeSync(descriptor);
    }
    if (relation.database.signal?.aborted) throw interrupted();
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
}

function inherit(descriptor: number, { uid, gid, mode }: fs.Stats): void {
  try {
    fs.fchownSync(descriptor, uid, gid);
  } catch {
    // Only root may give a file away.
  }
  fs.fchmodSync(descriptor, mode & 0o777);
}

async function pour(relation: Relation, descriptor: number, options: RenderOptions): Promise<void> {
  const terminal = isatty(descriptor) ? (options.terminal ?? TERMINAL) : undefined;
  for await (const piece of render(relation, { ...options, terminal })) {
    for (let at = 0; at < piece.length; ) {
      at += await whenReady('EAGAIN', relation.database.signal, () => fs.writeSync(descriptor, piece, at));
    }
  }
}

/** Opened without blocking, so that Ctrl-C works while a FIFO has no reader, or a slow one. */
function openSpecial({ path, isFifo }: Target & { kind: 'special' }, signal?: AbortSignal): Promise<number> {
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

function writableTarget(given: string): Target {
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

function writeError(path: string, cause: unknown): unknown {
  if (cause instanceof SqlxError || systemCode(cause) === undefined) return cause;
  return new SqlxError('USAGE', `Cannot write ${path}: ${fileFault(cause)}`, {
    hint: 'Give -o a file in a folder that exists, has room and may be written to.',
    cause,
  });
}
