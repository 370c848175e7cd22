import { isWildcard } from '../../core/json/json-path.js';
import type { JsonValue } from '../../core/json/json-value.js';
import type { PageSummary } from '../../core/page-summary.js';
import { remembered } from '../../core/remembered.js';
import { identityKey, identityOf } from '../../core/vocabulary/identity.js';
import { STAMP_NAME } from '../../core/vocabulary/paging-words.js';
import { keysOf, membersOf, textAt, textOf } from '../response/fields.js';
import type { Repeats } from './state.js';

/** A record's hash is kept until another takes its slot, so memory is flat and recent records are the best remembered. */
const SLOTS = 2 ** 18;
/** Among fewer records without ids, two equal ones may well be chance. */
const TELLING_LENGTH = 10;
const EDGE_LENGTH = 3;
const SAMPLE_LENGTH = 50;
/** Times and signed URLs may be made anew for each response. */
const STAMP_VALUE = /\d\d:\d\d:\d\d|^https?:|^\d{10,}(?:\.\d+)?$/;

interface Edges {
  readonly first: readonly string[];
  readonly last: readonly string[];
  readonly signature: string;
}

export const NO_REPEATS: Repeats = { count: 0, isAtEdge: false };

/** What the earlier pages of this run held. It is not saved, since it grows with every page. */
export class History {
  readonly #pages = new Map<string, number>();
  readonly #edges = new WeakMap<PageSummary, Edges | undefined>();
  #slots?: Float64Array;
  #previous: readonly number[] = [];
  #lastIds: readonly string[] = [];

  /** The number of an earlier page with just these records. Unless `isExact`, they may differ in stamps such as the time. */
  repeatOf(page: PageSummary, fingerprint: string, isExact = false): number | undefined {
    const find = (signature: string | undefined): number | undefined => this.#pages.get(signature ?? '');
    return find(signatureOf(page, fingerprint)) ?? (isExact ? undefined : find(this.#edgesOf(page)?.signature));
  }

  /**
   * How many records surely end the latest page and begin this one too. Equal records are the same one if they have an identity,
   * or if the page was asked for by a value of the last record.
   */
  atEdge(page: PageSummary, isByRecord = false, hashes = page.recordHashes()): number {
    const shared = areItems(page) && page.rows === page.items ? overlapOf(this.#previous, hashes) : 0;
    return shared > 0 && (isByRecord || hasIdentity(page, [this.#previous, hashes])) ? shared : 0;
  }

  /** Whether a page ends with a record that the latest page did not have. */
  endsAnew(page: PageSummary): boolean {
    return page.rows > 0 && !this.#previous.includes(page.recordHashes().at(-1) ?? 0);
  }

  /** Whether a page has some of the latest page's records, and no others. */
  isPartOfLatest(page: PageSummary): boolean {
    const [latest, hashes] = [new Set(this.#previous), page.recordHashes()];
    return hashes.length > 0 && hashes.every((hash) => latest.has(hash)) && hashes.length < this.#previous.length;
  }

  /** Remembers a page. */
  add(page: PageSummary, fingerprint: string, number: number, isByRecord = false): Repeats {
    const signature = signatureOf(page, fingerprint);
    if (signature !== undefined) this.#pages.set(signature, number);
    if (page.rows === 0 || page.found !== 'list') return NO_REPEATS;
    const [previous, hashes, edges] = [this.#previous, page.recordHashes(), this.#edgesOf(page)];
    const sharedIds = overlapOf(this.#lastIds, edges?.first ?? []);
    const shared = this.atEdge(page, isByRecord, hashes);
    if (edges) this.#pages.set(edges.signature, number);
    this.#previous = hashes;
    this.#lastIds = edges?.last ?? [];
    if (previous.length === 0) return NO_REPEATS;
    if (!edges && !hasOwnIds(page)) return { count: shared || boundaryOverlap(previous, hashes), isAtEdge: shared > 0 };
    this.#slots ??= new Float64Array(SLOTS);
    const slots = this.#slots;
    for (const hash of previous) slots[hash & (SLOTS - 1)] = hash;
    const known = hashes.filter((hash) => slots[hash & (SLOTS - 1)] === hash).length;
    // One id on both sides of the boundary may be two versions of a record, unless this page has one version of each.
    const isRepeat =
      sharedIds > 1 || (sharedIds > 0 && page.rows > 2 && distinctIds(page.rows, (at) => page.record(at)));
    const count = Math.max(overlapOf(previous, hashes), known, isRepeat ? sharedIds : 0);
    return { count, isAtEdge: shared > 0 && count === shared };
  }

  #edgesOf(page: PageSummary): Edges | undefined {
    return remembered(this.#edges, page, () => edgesOf(page));
  }
}

/** The ids at each end of a page, if they tell its records apart. Reading all of them would slow paging down. */
function edgesOf(page: PageSummary): Edges | undefined {
  const head = page.rows > 1 && page.found === 'list' && areItems(page) ? page.record(0) : undefined;
  if (identityKey(head) === undefined) return undefined;
  const length = Math.min(EDGE_LENGTH, page.rows);
  const [first, last] = [0, -length].map((start) => distinctIds(length, (index) => page.record(start + index)));
  return first && last && { first, last, signature: JSON.stringify([page.rows, first, last, steadyValues(head)]) };
}

function idOf(record: JsonValue | undefined): string | undefined {
  return textAt(record, identityKey(record) ?? '');
}

/** The ids of some records, if each has one of its own. */
export function distinctIds(length: number, record: (index: number) => JsonValue | undefined): string[] | undefined {
  const ids = new Set(Array.from({ length }, (_, index) => idOf(record(index)) ?? []).flat());
  return ids.size === length ? [...ids] : undefined;
}

/** Pages that are snapshots of the same ids differ in these. */
function steadyValues(record: JsonValue | undefined): string[] {
  return membersOf(record)
    .flatMap(([key, value]) => (STAMP_NAME.test(key) ? [] : (textOf(value) ?? '')))
    .filter((text) => !STAMP_VALUE.test(text));
}

/** Orders without lines have no rows to tell them by, so their last id counts too. */
function signatureOf(page: PageSummary, fingerprint: string): string | undefined {
  if (page.items === 0 || areItems(page)) return page.rows > 0 ? fingerprint : undefined;
  const id = idOf(page.lastItem());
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

/** Whether something tells the records apart, so that two equal ones are one. Equal ones within a page disprove that. */
function hasIdentity(page: PageSummary, pages: readonly (readonly number[])[]): boolean {
  if (pages.some((hashes) => new Set(hashes).size < hashes.length)) return false;
  if (page.header) return page.header.some((name) => identityOf(name) === 'primary');
  const records = Array.from({ length: Math.min(page.rows, SAMPLE_LENGTH) }, (_, index) => page.record(index));
  const isDistinct = (key: string): boolean =>
    new Set(records.map((record) => textAt(record, key))).size === records.length;
  return keysOf(records[0]).some((key) => (identityOf(key) || /^(?:key|url|number)$/i.test(key)) && isDistinct(key));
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
