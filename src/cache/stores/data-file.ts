import { createHash, hash } from 'node:crypto';
import { closeSync, fstatSync, openSync, readFileSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { FILE_MODE, ifPossible, inFolderOf } from '../../core/files/private-files.js';
import type { EntryMetadata } from '../entry.js';
import { type Chunks, CorruptEntry } from './store.js';

export type Fingerprint = Pick<EntryMetadata, 'sizeBytes' | 'digest'>;

const CHUNK_BYTES = 1024 * 1024;

/** Lets the event loop turn between chunks, so that a large file stops neither heartbeats nor other queries. */
export async function* fileChunks(path: string): AsyncGenerator<Buffer> {
  for (const chunk of readChunks(path)) {
    yield chunk;
    if (chunk.length === CHUNK_BYTES) await new Promise(setImmediate);
  }
}

/** Of a file, or of bytes. */
export function fingerprintOf(data: string | Buffer): Fingerprint {
  if (typeof data !== 'string') return { sizeBytes: data.length, digest: hash('sha256', data) };
  const digest = createHash('sha256');
  let sizeBytes = 0;
  for (const chunk of readChunks(data)) {
    digest.update(chunk);
    sizeBytes += chunk.length;
  }
  return { sizeBytes, digest: digest.digest('hex') };
}

export function checkFingerprint(found: Fingerprint, expected: Fingerprint): void {
  if (found.sizeBytes !== expected.sizeBytes || found.digest !== expected.digest) throw changed();
}

/** Passes chunks on, and throws a `CorruptEntry` as soon as they are seen not to be the expected data. */
export async function* checkedChunks(chunks: Chunks, expected: Fingerprint): AsyncGenerator<Uint8Array> {
  const digest = createHash('sha256');
  let sizeBytes = 0;
  for await (const chunk of chunks) {
    sizeBytes += chunk.length;
    if (sizeBytes > expected.sizeBytes) throw changed();
    digest.update(chunk);
    yield chunk;
  }
  checkFingerprint({ sizeBytes, digest: digest.digest('hex') }, expected);
}

/** The whole of a file, checked against its digest. */
export function readChecked(path: string, expected: Fingerprint): Buffer {
  const bytes = readFileSync(path);
  checkFingerprint(fingerprintOf(bytes), expected);
  return bytes;
}

/** Writes a new private file, and leaves none if that fails. */
export async function writeChunks(path: string, chunks: Chunks): Promise<void> {
  const descriptor = inFolderOf(path, () => openSync(path, 'wx', FILE_MODE));
  try {
    for await (const chunk of chunks) writeFileSync(descriptor, chunk);
  } catch (error) {
    ifPossible(() => rmSync(path));
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

function* readChunks(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    for (let left = fstatSync(descriptor).size; left > 0; ) {
      const buffer = Buffer.allocUnsafe(Math.min(left, CHUNK_BYTES));
      const count = readSync(descriptor, buffer);
      if (count === 0) return;
      left -= count;
      yield buffer.subarray(0, count);
    }
  } finally {
    closeSync(descriptor);
  }
}

function changed(): CorruptEntry {
  return new CorruptEntry('its data has changed');
}
