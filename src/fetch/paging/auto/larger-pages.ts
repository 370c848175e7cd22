// Larger pages need fewer requests. A size is used only once its first page has been seen to begin with the usual first page.
import type { PageTarget } from '../../../core/clauses/pagination.js';
import type { ResponseRule } from '../../../core/clauses/response-rule.js';
import { SqlxError } from '../../../core/error.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { PAGE_SIZES, parameterRole, sizeNamesBeside, usualNames } from '../../../core/vocabulary/paging-parameters.js';
import type { HttpRequest } from '../../request.js';
import { TimedOut } from '../../wire/exchange.js';
import { mayTry } from '../advice.js';
import type { Outcome, Page } from '../page.js';
import { paginatorFor } from '../paginators/index.js';
import { newTargets, parametersOf } from '../parameters.js';
import { type Found, keysOf, type PageSize, type PagingState } from '../state.js';
import { requestKey, withNumber } from '../target.js';
import type { Task } from './discover.js';
import { leadsOn, secondRequest } from './proofs.js';
import { Trials } from './trials.js';

export interface LargerPages<Records extends PageSummary> {
  readonly pageSize: PageSize;
  /** The larger pages that are at hand, by `requestKey`. */
  readonly fetched: Map<string, Outcome<Records>>;
}

/** The sizes that are asked for in turn, unless a refusal names its own. */
const SIZES = [1000, 500, 250, 200, 100, 50];
/** A larger size is sought when this many pages are known to remain, or have been read with no end in sight. */
const MANY_PAGES = 5;
/** How many names are tried one by one on a server that refuses those that it does not know. */
const SINGLE_NAMES = 5;
const NO_RETRY: ResponseRule = { when: { kind: 'status', statuses: [408, 500, 502, 504] }, action: 'fail' };

/** Whether the size is sqlx's to choose. A size of the user's own stands, and so do the pages that `max_pages` counts. */
export function mayEnlarge({ request, pagination, page }: Task<PageSummary>): boolean {
  const { count } = page.facts;
  const hasSize = parametersOf(request).some(
    ({ role, value }) => (role === 'size' && value) || value === String(count),
  );
  const isGiven = hasSize || page.requestedSize !== undefined || pagination.maxPages !== undefined;
  return !isGiven && mayTry(request, true) && page.page.found === 'list' && count > 0 && 2 * count <= (SIZES[0] ?? 0);
}

export function hasManyLeft(
  { total, totalPages, items, skippedItems, rows, pages, pageSize }: PagingState,
  rowLimit = Infinity,
): boolean {
  const byTotal = total && total.value > items ? (total.value - skippedItems - items) / pageSize : undefined;
  const left = byTotal ?? (totalPages ? totalPages.value - pages : pages < MANY_PAGES ? 0 : Infinity);
  return Math.min(left, ((rowLimit - rows) * pages) / rows) > MANY_PAGES;
}

/** Whether a page failed as one that is too large for its server would. */
export function isTooHeavy(error: unknown): boolean {
  return error instanceof SqlxError && (error.cause instanceof TimedOut || [408, 413, 504].includes(error.status ?? 0));
}

/** Finds the parameter for the size, unless it is `known`, and the largest size that works. */
export async function largerPages<Records extends PageSummary>(
  task: Task<Records>,
  found: Found,
  known?: PageSize,
): Promise<LargerPages<Records> | undefined> {
  const sizer = new Sizer(task, found);
  const target = known?.target ?? (await sizer.findTarget());
  const isLarger = (size: number): boolean => size >= 1.5 * task.page.facts.count;
  // An odd size was the length of a table, and no cap.
  for (let size = known && known.value % 50 === 0 ? known.value : (SIZES[0] ?? 0); target && isLarger(size); ) {
    const answer = await sizer.ask([[target, size]]);
    if (answer && !(answer instanceof SqlxError)) return sizer.prove({ target, value: size }, answer);
    // A timeout is slow to come, so it passes over a size.
    const limit = isTooHeavy(answer) && size > 500 ? 500 : size;
    size = (answer && statedLimit(answer, size, isLarger)) ?? SIZES.find((each) => each < limit) ?? 0;
  }
  return undefined;
}

/** The number in a refusal such as "per_page must be between 1 and 200". */
function statedLimit(
  { message, status }: SqlxError,
  size: number,
  isLarger: (size: number) => boolean,
): number | undefined {
  const words = /answered \d{3}[^:]*: (.*)/.exec(message)?.[1] ?? '';
  const numbers = (words.match(/(?<![\w.-])\d+0\b/g) ?? []).map(Number);
  return numbers.find((number) => number < size && number !== status && isLarger(number));
}

type Sizes = readonly (readonly [PageTarget, number])[];

class Sizer<Records extends PageSummary> {
  readonly #task: Task<Records>;
  readonly #found: Found;
  readonly #trials: Trials<Records>;
  #hasCap = false;

  constructor(task: Task<Records>, found: Found) {
    this.#task = task;
    this.#found = found;
    this.#trials = new Trials(task.page, task.send);
  }

  /** Each name is given a size of its own, so the length of one response shows which of them the server reads. */
  async findTarget(): Promise<PageTarget | undefined> {
    const { request, page } = this.#task;
    const { count, sizeKey, link, cursors, envelope } = page.facts;
    const linked = link ? [...new URL(link.value.text, page.url).searchParams] : [];
    const position = 'target' in this.#found && 'name' in this.#found.target ? [this.#found.target.name] : [];
    const names = [
      ...linked.flatMap(([name, value]) =>
        parameterRole(name) === 'size' || (!parameterRole(name) && value === `${count}`) ? name : [],
      ),
      ...(sizeKey ? [sizeKey] : []),
      ...[...position, ...linked.map(([name]) => name), ...cursors.map(({ key }) => key)].flatMap(sizeNamesBeside),
      ...usualNames('size', keysOf(envelope)),
    ];
    const variables = parametersOf(request).flatMap(({ role, target }) => (role === 'size' ? [target] : []));
    const targets = [...variables, ...newTargets(request, [...new Set(names)])];
    const all =
      targets.length > 0 ? await this.ask(targets.map((target, index) => [target, count + 1 + index])) : undefined;
    const read = all && !(all instanceof SqlxError) ? targets[all.facts.count - count - 1] : undefined;
    if (read) return read;
    for (const target of this.#trials.isLenient ? [] : targets.slice(0, SINGLE_NAMES)) {
      const one = await this.ask([[target, count + 1]]);
      if (one && !(one instanceof SqlxError)) return target;
    }
    return undefined;
  }

  /** The first page at these sizes if it is the usual one and more, or else the refusal if there was one. */
  async ask(sizes: Sizes): Promise<Outcome<Records> | undefined> {
    const request = this.#firstRequest(sizes);
    const outcome = await this.#trials.fetch({ ...request, rules: [...(request.rules ?? []), NO_RETRY] });
    if (outcome instanceof SqlxError) {
      if (outcome.status === 429) throw outcome;
      return outcome;
    }
    const fields = ({ page }: Page): string => keysOf(page.record(0)).join();
    const isLonger = (await this.#trials.try(request)).kind === 'longer';
    return isLonger && fields(outcome) === fields(this.#task.page) ? outcome : undefined;
  }

  /** Makes sure that paging goes on from a larger first page, or that this page is the whole. */
  async prove(asked: PageSize, first: Page<Records>): Promise<LargerPages<Records> | undefined> {
    const { target, value } = asked;
    const { count, total } = first.facts;
    const stated = (this.#task.page.facts.total?.value ?? 0) - this.#task.page.skipped;
    const request = withNumber(this.#task.request, { target }, value);
    const trials = new Trials(first, this.#task.send);
    const inquiry = { request, first, trials, mustFindMore: count < stated || first.facts.more?.value === true };
    const fetched = trials.fetched.set(requestKey(this.#firstRequest([[target, value]])), first);
    // A parameter that limits the whole result, and not a page, leaves a smaller total or no way on.
    if (total && total.value < stated && total.value === count) return undefined;
    if (count === stated && count < value) return { pageSize: asked, fetched };
    if (!secondRequest(inquiry, this.#found)) {
      const isWhole = count === stated || (count < value && count > stated && !PAGE_SIZES.includes(count));
      return isWhole ? { pageSize: asked, fetched } : undefined;
    }
    // A server that caps the page may still skip by the size that was asked for, so the cap itself is asked for.
    if (count < value && !this.#hasCap) {
      this.#hasCap = true;
      const exact = await this.ask([[target, count]]);
      return exact && !(exact instanceof SqlxError) ? this.prove({ target, value: count }, exact) : undefined;
    }
    trials.isLenient = true;
    const isCut = count < value && this.#found.kind !== 'cursor';
    return !isCut && (await leadsOn(inquiry, this.#found).catch(unlessTooHeavy))
      ? { pageSize: asked, fetched }
      : undefined;
  }

  /** It names the first position, so that a page number that was remembered is proved too. */
  #firstRequest(sizes: Sizes): HttpRequest {
    const request = sizes.reduce((sized, [target, size]) => withNumber(sized, { target }, size), this.#task.request);
    const [source, paginator] = [{ request, pagination: this.#found }, paginatorFor(this.#found)];
    return paginator.request(source, paginator.first(source), true);
  }
}

function unlessTooHeavy(error: unknown): false {
  if (isTooHeavy(error)) return false;
  throw error;
}
