import type { ExplicitPagination, Pagination } from '../../../core/clauses/pagination.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { counted } from '../../../core/quantity.js';
import { graphqlQuery } from '../../graphql.js';
import type { HttpRequest } from '../../request.js';
import { advance } from '../advance.js';
import { formatPagination } from '../format-clause.js';
import { type Outcome, type Page, readValue } from '../page.js';
import { paginatorFor } from '../paginators/index.js';
import { isShort, looksFull, saysItIsWhole, signOfMore } from '../signs.js';
import { INITIAL_STATE } from '../state.js';
import { requestKey } from '../target.js';
import { guessesFor } from './guesses.js';
import { type Inquiry, isEnd } from './proofs.js';
import { search } from './search.js';
import { Trials } from './trials.js';

/** What trials showed: a way to page; that the API gives everything unless it is asked for a page; or that none of the usual parameters works. */
export type Discovered = ExplicitPagination | { readonly kind: 'unpaged' } | { readonly kind: 'nothing' };

interface Task<Records extends PageSummary> {
  readonly request: HttpRequest;
  readonly pagination: Pagination;
  /** The response to `request`. */
  readonly page: Page<Records>;
  readonly known?: Discovered;
  send(request: HttpRequest): Promise<Outcome<Records>>;
}

interface Discovery<Records extends PageSummary> {
  readonly found?: ExplicitPagination;
  /** The pages that are at hand, by `requestKey`. */
  readonly fetched: Map<string, Outcome<Records>>;
  /** With nothing found: why the first page may not be the whole. */
  readonly doubt?: string;
  /** With nothing found: what need not be tried again. */
  readonly verdict?: Discovered;
}

/** The most trials when the response says that there is more, and when only its size suggests so. */
const MAX_TRIALS = 24;
const MAX_BLIND_TRIALS = 12;

/** Finds how a source pages. A link is followed as it is, and anything else is a guess until trials prove it. */
export async function discover<Records extends PageSummary>(task: Task<Records>): Promise<Discovery<Records>> {
  const { request, pagination, page, known } = task;
  const { link, more, total, count, cursors, isRecord } = page.facts;
  const trials = new Trials(page, task.send);
  const { fetched } = trials;
  const { hasMore } = pagination;
  const flag = hasMore && readValue(page, { kind: 'body', path: hasMore })?.text;
  const sign = signOfMore(page) ?? (flag === 'true' ? 'a true has_more' : undefined);
  const inquiry = {
    request,
    first: page,
    trials,
    mustFindMore: more?.value === true || flag === 'true' || (total?.value ?? 0) > page.skipped + count,
  };
  const result = (clause: ExplicitPagination): Discovery<Records> => {
    const found = hasMore ? { ...clause, hasMore } : clause;
    const [source, paginator] = [{ request, pagination: found }, paginatorFor(found)];
    return { found, fetched: fetched.set(requestKey(paginator.request(source, paginator.first(source), true)), page) };
  };

  if (link && (more?.value !== false || sign)) {
    const { origin } = link;
    return result(
      origin ? { kind: 'next_url', from: origin.kind === 'body' ? origin.path : origin } : { kind: 'link' },
    );
  }
  if (!sign && (saysItIsWhole(page) || isRecord || count === 0 || !page.facts.list || flag === 'false'))
    return { fetched };
  const isFile = isStaticFile(page);
  const isFull = looksFull(page) && !isFile;
  const mayTry = request.method === 'GET' || graphqlQuery(request) !== undefined;
  let verdict: Discovered | undefined = known?.kind === 'unpaged' || known?.kind === 'nothing' ? known : undefined;
  if (mayTry) {
    if (known && 'target' in known && (await stillWorks(inquiry, known))) return result(known);
    const isWorthGuessing = sign !== undefined || (!verdict && (isFull || (mayBeFull(page) && !isFile)));
    const guesses = guessesFor(request, page).filter(
      ({ isNamed }) => isWorthGuessing || (isNamed && (cursors.length > 0 || !isShort(page))),
    );
    const clause = await search(inquiry, guesses, sign ? MAX_TRIALS : MAX_BLIND_TRIALS);
    if (clause) return result(clause);
    if (isWorthGuessing) verdict = { kind: trials.wasUnpaged ? 'unpaged' : 'nothing' };
  }
  if (!sign && (!isFull || verdict?.kind === 'unpaged')) return { fetched, verdict };
  const reason = sign
    ? `This is only the first page: the response has ${sign}`
    : `This may be only the first page: it has exactly ${counted(count, 'row')}`;
  const outcome = mayTry ? 'found no way to ask for more' : 'sends its trials only as GETs or GraphQL queries';
  const advice = `Add ${likeliestClause(request, page)}, or the like${sign ? '' : '; if this is all, ON STATUS 200 STOP says so'}`;
  return { fetched, verdict, doubt: `${reason}, and PAGINATE AUTO ${outcome}. ${advice}` };
}

/** The clause to paste into a source that has none. */
export function suggestClause(request: HttpRequest, page: Page): string {
  const isFound =
    page.facts.link ||
    request.method === 'GET' ||
    (graphqlQuery(request) !== undefined && guessesFor(request, page).length > 0);
  return isFound ? 'PAGINATE AUTO' : likeliestClause(request, page);
}

function likeliestClause(request: HttpRequest, page: Page): string {
  const [{ method, targets: [target] = [] } = {}] = guessesFor(request, page);
  if (method && target)
    return formatPagination(
      method.kind === 'cursor' ? { kind: 'cursor', from: method.from, target } : { kind: method.kind, target },
    );
  return 'a variable for PAGINATE AUTO to fill, as in query ($after: String) { items(after: $after) … }';
}

function isStaticFile({ headers, url }: Page): boolean {
  const [, extension = ''] = /\.(\w+)$/.exec(new URL(url).pathname) ?? [];
  if (headers['accept-ranges'] === 'bytes' || /^(?:parquet|xlsx|zip|gz)$/i.test(extension)) return true;
  return /^(?:\w*json\w?|[ct]sv|txt|xml)$/i.test(extension) && headers['last-modified'] !== undefined;
}

/** A less usual page size: worth some trials, but no warning if they fail. */
function mayBeFull({ facts: { count, size }, requestedSize }: Page): boolean {
  const isRound =
    count % 5 === 0 || count % 100 === 99 || (count >= 12 && (count % 12 === 0 || Number.isInteger(Math.log2(count))));
  return isRound && count <= 10_000 && size === undefined && count < (requestedSize ?? Infinity);
}

/** Its second page is needed anyway, so this costs nothing. */
async function stillWorks(inquiry: Inquiry, pagination: ExplicitPagination): Promise<boolean> {
  const { request, first, trials } = inquiry;
  const [source, paginator] = [{ request, pagination }, paginatorFor(pagination)];
  const unflagged = { request, pagination: { ...pagination, hasMore: undefined } };
  const { next } = advance(unflagged, { ...INITIAL_STATE, next: paginator.first(source) }, first);
  if (!next) return false;
  const finding = await trials.try(paginator.request(source, next, false));
  return finding.kind === 'new' || isEnd(inquiry, finding);
}
