import { valueAt } from '../../core/json/json-value.js';
import { counted } from '../../core/quantity.js';
import { describesThing } from '../../core/vocabulary/envelope.js';
import { PAGE_SIZES } from '../../core/vocabulary/paging-parameters.js';
import { describeOrigin, isOneRow } from '../response/fields.js';
import type { Page } from './page.js';

/** What in a response says that it is not the whole. */
export interface Sign {
  /** As in "it has …". */
  readonly text: string;
  /** It can mean nothing else. */
  readonly isCertain: boolean;
}

/** A page that is shorter than was asked for is the last, unless its length is round and at least this, and so may be a cap. */
const LEAST_CAP = 25;
/** From this length on, a cap is likelier than chance. */
const LIKELY_CAP = 100;
const LINK_HEADER = 'a Link header with rel="next"';

/** Whether the response has as many records as a full page would. */
export function looksFull(page: Page): boolean {
  const { count, size } = page.facts;
  if (size) return count >= size;
  // A server that gives more than was asked for has ignored the size.
  if (count > (page.requestedSize ?? -1)) return PAGE_SIZES.includes(count);
  return count > 0 && (count === page.requestedSize || (count >= LIKELY_CAP && mayBeCapped(page)));
}

/** Whether the server may have cut the requested size down. Some then still state the size that was requested. */
export function mayBeCapped({ facts: { count, size }, requestedSize = 0 }: Page): boolean {
  return (
    count >= LEAST_CAP &&
    count < requestedSize &&
    (size ?? requestedSize) === requestedSize &&
    PAGE_SIZES.includes(count)
  );
}

/** Whether the response has all that the request's limit allows. Some servers take that limit for a page size, and point on. */
export function meetsLimit({ limit, facts: { count, link, more, cursors } }: Page): boolean {
  return count === limit && !link && !more?.value && !cursors.some(({ isCertain }) => isCertain);
}

export function isShort({ facts, requestedSize }: Page): boolean {
  return facts.count < (facts.size ?? requestedSize ?? 0);
}

/** Whether the response says that it holds everything. */
export function saysItIsWhole({ facts: { count, more, total, totalPages, hasEmptyNext }, skipped }: Page): boolean {
  if (more) return !more.value;
  if (total?.isCertain) return total.value === count || total.value === skipped + count;
  return totalPages ? totalPages.value <= 1 : hasEmptyNext;
}

/** The surest sign that a response has. The envelope that is read as one row is whole in itself, so its signs are never certain. */
export function signOfMore(page: Page): Sign | undefined {
  const signs = signsOf(page);
  const sign = signs.find(({ isCertain }) => isCertain) ?? signs[0];
  return sign && (isOneRow(page.page) || isPartOfThing(page)) ? { ...sign, isCertain: false } : sign;
}

/** A poll's `count` or a post's `truncated` may be its own, and not about the few options or links that are read from it. */
function isPartOfThing(page: Page): boolean {
  const { envelope, list, link, more } = page.facts;
  const isPaged = link || /more|next/i.test(more?.said ?? '') || looksFull(page);
  return !isPaged && list !== undefined && describesThing(valueAt(envelope, list.path.slice(0, -1)));
}

function signsOf(page: Page): Sign[] {
  const { count, total, totalPages, more, link, cursors, isRecord, list, isPartial, size } = page.facts;
  const length = list?.length ?? count;
  // What one thing says is its own, but a Link header may lead to the rest of a list in it.
  if (isRecord) return link && !link.origin && list ? [{ text: LINK_HEADER, isCertain: false }] : [];
  // The request asked for no records, as one for counts or aggregates does, or for the last page.
  if ((page.requestedSize === 0 && length === 0) || isLastOfSeveral(page)) return [];
  const signs: Sign[] = [];
  // Some APIs give a link, a cursor or a total of something else with the last page too.
  const mayBeLast = isShort(page) || length === 0 || saysItIsWhole(page);
  if (total && total.value > length && total.value !== page.skipped + length) {
    const isPlaced = !countsUnfiltered(page) && !page.isFromCursor && (looksFull(page) || sizeIfLast(page) === 0);
    const isCertain = !total.isEstimate && more?.value !== false && isPlaced && !mayBeUnfiltered(page);
    signs.push({ text: `a total of ${counted(total.value, 'row')} in ${total.place}`, isCertain });
  }
  if (totalPages && totalPages.value > 1 && !total?.isCertain) {
    const isCertain = totalPages.isCertain || looksFull(page) || page.facts.page !== undefined;
    signs.push({ text: `a count of ${counted(totalPages.value, 'page')} in ${totalPages.place}`, isCertain });
  }
  if (more) return more.value ? [...signs, { text: more.said, isCertain: true }] : signs;
  if (isPartial) signs.push({ text: 'the status 206 Partial Content', isCertain: true });
  if (saysItIsWhole(page) && (length < (size ?? page.requestedSize ?? 0) || length === 0)) return signs;
  if (link) {
    const text = link.origin ? `a next URL at ${describeOrigin(link.origin)}` : LINK_HEADER;
    signs.push({ text, isCertain: !mayBeLast });
  }
  // A next number beside counts that are met only says where another page would be.
  const isMet = saysItIsWhole(page) && !looksFull(page);
  const cursor = cursors.find(({ isCertain, value }) =>
    isCertain ? !(isMet && /^\d+$/.test(value.text)) : looksFull(page) && !saysItIsWhole(page),
  );
  const text = cursor?.origin && `a next cursor at ${describeOrigin(cursor.origin)}`;
  if (text) signs.push({ text, isCertain: cursor.isCertain && !mayBeLast });
  return signs;
}

/** A response that starts at an offset that nobody asked for is a range of a larger list, which is what its total counts. */
export function countsUnfiltered({ facts: { offset }, skipped }: Page): boolean {
  return skipped === 0 && (offset?.value ?? 0) > 1;
}

/** A filtered page that has room left, or that points to no other, may come with the total of the whole collection. */
function mayBeUnfiltered(page: Page): boolean {
  const { hasEmptyNext, totalPages, count } = page.facts;
  return page.mayFilter && !PAGE_SIZES.includes(count) && (isShort(page) || hasEmptyNext || totalPages?.value === 1);
}

function isLastOfSeveral(page: Page): boolean {
  const { requestedPage = 0, isFromCursor, facts } = page;
  const { more, hasEmptyNext, totalPages, link } = facts;
  if (link || (requestedPage < 2 && !isFromCursor)) return false;
  if (more) return !more.value;
  return hasEmptyNext || requestedPage === totalPages?.value || PAGE_SIZES.includes(sizeIfLast(page));
}

/** With no size to go by, the size that the earlier pages had if this is the last. It is 0 if the total does not allow that. */
function sizeIfLast({ requestedPage = 0, skipped, facts: { total, count } }: Page): number {
  const size = total && skipped === 0 && requestedPage > 1 ? (total.value - count) / (requestedPage - 1) : 0;
  return size > count && Number.isInteger(size) ? size : 0;
}
