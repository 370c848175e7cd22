import { originOf, type ValueOrigin } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import type { Notice } from '../../../core/notice.js';
import type { ProbedValue } from '../../../core/page-summary.js';
import { isSecretName } from '../../../core/secrets.js';
import { doubtful } from '../../../core/verdict.js';
import { parameterRole } from '../../../core/vocabulary/paging-parameters.js';
import { checkOnward } from '../../policy/redirect.js';
import { isHome, isSecureTwin } from '../../policy/security.js';
import { queryFields } from '../../query.js';
import type { HttpRequest } from '../../request.js';
import { describeOrigin, lastKey, textAt } from '../../response/fields.js';
import { findLink } from '../../response/link-header.js';
import { type Page, readValue } from '../page.js';
import type { Position } from '../state.js';
import { followChain } from './chain.js';
import type { Paginator } from './paginator.js';

/** RFC 6570 3.2.8: in a URI template, as HAL's links may be, `{?sort}` and `{&sort}` give nothing when there is no value. */
const OPTIONAL_PARAMETERS = /\{[?&][\w.,*:%-]+\}/g;

export const linkPaginator: Paginator<'link' | 'next_url'> = {
  first: () => ({ kind: 'first' }),

  request: ({ request }, position) =>
    position.kind === 'link' ? { ...request, url: urlAt(position, new URL(request.url)) } : request,

  next({ request, pagination }, state, page, hasMore) {
    const origin = originOf(pagination);
    const header = origin ? undefined : findLink(page.headers.link, 'next');
    const value: ProbedValue | undefined = origin
      ? readValue(page, origin)
      : header && { kind: 'string', text: header.hasResults ? header.url : '' };
    const follow = (link: ProbedValue) => {
      const [url, first] = [resolveLink(link, baseOf(page, origin)), new URL(request.url)];
      return { next: positionOf(url, first), notices: state.pages === 1 ? droppedFilters(url, first) : [] };
    };
    const name = origin ? `next URL at ${describeOrigin(origin)}` : 'Link header with rel="next"';
    return followChain({ name, origin, value, follow }, state, page, hasMore);
  },
};

/** OData JSON Format 4.3: a relative link is resolved against the context URL. */
function baseOf({ url, facts }: Page, origin: ValueOrigin | undefined): string {
  const key = origin?.kind === 'body' ? lastKey(origin.path) : '';
  if (!/^@(?:odata\.)?nextLink$/.test(key)) return url;
  const context = textAt(facts.envelope, key.replace('nextLink', 'context')) ?? '';
  const base = URL.canParse(context, url) ? new URL(context, url) : undefined;
  // A server behind a proxy may name itself by an address that only the proxy reaches.
  return base?.host === new URL(url).host ? new URL(base.pathname, url).href : url;
}

function resolveLink({ kind, text }: ProbedValue, base: string): URL {
  if (kind !== 'string' || !URL.canParse(text, base)) {
    const fault = kind === 'string' ? 'not a URL' : `a JSON ${kind}, and not a URL`;
    throw new SqlxError('FETCH', `The next link is ${fault}`, {
      hint: 'Point from at the text of the URL. For a cursor or a page number, use PAGINATE CURSOR.',
    });
  }
  const [url, last] = [new URL(text.replace(OPTIONAL_PARAMETERS, ''), base), new URL(base)];
  // A server behind a proxy that ends TLS often writes its own links with http.
  if (isSecureTwin(last, url)) url.protocol = 'https:';
  checkOnward(last, url, 'The next link leads');
  return url;
}

/** A link often repeats the first request's parameters and path, and with them its key. The position leaves those out. */
function positionOf(url: URL, first: URL): Position {
  const given = queryFields(first);
  const inherited: string[] = [];
  const fields = queryFields(url).map(({ name, value, text }, _, all) => {
    const [own, other] = given.filter((field) => field.name === name);
    const isSame = own?.text === text || (own?.value === value && isSecretName(name));
    if (!isSame || other || all.filter((field) => field.name === name).length > 1) return text;
    inherited.push(name);
    return text.replace(/=.*/, '=');
  });
  const isSamePlace = url.origin === first.origin && url.pathname === first.pathname && fields.length > 0;
  const query = fields.length > 0 ? `?${fields.join('&')}` : '';
  return { kind: 'link', url: isSamePlace ? query : url.origin + url.pathname + query, inherited };
}

function urlAt({ url, inherited }: Extract<Position, { kind: 'link' }>, first: URL): string {
  const [next, given] = [new URL(url, first), queryFields(first)];
  const fields = queryFields(next).map(
    ({ name, text }) => (inherited.includes(name) && given.find((field) => field.name === name)?.text) || text,
  );
  const { username, password } = isHome(next, first) ? first : { username: '', password: '' };
  return Object.assign(next, { username, password, search: fields.length > 0 ? `?${fields.join('&')}` : '' }).href;
}

/** The first request's parameters that a link leaves out, but for those that only page. */
function missingParameters(url: URL, first: URL): string[] {
  const pages = (name: string): boolean =>
    /^(?:page|offset|size|cursor)$/.test(parameterRole(name) ?? '') && !/^(?:from|start)$/.test(name);
  return [...new Set(first.searchParams.keys())].filter(
    (name) => !url.searchParams.has(name) && !url.searchParams.has(`${name}[]`) && !pages(name),
  );
}

/** Why a link may have been refused. */
export function linkHint({ code }: SqlxError, link: HttpRequest, first: HttpRequest): string | undefined {
  const missing = missingParameters(new URL(link.url), new URL(first.url));
  if (missing.length === 0 || !['AUTH', 'FETCH', 'READ'].includes(code)) return undefined;
  return `The next link lacks ${missing.join(', ')}, which the first request gave, and PARAMS are not added to a link. PAGINATE PAGE, OFFSET and CURSOR keep them, and an endpoint's key goes with every request.`;
}

/** A link with a token or a path of its own may carry the query in that. One with only a number cannot. */
function droppedFilters(url: URL, first: URL): Notice[] {
  const missing = missingParameters(url, first);
  const added = [...url.searchParams].filter(([name]) => !first.searchParams.has(name));
  const isPlain = added.every(
    ([name, value]) => /^\d+$/.test(value) && /^(?:page|offset|size)$/.test(parameterRole(name) ?? ''),
  );
  if (missing.length === 0 || url.pathname !== first.pathname || !isPlain) return [];
  const fault = `The next link lacks ${missing.join(', ')}, which the first request gave, so later pages may hold other rows`;
  return [doubtful(`${fault}. PAGINATE PAGE or OFFSET keeps every parameter`)];
}
