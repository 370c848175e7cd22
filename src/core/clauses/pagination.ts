import type { JsonPath } from '../json/json-path.js';

/** Where a response holds a value. */
export type ValueOrigin =
  { readonly kind: 'body'; readonly path: JsonPath } | { readonly kind: 'header'; readonly name: string };

/** Where in a request a value goes. A parameter with a `path` holds JSON, and the value goes there. */
export type PageTarget = ValueOrigin | { readonly kind: 'param'; readonly name: string; readonly path?: JsonPath };

export interface Targeted {
  readonly target: PageTarget;
  /** Text in which `{}` stands for the value, and `{+24}` for a number that is 24 larger. */
  readonly template?: string;
  /** Where the pages after the first are asked for. */
  readonly url?: string;
}

interface NumberedOptions extends Targeted {
  /** By default the number that the request already holds at the target, else page 1 or offset 0. */
  readonly start?: number;
  readonly total?: JsonPath;
  readonly totalHeader?: string;
}

/** A PAGINATE clause. It is plain JSON. */
export type Pagination = {
  readonly hasMore?: JsonPath;
  readonly maxPages?: number;
} /** `param` is said to page, as by the API's document. It is tried first, and on a page of any length. */ & (
  | { readonly kind: 'auto'; readonly param?: string }
  | { readonly kind: 'off' }
  | { readonly kind: 'link' }
  | { readonly kind: 'next_url'; readonly from: JsonPath | Extract<ValueOrigin, { kind: 'header' }> }
  | (Targeted & { readonly kind: 'cursor'; readonly from: ValueOrigin; readonly encoded?: boolean })
  | (NumberedOptions & { readonly kind: 'page'; readonly totalPages?: JsonPath; readonly totalPagesHeader?: string })
  | (NumberedOptions & { readonly kind: 'offset' })
);

/** A clause that says how to page, as AUTO finds one. */
export type ExplicitPagination = Exclude<Pagination, { kind: 'auto' | 'off' }>;

/** Whether a source may have more pages than one. */
export function isPaged(pagination: Pagination | undefined): pagination is Exclude<Pagination, { kind: 'off' }> {
  return pagination !== undefined && pagination.kind !== 'off';
}

/** Where a response names its next page, if the clause has a `from`. */
export function originOf(pagination: Pagination): ValueOrigin | undefined {
  if (!('from' in pagination)) return undefined;
  return 'kind' in pagination.from ? pagination.from : { kind: 'body', path: pagination.from };
}

/** The paths that a clause reads in each response. */
export function pathsOf(pagination: Pagination): JsonPath[] {
  const from = originOf(pagination);
  const { total, totalPages, hasMore } = pagination as Partial<Extract<Pagination, { kind: 'page' }>>;
  return [from?.kind === 'body' ? from.path : undefined, total, totalPages, hasMore].filter(
    (path) => path !== undefined,
  );
}
