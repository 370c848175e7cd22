/** What one use of a source needs of it. A source is free to give more. */
export interface Scan {
  /** No more than this many of the first rows are read, so paging may stop there. */
  readonly limit?: number;
}

export const WHOLE: Scan = {};
