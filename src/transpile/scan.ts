/** What one use of a source needs of it. A source is free to give more. */
export interface Scan {
  /** No more than this many of the first rows are read, so paging may stop there. */
  readonly limit?: number;
  /** The keys came from the query, so a 404 is only a key that has no rows. */
  readonly mayBeMissing?: boolean;
}

export const WHOLE: Scan = {};
