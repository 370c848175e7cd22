import type { ExplicitPagination } from '../../../core/clauses/pagination.js';
import { cursorPaginator } from './cursor.js';
import { linkPaginator } from './link.js';
import { offsetPaginator, pagePaginator } from './numbered.js';
import type { Paginator } from './paginator.js';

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
