import type { JsonPath } from './json-path.js';

/** Where the next cursor, page number or offset goes. */
export type PageTarget =
  { readonly kind: 'param'; readonly name: string } | { readonly kind: 'body'; readonly path: JsonPath };

type CursorOrigin =
  { readonly kind: 'body'; readonly path: JsonPath } | { readonly kind: 'header'; readonly name: string };

/** A PAGINATE clause. */
export type Pagination = { readonly hasMore?: JsonPath; readonly maxPages?: number } & (
  | { readonly kind: 'auto' }
  | { readonly kind: 'link' }
  | { readonly kind: 'next_url'; readonly from: JsonPath }
  | { readonly kind: 'cursor'; readonly from: CursorOrigin; readonly target: PageTarget }
  /** Without `start`: the number that the request already holds at the target, else 1. */
  | { readonly kind: 'page'; readonly target: PageTarget; readonly start?: number; readonly totalPages?: JsonPath }
  | { readonly kind: 'offset'; readonly target: PageTarget; readonly total?: JsonPath }
);

/**
 * A value found in a reply. `text` is a string's content, or any other value as it was spelt. It is empty for a container
 * that is large or holds the records.
 */
export interface ProbedValue {
  readonly kind: 'string' | 'number' | 'boolean' | 'null' | 'object' | 'array';
  readonly text: string;
}

/** What paging needs to know of one reply's body. */
export interface PageSummary {
  readonly rows: number;
  /** Equal for two replies exactly when their records are. Computed on demand. */
  fingerprint(): string;
  /** The value at one of the paths that the reader was asked to watch, given the same object; undefined if absent. */
  probe(path: JsonPath): ProbedValue | undefined;
}
