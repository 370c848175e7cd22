import type { Notice } from './notice.js';

/** Whether a table has all its rows, and has them right. It follows from the table's notices alone. */
export interface Verdict {
  /** A doubtful table may lack rows or have wrong ones. A broken table is known to. */
  readonly kind: 'whole' | 'doubtful' | 'broken';
  /** The warnings that make it so. A whole table has none. */
  readonly reasons: readonly Notice[];
}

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
  const faults = doubts.filter(({ isCertain }) => isCertain);
  if (faults.length > 0) return { kind: 'broken', reasons: faults };
  return { kind: doubts.length > 0 ? 'doubtful' : 'whole', reasons: doubts };
}
