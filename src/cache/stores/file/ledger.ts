import { join } from 'node:path';
import { type AppendLog, appendLine, compactLog, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';

export interface Totals {
  readonly bytes: number;
  readonly entries: number;
  /** Of entries that are gone. Those that remain keep their own count. */
  readonly hits: number;
  readonly misses: number;
}

const LINE = /^(-?\d+) (-?\d+) (\d+) (\d+)$/;
/** Starts a ledger whose sizes go back to a count of the folder. */
const COUNTED = 'counted';

/** Running totals, so that a write learns the cache's size without reading every entry. */
export class Ledger {
  readonly #log: AppendLog;

  constructor(root: string) {
    const compact = (lines: readonly string[]): string[] => [...(isValid(lines) ? [COUNTED] : []), format(sum(lines))];
    this.#log = { path: join(root, 'ledger.log'), maxBytes: 1024, compact };
  }

  add(changes: readonly Partial<Totals>[]): void {
    const line = format(sum(changes.map(format)));
    if (line !== format({})) appendLine(this.#log, line);
  }

  /** Unless `isValid`, the ledger is new or damaged, and its sizes mean nothing. */
  read(): Totals & { readonly isValid: boolean } {
    const lines = readLines(this.#log.path);
    return { ...sum(lines), isValid: isValid(lines) };
  }

  /** Makes the sizes those of a count, keeping what others have added since `before` was read. */
  correct(before: Totals, counted: Pick<Totals, 'bytes' | 'entries'>): void {
    const compact = (lines: readonly string[]): string[] => {
      const now = sum(lines);
      const bytes = counted.bytes + Math.max(0, now.bytes - before.bytes);
      return [COUNTED, format({ ...now, bytes, entries: counted.entries + Math.max(0, now.entries - before.entries) })];
    };
    ifPossible(() => compactLog({ path: this.#log.path, compact }));
  }
}

function format({ bytes = 0, entries = 0, hits = 0, misses = 0 }: Partial<Totals>): string {
  return `${bytes} ${entries} ${hits} ${misses}`;
}

function isValid(lines: readonly string[]): boolean {
  return lines[0] === COUNTED && lines.every((line, index) => index === 0 || LINE.test(line));
}

function sum(lines: readonly string[]): Totals {
  const totals = { bytes: 0, entries: 0, hits: 0, misses: 0 };
  for (const line of lines) {
    const match = LINE.exec(line);
    if (!match) continue;
    totals.bytes += Number(match[1]);
    totals.entries += Number(match[2]);
    totals.hits += Number(match[3]);
    totals.misses += Number(match[4]);
  }
  return totals;
}
