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

export type { PageSummary, ProbedValue } from './page-summary.js';
