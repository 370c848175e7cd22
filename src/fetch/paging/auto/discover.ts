import type { ExplicitPagination, Pagination } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import type { Notice } from '../../../core/notice.js';
import { identityOf } from '../../../core/vocabulary/identity.js';
import { PAGE_SIZES } from '../../../core/vocabulary/paging-parameters.js';
import { isOneRow, keysOf } from '../../response/fields.js';
import { mayTry, unreadNotice } from '../advice.js';
import { type Page, readValue } from '../page.js';
import { isShort, looksFull, mayBeCapped, saysItIsWhole, signOfMore } from '../signs.js';
import type { Found } from '../state.js';
import { guessesFor } from './guesses.js';
import { leadsOn, secondRequest, startsRight } from './proofs.js';
import { screen, search, searchAligned } from './search.js';
import type { Trials } from './trials.js';

/** What trials showed: a way to page; that the API gives everything unless it is asked for a page; or that none of the usual parameters works. */
export type Discovered = Found | { readonly kind: 'unpaged' } | { readonly kind: 'nothing' };

export type AutoClause = Extract<Pagination, { kind: 'auto' }>;

interface Discovery {
  readonly found?: Found;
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
export async function discover(trials: Trials, pagination: AutoClause, known?: Discovered): Promise<Discovery> {
  const { request, first: page } = trials;
  const { link, more, total, totalPages, hasEmptyNext, count, isRecord, list } = page.facts;
  const { hasMore, param: hint } = pagination;
  const flag = hasMore && readValue(page, { kind: 'body', path: hasMore })?.text;
  const sign = signOfMore(page) ?? (flag === 'true' ? { text: 'a true has_more', isCertain: true } : undefined);
  if (isRecord && !sign) return {};

  /** Tries what worked before, then the names that the request and the response give, and then the usual ones if that is worth it. */
  const guess = async (isWorthIt: boolean): Promise<Found | undefined> => {
    if (known && 'target' in known && (await leadsOn(trials, known)) && (await startsRight(trials, known)))
      return known;
    const guesses = guessesFor(request, page, sign !== undefined, hint);
    if (sign) return (await search(trials, guesses, MAX_TRIALS)) ?? searchAligned(trials, guesses);
    const [named, usual] = [guesses.filter(({ isNamed }) => isNamed), guesses.filter(({ isNamed }) => !isNamed)];
    let found = await search(trials, named, MAX_BLIND_TRIALS);
    if (found || !isWorthIt || trials.wasUnpaged) return found;
    const rest = await screen(trials, usual);
    found = await search(trials, rest, MAX_BLIND_TRIALS);
    // A server that ignores most names, and answered to some, is worth the rest of the trials.
    if (trials.isLenient) found ??= await search(trials, rest, MAX_TRIALS);
    return found ?? (isLikelyPage(page, true) ? searchAligned(trials, guesses) : undefined);
  };

  if (link && (more?.value !== false || sign)) {
    const from = link.origin?.kind === 'body' ? link.origin.path : link.origin;
    const clause: Found = from ? { kind: 'next_url', from } : { kind: 'link' };
    const isStuck = mayTry(request, true) && sign?.isCertain && (await staysInPlace(trials, clause));
    trials.mustFindMore = true;
    return { found: (isStuck && (await guess(true))) || clause };
  }
  const isDownload = isFile(page);
  const isFull = (looksFull(page) || mayBeCapped(page)) && !isDownload;
  // A total that only equals a full page may be that page's own.
  const isRound = count > 1 && (count === page.requestedSize || PAGE_SIZES.includes(count));
  const mayBeOwnTotal = looksFull(page) && isRound && total?.value === count && !more && !totalPages && !hasEmptyNext;
  const isSettled = saysItIsWhole(page) && !mayBeOwnTotal;
  const isLast = isSettled || (isShort(page) && !isFull && !(hint && isRound)) || flag === 'false';
  if (!sign && (isLast || isDownload || isOneRow(page.page) || count === 0 || !list)) return {};

  let verdict: Discovered | undefined = known?.kind === 'unpaged' || known?.kind === 'nothing' ? known : undefined;
  if (mayTry(request, sign !== undefined)) {
    trials.mustFindMore = more?.value === true || flag === 'true' || (total?.value ?? 0) > page.skipped + count;
    const isWorthIt = sign !== undefined || (!verdict && (isFull || mayBeFull(page)));
    const found = await guess(isWorthIt);
    if (found) return { found };
    if (isWorthIt) verdict = { kind: trials.wasUnpaged ? 'unpaged' : 'nothing' };
  }
  const isSuspect = isLikelyPage(page, trials.isLenient || known?.kind === 'nothing') && verdict?.kind !== 'unpaged';
  return { verdict, doubt: sign || isSuspect ? unreadNotice(request, page, sign) : undefined };
}

/** Whether a link leads to the first page again, or to a full page that has the same link. */
async function staysInPlace(trials: Trials, clause: ExplicitPagination): Promise<boolean> {
  const { link, count } = trials.first.facts;
  const request = secondRequest(trials, clause);
  const second = request && (await trials.fetch(request));
  if (!request || !second || second instanceof SqlxError) return false;
  const isSameLink = second.facts.link?.value.text === link?.value.text;
  return (isSameLink && second.facts.count >= count) || (await trials.try(request)).kind === 'same';
}

/**
 * Whether its length alone is worth a warning. Under a hundred, a round length is often chance if the server ignores the
 * usual parameters: an envelope that pages nearly always says so, the records of a paged collection have a key, and a
 * CSV is hardly ever cut so short.
 */
function isLikelyPage(page: Page, ignoresTrials: boolean): boolean {
  const { count, envelope, size, offset, cursors, incomplete } = page.facts;
  const isExplained = incomplete || saysItIsWhole(page) || isAskedFor(page);
  if (!looksFull(page) || isExplained || CHANCE_SIZES.includes(count)) return false;
  const speaksOfPages = page.requestedSize ?? page.requestedPage ?? size ?? offset ?? page.facts.page ?? cursors[0];
  const mayBePaged = envelope?.kind === 'object' ? keysOf(page.page.record(0)).some(identityOf) : !page.page.header;
  return count >= 100 || !ignoresTrials || speaksOfPages !== undefined || mayBePaged;
}

/** Whether the URL accounts for the length, as `/top/10`, `?days=30` and a list of twenty ids do. */
function isAskedFor({ url, facts: { count } }: Page): boolean {
  const { pathname, searchParams } = new URL(url);
  const isSpan = (name: string): boolean => /(?:hour|day|week|month|year)s$|^(?:top|last)_?n?$/i.test(name);
  return (
    new RegExp(`top[-_/]?${count}\\b`, 'i').test(pathname) ||
    [...searchParams].some(([name, value]) =>
      isSpan(name)
        ? value === `${count}`
        : /ids?\b/i.test(name) && `${searchParams.getAll(name)}`.split(',').length === count,
    )
  );
}

/** A file for download has no pages, and one more parameter would spoil a signed URL. */
function isFile({ headers, url, requestedSize, facts }: Page): boolean {
  if (facts.count === requestedSize) return false;
  const { pathname, search } = new URL(url);
  const [, extension = ''] = /\.(\w+)$/.exec(pathname) ?? [];
  const { 'content-type': type = '', 'content-length': length } = headers;
  if (/^(?:parquet|xlsx|zip|gz)$/i.test(extension)) return true;
  // A caching proxy offers ranges of whatever passes through it.
  if (headers['accept-ranges'] === 'bytes' && (extension || !headers.via)) return true;
  // Some JSON APIs call each response an attachment, under no name or a dummy one, so that no browser runs it.
  const attachment = /\/json/.test(type) ? /^attachment.*(?<!json)\.json/i : /^attachment/i;
  if (attachment.test(headers['content-disposition'] ?? '')) return true;
  if (/octet-stream/.test(type) || /[?&](?:[\w-]*signature|sig)=/i.test(search)) return true;
  const isPlain = search === '' && (length || /csv|separated|\wjson/.test(type));
  if (/^(?:[ct]sv|txt|\w+json|jsonl)$/i.test(extension) && isPlain) return true;
  // Open data portals name and date a result as they would a file, and stream its first thousand rows.
  const mayBeCut = facts.count === 1000 && !length;
  return /^(?:\w*json\w?|[ct]sv|txt|xml)$/i.test(extension) && headers['last-modified'] !== undefined && !mayBeCut;
}

/** A less usual page size: worth some trials, but no warning if they fail. */
function mayBeFull({ facts: { count, size }, requestedSize }: Page): boolean {
  const isRound =
    count % 5 === 0 || count % 100 === 99 || (count >= 12 && (count % 12 === 0 || Number.isInteger(Math.log2(count))));
  return isRound && count <= 10_000 && size === undefined && requestedSize === undefined;
}
