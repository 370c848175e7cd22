import { existsSync } from 'node:fs';
import { appendLine, compactLog, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';
import type { Usage } from '../file/hit-log.js';
import type { BatchEntry } from './block.js';

/** Room for about four runs over every entry, so that few runs pay for a compaction. */
const BYTES_PER_ENTRY = 72;
const LEAST_BYTES = 2 ** 16;

/** The hits of all batched entries. A line has a time, a count, and the entries that share them. */
export class BatchHits {
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  /** `total` is how many entries there are in all. */
  add(entries: readonly BatchEntry[], usage: Usage, total: number): void {
    const compact = (lines: readonly string[]): string[] => format(parse(lines));
    const log = { path: this.#path, maxBytes: LEAST_BYTES + total * BYTES_PER_ENTRY, compact };
    appendLine(log, `${formatUsage(usage)} ${entries.map(idOf).join(' ')}`);
  }

  read(): (entry: BatchEntry) => Usage | undefined {
    const usages = parse(readLines(this.#path));
    return (entry) => usages.get(idOf(entry));
  }

  /** Forgets the entries with these `idOf`s, and gives the sum of their hits. */
  take(ids: readonly string[]): number {
    let hits = 0;
    const compact = (lines: readonly string[]): string[] => {
      const usages = parse(lines);
      for (const id of ids) {
        hits += usages.get(id)?.hitCount ?? 0;
        usages.delete(id);
      }
      return format(usages);
    };
    if (ids.length > 0 && existsSync(this.#path)) ifPossible(() => compactLog({ path: this.#path, compact }));
    return hits;
  }
}

/** A replacement gets another, and so starts with no hits. */
export function idOf({ metadata, revision }: BatchEntry): string {
  return metadata.key.slice(0, 8) + revision.toString(36);
}

function parse(lines: readonly string[]): Map<string, Usage> {
  const usages = new Map<string, Usage>();
  for (const line of lines) {
    const [, time, count, ids] = /^(\d{1,13}) (\d{1,13}) (.+)$/.exec(line) ?? [];
    for (const id of ids?.split(' ') ?? []) {
      const { hitCount = 0, lastAccessed = 0 } = usages.get(id) ?? {};
      usages.set(id, { hitCount: hitCount + Number(count), lastAccessed: Math.max(lastAccessed, Number(time)) });
    }
  }
  return usages;
}

function format(usages: ReadonlyMap<string, Usage>): string[] {
  const lines = new Map<string, string>();
  for (const [id, usage] of usages) {
    const start = formatUsage(usage);
    lines.set(start, `${lines.get(start) ?? start} ${id}`);
  }
  return [...lines.values()];
}

function formatUsage({ lastAccessed, hitCount }: Usage): string {
  return `${Math.round(lastAccessed)} ${hitCount}`;
}
