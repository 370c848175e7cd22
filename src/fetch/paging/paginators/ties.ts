// A cursor that is a value of the last record, such as its time, passes over the later records that have the same value.

import type { ExplicitPagination, ValueOrigin } from '../../../core/clauses/pagination.js';
import { keyStep } from '../../../core/json/json-path.js';
import { valueAt } from '../../../core/json/json-value.js';
import type { PageSummary, ProbedValue } from '../../../core/page-summary.js';
import { identityOf } from '../../../core/vocabulary/identity.js';
import { isTime } from '../../../core/vocabulary/paging-words.js';
import { keysOf } from '../../response/fields.js';
import type { Page } from '../page.js';
import type { PagingState, Ties } from '../state.js';

/** How many records are searched for ties, and for an earlier value if all of those tie. */
const [FEW_RECORDS, MOST_RECORDS] = [10, 1000];

/** A cursor such as `data[-1].id`, which every page with records has. */
export function isInLastRecord(origin: ValueOrigin | undefined): boolean {
  return origin?.kind === 'body' && origin.path.some((step) => step.kind === 'index' && step.index < 0);
}

export function isByRecord(pagination: ExplicitPagination): boolean {
  return pagination.kind === 'cursor' && isInLastRecord(pagination.from);
}

/** A member's values in the last records of a page, from the last backwards. */
export function lastValues(page: PageSummary, key: string, count: number): (ProbedValue | undefined)[] {
  return Array.from({ length: Math.min(page.rows, count) }, (_, index) => {
    const value = valueAt(page.record(-1 - index), [keyStep(key)]);
    return value?.kind === 'string' || value?.kind === 'number' ? value : undefined;
  });
}

/** Whether the page ends in a tie, and the value to step back to if ties are to be expected. */
export function tiesAt(from: ValueOrigin, { page }: Page, last: ProbedValue, hasSteppedBack?: boolean): Ties {
  const step = from.kind === 'body' && isInLastRecord(from) ? from.path.at(-1) : undefined;
  // A cursor beside the records may be a copy of the last one's time.
  const keys = step?.kind === 'key' ? [step.key] : keysOf(page.record(-1)).filter((key) => isTime(key, last.text));
  const key = keys.find((each) => lastValues(page, each, 1)[0]?.text === last.text);
  if (key === undefined || identityOf(key) === 'primary') return {};
  const values = lastValues(page, key, FEW_RECORDS);
  const hasTies = values.some((value, index) => value && value.text === values[index + 1]?.text);
  if (!hasTies && !hasSteppedBack && !isTime(key, last.text)) return {};
  const isEarlier = (value: ProbedValue | undefined): boolean => value?.text !== last.text;
  const earlier = values.find(isEarlier) ?? lastValues(page, key, MOST_RECORDS).find(isEarlier);
  return { earlier, isTied: values[1]?.text === last.text };
}

/** Doubts a page that ended in a tie, unless it was the last. `hasNew` says whether the next brought new records. */
export function withTieDoubt(state: PagingState, hasNew: boolean): PagingState {
  const { next, pages, isShort, isFull, doubt } = state;
  const wasLast = isShort || (pages === 1 && !isFull && !hasNew);
  if (next?.kind !== 'cursor' || !next.isTied || wasLast || doubt) return state;
  const fault = `Page ${pages} ends with records that tie on the cursor, so others of that value may be missing`;
  return { ...state, doubt: `${fault}. Page by a unique field, or ask for larger pages` };
}
