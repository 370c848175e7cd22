import type { ExplicitPagination } from '../../../core/clauses/pagination.js';
import type { HttpRequest } from '../../request.js';
import { cursorPaginator } from './cursor.js';
import { linkPaginator } from './link.js';
import { offsetPaginator, pagePaginator } from './numbered.js';
import type { PagedSource, Paginator } from './paginator.js';

const PAGINATORS: { readonly [Kind in ExplicitPagination['kind']]: Paginator<Kind> } = {
  link: linkPaginator,
  next_url: linkPaginator,
  cursor: cursorPaginator,
  page: pagePaginator,
  offset: offsetPaginator,
};

export function paginatorFor({ kind }: ExplicitPagination): Paginator {
  return PAGINATORS[kind] as Paginator;
}

/** The request for a source's first page, with its position if it has one. */
export function firstRequest(source: PagedSource): HttpRequest {
  const paginator = paginatorFor(source.pagination);
  return paginator.request(source, paginator.first(source), true);
}
