import type { ExplicitPagination, Pagination } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary } from '../../core/page-summary.js';
import type { HttpRequest } from '../request.js';
import type { Discovered } from './auto/discover.js';
import { type PageStep, pages } from './pages.js';
import type { PagingState } from './state.js';

export interface Paged<Records> {
  readonly pages: Records[];
  readonly notices: readonly Notice[];
  readonly isStorable: boolean;
  readonly isCutShort: boolean;
  readonly hasNextPage: boolean;
  readonly isSkipped: boolean;
  readonly isResumed: boolean;
  readonly found?: ExplicitPagination;
  readonly discovered?: Discovered;
  readonly total?: number;
  readonly totalPages?: number;
  readonly standIn?: string;
  readonly hasList: boolean;
}

/** Collects the steps of `pages`. */
export async function paginate<Records extends PageSummary>(
  first: HttpRequest,
  pagination: Pagination | undefined,
  context: Parameters<typeof pages<Records>>[2] & { onPage?(page: Records, state: PagingState): void | Promise<void> },
): Promise<Paged<Records>> {
  const all: Records[] = [];
  let last: PageStep<Records> | undefined;
  for await (last of pages(first, pagination, context)) {
    if (!last.page) continue;
    all.push(last.page);
    await context.onPage?.(last.page, last.state);
  }
  if (!last) throw new SqlxError('FETCH', 'Paging gave no outcome');
  const { state, stop, isResumed, discovered } = last;
  return {
    ...state,
    pages: all,
    isCutShort: stop === 'limit',
    isSkipped: stop === 'skip',
    hasNextPage: state.next !== undefined,
    isResumed,
    discovered,
    total: state.total?.value,
    totalPages: state.totalPages?.value,
  };
}
