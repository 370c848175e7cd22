import { SqlxError } from '../../core/error.js';
import type { PageSummary } from '../../core/page-summary.js';
import type { HttpRequest } from '../request.js';
import { distinctIds } from './history.js';
import type { Outcome } from './page.js';
import { startOf } from './paginators/numbered.js';
import type { PagedSource } from './paginators/paginator.js';
import { numberFor, type PageSize, parametersOf, withSize } from './parameters.js';
import { isShortOfTotal, type PagingState } from './state.js';
import { laterRequest, withNumber } from './target.js';

type Send = (request: HttpRequest) => Promise<Outcome<PageSummary>>;

/**
 * A server that caps a numbered page may still skip by the size that was asked for, and the records in between are never
 * sent. One that only hides some records has short pages too. The record that comes after the first short page, asked for as a
 * page of one, tells the two apart.
 */
export class CapWatch {
  readonly #size?: PageSize;
  /** The first short page, until it has been checked, and how many items there were with it. */
  #short?: { readonly page: PageSummary; readonly items: number };

  constructor(
    readonly source: PagedSource,
    readonly send: Send,
    chosen?: PageSize,
  ) {
    if (source.pagination.kind === 'page') this.#size = chosen ?? numberFor(parametersOf(source.request), 'size');
  }

  /** Takes in each step. Gives the size to begin again with, if records have been passed over. */
  async after(page: PageSummary | undefined, state: PagingState): Promise<PageSize | undefined> {
    const [size, { request, pagination }] = [this.#size, this.source];
    const { pages, items, skippedPages, next } = state;
    if (!size || pagination.kind !== 'page' || skippedPages > 0) return undefined;
    const following = this.#short && page?.items ? [page] : [];
    if (page?.items && page.items < size.value && items - page.items === (pages - 1) * size.value)
      this.#short ??= { page, items };
    const short = this.#short;
    // A short last page is usual, and is checked only if something speaks of a cap.
    const isSuspectEnd = !next && (isShortOfTotal(state) ?? (state.mayBeCapped || state.size));
    if (!short || !(following.length > 0 || isSuspectEnd)) return undefined;
    this.#short = undefined;
    const single = withSize(laterRequest(request, pagination), { ...size, value: 1 });
    const outcome = await this.send(withNumber(single, pagination, startOf({ request, pagination }) + short.items));
    if (outcome instanceof SqlxError || outcome.page.found !== 'list' || outcome.page.items !== 1) return undefined;
    const [read, marks] = [new Set([short.page, ...following].flatMap(marksOf)), marksOf(outcome.page)];
    return marks.length > 0 && !marks.some((mark) => read.has(mark)) ? { ...size, value: short.page.items } : undefined;
  }
}

/** What a page's records are known by. An id does so even if each response stamps them with its time. */
function marksOf(page: PageSummary): (string | number)[] {
  return [...page.recordHashes(), ...(distinctIds(page.rows, (index) => page.record(index)) ?? [])];
}
