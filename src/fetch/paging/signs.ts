import { counted } from '../../core/quantity.js';
import { PAGE_SIZES } from '../../core/vocabulary/paging-parameters.js';
import { describeOrigin } from '../response/fields.js';
import type { Page } from './page.js';

/** Whether the response has as many records as a full page would. */
export function looksFull({ facts: { count, size }, requestedSize }: Page): boolean {
  if (size) return count >= size;
  return count > 0 && (count === requestedSize || (PAGE_SIZES.includes(count) && count < (requestedSize ?? Infinity)));
}

export function isShort({ facts, requestedSize }: Page): boolean {
  return facts.count < (facts.size ?? requestedSize ?? 0);
}

/** Whether the response says that it holds everything. */
export function saysItIsWhole({ facts: { count, more, total, totalPages, hasEmptyNext }, skipped }: Page): boolean {
  if (more) return !more.value;
  return total?.isCertain
    ? total.value === count || total.value === skipped + count
    : totalPages
      ? totalPages.value <= 1
      : hasEmptyNext;
}

/** What in a response says that it is not the whole, as in "it has …". */
export function signOfMore(page: Page): string | undefined {
  const { count, total, totalPages, more, link, cursors, isRecord, list, isPartial, size } = page.facts;
  const length = list?.length ?? count;
  if (isRecord && !list) return undefined;
  // The request asked for no records, as one for counts or aggregates does, or for the last page.
  if ((page.requestedSize === 0 && length === 0) || isLastOfSeveral(page)) return undefined;
  if (total && total.value > length && total.value !== page.skipped + length)
    return `a total of ${counted(total.value, 'row')} in ${total.place}`;
  if (totalPages && totalPages.value > 1 && !total?.isCertain)
    return `a count of ${counted(totalPages.value, 'page')} in ${totalPages.place}`;
  // Some APIs give a cursor with the last page too.
  if (more) return more.value ? more.said : undefined;
  if (isPartial) return 'the status 206 Partial Content';
  if (saysItIsWhole(page) && (length < (size ?? page.requestedSize ?? 0) || length === 0)) return undefined;
  if (link) return link.origin ? `a next URL at ${describeOrigin(link.origin)}` : 'a Link header with rel="next"';
  const cursor = cursors.find(({ isCertain }) => isCertain || (looksFull(page) && !saysItIsWhole(page)));
  return cursor?.origin && !isRecord ? `a next cursor at ${describeOrigin(cursor.origin)}` : undefined;
}

function isLastOfSeveral({ requestedPage = 0, facts: { more, hasEmptyNext, totalPages, link } }: Page): boolean {
  return requestedPage > 1 && !link && (more ? !more.value : hasEmptyNext || requestedPage === totalPages?.value);
}
