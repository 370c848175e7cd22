import type { ExplicitPagination, Pagination } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { identityOf } from '../../../core/vocabulary/identity.js';
import { PAGE_SIZES } from '../../../core/vocabulary/paging-parameters.js';
import type { HttpRequest } from '../../request.js';
import { isOneRow } from '../../response/fields.js';
import { mayTry, unreadNotice } from '../advice.js';
import { type Outcome, type Page, readValue } from '../page.js';
import { isShort, looksFull, type Sign, saysItIsWhole, signOfMore } from '../signs.js';
import { type Found, keysOf } from '../state.js';
import { guessesFor } from './guesses.js';
import { type Inquiry, leadsOn, secondRequest, startsRight } from './proofs.js';
import { screen, search, searchAligned } from './search.js';
import { Trials } from './trials.js';

/** What trials showed: a way to page; that the API gives everything unless it is asked for a page; or that none of the usual parameters works. */
export type Discovered = Found | { readonly kind: 'unpaged' } | { readonly kind: 'nothing' };

export interface Task<Records extends PageSummary> {
  readonly request: HttpRequest;
  readonly pagination: Pagination;
  /** The response to `request`. */
  readonly page: Page<Records>;
  readonly known?: Discovered;
  send(request: HttpRequest): Promise<Outcome<Records>>;
}

interface Discovery<Records extends PageSummary> {
  readonly found?: Found;
  /** The pages that are at hand, by `requestKey`. */
  readonly fetched: Map<string, Outcome<Records>>;
  /** With nothing found: why the first page may not be the whole. */
  readonly doubt?: Notice;
  /** With nothing found: what need not be tried again. */
  readonly verdict?: Discovered;
}

/** The most trials when the response says that there is more, and when only its size suggests so. */
const MAX_TRIALS = 24;
const MAX_BLIND_TRIALS = 12;
/** When no trial finds more, a list of one of these lengths is far more often whole than a page. */
const CHANCE_SIZES = [1, 15, 40, 250];

/** Finds how a source pages. A link that moves is followed as it is, and anything else is a guess until trials prove it. */
export async function discover<Records extends PageSummary>(task: Task<Records>): Promise<Discovery<Records>> {
  const { request, pagination, page, known } = task;
  const { link, more, total, totalPages, hasEmptyNext, count, isRecord, list } = page.facts;
  const trials = new Trials(page, task.send);
  const { fetched } = trials;
  const { hasMore } = pagination;
  const flag = hasMore && readValue(page, { kind: 'body', path: hasMore })?.text;
  const sign = signOfMore(page) ?? (flag === 'true' ? { text: 'a true has_more', isCertain: true } : undefined);
  const mustFindMore = more?.value === true || flag === 'true' || (total?.value ?? 0) > page.skipped + count;
  const hint = pagination.kind === 'auto' ? pagination.param : undefined;
  const inquiry = { request, first: page, trials, mustFindMore, hint };
  const result = (clause: Found): Discovery<Records> => ({ found: hasMore ? { ...clause, hasMore } : clause, fetched });
  if (isRecord && !sign) return { fetched };

  if (link && (more?.value !== false || sign)) {
    const { origin } = link;
    const clause: Found = origin
      ? { kind: 'next_url', from: origin.kind === 'body' ? origin.path : origin }
      : { kind: 'link' };
    const isStuck = mayTry(request, true) && sign?.isCertain && (await staysInPlace(inquiry, clause));
    return result((isStuck && (await guess({ ...inquiry, mustFindMore: true }, known, sign, true))) || clause);
  }
  const isDownload = isFile(page);
  const isFull = looksFull(page) && !isDownload;
  // A total that only equals a full page may be that page's own.
  const isWhole = saysItIsWhole(page);
  const isRound = count > 1 && (count === page.requestedSize || PAGE_SIZES.includes(count));
  const isSettled = isWhole && !(isFull && isRound && total?.value === count && !more && !totalPages && !hasEmptyNext);
  const isLast = isSettled || (isShort(page) && !isFull && !(hint && isRound)) || flag === 'false';
  if (!sign && (isLast || isDownload || isOneRow(page.page) || count === 0 || !list)) return { fetched };

  let verdict: Discovered | undefined = known?.kind === 'unpaged' || known?.kind === 'nothing' ? known : undefined;
  if (mayTry(request, sign !== undefined)) {
    const isWorthGuessing = sign !== undefined || (!verdict && (isFull || mayBeFull(page)));
    const clause = await guess(inquiry, known, sign, isWorthGuessing);
    if (clause) return result(clause);
    if (isWorthGuessing) verdict = { kind: trials.wasUnpaged ? 'unpaged' : 'nothing' };
  }
  const isSuspect = isLikelyPage(page, trials.isLenient || known?.kind === 'nothing') && verdict?.kind !== 'unpaged';
  if (!sign && !isSuspect) return { fetched, verdict };
  return { fetched, verdict, doubt: unreadNotice(request, page, sign) };
}

/** Tries what worked before, then the names that the request and the response give, and then the usual ones if that is worth it. */
async function guess(
  inquiry: Inquiry,
  known: Discovered | undefined,
  sign: Sign | undefined,
  isWorthIt: boolean,
): Promise<Found | undefined> {
  if (known && 'target' in known && (await leadsOn(inquiry, known)) && (await startsRight(inquiry, known)))
    return known;
  const { request, first } = inquiry;
  const guesses = guessesFor(request, first, sign !== undefined, inquiry.hint);
  if (sign) return (await search(inquiry, guesses, MAX_TRIALS)) ?? searchAligned(inquiry, guesses);
  const clause = await search(
    inquiry,
    guesses.filter(({ isNamed }) => isNamed),
    MAX_BLIND_TRIALS,
  );
  if (clause || !isWorthIt || inquiry.trials.wasUnpaged) return clause;
  const rest = await screen(
    inquiry,
    guesses.filter(({ isNamed }) => !isNamed),
  );
  let found = await search(inquiry, rest, MAX_BLIND_TRIALS);
  // A server that ignores most names, and answered to some, is worth the rest of the trials.
  if (inquiry.trials.isLenient) found ??= await search(inquiry, rest, MAX_TRIALS);
  return found ?? (isLikelyPage(first, true) ? searchAligned(inquiry, guesses) : undefined);
}

/** Whether a link leads to the first page again, or to a full page that has the same link. */
async function staysInPlace(inquiry: Inquiry, clause: ExplicitPagination): Promise<boolean> {
  const { trials, first } = inquiry;
  const request = secondRequest(inquiry, clause);
  const second = request && (await trials.fetch(request));
  if (!request || !second || second instanceof SqlxError) return false;
  const isSameLink = second.facts.link?.value.text === first.facts.link?.value.text;
  return (isSameLink && second.facts.count >= first.facts.count) || (await trials.try(request)).kind === 'same';
}

/**
 * Whether its length alone is worth a warning. Under a hundred, a round length is often chance if the server ignores the
 * usual parameters: an envelope that pages nearly always says so, and the records of a paged collection have a key.
 */
function isLikelyPage(page: Page, ignoresTrials: boolean): boolean {
  const { count, envelope, size, offset, cursors } = page.facts;
  if (!looksFull(page) || saysItIsWhole(page) || CHANCE_SIZES.includes(count)) return false;
  const speaksOfPages = page.requestedSize ?? page.requestedPage ?? size ?? offset ?? page.facts.page ?? cursors[0];
  const hasKey = keysOf(page.page.record(0)).some(identityOf);
  return count >= 100 || !ignoresTrials || speaksOfPages !== undefined || envelope?.kind !== 'object' || hasKey;
}

/** A file for download has no pages, and one more parameter would spoil a signed URL. */
function isFile({ headers, url, requestedSize, facts }: Page): boolean {
  if (facts.count === requestedSize) return false;
  const { pathname, search } = new URL(url);
  const [, extension = ''] = /\.(\w+)$/.exec(pathname) ?? [];
  // A caching proxy offers ranges of whatever passes through it.
  if (
    (headers['accept-ranges'] === 'bytes' && (extension || !headers.via)) ||
    /^(?:parquet|xlsx|zip|gz)$/i.test(extension)
  )
    return true;
  // Some JSON APIs call each response an attachment, under no name or a dummy one, so that no browser runs it.
  const attachment = /\/json/.test(headers['content-type'] ?? '') ? /^attachment.*(?<!json)\.json/i : /^attachment/i;
  if (attachment.test(headers['content-disposition'] ?? '')) return true;
  if (/octet-stream/.test(headers['content-type'] ?? '') || /[?&](?:[\w-]*signature|sig)=/i.test(search)) return true;
  const isPlain =
    search === '' && (headers['content-length'] || /csv|separated|\wjson/.test(headers['content-type'] ?? ''));
  if (/^(?:[ct]sv|txt|\w+json|jsonl)$/i.test(extension) && isPlain) return true;
  // Open data portals name and date a result as they would a file, and stream its first thousand rows.
  const mayBeCut = facts.count === 1000 && !headers['content-length'];
  return /^(?:\w*json\w?|[ct]sv|txt|xml)$/i.test(extension) && headers['last-modified'] !== undefined && !mayBeCut;
}

/** A less usual page size: worth some trials, but no warning if they fail. */
function mayBeFull({ facts: { count, size }, requestedSize }: Page): boolean {
  const isRound =
    count % 5 === 0 || count % 100 === 99 || (count >= 12 && (count % 12 === 0 || Number.isInteger(Math.log2(count))));
  return isRound && count <= 10_000 && size === undefined && requestedSize === undefined;
}
