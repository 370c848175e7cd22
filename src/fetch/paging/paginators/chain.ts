// What links and cursors have in common: each page names the next.

import type { ValueOrigin } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import { percentDecoded } from '../../../core/escapes.js';
import { note } from '../../../core/notice.js';
import type { ProbedValue } from '../../../core/page-summary.js';
import { broken, doubtful } from '../../../core/verdict.js';
import { isPresent, type Pointer } from '../../response/continuation.js';
import { describeOrigin } from '../../response/fields.js';
import type { Page } from '../page.js';
import { signOfMore } from '../signs.js';
import { isShortOfTotal, type PagingState } from '../state.js';
import { EMPTY_RUN, type Step } from './paginator.js';
import { isInLastRecord } from './ties.js';

interface Chain {
  /** Such as `next URL at links.next`. */
  readonly name: string;
  readonly origin?: ValueOrigin;
  readonly value: ProbedValue | undefined;
  follow(value: ProbedValue): Step;
}

export function followChain(chain: Chain, state: PagingState, page: Page, hasMore: boolean | undefined): Step {
  const { name, origin, value } = chain;
  if (hasMore === false || (state.hasMore === false && !isShortOfTotal(state))) return {};
  if (!isPresent(value)) {
    if (!hasMore)
      return renamed(name, state, page) ?? (value === undefined ? explainAbsence(name, origin, state, page) : {});
    throw new SqlxError('FETCH', `Page ${state.pages} says that there is more, but has no ${name}`, {
      hint: 'Check the PAGINATE clause against a response.',
    });
  }
  if (!state.hasMore && isBeyondTotal(state, page)) return {};
  const step = chain.follow(value);
  // A cursor that stays the same may still give new rows, as a scroll does.
  return state.emptyRun > 0 && JSON.stringify(step.next) === JSON.stringify(state.at) ? {} : step;
}

/** Some APIs name a next page without end. An empty page's total of 0 may be only its own, so that is slow to be believed. */
function isBeyondTotal({ emptyRun, items, skippedItems }: PagingState, { facts: { total } }: Page): boolean {
  if (emptyRun === 0 || total?.value !== skippedItems + items) return false;
  return total.value > 0 || (total.isCertain && emptyRun >= EMPTY_RUN);
}

export function pointersOf({ facts: { link, cursors } }: Page): readonly Pointer[] {
  return link ? [link, ...cursors] : cursors;
}

export function placeOf({ origin }: Pointer): string {
  return origin ? describeOrigin(origin) : 'the Link header';
}

/** A page that lacks its cursor may have one under a name that the page before it did not use. It may also echo the one that it was sent. */
function renamed(name: string, state: PagingState, page: Page): Step | undefined {
  const { at, pointers = [], pages, found } = state;
  const sent = at?.kind === 'cursor' ? at.value.text : at?.kind === 'link' ? percentDecoded(at.url) : '';
  const fresh = pointersOf(page).find((each) => !pointers.includes(placeOf(each)) && !sent.includes(each.value.text));
  if (!fresh || pages === 1 || page.facts.count === 0 || isShortOfTotal(state) === false) return undefined;
  // A short last page may leave a bookmark for the records that are yet to come.
  if (state.isShort && !fresh.isCertain) return undefined;
  const message = `Page ${pages} has no ${name}, but points on at ${placeOf(fresh)}${found ? '' : '. Try PAGINATE AUTO'}`;
  return { notices: [(fresh.isCertain ? broken : doubtful)(message)] };
}

/** A link that is not there at all may be the end, or a slip in the clause. */
function explainAbsence(name: string, origin: ValueOrigin | undefined, state: PagingState, page: Page): Step {
  if (state.emptyRun > 0 || state.hasMore || isShortOfTotal(state) !== undefined) return {};
  const sign = state.pages === 1 ? signOfMore(page) : undefined;
  if (sign) {
    const message = `Only the first page was read: it has no ${name}, though it has ${sign.text}`;
    return { notices: [(sign.isCertain ? broken : doubtful)(state.found ? message : `${message}. Try PAGINATE AUTO`)] };
  }
  if (isInLastRecord(origin))
    return {
      notices: [doubtful(`Paging ended at page ${state.pages}, which has rows but no ${name}. There may be more`)],
    };
  if (state.pages > 1 || state.found) return {};
  return { notices: [note(`The response has no ${name}, so it is taken for the only page`)] };
}
