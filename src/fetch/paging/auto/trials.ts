import type { Targeted } from '../../../core/clauses/pagination.js';
import { SqlxError } from '../../../core/error.js';
import type { PageSummary } from '../../../core/page-summary.js';
import type { HttpRequest } from '../../request.js';
import { jsonText } from '../../response/fields.js';
import { distinctIds, overlapOf } from '../history.js';
import type { Outcome, Page } from '../page.js';
import { requestKey, withNumber } from '../target.js';

/** How a trial's records stand to the first page's. */
export type Finding =
  | { readonly kind: 'refused'; readonly status?: number }
  /** The first page again; that and more; none; only new ones; some of the first page's and no others; or a mixture. */
  | { readonly kind: 'same' | 'longer' | 'empty' | 'new' | 'subset' | 'mixed' }
  /** New records and just one of the first page's, such as one that is pinned to every page. */
  | { readonly kind: 'nearly new' }
  /** It starts with the last `shared` records of the first page. */
  | { readonly kind: 'continues'; readonly shared: number; readonly hasNew: boolean };

/** Larger pages are compared by hash, since their ids would take long to read. */
const MAX_IDS = 1000;

/** A server that chokes on a strange parameter will do so again. */
export function withoutRetry(request: HttpRequest, statuses = [500]): HttpRequest {
  return { ...request, rules: [{ when: { kind: 'status', statuses }, action: 'fail' }, ...(request.rules ?? [])] };
}

/** Sends trial requests, each once, and compares what they bring with the first page. */
export class Trials<Records extends PageSummary = PageSummary> {
  /** By `requestKey`. Paging takes the ones that turn out to be its pages. */
  readonly fetched = new Map<string, Outcome<Records>>();
  /** Some trial was ignored, so the server does not refuse every parameter that it does not know. */
  isLenient = false;
  /** A parameter cut the first response into pages, so that response was not one. */
  wasUnpaged = false;
  /** A total or a flag says that there is more, so a guess that finds nothing is wrong. */
  mustFindMore = false;
  #firstIds?: { readonly ids?: readonly string[] };

  /** `first` is the response to `request`. */
  constructor(
    readonly request: HttpRequest,
    readonly first: Page<Records>,
    readonly send: (request: HttpRequest) => Promise<Outcome<Records>>,
  ) {}

  async fetch(request: HttpRequest): Promise<Outcome<Records>> {
    const key = requestKey(request);
    const chokes = [...this.fetched.values()].filter(({ status }) => status === 500).length > 1;
    const outcome = this.fetched.get(key) ?? (await this.send(chokes ? withoutRetry(request) : request));
    this.fetched.set(key, outcome);
    return outcome;
  }

  async try(request: HttpRequest): Promise<Finding> {
    const outcome = await this.fetch(request);
    if (outcome instanceof SqlxError) {
      // A host that is down or throttling has not judged the guess.
      if (outcome.code === 'UNAVAILABLE' && outcome.status !== 500) throw outcome;
      return { kind: 'refused', status: outcome.status };
    }
    const finding = this.#compare(outcome);
    this.isLenient ||= finding.kind === 'same';
    return finding;
  }

  /** Tries the first request with a number at a target. */
  async at(targeted: Targeted, number: number): Promise<Finding['kind']> {
    return (await this.try(withNumber(this.request, targeted, number))).kind;
  }

  #compare(trial: Page): Finding {
    const { page, facts } = trial;
    if (facts.failure || facts.isPending || facts.standIn || facts.excuse) return { kind: 'refused' };
    if (facts.count === 0) return { kind: 'empty' };
    this.#firstIds ??= { ids: idsOf(this.first) };
    const { ids } = this.#firstIds;
    const [first, keys] = ids ? [ids, idsOf(trial) ?? []] : [hashesOf(this.first), hashesOf(trial)];
    const known = new Set<unknown>(first);
    const old = keys.filter((key) => known.has(key)).length;
    // A list may come in an envelope once it is asked for a page.
    if (keys.length === 0 || (page.found !== this.first.page.found && this.first.facts.count > 0))
      return { kind: old > 0 && old === keys.length && old < first.length ? 'subset' : 'mixed' };
    const isAllOld = old === keys.length && keys.length === first.length;
    if (isAllOld && (ids || keys.every((key, index) => key === first[index]))) return { kind: 'same' };
    if (old === 0) return { kind: 'new' };
    const shared = overlapOf<unknown>(first, keys);
    if (shared > 0)
      return shared < first.length ? { kind: 'continues', shared, hasNew: keys.length > shared } : { kind: 'longer' };
    // Records without ids may be equal by chance, if the first page has equal ones too.
    if (known.size < first.length) return { kind: 'new' };
    if (old === keys.length) return { kind: 'subset' };
    return { kind: old === 1 && first.length > 2 ? 'nearly new' : 'mixed' };
  }
}

/** Ids tell records apart even if each response stamps them with its time. */
function idsOf({ page, facts }: Page): string[] | undefined {
  const inner = facts.list?.items;
  if (page.rows > MAX_IDS) return undefined;
  return distinctIds(inner?.length ?? page.rows, (index) => (inner ? inner[index] : page.record(index)));
}

function hashesOf({ page, facts }: Page): readonly unknown[] {
  if (facts.list?.items) return facts.list.items.map(jsonText);
  const hashes = page.recordHashes();
  return hashes.length > 0 ? hashes : [page.fingerprint()];
}
