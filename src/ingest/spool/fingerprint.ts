import { createHash } from 'node:crypto';
import type { Records } from '../part.js';
import { recordsOf } from './lines.js';
import { blocksOf } from './spool.js';

const FNV_BASIS = 0x811c9dc5 | 0;

/** A hash of the records alone. */
export function fingerprint({ stored }: Records): string {
  const digest = createHash('sha256');
  for (const block of blocksOf(stored)) digest.update(block);
  return digest.digest('hex');
}

export function recordHashes(records: Records): number[] {
  return records.layout.kind === 'parquet' ? [] : Array.from(recordsOf(records), hashOf);
}

/** A hash of 53 bits: FNV-1a gives 32, and a second multiplier the rest. */
function hashOf(record: Buffer): number {
  let [low, high] = [FNV_BASIS, 0];
  for (let at = 0; at < record.length; at++) {
    low = Math.imul(low ^ (record[at] as number), 0x01000193);
    high = Math.imul(high + (record[at] as number), 0x9e3779b1);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
