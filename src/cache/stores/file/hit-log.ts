import { statSync } from 'node:fs';
import { type AppendLog, appendLine, compactLog, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';
import type { EntryMetadata } from '../../entry.js';
import { isKey } from '../../key.js';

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

/** The hits of runs that used many entries, a line for each run. A write to every entry's own log would slow the run. */
export class HitBatches {
  readonly #log: AppendLog;

  /** `credit` gives an entry its share. */
  constructor(path: string, credit: (key: string, usage: Usage) => void) {
    const distribute = (lines: readonly string[]): string[] => {
      const byKey = new Map<string, Usage>();
      for (const [time = '', ...keys] of lines.map((line) => line.split(' '))) {
        for (const key of /^\d{1,13}$/.test(time) ? keys.filter(isKey) : [])
          byKey.set(key, { lastAccessed: Number(time), hitCount: (byKey.get(key)?.hitCount ?? 0) + 1 });
      }
      for (const [key, usage] of byKey) credit(key, usage);
      return [];
    };
    this.#log = { path, maxBytes: 4 * 2 ** 20, compact: distribute };
  }

  add(keys: readonly string[], time: number): void {
    appendLine(this.#log, `${Math.round(time)} ${keys.join(' ')}`);
  }

  /** Due before an entry's own log is read or deleted. */
  flush(): void {
    ifPossible(() => statSync(this.#log.path, { throwIfNoEntry: false })?.size && compactLog(this.#log));
  }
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
