import type { Verdict } from '../core/verdict.js';

/** Where the work on one source stands. */
export interface SourceProgress {
  readonly bytes: number;
  /** Known only for a source of one response. */
  readonly totalBytes?: number;
  readonly pages: number;
  readonly rows: number;
  /** For FOR EACH. */
  readonly requests?: { readonly done: number; readonly total: number };
  /** Why nothing is moving, and until when (in milliseconds since 1970) if that is known. */
  readonly wait?: { readonly reason: string; readonly until?: number };
}

/** How far a source's rows can be trusted, and what they cost. */
export interface TableReport {
  readonly verdict: Verdict['kind'];
  readonly reasons: readonly string[];
  /** Of the oldest response behind the rows. */
  readonly ageSeconds: number;
  /** How many requests this run sent for them, with trials and retries. */
  readonly requests: number;
}

/** A `warning` is for everyone, a `note` is for those who did not ask for quiet, and a `detail` for those who asked. */
type EventLevel = 'warning' | 'note' | 'detail';

/** What an engine tells its listener. No event holds a secret. */
export type EngineEvent =
  | { readonly kind: 'notice'; readonly level: EventLevel; readonly message: string; readonly source?: string }
  /** A source, or a query with CACHE, has its rows. Only a source has a `table`. */
  | {
      readonly kind: 'hit' | 'miss';
      readonly level: EventLevel;
      readonly message: string;
      readonly source: string;
      readonly table?: TableReport;
    }
  /** A run with `dryRun` would send this request. */
  | { readonly kind: 'write'; readonly level: EventLevel; readonly message: string; readonly source: string }
  /** Without `progress`, the work on that source has ended. */
  | { readonly kind: 'progress'; readonly source: string; readonly progress?: SourceProgress };

export type Listener = (event: EngineEvent) => void;
