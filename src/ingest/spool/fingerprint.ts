import { createHash } from 'node:crypto';
import type { Records } from '../part.js';
import { blocksOf } from './spool.js';

const FNV_BASIS = 0x811c9dc5 | 0;

/** A hash of the records alone. */
export function fingerprint({ stored }: Records): string {
  const digest = createHash('sha256');
  for (const block of blocksOf(stored)) digest.update(block);
  return digest.digest('hex');
}

/** A 53-bit hash of each record: FNV-1a gives 32 bits, and a second multiplier the rest. */
export function recordHashes({ layout, stored }: Records): number[] {
  const hashes: number[] = [];
  if (layout.kind === 'parquet') return hashes;
  // A line feed between quotes is part of a CSV cell.
  const quote = layout.kind === 'csv' ? 0x22 : -1;
  let [low, high, quoted] = [FNV_BASIS, 0, false];
  for (const block of blocksOf(stored)) {
    for (let at = 0; at < block.length; at++) {
      const byte = block[at] as number;
      if (byte === 0x0a && !quoted) {
        hashes.push((high >>> 11) * 2 ** 32 + (low >>> 0));
        low = FNV_BASIS;
        high = 0;
        continue;
      }
      if (byte === quote) quoted = !quoted;
      low = Math.imul(low ^ byte, 0x01000193);
      high = Math.imul(high + byte, 0x9e3779b1);
    }
  }
  return hashes;
}
