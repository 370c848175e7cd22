import { createRequire } from 'node:module';
import type { Records } from '../part.js';
import { blocksOf } from './spool.js';

/** A hash of the records alone. Only paging needs it, so node:crypto is loaded here. */
export function fingerprint({ stored }: Records): string {
  const { createHash } = createRequire(import.meta.url)('node:crypto') as typeof import('node:crypto');
  const hash = createHash('sha256');
  for (const block of blocksOf(stored)) hash.update(block);
  return hash.digest('hex');
}
