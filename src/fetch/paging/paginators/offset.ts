import { SqlxError } from '../../../core/error.js';
import { hasReachedTotal, isShortOfTotal } from '../state.js';
import { at, numbered, numberOf, reliableTotal, startOf } from './numbered.js';
import type { Paginator } from './paginator.js';

export const offsetPaginator: Paginator<'offset'> = {
  ...numbered,

  next(source, state, _, hasMore) {
    const offset = startOf(source) + state.items;
    if (hasMore && state.emptyRun > 0) {
      throw new SqlxError('FETCH', `The page at offset ${offset} is empty, but says that there is more`, {
        hint: 'Check has_more and JSON_PATH against a response.',
      });
    }
    const isLast =
      state.emptyRun > 0 ||
      (state.hasMore === false ? !isShortOfTotal(state) : !state.hasMore && hasReachedTotal(state));
    return (hasMore ?? !isLast) ? { next: at(offset) } : {};
  },

  *guesses(_, state) {
    const { pageSize, next } = state;
    for (let ahead = numberOf(next) + pageSize; pageSize > 0 && ahead < (reliableTotal(state) ?? 0); ahead += pageSize)
      yield at(ahead);
  },
};
