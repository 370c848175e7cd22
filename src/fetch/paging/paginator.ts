import type { JsonPath } from '../../core/json-path.js';
import type { PageSummary, ProbedValue } from '../../core/pagination.js';
import type { HttpReply, HttpRequest } from '../request.js';

export interface FetchedPage<Page extends PageSummary = PageSummary> {
  readonly page: Page;
  /** After redirects. */
  readonly url: string;
  readonly headers: HttpReply['headers'];
}

/** One way to page. It is shown each page once, in order. */
export interface Paginator {
  readonly first: HttpRequest;
  readonly probes: readonly JsonPath[];
  /** The request after this page, if there is one. `hasMore` is what the clause's `has_more` says. */
  next(fetched: FetchedPage, hasMore: boolean | undefined): HttpRequest | undefined;
  /** The requests that will probably follow the one that `next` gave. A wrong guess costs time and never rows. */
  guess?(): Iterable<HttpRequest>;
}

export type Warn = (message: string, level?: 'warning' | 'note') => void;

/** The most pages that are fetched without `max_pages`. */
export const PAGE_LIMIT = 10_000;

/** Equal for two pages of one source exactly when they ask the same. */
export function requestKey({ url, body }: HttpRequest): string {
  return `${url.replace(/#.*/, '')} ${body?.kind === 'text' ? body.text : ''}`;
}

/** A flag in any of its usual spellings. */
export function truthOf(value: ProbedValue | undefined): boolean | undefined {
  if (/^(?:true|1|yes)$/i.test(value?.text ?? '')) return true;
  return /^(?:false|0|no)$/i.test(value?.text ?? '') ? false : undefined;
}

/** Whether a cursor or link holds anything. */
export function isPresent(value: ProbedValue | undefined): value is ProbedValue {
  if (!value || value.kind === 'null') return false;
  return value.kind === 'string' ? value.text !== '' : !/^(?:false|\[\s*\]|\{\s*\})$/.test(value.text);
}
