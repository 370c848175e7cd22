import { pathsOf } from '../../core/clauses/pagination.js';
import { interrupted, SqlxError } from '../../core/error.js';
import { type Notice, note } from '../../core/notice.js';
import type { PageSummary } from '../../core/page-summary.js';
import { counted, formatCount } from '../../core/quantity.js';
import { doubtful } from '../../core/verdict.js';
import type { HttpRequest } from '../request.js';
import { membersOf, textOf } from '../response/fields.js';
import { advance, checkRepeat, ended, isPastTheEnd, loopError, withCapDoubt, withNext } from './advance.js';
import { CapWatch } from './cap-watch.js';
import { checkPage } from './check-page.js';
import { findings } from './format-clause.js';
import { History, hasOwnIds, NO_REPEATS } from './history.js';
import { fetchPage, isSkip, type Outcome, type Page, type RunContext } from './page.js';
import { paginatorFor } from './paginators/index.js';
import { linkHint } from './paginators/link.js';
import type { PagedSource } from './paginators/paginator.js';
import { isByRecord, withTieDoubt } from './paginators/ties.js';
import { type PageSize, withSize } from './parameters.js';
import { Prefetcher } from './prefetcher.js';
import {
  type Found,
  INITIAL_STATE,
  type PagingState,
  type Position,
  type Repeats,
  tally,
  withNotices,
} from './state.js';
import { requestKey } from './target.js';

export interface RunStep<Records> {
  /** Absent if the step adds no rows, as a repeated page or the end does. */
  readonly page?: Records;
  readonly state: PagingState;
  /** Why paging ended before the API's pages did: `rowLimit`, `max_pages`, ON … SKIP or a 304. */
  readonly stop?: 'limit' | 'max_pages' | 'skip' | 'not modified';
}

/** Without `max_pages`, the most pages that are fetched, and the most empty ones in a row. */
const PAGE_LIMIT = 10_000;
const EMPTY_LIMIT = 1000;
const SORT_ADVICE = 'Ask the API to sort by a unique field';

/** One pass over the pages of a source. */
export class PageRun<Records extends PageSummary> {
  readonly #source: PagedSource;
  readonly #capWatch: CapWatch;
  readonly #prefetcher: Prefetcher<Outcome<Records>>;
  readonly #history = new History();
  readonly #asked = new Map<string, number>();
  /** Whether repeats at an edge, and others, have been mentioned. */
  readonly #told = new Set<boolean>();
  #isMisnumbered = false;
  #overlapsByDesign = false;

  /** `size` replaces the request's own. `fetched` holds the outcomes that are at hand, by `requestKey`. Each is used once. */
  constructor(
    source: PagedSource,
    readonly context: RunContext<Records>,
    readonly size?: PageSize,
    readonly fetched = new Map<string, Outcome<Records>>(),
  ) {
    this.#source = { ...source, request: withSize(source.request, size) };
    this.#capWatch = new CapWatch(this.#source, (request) => this.#send(request), size);
    this.#prefetcher = new Prefetcher((request, signal) => this.#send(request, signal), context);
  }

  /** `found` is the clause, if AUTO found it. */
  fromStart(found?: Found): AsyncIterable<RunStep<Records>> {
    const [size, next] = [this.size, paginatorFor(this.#source.pagination).first(this.#source)];
    const sized = found && size ? { ...found, pageSize: size } : found;
    return this.#steps({ ...INITIAL_STATE, found: sized, size, next, notices: findings(found, size) });
  }

  /** Asks again for the last page of `saved`, and goes on from it. Gives undefined if that page is no longer the same. */
  async fromSaved(saved: PagingState): Promise<AsyncIterable<RunStep<Records>> | undefined> {
    const { at, pages, fingerprint = '' } = saved;
    const outcome = at && (await this.#send(this.#request(at, pages - 1)));
    // A host that is down says nothing of the saved pages.
    if (outcome instanceof SqlxError && outcome.code === 'UNAVAILABLE' && outcome.status !== 500)
      throw laterPageError(outcome, pages);
    if (!outcome || outcome instanceof SqlxError || outcome.page.fingerprint() !== fingerprint) return undefined;
    this.#history.add(outcome.page, fingerprint, pages);
    await this.#capWatch.after(outcome.page, saved);
    return this.#steps(saved.next ? withNext(this.#source, saved, outcome) : saved);
  }

  async *#steps(start: PagingState): AsyncGenerator<RunStep<Records>> {
    let step: RunStep<Records> = { state: start };
    let cap: PageSize | undefined;
    try {
      do {
        step = await this.#step(step.state);
        cap = await this.#capWatch.after(step.page, step.state);
        if (!cap) yield step;
      } while (!cap && step.state.next && !step.stop);
    } finally {
      await this.#prefetcher.close();
    }
    if (cap) yield* new PageRun(this.#source, this.context, cap).fromStart(start.found);
  }

  async #send(request: HttpRequest, signal?: AbortSignal): Promise<Outcome<Records>> {
    const key = requestKey(request);
    const known = this.fetched.get(key);
    this.fetched.delete(key);
    return known ?? fetchPage(request, pathsOf(this.#source.pagination), this.context, signal);
  }

  async #step(before: PagingState): Promise<RunStep<Records>> {
    const { maxPages } = this.#source.pagination;
    if (this.context.signal.aborted) throw interrupted();
    if (!before.next) return { state: before };
    if (before.pages > 0 && before.rows >= (this.context.rowLimit ?? Infinity)) return { state: before, stop: 'limit' };
    if (maxPages === undefined) checkLimits(before);
    else if (before.pages >= maxPages) return cappedStep(before);
    const wanted = this.#trialFor(before) ?? before.next;
    const [next, outcome] = await this.#fetch({ ...before, next: wanted }, wanted);
    const state = { ...before, next };
    if (isSkip(outcome)) return { state, stop: 'skip' };
    if (!(outcome instanceof SqlxError)) return this.#accept(outcome, await this.#checkEdge(outcome, state));
    if (!isPastTheEnd(outcome, this.#source, state)) {
      const hint =
        next.kind === 'link' ? linkHint(outcome, this.#request(next, state.pages), this.#source.request) : undefined;
      throw laterPageError(outcome, state.pages + 1, hint);
    }
    const isAbsent = outcome.status === 404 || outcome.status === 416;
    return { state: ended(withTieDoubt(isAbsent ? state : withCapDoubt(state), false)) };
  }

  /** The trial that proved an offset started one record early. It serves as the second page, once that record is dropped. */
  #trialFor({ pages, next, found }: PagingState): Position | undefined {
    if (pages !== 1 || found?.kind !== 'offset' || next?.kind !== 'number') return undefined;
    if (this.#source.pagination.maxPages !== undefined) return undefined;
    const early = { kind: 'number', number: next.number - 1, isEarly: true } as const;
    const trial = this.fetched.get(requestKey(this.#request(early, pages)));
    return trial && !(trial instanceof SqlxError) && this.#history.atEdge(trial.page) === 1 ? early : undefined;
  }

  async #fetch(state: PagingState, position: Position): Promise<[Position, Outcome<Records>]> {
    if (position.kind === 'cursor' && position.earlier) {
      const outcome = await this.#prefetcher.get(this.#request(position, state.pages), []);
      const shared = outcome instanceof SqlxError ? 0 : this.#history.atEdge(outcome.page, true);
      // The step back must bring the last records again, and then get past them or end.
      const rows = outcome instanceof SqlxError ? 0 : outcome.page.rows;
      if (shared > 0 && (rows > shared || rows < state.pageSize)) return [{ ...position, isEarly: true }, outcome];
      return this.#fetch(state, { ...position, earlier: undefined });
    }
    const request = this.#request(position, state.pages);
    const key = requestKey(request);
    if ((this.#asked.get(key) ?? state.pages) < state.pages && !state.isShort) throw loopError(state.pages + 1);
    this.#asked.set(key, state.pages + 1);
    const outcome = await this.#prefetcher.get(request, this.#guesses(state));
    // A cursor that leads to nothing new may have been percent-encoded already.
    const mayBeEncoded =
      position.kind === 'cursor' && position.encoded === undefined && /%[\da-f]{2}/i.test(position.value.text);
    if (!mayBeEncoded || this.#isNew(outcome)) return [position, outcome];
    const other = { ...position, encoded: true };
    const second = await this.#prefetcher.get(this.#request(other, state.pages), []);
    return this.#isNew(second) ? [other, second] : [position, outcome];
  }

  /** A repeat at an edge was pushed on by a new record, or changed places with one that is then never read. With no total to tell, the page before does. */
  async #checkEdge({ page }: Page, state: PagingState): Promise<PagingState> {
    const { at, next, pages, total, doubt } = state;
    if (at?.kind !== 'number' || next?.isEarly || total || doubt || this.#overlapsByDesign) return state;
    if (this.#history.atEdge(page) === 0 || page.fingerprint() === state.fingerprint) return state;
    const again = await this.#send(this.#request(at, pages - 1));
    if (again instanceof SqlxError) return state;
    this.#overlapsByDesign = again.page.fingerprint() === state.fingerprint;
    const fault = `Records changed places between pages ${pages} and ${pages + 1}, so some are missing`;
    return this.#history.endsAnew(again.page) ? { ...state, doubt: `${fault}. ${SORT_ADVICE}` } : state;
  }

  #isNew(outcome: Outcome<Records>): boolean {
    if (outcome instanceof SqlxError) return false;
    const { page, facts } = outcome;
    return facts.count > 0 && !facts.failure && this.#history.repeatOf(page, page.fingerprint()) === undefined;
  }

  *#guesses(state: PagingState): Generator<HttpRequest> {
    const { rowLimit = Infinity } = this.context;
    const wanted = Math.ceil((rowLimit - state.rows) / Math.max(1, state.rows / Math.max(1, state.pages)));
    let left = Math.min((this.#source.pagination.maxPages ?? PAGE_LIMIT) - state.pages, wanted) - 1;
    for (const position of paginatorFor(this.#source.pagination).guesses?.(this.#source, state) ?? []) {
      if (left-- <= 0) return;
      yield this.#request(position, state.pages + 1);
    }
  }

  #accept(page: Page<Records>, before: PagingState): RunStep<Records> {
    const number = before.pages + 1;
    const check = checkPage(page, before, true);
    if (check instanceof SqlxError) throw laterPageError(check, number);
    // Some APIs give everything unless they are asked for a page, and link to a second page all the same.
    if (before.pages === 1 && before.items === before.total?.value && this.#history.isPartOfLatest(page.page))
      return { state: ended(before) };
    let state = withNotices({ ...before, isStorable: before.isStorable && check.isStorable }, check.notices);
    const fingerprint = page.page.fingerprint();
    const earlier = this.#history.repeatOf(page.page, fingerprint, page.rule?.action === 'accept');
    // Under a new link or cursor, equal records without ids may well be different ones.
    const isRepeat =
      earlier !== undefined &&
      (before.next?.kind === 'number' || hasOwnIds(page.page) || page.page.rows > 1 || this.#isAskedAgain(before));
    if (isRepeat) checkRepeat(this.#source, before, earlier, page);
    if (isRepeat && earlier === 1) state = withCapDoubt(state);
    const isKept = check.isKept && !isRepeat;
    const repeats = isKept ? this.#repeatsIn(page, before, fingerprint) : NO_REPEATS;
    const dropped = repeats.isAtEdge ? repeats.count : 0;
    const hasNew = isKept && page.page.rows > dropped;
    // Only a page that repeats the tied records, and then goes on or ends, shows that none was passed over.
    state = dropped > 0 && (hasNew || page.page.rows < before.pageSize) ? state : withTieDoubt(state, hasNew);
    const isAskedFor = repeats.isAtEdge && before.next?.isEarly;
    if (repeats.count > 0 && !isAskedFor && !this.#told.has(repeats.isAtEdge)) {
      this.#told.add(repeats.isAtEdge);
      state = withNotices(state, [repeatNotice(this.#source, state, repeats)]);
    }
    if (page.facts.isPending && !page.rule) state = { ...state, next: undefined };
    else if (isRepeat && (before.next?.kind === 'number' || earlier < before.pages - before.emptyRun))
      state = ended(state);
    else state = advance(this.#source, tally({ ...state, fingerprint }, page, isKept, repeats), page);
    return { page: !isKept ? undefined : dropped > 0 ? page.page.withoutFirst(dropped) : page.page, state };
  }

  #repeatsIn({ page }: Page, { next, pages, pageSize }: PagingState, fingerprint: string): Repeats {
    const { pagination } = this.#source;
    const isByValue =
      next?.kind === 'cursor' &&
      (isByRecord(pagination) ||
        next.isEarly ||
        membersOf(page.record(0)).some(([, each]) => textOf(each) === next.value.text));
    const repeats = this.#history.add(page, fingerprint, pages + 1, isByValue);
    // Pages that move on by one record are numbered by an offset, and the first number passed over a record.
    this.#isMisnumbered ||= pagination.kind === 'page' && pages === 1 && pageSize > 2 && repeats.count === pageSize - 1;
    return this.#isMisnumbered ? { ...repeats, isAtEdge: false } : repeats;
  }

  #isAskedAgain({ at, next, pages }: PagingState): boolean {
    if (!at || !next) return false;
    return requestKey(this.#request(at, pages - 1)) === requestKey(this.#request(next, pages));
  }

  #request(position: Position, pagesBefore: number): HttpRequest {
    return paginatorFor(this.#source.pagination).request(this.#source, position, pagesBefore === 0);
  }
}

export function cappedStep<Records>(state: PagingState, page?: Records): RunStep<Records> {
  const message = `Stopped after ${counted(state.pages, 'page')}, as max_pages says. There may be more rows`;
  return { page, state: withNotices(state, [note(message)]), stop: 'max_pages' };
}

function checkLimits({ pages, emptyRun, totalPages, skippedPages }: PagingState): void {
  const hint = 'Ask for larger pages, or add max_pages = N to PAGINATE to say how many you want.';
  if (emptyRun >= EMPTY_LIMIT) {
    throw new SqlxError('FETCH', `The API gave ${formatCount(EMPTY_LIMIT)} empty pages in a row`, {
      hint: "If a field marks the last page, name it with has_more = 'path'. To go on, add max_pages = N to PAGINATE.",
    });
  }
  const stated = totalPages?.isCertain && totalPages.value - skippedPages > PAGE_LIMIT ? totalPages.value : undefined;
  if (pages < PAGE_LIMIT && stated === undefined) return;
  const count = stated === undefined ? 'more pages than' : `${counted(stated, 'page')}, more than`;
  throw new SqlxError('FETCH', `The API has ${count} the limit of ${formatCount(PAGE_LIMIT)}`, { hint });
}

function repeatNotice({ pagination: { kind } }: PagedSource, { pages, found }: PagingState, repeats: Repeats): Notice {
  const what = `${pages + 1} repeats ${counted(repeats.count, 'row')}`;
  if (repeats.isAtEdge) return note(`Page ${what} from the end of the one before. They are kept once`);
  const cause = kind === 'page' && !found ? 'The parameter may be an offset, or the order' : 'The order';
  const advice = `${cause} changed while the pages were read. ${SORT_ADVICE}`;
  return doubtful(`The pages overlap: page ${what}, so rows are doubled and others may be missing. ${advice}`);
}

/** It loses a status of 404, which would say that the whole source does not exist. */
function laterPageError(error: SqlxError, number: number, hint?: string): SqlxError {
  if (number === 1) return error;
  const message = `Page ${number} failed. ${error.message}`;
  if (error.status !== 404) return error.with({ message, hint: hint ?? error.hint });
  hint ??= 'The page before it said that there is more. If its cursor has expired, run again.';
  return error.with({ message, hint, status: undefined });
}
