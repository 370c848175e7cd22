import type { ExplicitPagination } from '../../../core/clauses/pagination.js';
import type { Notice } from '../../../core/notice.js';
import type { HttpRequest } from '../../request.js';
import type { Page } from '../page.js';
import type { PagingState, Position } from '../state.js';

/** How many empty pages in a row it takes to disbelieve a response that says there is more. */
export const EMPTY_RUN = 10;

type Clause<Kind extends ExplicitPagination['kind']> = ExplicitPagination & { readonly kind: Kind };

export interface PagedSource<Kind extends ExplicitPagination['kind'] = ExplicitPagination['kind']> {
  /** As the script gives it. */
  readonly request: HttpRequest;
  readonly pagination: Clause<Kind>;
}

export interface Step {
  /** Absent after the last page. */
  readonly next?: Position;
  readonly notices?: readonly Notice[];
}

/** One way to page. Its functions are pure. */
export interface Paginator<Kind extends ExplicitPagination['kind'] = ExplicitPagination['kind']> {
  first(source: PagedSource<Kind>): Position;
  request(source: PagedSource<Kind>, position: Position, isFirst: boolean): HttpRequest;
  /** `state` has counted `page`. `hasMore` is what the clause's own `has_more` says. */
  next(source: PagedSource<Kind>, state: PagingState, page: Page, hasMore: boolean | undefined): Step;
  /** The positions that will probably follow `state.next`. A wrong guess costs time and never rows. */
  guesses?(source: PagedSource<Kind>, state: PagingState): Iterable<Position>;
}
