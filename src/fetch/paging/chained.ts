import { SqlxError } from '../../core/error.js';
import { formatJsonPath, type JsonPath } from '../../core/json-path.js';
import type { Pagination, ProbedValue } from '../../core/pagination.js';
import { isHome, isSecureTwin } from '../policy/security.js';
import type { HttpRequest } from '../request.js';
import { nextLink } from './link-header.js';
import { type FetchedPage, isPresent, type Paginator, requestKey, type Warn } from './paginator.js';
import type { Signs } from './signs.js';
import { Target } from './target.js';

type Chained = Extract<Pagination, { kind: 'auto' | 'link' | 'next_url' | 'cursor' }>;

/** Where a page names the next, and what to make of that. */
interface Link {
  /** Such as `next URL at links.next`. */
  readonly name: string;
  readonly path?: JsonPath;
  read(fetched: FetchedPage): ProbedValue | undefined;
  request(value: ProbedValue, fetched: FetchedPage): HttpRequest;
}

/** Paging in which each page names the next. */
export function chainedPaginator(first: HttpRequest, pagination: Chained, signs: Signs, warn: Warn): Paginator {
  const link = linkOf(first, pagination, signs);
  const seen = new Set([requestKey(first)]);
  let pages = 0;

  /** A link that is not there at all may be the end, or a slip in the clause. */
  const explainAbsence = (fetched: FetchedPage): void => {
    const sign = pages === 1 ? signs.find(fetched) : undefined;
    const inLastRecord = link.path?.some((step) => step.kind === 'index' && step.index < 0);
    if (sign) {
      warn(
        `Only the first page was read: it has no ${link.name}, though it has ${sign.description}. Try ${sign.clause}`,
      );
    } else if (inLastRecord && fetched.page.rows > 0) {
      warn(`Paging ended at page ${pages}, which has rows but no ${link.name}. There may be more`);
    } else if (pages === 1 && fetched.page.rows > 0) {
      warn(`The reply has no ${link.name}, so it is taken for the only page`, 'note');
    }
  };

  return {
    first,
    probes: link.path ? [link.path] : [],
    next(fetched, hasMore) {
      pages++;
      if (hasMore === false) return undefined;
      const value = link.read(fetched);
      if (!isPresent(value)) {
        if (hasMore) {
          throw new SqlxError('FETCH', `Page ${pages} says that there is more, but has no ${link.name}`, {
            hint: 'Check the PAGINATE clause against a reply.',
          });
        }
        if (value === undefined) explainAbsence(fetched);
        return undefined;
      }
      const request = link.request(value, fetched);
      if (!seen.has(requestKey(request))) {
        seen.add(requestKey(request));
        return request;
      }
      if (fetched.page.rows > 0) {
        throw new SqlxError(
          'FETCH',
          `The pages go round in a loop: the ${link.name} of page ${pages} is a repeat of an earlier one`,
          {
            hint: "Check that the server reads what PAGINATE sends. If a field marks the last page, name it with has_more = 'path'.",
          },
        );
      }
      if (hasMore)
        warn(`Paging ended at page ${pages}, which says that there is more, but is empty and repeats its ${link.name}`);
      return undefined;
    },
  };
}

function linkOf(first: HttpRequest, pagination: Chained, signs: Signs): Link {
  const text = (value: string | undefined): ProbedValue | undefined =>
    value === undefined ? undefined : { kind: 'string', text: value };
  const inBody = (what: string, path: JsonPath): Omit<Link, 'request'> => ({
    name: `${what} at ${formatJsonPath(path)}`,
    path,
    read: ({ page }) => page.probe(path),
  });
  const request: Link['request'] = (value, { url }) => ({ ...first, url: resolveNext(value, url, first.url) });
  switch (pagination.kind) {
    case 'auto':
      return { name: 'next link', request, read: (fetched) => text(followable(fetched, signs)) };
    case 'link':
      return { name: 'Link header with rel="next"', request, read: ({ headers }) => text(nextLink(headers.link)) };
    case 'next_url':
      return { ...inBody('next URL', pagination.from), request };
    case 'cursor': {
      const { from } = pagination;
      const target = new Target(first, pagination.target);
      const request = (value: ProbedValue): HttpRequest => target.with(value);
      if (from.kind === 'body') return { ...inBody('cursor', from.path), request };
      return { name: `${from.name} header`, request, read: ({ headers }) => text(headers[from.name.toLowerCase()]) };
    }
  }
}

function followable(fetched: FetchedPage, signs: Signs): string | undefined {
  const sign = signs.find(fetched);
  if (!sign || sign.url) return sign?.url;
  throw new SqlxError('FETCH', `The reply has ${sign.description}, which PAGINATE AUTO cannot follow`, {
    hint: `Say how the API pages, such as ${sign.clause}.`,
  });
}

function resolveNext({ kind, text }: ProbedValue, base: string, firstUrl: string): string {
  if (kind !== 'string' || !URL.canParse(text, base)) {
    throw new SqlxError(
      'FETCH',
      `The next link is ${kind === 'string' ? 'not a URL' : `a JSON ${kind}, and not a URL`}`,
      {
        hint: 'Point from at the text of the URL. For a cursor or a page number, use PAGINATE CURSOR.',
      },
    );
  }
  const [url, last, first] = [new URL(text, base), new URL(base), new URL(firstUrl)];
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw new SqlxError('POLICY', `The next link is a ${url.protocol} URL, and only http and https are followed`);
  }
  // A server behind a proxy that ends TLS often writes its own links with http.
  if (isSecureTwin(last, url)) url.protocol = 'https:';
  if (url.protocol === 'http:' && last.protocol === 'https:') {
    throw new SqlxError('POLICY', `The next link leads from HTTPS to plain HTTP at ${url.host}, which is refused`);
  }
  const { username, password } = isHome(url, first) ? first : { username: '', password: '' };
  return Object.assign(url, { username, password }).href;
}
