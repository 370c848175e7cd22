import { ifPossible } from '../../core/files/private-files.js';
import { counted } from '../../core/quantity.js';
import { shortKey } from '../key.js';
import { checkedChunks } from '../stores/data-file.js';
import { damageReason, type FileEntry } from '../stores/file/entry-files.js';
import { type FileStore, keysAmong } from '../stores/file/file-store.js';
import { evict } from './eviction.js';
import { sweepEntries, sweepLocks } from './leftovers.js';

export interface Verification {
  readonly checked: number;
  /** One line for each thing that was mended, led by the name of its step. */
  readonly repairs: string[];
}

/** Reads every byte of the file store, and mends it step by step. */
export async function verifyFiles(files: FileStore, limit: { maxBytes: number; now: number }): Promise<Verification> {
  const keys = keysAmong(files.fileNames());
  const batches = files.batches.verify();
  const checked = keys.length + batches.checked;
  const repairs = [
    ...(await removeDamaged(files, keys)),
    ...batches.damaged.map((name) => `batches: removed the damaged part of ${name}`),
    ...removed('leftovers', sweepEntries(files) + files.tempFiles.sweep(), 'stray file'),
    ...removed('locks', sweepLocks(files), 'abandoned lock'),
    ...removed('size', checked > 0 ? evict(files, limit) : 0, 'entry past the limit', 'entries past the limit'),
  ];
  return { checked, repairs };
}

async function removeDamaged(files: FileStore, keys: readonly string[]): Promise<string[]> {
  const repairs: string[] = [];
  for (const key of keys) {
    let entry: FileEntry | undefined;
    try {
      entry = files.find(key);
      if (entry) for await (const _ of checkedChunks(entry.chunks(), entry.metadata));
    } catch (error) {
      const replacedMeanwhile = ifPossible(() => files.find(key))?.version !== entry?.version;
      if (replacedMeanwhile) continue;
      files.remove([key]);
      repairs.push(`entries: removed ${shortKey(key)}, since ${damageReason(error)}`);
    }
  }
  return repairs;
}

function removed(step: string, count: number, singular: string, plural?: string): string[] {
  return count > 0 ? [`${step}: removed ${counted(count, singular, plural)}`] : [];
}
