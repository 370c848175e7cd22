import { existsSync } from 'node:fs';
import { appendLine, compactLog, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';
import type { EntryMetadata } from '../../entry.js';
import type { Usage } from '../file/hit-log.js';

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
  add(keys: readonly string[], usage: Usage, total: number): void {
    const compact = (lines: readonly string[]): string[] => format(parse(lines));
    const log = { path: this.#path, maxBytes: LEAST_BYTES + total * BYTES_PER_ENTRY, compact };
    appendLine(log, `${formatUsage(usage)} ${keys.map(idOf).join(' ')}`);
  }

  /** Hits from before an entry was made were on a version that it has replaced. */
  read(): (entry: EntryMetadata) => Usage | undefined {
    const usages = parse(readLines(this.#path));
    return ({ key, createdAt }) => {
      const usage = usages.get(idOf(key));
      return usage && usage.lastAccessed >= Math.floor(createdAt) ? usage : undefined;
    };
  }

  /** Forgets these entries, or the versions that they replaced, and gives the sum of their hits. */
  take(keys: readonly string[]): number {
    let hits = 0;
    const compact = (lines: readonly string[]): string[] => {
      const usages = parse(lines);
      for (const id of keys.map(idOf)) {
        hits += usages.get(id)?.hitCount ?? 0;
        usages.delete(id);
      }
      return format(usages);
    };
    if (keys.length > 0 && existsSync(this.#path)) ifPossible(() => compactLog({ path: this.#path, compact }));
    return hits;
  }
}

/** Two entries that start the same share their count, which is rare and harms no data. */
function idOf(key: string): string {
  return key.slice(0, 8);
}

function parse(lines: readonly string[]): Map<string, Usage> {
  const usages = new Map<string, Usage>();
  for (const line of lines) {
    const [, time, count, ids] = /^(\d{1,13}) (\d{1,13}) (.+)$/.exec(line) ?? [];
    for (const id of ids?.split(' ').map(idOf) ?? []) {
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
