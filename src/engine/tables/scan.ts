import type { HttpRequest } from '../../fetch/request.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Table } from './table.js';

/** What one use of a source needs of it. A source is free to give more. */
export interface Scan {
  /** No more than this many of the first rows are read, so paging may stop there. */
  readonly limit?: number;
  /** In place of the source's own. */
  readonly spec?: SourceSpec;
  /** The rows of its FOR EACH, in place of the query's: one for each set of keys, and each value of a filter. */
  readonly rows?: Table;
  /** Adds the filters to the request of a row. */
  narrow?(request: HttpRequest, row: number): HttpRequest;
  /** The query chose the values, so a 404 says only that there are no such rows. */
  readonly mayBeMissing?: boolean;
  /** The keys and filters, in words. */
  readonly notes?: readonly string[];
}

export const WHOLE: Scan = {};
