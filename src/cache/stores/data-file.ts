import { createHash, hash } from 'node:crypto';
import { closeSync, fstatSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { FILE_MODE, ifPossible, inFolderOf, readAt } from '../../core/files/private-files.js';
import { fileFault } from '../../core/files/text-file.js';
import type { EntryMetadata } from '../entry.js';
import { type Chunks, CorruptEntry, type StoredEntry } from './store.js';

export type Fingerprint = Pick<EntryMetadata, 'sizeBytes' | 'digest'>;

/** The path of a file, or bytes. */
export type Data = string | Buffer;

const CHUNK_BYTES = 1024 * 1024;

export function storedEntry(metadata: EntryMetadata, data: Data): StoredEntry {
  return { metadata, chunks: () => (typeof data === 'string' ? fileChunks(data) : [data]) };
}

export function fingerprintOf(data: Data): Fingerprint {
  if (typeof data !== 'string') return { sizeBytes: data.length, digest: hash('sha256', data) };
  const digest = createHash('sha256');
  let sizeBytes = 0;
  for (const chunk of readChunks(data)) {
    digest.update(chunk);
    sizeBytes += chunk.length;
  }
  return { sizeBytes, digest: digest.digest('hex') };
}

/** Throws a `CorruptEntry` unless the file has the expected data. */
export function checkDigest(path: string, expected: Fingerprint): void {
  if (fingerprintOf(path).digest !== expected.digest) throw changedData();
}

/** Passes chunks on, and throws a `CorruptEntry` as soon as they are seen not to be the expected data. */
export async function* checkedChunks(chunks: Chunks, expected: Fingerprint): AsyncGenerator<Uint8Array> {
  const digest = createHash('sha256');
  let sizeBytes = 0;
  for await (const chunk of chunks) {
    sizeBytes += chunk.length;
    if (sizeBytes > expected.sizeBytes) throw changedData();
    digest.update(chunk);
    yield chunk;
  }
  if (sizeBytes < expected.sizeBytes || digest.digest('hex') !== expected.digest) throw changedData();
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

export function changedData(): CorruptEntry {
  return new CorruptEntry('its data has changed');
}

/** Completes "the entry is damaged: …", for an error that came of reading one. */
export function damageReason(error: unknown): string {
  return error instanceof CorruptEntry ? error.message : `its data cannot be read: ${fileFault(error)}`;
}

/** Lets the event loop turn between chunks, so that a large file stops neither heartbeats nor other queries. */
async function* fileChunks(path: string): AsyncGenerator<Buffer> {
  for (const chunk of readChunks(path)) {
    yield chunk;
    if (chunk.length === CHUNK_BYTES) await new Promise(setImmediate);
  }
}

function* readChunks(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    for (let at = 0; at < size; at += CHUNK_BYTES) yield readAt(descriptor, at, Math.min(size - at, CHUNK_BYTES));
  } finally {
    closeSync(descriptor);
  }
}
