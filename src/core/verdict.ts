import type { Notice } from './notice.js';

/** Whether a table has all its rows, and has them right. It follows from the table's notices alone. */
export interface Verdict {
  /** A doubtful table may lack rows or have wrong ones. A broken table is known to. */
  readonly kind: 'whole' | 'doubtful' | 'broken';
  /** The warnings that make it so. A whole table has none. */
  readonly reasons: readonly Notice[];
}

/** Entries of cache format 1 may hold warnings that do not say whether they are certain. These ones are. */
const CERTAIN_WORDING = [
  /^(?:This is only the first page|Only the first page was read)/,
  /^(?:The API states |Paging ended at page \d+, which says that there is more|The pages overlap)/,
  /^The (?:reply|response) says that it is incomplete/,
];

/** The warning for a table that is known to lack rows or to have wrong ones. Its message should give the fix. */
export function broken(message: string): Notice {
  return { level: 'warning', message, isCertain: true };
}

/** The warning for a table that is only suspected of that. */
export function doubtful(message: string): Notice {
  return { level: 'warning', message, isCertain: false };
}

export function verdictOf(notices: readonly Notice[]): Verdict {
  const doubts = notices.filter(({ level, affectsRows = true }) => level === 'warning' && affectsRows);
  const faults = doubts.filter(
    ({ isCertain, message }) => isCertain ?? CERTAIN_WORDING.some((start) => start.test(message)),
  );
  if (faults.length > 0) return { kind: 'broken', reasons: faults };
  return { kind: doubts.length > 0 ? 'doubtful' : 'whole', reasons: doubts };
}
