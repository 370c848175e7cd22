import { join } from 'node:path';
import { appendLine, compactLog, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';

/** The numbers of a line, in order. The `hits` are those of entries that are gone, since the others keep their own count. */
const COLUMNS = ['bytes', 'entries', 'hits', 'misses'] as const;
const LINE = /^-?\d+ -?\d+ \d+ \d+$/;
/** Starts a ledger whose sizes go back to a count of the folder. */
const COUNTED = 'counted';

type Totals = Record<(typeof COLUMNS)[number], number>;

/** Running totals, so that a write learns the cache's size without reading every entry. */
export class Ledger {
  readonly #path: string;
  #unsaved = sum([]);

  constructor(root: string) {
    this.#path = join(root, 'ledger.log');
  }

  /** Others see the change after the next `save`. */
  add(change: Partial<Totals>): void {
    for (const column of COLUMNS) this.#unsaved[column] += change[column] ?? 0;
  }

  save(): void {
    const compact = (lines: readonly string[]): string[] => [...(isValid(lines) ? [COUNTED] : []), format(sum(lines))];
    if (Object.values(this.#unsaved).some(Boolean))
      appendLine({ path: this.#path, maxBytes: 1024, compact }, format(this.#unsaved));
    this.#unsaved = sum([]);
  }

  /** Unless `isValid`, the ledger is new or damaged, and its sizes mean nothing. */
  read(): Totals & { readonly isValid: boolean } {
    const lines = readLines(this.#path);
    return { ...sum(lines), isValid: isValid(lines) };
  }

  /** Makes the sizes those of a count, keeping what others have added since `before` was read. */
  correct(before: Totals, counted: Pick<Totals, 'bytes' | 'entries'>): void {
    const compact = (lines: readonly string[]): string[] => {
      const now = sum(lines);
      const bytes = counted.bytes + Math.max(0, now.bytes - before.bytes);
      return [COUNTED, format({ ...now, bytes, entries: counted.entries + Math.max(0, now.entries - before.entries) })];
    };
    ifPossible(() => compactLog({ path: this.#path, compact }));
  }
}

function format(totals: Totals): string {
  return COLUMNS.map((column) => totals[column]).join(' ');
}

function isValid([first, ...others]: readonly string[]): boolean {
  return first === COUNTED && others.every((line) => LINE.test(line));
}

function sum(lines: readonly string[]): Totals {
  const rows = lines.filter((line) => LINE.test(line)).map((line) => line.split(' '));
  const total = (index: number): number => rows.reduce((sum, row) => sum + Number(row[index]), 0);
  return { bytes: total(0), entries: total(1), hits: total(2), misses: total(3) };
}
