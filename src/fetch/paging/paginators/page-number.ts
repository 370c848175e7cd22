import { hasReachedTotal, isShortOfTotal, type PagingState, warning } from '../state.js';
import { numberAt } from '../target.js';
import { at, numbered, numberOf, reliableTotal, startOf } from './numbered.js';
import { EMPTY_RUN, type PagedSource, type Paginator } from './paginator.js';

export const pagePaginator: Paginator<'page'> = {
  ...numbered,

  next(source, state, { facts }, hasMore) {
    const { request, pagination } = source;
    const number = numberOf(state.at);
    const hasSkipped =
      state.pages === 1 && facts.hasPrevious && (pagination.start ?? numberAt(request, pagination)) === undefined;
    const notices = hasSkipped
      ? [warning('Page 1 says that a page comes before it. If pages count from 0, add start = 0 to PAGINATE')]
      : [];
    return { next: (hasMore ?? isDue(source, state)) ? at(number + 1) : undefined, notices };
  },

  *guesses(source, state) {
    for (let ahead = numberOf(state.next) + 1; ahead <= (lastNumber(source, state) ?? 0); ahead++) yield at(ahead);
  },
};

function isDue(source: PagedSource<'page'>, state: PagingState): boolean {
  const { totalPages, hasMore, emptyRun } = state;
  const [number, last] = [numberOf(state.at), lastNumber(source, state)];
  if (emptyRun > 0) return emptyRun < EMPTY_RUN && (hasMore ?? number < (last ?? 0));
  if (number === last && totalPages?.isExplicit) return false;
  if (hasMore !== undefined) return hasMore || isShortOfTotal(state) === true;
  return !hasReachedTotal(state) && !(number === last && totalPages?.isCertain);
}

function lastNumber(source: PagedSource<'page'>, state: PagingState): number | undefined {
  const total = reliableTotal(state);
  const count =
    state.totalPages?.value ?? (total && state.pageSize > 0 ? Math.ceil(total / state.pageSize) : undefined);
  return count === undefined ? undefined : count - (startOf(source) === 0 ? 1 : 0);
}
