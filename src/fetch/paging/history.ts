import { isWildcard } from '../../core/json-path.js';
import type { PageSummary } from '../../core/page-summary.js';
import { identityKey, textOf } from '../response/fields.js';

/** A record's hash is kept until another takes its slot, so memory is flat and recent records are the best remembered. */
const SLOTS = 2 ** 18;
/** Among fewer records without ids, two equal ones may well be chance. */
const TELLING_LENGTH = 10;

/** What the earlier pages of this run held. It is not saved, since it grows with every page. */
export class History {
  readonly #pages = new Map<string, number>();
  #slots?: Float64Array;
  #previous: readonly number[] = [];

  /** The number of an earlier page with just these records. */
  repeatOf(page: PageSummary, fingerprint: string): number | undefined {
    const signature = signatureOf(page, fingerprint);
    return signature === undefined ? undefined : this.#pages.get(signature);
  }

  /** Remembers a page, and gives how many of its records earlier pages had too. */
  add(page: PageSummary, fingerprint: string, number: number): number {
    const signature = signatureOf(page, fingerprint);
    if (signature !== undefined) this.#pages.set(signature, number);
    if (page.rows === 0 || page.found !== 'list') return 0;
    const [previous, hashes] = [this.#previous, page.recordHashes()];
    this.#previous = hashes;
    if (previous.length === 0) return 0;
    if (!hasOwnIds(page)) return boundaryOverlap(previous, hashes);
    this.#slots ??= new Float64Array(SLOTS);
    const slots = this.#slots;
    for (const hash of previous) slots[hash & (SLOTS - 1)] = hash;
    return Math.max(overlapOf(previous, hashes), hashes.filter((hash) => slots[hash & (SLOTS - 1)] === hash).length);
  }
}

/** Orders without lines have no rows to tell them by, so their last id counts too. */
function signatureOf(page: PageSummary, fingerprint: string): string | undefined {
  if (page.items === 0 || areItems(page)) return page.rows > 0 ? fingerprint : undefined;
  const item = page.lastItem();
  const id = item?.kind === 'object' ? textOf(item.members.get(identityKey(item) ?? '')) : undefined;
  return page.rows > 0 || id !== undefined ? `${fingerprint} ${id}` : undefined;
}

/** Each record is an item of the API's list. In `orders[].customer` it is not, and equal ones are to be expected. */
function areItems({ recordsPath }: PageSummary): boolean {
  const wildcard = recordsPath.findIndex(isWildcard);
  const below = wildcard < 0 ? [] : recordsPath.slice(wildcard + 1);
  return below.every((step) => step.kind === 'key' && /^(?:node|_source|resource|data)$/.test(step.key));
}

export function hasOwnIds(page: PageSummary): boolean {
  return areItems(page) && identityKey(page.record(0)) !== undefined;
}

/** How many records end one page and begin the next, unless that may be chance. */
function boundaryOverlap(previous: readonly number[], hashes: readonly number[]): number {
  const shared = overlapOf(previous, hashes);
  if (shared === 0 || [previous, hashes].some((each) => new Set(each).size < each.length)) return 0;
  return shared > 1 || previous.length >= TELLING_LENGTH ? shared : 0;
}

/** The length of the end of `previous` that `next` starts with. */
export function overlapOf<T>(previous: readonly T[], next: readonly T[]): number {
  const from = previous.indexOf(next[0] as T);
  return from >= 0 && previous.slice(from).every((each, index) => each === next[index]) ? previous.length - from : 0;
}
