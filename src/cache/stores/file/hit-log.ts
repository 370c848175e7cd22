import { appendLine, readLines } from '../../../core/files/append-log.js';
import type { EntryMetadata } from '../../entry.js';

export interface Usage {
  readonly hitCount: number;
  /** 0 if never. */
  readonly lastAccessed: number;
}

export interface UsedEntry extends Usage {
  readonly metadata: EntryMetadata;
}

export function logUse(path: string, { lastAccessed, hitCount }: Usage): void {
  appendLine({ path, maxBytes: 4096, compact }, `${Math.round(lastAccessed)} ${hitCount}`);
}

export function readUsage(path: string): Usage {
  return sum(readLines(path));
}

function compact(lines: readonly string[]): string[] {
  const { lastAccessed, hitCount } = sum(lines);
  return [`${lastAccessed} ${hitCount}`];
}

function sum(lines: readonly string[]): Usage {
  const usage = { hitCount: 0, lastAccessed: 0 };
  for (const line of lines) {
    const [, time = 0, count = 0] = /^(\d{1,13}) (\d{1,13})$/.exec(line) ?? [];
    usage.hitCount += Number(count);
    usage.lastAccessed = Math.max(usage.lastAccessed, Number(time));
  }
  return usage;
}
