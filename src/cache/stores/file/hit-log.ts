// A line of a hit log has a time and a count. In the log that batched entries share, it goes on to name those entries.
import { existsSync } from 'node:fs';
import { appendLine, compactLog, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';
import type { EntryMetadata } from '../../entry.js';

export interface Usage {
  readonly hitCount: number;
  /** 0 if never. */
  readonly lastAccessed: number;
}

export interface UsedEntry extends Usage {
  readonly metadata: EntryMetadata;
}

const UNUSED: Usage = { hitCount: 0, lastAccessed: 0 };
const LEAST_BYTES = 4096;
/** Room for about four runs over every entry, so that few runs pay for a compaction. */
const BYTES_PER_ENTRY = 72;

/** In a shared log, `keys` are those that were used, and `total` is how many entries there are in all. */
export function logUse(path: string, usage: Usage, keys: readonly string[] = [], total = 0): void {
  const compact = (lines: readonly string[]): string[] => format(parse(lines));
  appendLine({ path, maxBytes: LEAST_BYTES + total * BYTES_PER_ENTRY, compact }, lineOf(usage, keys.map(idOf)));
}

/** Gives each entry with what the log says of it. */
export function readUsage(path: string): (metadata: EntryMetadata) => UsedEntry {
  const usages = parse(readLines(path));
  return (metadata) => {
    const shared = usages.get(idOf(metadata.key)) ?? UNUSED;
    // In a shared log, hits from before an entry was made were on a version that it has replaced.
    const { hitCount, lastAccessed } =
      usages.get('') ?? (shared.lastAccessed + 1 > metadata.createdAt ? shared : UNUSED);
    return { metadata, hitCount, lastAccessed: Math.max(lastAccessed, metadata.createdAt) };
  };
}

/** Takes these entries out of a shared log, and gives the sum of their hits. */
export function takeHits(path: string, keys: readonly string[]): number {
  let hits = 0;
  const compact = (lines: readonly string[]): string[] => {
    const usages = parse(lines);
    for (const id of keys.map(idOf)) {
      hits += usages.get(id)?.hitCount ?? 0;
      usages.delete(id);
    }
    return format(usages);
  };
  if (keys.length > 0 && existsSync(path)) ifPossible(() => compactLog({ path, compact }));
  return hits;
}

/** Two entries that start the same share their count, which is rare and harms no data. */
function idOf(key: string): string {
  return key.slice(0, 8);
}

/** The one entry of a log that names none has the empty id. */
function parse(lines: readonly string[]): Map<string, Usage> {
  const usages = new Map<string, Usage>();
  for (const line of lines) {
    const [, time, count, ids] = /^(\d{1,13}) (\d{1,13}) ?(.*)$/.exec(line) ?? [];
    for (const id of ids?.split(' ').map(idOf) ?? []) {
      const { hitCount, lastAccessed } = usages.get(id) ?? UNUSED;
      usages.set(id, { hitCount: hitCount + Number(count), lastAccessed: Math.max(lastAccessed, Number(time)) });
    }
  }
  return usages;
}

function format(usages: ReadonlyMap<string, Usage>): string[] {
  const lines = new Map<string, string>();
  for (const [id, usage] of usages) {
    const start = lineOf(usage, []);
    lines.set(start, `${lines.get(start) ?? start} ${id}`.trimEnd());
  }
  return [...lines.values()];
}

function lineOf({ lastAccessed, hitCount }: Usage, ids: readonly string[]): string {
  return [Math.round(lastAccessed), hitCount, ...ids].join(' ');
}
