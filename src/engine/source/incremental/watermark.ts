import type { Incremental } from '../../../core/clauses/incremental.js';
import type { JsonScalar } from '../../../core/json/json-value.js';
import type { VersionOrder } from '../../../ingest/merge/merge.js';
import { isNumeric, parseTime, unitsPerSecond, zoneOf } from './cursor.js';

/** How far a table is known to be complete. It is stored with the rows. */
export interface Watermark {
  /** Every change up to this rank is in the table. */
  readonly value: number;
  /** The highest rank seen, but for those in the future. The next whole load makes it certain. */
  readonly newest: number;
  /** The newest cursor, as the API spelt it. */
  readonly sample: JsonScalar;
  /** How many ranks make a second. Absent for a counter. */
  readonly perSecond?: number;
}

/** Times are in milliseconds since 1970. */
interface Load {
  readonly clause: Incremental;
  readonly previous?: Watermark;
  /** When the load before it ended. */
  readonly previousAt?: number;
  readonly beganAt: number;
  readonly seconds: number;
  /** Its pages may be counted by position, so that a record that moves can hide another. */
  readonly mayShift: boolean;
}

/** Zones lie from 12 hours behind UTC to 14 ahead. */
const [WESTMOST_SECONDS, EASTMOST_SECONDS] = [12 * 3600, 14 * 3600];

/** Watches the cursors of one load, to say where the next may start without missing a change. */
export class WatermarkTracker implements VersionOrder {
  lowest = Infinity;
  #isNumeric?: boolean;
  #perSecond?: number;
  #highest = -Infinity;
  #sample?: JsonScalar;
  #firstPage?: number;
  #firstPageHighest = -Infinity;
  /** While the records rise: the last page, and the highest rank before it skips a number. */
  #rising?: { page: number; unbroken: number } = { page: 0, unbroken: -Infinity };
  #lowestMoved = Infinity;

  constructor(private readonly load: Load) {
    const { previous } = load;
    this.#isNumeric = previous && isNumeric(previous.sample.text);
    this.#perSecond = previous?.perSecond;
  }

  get highestTrusted(): number {
    return this.#perSecond ? ((this.load.previousAt ?? 0) / 1000) * this.#perSecond : Infinity;
  }

  rank({ text }: JsonScalar): number {
    this.#isNumeric ??= isNumeric(text);
    if (!this.#isNumeric) return parseTime(text);
    return isNumeric(text) && Number.isFinite(Number(text)) ? Number(text) : NaN;
  }

  onRecord(rank: number, cursor: JsonScalar, page: number): void {
    const { clause, beganAt } = this.load;
    if (this.#perSecond === undefined && (rank > 0 || !this.#isNumeric))
      this.#perSecond = this.#isNumeric ? unitsPerSecond(rank, clause, beganAt) : 1000;
    this.lowest = Math.min(this.lowest, rank);
    this.#firstPage ??= page;
    if (page === this.#firstPage) this.#firstPageHighest = Math.max(this.#firstPageHighest, rank);
    if (rank < this.#highest) {
      this.#rising = undefined;
      return;
    }
    if (this.#rising && this.#rising.page !== page) this.#rising = { page, unbroken: this.#highest };
    if (this.#rising && rank - this.#rising.unbroken <= 1) this.#rising.unbroken = rank;
    this.#highest = rank;
    this.#sample = cursor;
  }

  onMoved(older: number, newer: number): void {
    const { mayShift, previous } = this.load;
    if (mayShift && newer > (previous?.newest ?? -Infinity)) this.#lowestMoved = Math.min(this.#lowestMoved, older);
  }

  /** For a load that read all its pages. Undefined while no record has been seen. */
  finish(): Watermark | undefined {
    const { previous } = this.load;
    const perSecond = this.#perSecond;
    const sample = this.#sample;
    if (!sample) return previous;
    const seen = perSecond ? this.#settledTime(sample, perSecond) : this.#highest;
    const settled = Math.max(perSecond ? seen : this.#settledCount(), previous?.newest ?? -Infinity);
    // When a record moves to the end, the next page skips one that lay after its old place.
    const value = Math.max(Math.min(settled, this.#lowestMoved), previous?.value ?? -Infinity);
    return { value, newest: Math.max(seen, previous?.newest ?? -Infinity), sample, perSecond };
  }

  /** No later than the load began, since a page that was read may have changed after that. */
  #settledTime({ text }: JsonScalar, perSecond: number): number {
    const began = (this.load.beganAt / 1000) * perSecond;
    if (this.#isNumeric || zoneOf(text) !== undefined) return Math.min(this.#highest, began);
    // In an unknown zone, the start is known only from the newest record, which cannot be later than the end.
    const earliest = began - WESTMOST_SECONDS * perSecond;
    if (this.#highest > began + (EASTMOST_SECONDS + this.load.seconds) * perSecond) return earliest;
    const beforeLoad = this.#highest - Math.floor(this.load.seconds) * perSecond;
    return Math.min(this.#highest, began, Math.max(earliest, beforeLoad));
  }

  /** A counter has no clock. Only the first page is sure to be older than every change made during the load. */
  #settledCount(): number {
    const { key, cursor } = this.load.clause;
    if (JSON.stringify(key) === JSON.stringify([cursor])) return this.#highest;
    return Math.max(this.#firstPageHighest, this.#rising?.unbroken ?? -Infinity);
  }
}
