// The pair of files in which the cache and the history each keep an entry: its data, and a record that names the data.
import { readFileSync, statSync, utimesSync } from 'node:fs';
import { sep } from 'node:path';
import { ifPossible, ifPresent } from '../../../core/files/private-files.js';
import { fileFault } from '../../../core/files/text-file.js';
import type { Entry } from '../../entry.js';
import { checkFingerprint, fileChunks, fingerprintOf } from '../data-file.js';
import { parseRecord } from '../metadata-record.js';
import { CorruptEntry, type StoredEntry } from '../store.js';

export interface FileEntry extends Entry, StoredEntry {
  /** Changes whenever the entry is replaced or renewed. */
  readonly version: string;
  /** The mtime that the data file was given, in seconds. */
  readonly modified: number;
}

/** Up to this size, data is checked against its digest at every use. */
export const SMALL_BYTES = 1024 * 1024;
export const DATA_NAME = /^[0-9a-f]{64}\.[0-9a-f]{8}-\d+-[0-9a-f]{8}-\d+(\.durable)?\.(parquet|records)$/;

/** Release 0.1 kept the history among the cache's entries, and marked its data by name. */
export function isHistoryData(name: string): boolean {
  return DATA_NAME.exec(name)?.[1] !== undefined;
}

/** Reads the record alone. */
export function readEntry(folder: string, key: string): FileEntry | undefined {
  let text: string | undefined;
  try {
    const path = `${folder}${sep}${key}.json`;
    // A failed read costs an exception, and a FOR EACH may miss thousands of times.
    text = ifPresent(() => statSync(path, { throwIfNoEntry: false }) && readFileSync(path, { encoding: 'utf8' }));
  } catch (error) {
    throw new CorruptEntry(`its metadata cannot be read: ${fileFault(error)}`);
  }
  if (text === undefined) return undefined;
  const { checksum, metadata, storage } = parseRecord(text, key);
  const { file, modified } = storage;
  if (typeof file !== 'string' || !DATA_NAME.test(file) || !file.startsWith(key) || typeof modified !== 'number') {
    throw new CorruptEntry('its metadata is not valid');
  }
  const path = `${folder}${sep}${file}`;
  return { metadata, path, version: checksum, modified, chunks: () => fileChunks(path) };
}

/** Gives new data a time by which `checkData` knows that it has not changed, and returns that time. */
export function stampData(path: string, sizeBytes: number): number {
  // In the past, so that a change in the same clock tick shows; even, so that any archive or file system keeps it.
  const modified = Math.floor(Date.now() / 2000) * 2 - 2;
  if (sizeBytes > SMALL_BYTES) ifPossible(() => utimesSync(path, modified, modified));
  return modified;
}

/** Throws a `CorruptEntry` unless `path`, a name or copy of the entry's data, is intact. */
export function checkData({ metadata, modified, path: ownPath }: FileEntry, path = ownPath): void {
  const stats = metadata.sizeBytes > SMALL_BYTES ? statSync(path) : undefined;
  if (stats?.size === metadata.sizeBytes && stats.mtimeMs === modified * 1000) return;
  checkFingerprint(fingerprintOf(path), metadata);
  // Only the time had changed, as in a copied cache. Putting it back spares the next reader the digest.
  if (stats) ifPossible(() => utimesSync(ownPath, modified, modified));
}

/** Completes "the entry is damaged: …", for an error that came of reading one. */
export function damageReason(error: unknown): string {
  return error instanceof CorruptEntry ? error.message : `its data cannot be read: ${fileFault(error)}`;
}
