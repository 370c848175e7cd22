import { SqlxError } from '../../core/error.js';
import { formatJsonPath, type JsonPath } from '../../core/json-path.js';
import type { PageSummary, Pagination } from '../../core/pagination.js';
import { counted, formatCount } from '../../core/quantity.js';
import type { HttpRequest } from '../request.js';
import { PAGE_LIMIT, type Paginator, type Warn } from './paginator.js';
import { Target } from './target.js';

/** How many empty pages in a row it takes to disbelieve a stated total. */
const EMPTY_RUN = 10;

export function pagePaginator(request: HttpRequest, pagination: Pagination & { kind: 'page' }, warn: Warn): Paginator {
  const target = new Target(request, pagination.target);
  const tally = new Tally('page', target, pagination.totalPages, warn);
  const start = pagination.start ?? target.number ?? 1;
  let number = start;
  let emptyRun = 0;
  const last = (): number | undefined => (tally.total === undefined ? undefined : tally.total - (start === 0 ? 1 : 0));
  return {
    first: target.withNumber(start),
    probes: tally.probes,
    next({ page }, hasMore) {
      tally.add(page, number);
      emptyRun = page.rows === 0 ? emptyRun + 1 : 0;
      const end = last();
      const due = end === undefined ? page.rows > 0 : number < end || (number > end && page.rows > 0);
      if (hasMore ?? (due && emptyRun < EMPTY_RUN)) {
        if (pagination.maxPages === undefined && (end ?? 0) - start >= PAGE_LIMIT) throw tooManyPages(tally.total);
        return target.withNumber(++number);
      }
      const lastFilled = number - emptyRun;
      if (end !== undefined && lastFilled < end && end > start) {
        warn(
          `The API states ${counted(tally.total ?? 0, 'page')}, but had no rows after page ${Math.max(0, lastFilled)}`,
        );
      }
      return undefined;
    },
    *guess() {
      for (let ahead = number + 1; ahead <= (last() ?? 0); ahead++) yield target.withNumber(ahead);
    },
  };
}

export function offsetPaginator(
  request: HttpRequest,
  pagination: Pagination & { kind: 'offset' },
  warn: Warn,
): Paginator {
  const target = new Target(request, pagination.target);
  const tally = new Tally('offset', target, pagination.total, warn);
  const start = target.number ?? 0;
  let offset = start;
  let stride = 0;
  return {
    first: target.withNumber(start),
    probes: tally.probes,
    next({ page }, hasMore) {
      tally.add(page, offset);
      offset += page.rows;
      stride = Math.max(stride, page.rows);
      const { total } = tally;
      if (hasMore && page.rows === 0) {
        throw new SqlxError('FETCH', `The page at offset ${offset} is empty, but says that there is more`, {
          hint: 'Check has_more and JSON_PATH against a reply.',
        });
      }
      // Only a count that meets the total exactly ends it: one that passes it proves it wrong, and a start other
      // than 0 may count from 1.
      if (hasMore ?? (page.rows > 0 && offset - start !== total)) return target.withNumber(offset);
      if (total !== undefined && offset < total) {
        warn(`The API states a total of ${counted(total, 'row')}, but its pages ended at ${formatCount(offset)}`);
      }
      return undefined;
    },
    *guess() {
      for (let ahead = offset + stride; ahead < (tally.total ?? 0); ahead += stride) yield target.withNumber(ahead);
    },
  };
}

export function tooManyPages(stated?: number): SqlxError {
  const count = stated === undefined ? 'more pages than' : `${counted(stated, 'page')}, more than`;
  return new SqlxError('FETCH', `The API has ${count} the limit of ${formatCount(PAGE_LIMIT)}`, {
    hint: 'Ask for larger pages, or add max_pages = N to PAGINATE to say how many you want.',
  });
}

/** What the numbered pages have shown so far. */
class Tally {
  readonly probes: readonly JsonPath[];
  /** The largest that was stated: some APIs count only on the first page. */
  total?: number;
  readonly #served = new Map<string, number>();

  constructor(
    private readonly unit: 'page' | 'offset',
    private readonly target: Target,
    private readonly totalPath: JsonPath | undefined,
    private readonly warn: Warn,
  ) {
    this.probes = totalPath ? [totalPath] : [];
  }

  add(page: PageSummary, number: number): void {
    const { unit, totalPath } = this;
    const stated = totalPath && page.probe(totalPath)?.text;
    if (stated && /^\d+(?:\.\d+)?$/.test(stated)) this.total = Math.max(this.total ?? 0, Math.ceil(Number(stated)));
    if (page.rows === 0) return;
    if (totalPath && this.total === undefined && this.#served.size === 0) {
      this.warn(
        `The reply has no number at ${formatJsonPath(totalPath)}, so pages are read until one is empty`,
        'note',
      );
    }
    const fingerprint = page.fingerprint();
    const earlier = this.#served.get(fingerprint);
    this.#served.set(fingerprint, number);
    if (earlier === undefined) return;
    const total = unit === 'page' ? 'total_pages' : 'total';
    throw new SqlxError('FETCH', `The server sent the same page for ${unit} ${earlier} and ${unit} ${number}`, {
      hint: `Check that it reads ${this.target.name}. If it repeats its last page, add ${total} or has_more to PAGINATE.`,
    });
  }
}
