import { join } from 'node:path';
import { tryLock } from '../../core/files/file-lock.js';
import { isExpired } from '../entry.js';
import type { FileStore } from '../stores/file/file-store.js';
import { sweepEntries } from './leftovers.js';

/** Even a tiny entry takes blocks on disk, so the size limit also bounds how many there are. */
const SMALLEST_ENTRY_BYTES = 8192;
const ENTRIES_ALWAYS_ALLOWED = 20_000;
/** A full cache makes room for this share more, so that the next writes need not read every entry again. */
const HEADROOM = 0.05;

export interface SizeLimit {
  readonly maxBytes: number;
  readonly now: number;
  /** The key that was just written. */
  readonly keep?: string;
}

/** Costs one small read unless the ledger is past the limit or invalid. */
export function keepWithinLimit(files: FileStore, limit: SizeLimit): void {
  const totals = files.ledger.read();
  if (totals.isValid && totals.bytes >= 0 && fullness(totals, limit) <= 1) return;
  const unlock = tryLock(join(files.root, 'locks', 'eviction'));
  if (!unlock) return;
  try {
    sweepEntries(files);
    evict(files, limit);
  } finally {
    unlock();
  }
}

/** Recounts the cache and, past the limit, removes expired entries and then the least recently used. Gives how many. */
export function evict(files: FileStore, limit: SizeLimit): number {
  const before = files.ledger.read();
  const entries = files.list();
  const left = { bytes: entries.reduce((sum, { metadata }) => sum + metadata.sizeBytes, 0), entries: entries.length };
  files.ledger.correct(before, left);
  if (fullness(left, limit) <= 1) return 0;

  const queue = entries
    .filter(({ metadata }) => metadata.key !== limit.keep)
    .map(({ metadata, lastAccessed }) => ({ ...metadata, lastAccessed, live: Number(!isExpired(metadata, limit.now)) }))
    .sort((first, second) => first.live - second.live || first.lastAccessed - second.lastAccessed);
  const removals: string[] = [];
  let extra = Math.floor(entries.length * HEADROOM);
  for (const { key, sizeBytes } of queue) {
    const share = fullness(left, limit);
    if (share <= 1 - HEADROOM || (share <= 1 && extra-- === 0)) break;
    removals.push(key);
    left.bytes -= sizeBytes;
    left.entries--;
  }
  files.remove(removals);
  return removals.length;
}

function fullness({ bytes, entries }: { bytes: number; entries: number }, { maxBytes }: SizeLimit): number {
  return Math.max(bytes / maxBytes, entries / Math.max(ENTRIES_ALWAYS_ALLOWED, maxBytes / SMALLEST_ENTRY_BYTES));
}
