import { setMaxListeners } from 'node:events';
import { interrupted, SqlxError } from '../../core/error.js';
import type { JsonPath } from '../../core/json-path.js';
import type { Notice } from '../../core/notice.js';
import type { PageSummary, Pagination } from '../../core/pagination.js';
import { counted } from '../../core/quantity.js';
import type { HttpRequest } from '../request.js';
import { chainedPaginator } from './chained.js';
import { offsetPaginator, pagePaginator, tooManyPages } from './counted.js';
import { type FetchedPage, PAGE_LIMIT, type Paginator, truthOf, type Warn } from './paginator.js';
import { Prefetcher } from './prefetcher.js';
import { Signs } from './signs.js';

interface PagingContext<Page extends PageSummary> {
  /** Fetches and reads one page. A page that was fetched ahead of need may be aborted, or left out of the result. */
  send(request: HttpRequest, probes: readonly JsonPath[], signal: AbortSignal): Promise<FetchedPage<Page>>;
  readonly concurrency: number;
  readonly signal: AbortSignal;
  /** The source's JSON_PATH, by which a GraphQL connection's `hasNextPage` is found. */
  readonly recordsPath?: JsonPath;
}

/** Every page of a source, in the API's order. Whatever could mean that rows are missing is an error or a notice. */
export async function paginate<Page extends PageSummary>(
  first: HttpRequest,
  pagination: Pagination | undefined,
  context: PagingContext<Page>,
): Promise<{ pages: Page[]; notices: Notice[] }> {
  const notices: Notice[] = [];
  const warn: Warn = (message, level = 'warning') => void notices.push({ level, message });
  const signs = new Signs(context.recordsPath);
  if (pagination) {
    const paginator = paginatorFor(first, pagination, signs, warn);
    return { pages: await allPages(paginator, pagination, signs, context, warn), notices };
  }
  const fetched = await context.send(first, signs.probes, context.signal);
  const sign = signs.find(fetched);
  if (sign)
    warn(`This is only the first page: the reply has ${sign.description}. To read them all, add ${sign.clause}`);
  return { pages: [fetched.page], notices };
}

function paginatorFor(first: HttpRequest, pagination: Pagination, signs: Signs, warn: Warn): Paginator {
  if (pagination.kind === 'page') return pagePaginator(first, pagination, warn);
  if (pagination.kind === 'offset') return offsetPaginator(first, pagination, warn);
  return chainedPaginator(first, pagination, signs, warn);
}

async function allPages<Page extends PageSummary>(
  paginator: Paginator,
  { hasMore, maxPages }: Pagination,
  signs: Signs,
  context: PagingContext<Page>,
  warn: Warn,
): Promise<Page[]> {
  const { signal } = context;
  const probes = [...paginator.probes, ...(hasMore ? [hasMore] : []), ...signs.probes];
  const prefetcher = new Prefetcher((request, own) => context.send(request, probes, own), context.concurrency);
  const abort = (): void => prefetcher.abort();
  const limit = maxPages ?? PAGE_LIMIT;
  const pages: Page[] = [];
  setMaxListeners(0, signal);
  signal.addEventListener('abort', abort);
  try {
    for (let request: HttpRequest | undefined = paginator.first; request; ) {
      if (signal.aborted) throw interrupted();
      if (pages.length === limit) {
        if (maxPages === undefined) throw tooManyPages();
        warn(`Stopped after ${counted(limit, 'page')}, as max_pages says. There may be more rows`, 'note');
        break;
      }
      const guesses = take(paginator.guess?.() ?? [], limit - pages.length - 1);
      const fetched: FetchedPage<Page> = await prefetcher.get(request, guesses).catch((error: unknown) => {
        throw pages.length === 0 ? error : laterPageError(error, pages.length + 1);
      });
      pages.push(fetched.page);
      request = paginator.next(fetched, hasMore && truthOf(fetched.page.probe(hasMore)));
    }
    return pages;
  } finally {
    signal.removeEventListener('abort', abort);
    await prefetcher.close();
  }
}

/** It loses a status of 404, which would say that the whole source does not exist. */
function laterPageError(error: unknown, number: number): unknown {
  if (!(error instanceof SqlxError) || error.code === 'INTERRUPTED') return error;
  const message = `Page ${number} failed. ${error.message}`;
  if (error.status !== 404) return error.with({ message });
  const hint = 'If this API answers 404 past its last page, tell PAGINATE where to stop, with has_more or a total.';
  return error.with({ message, hint, status: undefined });
}

function* take<T>(items: Iterable<T>, count: number): Generator<T> {
  let left = count;
  for (const item of items) {
    if (left-- <= 0) return;
    yield item;
  }
}
