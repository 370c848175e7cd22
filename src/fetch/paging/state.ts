import type { ExplicitPagination } from '../../core/clauses/pagination.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary, ProbedValue } from '../../core/page-summary.js';
import type { Stated } from '../response/counts.js';
import { keysOf } from '../response/fields.js';
import type { Page } from './page.js';
import type { PageSize } from './parameters.js';
import { looksFull, mayBeCapped } from './signs.js';

/** What sets one page's request apart from the first request. An early one starts among the records of the page before. */
export type Position = { readonly isEarly?: boolean } & (
  | { readonly kind: 'first' }
  | { readonly kind: 'number'; readonly number: number }
  | ({ readonly kind: 'cursor'; readonly value: ProbedValue; readonly encoded?: boolean } & Ties)
  /** The parameters named in `inherited` are blank in `url`, and take their values from the first request. */
  | { readonly kind: 'link'; readonly url: string; readonly inherited: readonly string[] }
);

export interface Ties {
  /** The value before the last in the page, which is sent in its place so that no record that ties with the last is skipped. */
  readonly earlier?: ProbedValue;
  /** The page ended with several records of the cursor's value. */
  readonly isTied?: boolean;
}

/** The records of a page that earlier pages had too. */
export interface Repeats {
  readonly count: number;
  /** They are the first of this page and the last of the one before, and surely the same records. They are kept once. */
  readonly isAtEdge: boolean;
}

export interface Total extends Stated {
  /** The PAGINATE clause names it. */
  readonly isExplicit?: boolean;
  /** The pages stated different ones, so the data changed or the number is no total. */
  readonly hasChanged?: boolean;
}

/** A way to page that AUTO proved. `pageSize` is the larger size that it asks for, or null if the API takes none. */
export type Found = ExplicitPagination & { readonly pageSize?: PageSize | null };

/** Where paging stands after a page. It is plain JSON, and holds no value from the first request. */
export interface PagingState {
  /** What AUTO found. */
  readonly found?: Found;
  /** The size that sqlx chose to ask for. */
  readonly size?: PageSize;
  /** Of the latest page, and of the next. There is no `next` after the last. */
  readonly at?: Position;
  readonly next?: Position;
  /** Of the latest page's records. */
  readonly fingerprint?: string;
  readonly pages: number;
  readonly rows: number;
  /** As the API counts them: those read, and those before a start that the user chose. */
  readonly items: number;
  readonly skippedItems: number;
  readonly skippedPages: number;
  /** Records that came again, which `items` leaves out. */
  readonly repeats?: number;
  /** How many items a full page has. */
  readonly pageSize: number;
  readonly isShort: boolean;
  /** A short page may have been cut by the server, and so says nothing of the end. */
  readonly mayBeCapped?: boolean;
  /** Paging ended at the request's own limit on the whole result. */
  readonly isLimited?: boolean;
  /** The latest page has as many records as a page usually does. Of an only page: and nothing says that it is the whole. */
  readonly isFull?: boolean;
  /** Where the page before the latest had its cursors and links. */
  readonly pointers?: readonly string[];
  /** A warning that is due at the end, unless the rows meet a total. */
  readonly doubt?: string;
  /** How many pages in a row have been empty. */
  readonly emptyRun: number;
  /** The largest that were stated, since some APIs count only on the first page. */
  readonly total?: Total;
  readonly totalPages?: Total;
  /** What the latest page's flag says. */
  readonly hasMore?: boolean;
  /** Some page had a list of records. */
  readonly hasList: boolean;
  /** Some keys of the first record, by which a lone object is known for another. */
  readonly recordKeys?: readonly string[];
  /** Text or a lone message that a page had in its records' place. */
  readonly standIn?: string;
  readonly notices: readonly Notice[];
  /** False once a page was marked as failed, or not ready. */
  readonly isStorable: boolean;
}

export const INITIAL_STATE: PagingState = {
  pages: 0,
  rows: 0,
  items: 0,
  skippedItems: 0,
  skippedPages: 0,
  pageSize: 0,
  isShort: false,
  emptyRun: 0,
  hasList: false,
  notices: [],
  isStorable: true,
};

const MAX_NOTICES = 10;
const MAX_KEYS = 50;

/** Each of thousands of pages may bring a notice, so only the first few are kept, and the first that is certain. */
export function withNotices(state: PagingState, notices: readonly Notice[]): PagingState {
  const hasCertain = (some: readonly Notice[]): boolean => some.some(({ isCertain }) => isCertain);
  const fresh = notices.filter(({ message }) => !state.notices.some((known) => known.message === message));
  const hasRoom = state.notices.length < MAX_NOTICES || (hasCertain(fresh) && !hasCertain(state.notices));
  return fresh.length > 0 && hasRoom ? { ...state, notices: [...state.notices, ...fresh] } : state;
}

/** Counts a page. One that is not kept, such as a repeat, counts as empty. */
export function tally(state: PagingState, counted: Page, isKept: boolean, repeats?: Repeats): PagingState {
  const { page, facts, requestedSize, rule } = counted;
  const dropped = repeats?.isAtEdge ? repeats.count : 0;
  const repeated = page.rows === facts.count ? (repeats?.count ?? 0) : 0;
  const count = isKept ? facts.count : 0;
  const pageSize = Math.max(state.pageSize, count);
  // A second page with records shows what the cap is, and later pages are measured against that.
  const isAtCap = state.pages === 1 && count > 0;
  const isUneven = count > state.pageSize || (count > 0 && state.isShort && state.pages > 1);
  return {
    ...state,
    at: state.next,
    next: undefined,
    pages: state.pages + 1,
    rows: state.rows + (isKept ? page.rows - dropped : 0),
    items: state.items + count - repeated,
    repeats: (state.repeats ?? 0) + repeated,
    isFull: looksFull(counted),
    pageSize,
    // A server may give fewer than was asked for on every page, so the request's size counts only on the first.
    isShort: count < Math.max(pageSize, state.pages === 0 ? (facts.size ?? requestedSize ?? 0) : 0),
    mayBeCapped: state.pages === 0 ? mayBeCapped(counted) : (!isAtCap && state.mayBeCapped) || isUneven,
    emptyRun: count === dropped ? state.emptyRun + 1 : 0,
    hasList: state.hasList || hasList(page),
    recordKeys: state.recordKeys ?? (hasList(page) ? keysOf(page.record(0)).slice(0, MAX_KEYS) : undefined),
    standIn: state.standIn ?? (isKept && !rule ? facts.standIn : undefined),
  };
}

/** The state after a first page that is not read by any clause yet. */
export function firstState(page: Page): PagingState {
  return { ...tally(INITIAL_STATE, page, true), total: page.facts.total, totalPages: page.facts.totalPages };
}

export function hasList({ found, items }: Pick<PageSummary, 'found' | 'items'>): boolean {
  return found === 'list' && items > 0;
}

export function largerTotal(known: Total | undefined, stated: Total | undefined): Total | undefined {
  if (!known || !stated) return known ?? stated;
  if (known.isExplicit !== stated.isExplicit) return known.isExplicit ? known : stated;
  // One that grows may be a running count.
  if (stated.value > known.value) return { ...stated, isCertain: false, hasChanged: true };
  return stated.value > 0 && stated.value < known.value ? { ...known, hasChanged: true } : known;
}

/** Whether a total says that rows are still to come; undefined if there is none to go by. */
export function isShortOfTotal(state: PagingState): boolean | undefined {
  const { total, totalPages, items, skippedItems, pages, skippedPages, emptyRun } = state;
  // A record that is added while the pages are read raises the total, and pushes another into the next page.
  const pushed = total?.hasChanged ? (state.repeats ?? 0) : 0;
  if (total && skippedItems + items + pushed < total.value) return true;
  if (total?.isExplicit || (total?.isCertain && !totalPages?.isExplicit)) return false;
  if (totalPages) return totalPages.value > 1 && skippedPages + pages - emptyRun < totalPages.value;
  return total && total.value > 0 && skippedItems + items === total.value && pages > 1 ? false : undefined;
}

/**
 * Whether there is no need to ask for another page. Only a count that meets the total exactly will do, since one that
 * passes it proves it wrong. A round total may be a cap, and one that the first page meets may be that page's own.
 */
export function hasReachedTotal({ total, items, pages, isShort, isFull }: PagingState): boolean {
  if (total?.value !== items) return false;
  if (pages === 1 && isFull && !isShort) return false;
  if (total.isExplicit) return true;
  return isShort
    ? total.isCertain || pages > 1
    : total.isCertain && items % 1000 !== 0 && (pages > 1 || total.inHeader === true);
}
