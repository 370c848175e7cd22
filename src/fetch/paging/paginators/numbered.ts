// Page numbers and offsets, which are counted without the API's help.

import { SqlxError } from '../../../core/error.js';
import { doubtful } from '../../../core/verdict.js';
import type { HttpRequest } from '../../request.js';
import type { Page } from '../page.js';
import { hasReachedTotal, isShortOfTotal, type PagingState, type Position } from '../state.js';
import { laterRequest, numberAt, withNumber } from '../target.js';
import { pointersOf } from './chain.js';
import { EMPTY_RUN, type PagedSource, type Paginator } from './paginator.js';

type Numbered = 'page' | 'offset';

export function startOf({ request, pagination }: PagedSource<Numbered>): number {
  return pagination.start ?? numberAt(request, pagination) ?? (pagination.kind === 'page' ? 1 : 0);
}

function numberOf(position: Position | undefined): number {
  return position?.kind === 'number' ? position.number : 0;
}

function at(number: number): Position {
  return { kind: 'number', number };
}

/** A total that is worth fetching ahead for. */
function reliableTotal({ total, items }: PagingState): number | undefined {
  return total && (total.isExplicit || total.value > items) ? total.value : undefined;
}

const numbered = {
  first: (source: PagedSource<Numbered>): Position => at(startOf(source)),
  request: ({ request, pagination }: PagedSource<Numbered>, position: Position, isFirst: boolean): HttpRequest =>
    withNumber(isFirst ? request : laterRequest(request, pagination), pagination, numberOf(position)),
};

export const offsetPaginator: Paginator<'offset'> = {
  ...numbered,

  next(_, state, page, hasMore) {
    const offset = numberOf(state.at) + page.facts.count;
    if (hasMore && state.emptyRun > 0) {
      throw new SqlxError('FETCH', `The page at offset ${offset} is empty, but says that there is more`, {
        hint: 'Check has_more and JSON_PATH against a response.',
      });
    }
    const isLast =
      state.emptyRun > 0 ||
      (state.hasMore === false ? !isShortOfTotal(state) : !state.hasMore && isCountedOut(state, page));
    return (hasMore ?? !isLast) ? { next: at(offset) } : {};
  },

  *guesses(_, state) {
    const { pageSize, next } = state;
    for (let ahead = numberOf(next) + pageSize; pageSize > 0 && ahead < (reliableTotal(state) ?? 0); ahead += pageSize)
      yield at(ahead);
  },
};

export const pagePaginator: Paginator<'page'> = {
  ...numbered,

  next(source, state, page, hasMore) {
    const { request, pagination } = source;
    const number = numberOf(state.at);
    const hasSkipped =
      state.pages === 1 && page.facts.hasPrevious && (pagination.start ?? numberAt(request, pagination)) === undefined;
    const notices = hasSkipped
      ? [doubtful('Page 1 says that a page comes before it. If pages count from 0, add start = 0 to PAGINATE')]
      : [];
    return { next: (hasMore ?? isDue(source, state, page)) ? at(number + 1) : undefined, notices };
  },

  *guesses(source, state) {
    for (let ahead = numberOf(state.next) + 1; ahead <= (lastNumber(source, state) ?? 0); ahead++) yield at(ahead);
  },
};

/** A total that is met is believed, unless the page is full and points to another. */
function isCountedOut(state: PagingState, page: Page): boolean {
  return hasReachedTotal(state) && (state.isShort || !pointersOf(page).some(({ isCertain }) => isCertain));
}

function isDue(source: PagedSource<'page'>, state: PagingState, page: Page): boolean {
  const { totalPages, hasMore, emptyRun } = state;
  const [number, last] = [numberOf(state.at), lastNumber(source, state)];
  if (emptyRun > 0) return emptyRun < EMPTY_RUN && (hasMore ?? number < (last ?? 0));
  if (number === last && totalPages?.isExplicit) return false;
  if (hasMore !== undefined) return hasMore || isShortOfTotal(state) === true;
  return !isCountedOut(state, page) && !(number === last && totalPages?.isCertain);
}

function lastNumber(source: PagedSource<'page'>, state: PagingState): number | undefined {
  const total = reliableTotal(state);
  const count =
    state.totalPages?.value ?? (total && state.pageSize > 0 ? Math.ceil(total / state.pageSize) : undefined);
  return count === undefined ? undefined : count - (startOf(source) === 0 ? 1 : 0);
}
