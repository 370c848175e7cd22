import { counted } from '../../core/quantity.js';
import { shortKey } from '../key.js';
import { checkDigest } from '../stores/data-file.js';
import type { FileStore } from '../stores/file/file-store.js';
import { evict, type SizeLimit } from './eviction.js';
import { sweepEntries, sweepLocks } from './leftovers.js';

export interface Verification {
  readonly checked: number;
  /** One line for each thing that was mended, led by the name of its step. */
  readonly repairs: string[];
}

/** Reads every byte of the file store, and mends it step by step. */
export function verifyFiles(files: FileStore, limit: SizeLimit): Verification {
  const keys = files.keys();
  const batches = files.batches.verify();
  const checked = keys.length + batches.checked;
  const repairs: string[] = [];
  for (const key of keys) {
    const onDamage = (reason: string) => repairs.push(`entries: removed ${shortKey(key)}, since ${reason}`);
    files.use(key, ({ path, metadata }) => checkDigest(path, metadata), onDamage);
  }
  repairs.push(
    ...batches.damaged.map((name) => `batches: removed the damaged part of ${name}`),
    ...removed('leftovers', sweepEntries(files) + files.tempFiles.sweep(), 'stray file'),
    ...removed('locks', sweepLocks(files), 'abandoned lock'),
    ...removed('size', checked > 0 ? evict(files, limit) : 0, 'entry past the limit', 'entries past the limit'),
  );
  return { checked, repairs };
}

function removed(step: string, count: number, singular: string, plural?: string): string[] {
  return count > 0 ? [`${step}: removed ${counted(count, singular, plural)}`] : [];
}
