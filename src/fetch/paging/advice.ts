// What is said of a first page that is not the whole. It never suggests a clause that a trial has disproved.
import type { Notice } from '../../core/notice.js';
import { counted } from '../../core/quantity.js';
import { broken, doubtful } from '../../core/verdict.js';
import { graphqlQuery } from '../graphql.js';
import type { HttpRequest } from '../request.js';
import { describeOrigin, isOneRow } from '../response/fields.js';
import type { Page } from './page.js';
import { parametersOf } from './parameters.js';
import type { Sign } from './signs.js';

const ONE_PAGE = 'If this page is all that you want, say PAGINATE OFF';

/** Whether AUTO may send trials. PAGINATE says that a POST reads, but only a promise of more is worth sending one again. */
export function mayTry(request: HttpRequest, saysMore: boolean): boolean {
  if (request.method === 'GET' || graphqlQuery(request) !== undefined) return true;
  const isMutation = parametersOf(request).some(
    ({ name, value = '' }) => name === 'query' && /\bmutation\b[^{]*\{/.test(value),
  );
  return request.method === 'POST' && saysMore && !isMutation;
}

/** For a source that has no PAGINATE. */
export function unpagedNotice(request: HttpRequest, page: Page, sign: Sign): Notice {
  const isFound = page.facts.link || (mayTry(request, true) && !lacksVariable(request));
  const clauses =
    isOneRow(page.page) && page.page.recordsPath.length === 0 ? 'JSON_PATH AUTO PAGINATE AUTO' : 'PAGINATE AUTO';
  const advice = isFound ? `To read them all, add ${clauses}` : howToPage(request, page);
  return (sign.isCertain ? broken : doubtful)(`${partial(page, sign)}. ${advice}. ${ONE_PAGE}`);
}

/** For a source whose PAGINATE AUTO proved nothing. */
export function unreadNotice(request: HttpRequest, page: Page, sign: Sign | undefined): Notice {
  const suspicion = `This may be only the first page: it has exactly ${counted(page.facts.count, 'row')}`;
  const outcome = mayTry(request, !!sign)
    ? 'found no way to ask for more'
    : `sends no trials of this ${request.method}`;
  const fault = `${sign ? partial(page, sign) : suspicion}, and PAGINATE AUTO ${outcome}`;
  return (sign?.isCertain ? broken : doubtful)(`${fault}. ${howToPage(request, page)}. ${ONE_PAGE}`);
}

function partial({ skipped, requestedPage = 0 }: Page, { text }: Sign): string {
  return `This is only ${skipped > 0 || requestedPage > 1 ? 'one' : 'the first'} page: the response has ${text}`;
}

function lacksVariable(request: HttpRequest): boolean {
  const hasPosition = parametersOf(request).some(
    ({ role }) => role === 'cursor' || role === 'offset' || role === 'page',
  );
  return !hasPosition && graphqlQuery(request) !== undefined;
}

function howToPage(request: HttpRequest, { facts: { cursors, page, offset } }: Page): string {
  if (lacksVariable(request))
    return 'Give the query a variable for PAGINATE AUTO to fill, as in query ($after: String) { items(after: $after) … }';
  const origins = cursors.map(({ origin }) => origin && describeOrigin(origin));
  const fields = [...origins, page?.key, offset?.key].filter(Boolean);
  const seen = fields.length > 0 ? ` (what looks like a position: ${fields.join(', ')})` : '';
  return `Look up how the API takes the next page${seen}, and say so in a PAGINATE clause`;
}
