// The pair of files in which the cache and the history each keep an entry: its data, and a record that names the data.
import { chmodSync, linkSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { basename, sep } from 'node:path';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf } from '../../../core/files/private-files.js';
import { processTag } from '../../../core/files/process-tag.js';
import { fileFault } from '../../../core/files/text-file.js';
import type { Entry, EntryMetadata } from '../../entry.js';
import { checkDigest, type Data, storedEntry, writeChunks } from '../data-file.js';
import { formatRecord, parseRecord } from '../metadata-record.js';
import { CorruptEntry } from '../store.js';

export interface FileEntry extends Entry {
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

/** Changes whenever the entry is replaced or renewed. */
export function versionOf(entry: Entry | undefined): string | undefined {
  return entry && `${entry.path} ${entry.metadata.createdAt}`;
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
  const { metadata, storage } = parseRecord(text, key);
  const { file, modified } = storage;
  if (typeof file !== 'string' || !DATA_NAME.test(file) || !file.startsWith(key) || typeof modified !== 'number') {
    throw new CorruptEntry('its metadata is not valid');
  }
  return { metadata, path: `${folder}${sep}${file}`, modified };
}

/** Runs `read` on an entry, and throws if it is damaged. A reader that only lost a race with a writer tries again. */
export function useEntry<Result>(folder: string, key: string, read: (entry: FileEntry) => Result): Result | undefined {
  let entry: FileEntry | undefined;
  try {
    entry = readEntry(folder, key);
    return entry && read(entry);
  } catch (error) {
    if (ifPossible(() => readEntry(folder, key))?.path === entry?.path) throw error;
    return useEntry(folder, key, read);
  }
}

/** Puts an entry's data into `folder` under a new name. It counts once its record is beside it. */
export async function placeData(
  folder: string,
  metadata: EntryMetadata,
  data: Data,
  isFinal: boolean,
): Promise<FileEntry> {
  const path = `${folder}${sep}${metadata.key}.${processTag()}.${metadata.content}`;
  const isLinked = isFinal && typeof data === 'string' && ifPossible(() => link(data, path));
  if (!isLinked) await writeChunks(path, storedEntry(metadata, data).chunks());
  // In the past, so that a change in the same clock tick shows; even, so that any archive or file system keeps it.
  const modified = Math.floor(Date.now() / 2000) * 2 - 2;
  if (metadata.sizeBytes > SMALL_BYTES) ifPossible(() => utimesSync(path, modified, modified));
  return { metadata, path, modified };
}

export function recordOf({ metadata, path, modified }: FileEntry): string {
  return formatRecord(metadata, { file: basename(path), modified });
}

/** Throws a `CorruptEntry` unless `path`, a name or copy of the entry's data, is intact. */
export function checkData({ metadata, modified, path: ownPath }: FileEntry, path = ownPath): void {
  const stats = metadata.sizeBytes > SMALL_BYTES ? statSync(path) : undefined;
  if (stats?.size === metadata.sizeBytes && stats.mtimeMs === modified * 1000) return;
  checkDigest(path, metadata);
  // Only the time had changed, as in a copied cache. Putting it back spares the next reader the digest.
  if (stats) ifPossible(() => utimesSync(ownPath, modified, modified));
}

function link(source: string, path: string): true {
  chmodSync(source, FILE_MODE);
  inFolderOf(path, () => linkSync(source, path));
  return true;
}
