import type { Incremental } from '../../core/clauses/incremental.js';
import type { SqlxError } from '../../core/error.js';
import type { JsonScalar } from '../../core/json/json-value.js';
import type { Records } from '../part.js';
import { excerpt, readError } from '../read-error.js';
import { LINES_FILE_BYTES, type Spool, SpoolWriter } from '../spool/spool.js';
import { Hasher, KeyIndex, RowHashes } from './key-index.js';
import { fieldAt, type RecordPath, type RecordWalker, walkerFor } from './record-walker.js';
import { findRepeats, type Repeats, type RowPair } from './repeats.js';
import { RowSet } from './row-set.js';
import { type Selection, selectedRecords, whole } from './selection.js';

/** Says which of two versions of a record is the newer, and is told of the records that arrive. */
export interface VersionOrder {
  /** Higher for a newer version. NaN if the value is no cursor. */
  rank(cursor: JsonScalar): number;
  /** A stored record that ranks higher was dated in the future, and gives way to any other version. */
  readonly highestTrusted: number;
  onRecord(rank: number, cursor: JsonScalar, page: number): void;
  /** A later page had a newer version of a record. */
  onMoved(older: number, newer: number): void;
}

const SAMPLE_ROWS = 1024;
const UNSET = /^(?:false|0|no?|f|null|none|\[\s*\]|\{\s*\}|0000-00-00.*|0001-01-01.*|)$/i;

/** Matches arriving records with stored ones by key. Memory grows with those that arrive, and by a bit for each stored one. */
export class Merge {
  /** The stored rows that were changed or deleted. */
  readonly outdated: RowSet;
  /** Some of the stored records that stay, in order, with the first of them. */
  readonly sample: SpoolWriter;
  sampleRows = 0;
  changed = 0;
  removed = 0;
  /** The stored rows whose key arrived again, changed or not. */
  matched = 0;
  /** The arrived records that have no cursor yet. */
  undated = 0;

  readonly #stored: readonly Records[];
  readonly #arrived: readonly Records[];
  readonly #fields: { readonly key: readonly RecordPath[]; readonly cursor: RecordPath; readonly deleted?: RecordPath };
  readonly #spool: Spool;
  readonly #hasher = new Hasher();
  readonly #index: KeyIndex;
  readonly #ranks: Float64Array;
  readonly #contents?: RowHashes;
  readonly #tombstones: RowSet;
  /** The arrived rows that do not go into the table. */
  readonly #unwanted: RowSet;
  /** Arrived rows that share a key, and are not plainly one record that changed between pages. */
  readonly #twins: RowPair[] = [];

  constructor(stored: readonly Records[], arrived: readonly Records[], clause: Incremental, spool: Spool) {
    const { key, cursor, deleted } = clause;
    const rows = countRows(arrived);
    this.#stored = stored;
    this.#arrived = arrived;
    this.#fields = { key: key.map(fieldAt), cursor: fieldAt(cursor), deleted: deleted && fieldAt(deleted) };
    this.#spool = spool;
    this.#index = new KeyIndex(rows);
    this.#ranks = new Float64Array(rows);
    this.#contents = countRows(stored) > 0 ? new RowHashes(rows) : undefined;
    this.#tombstones = new RowSet(rows);
    this.#unwanted = new RowSet(rows);
    this.outdated = new RowSet(countRows(stored));
    this.sample = new SpoolWriter(spool, { fileBytes: LINES_FILE_BYTES });
  }

  get added(): number {
    return this.#ranks.length - this.#unwanted.size - this.changed;
  }

  /** Keeps the newest version of each key among the arrived records. Of equals, the last wins, and one with no cursor is the oldest. */
  async indexArrived(order: VersionOrder): Promise<void> {
    const { cursor, deleted } = this.#fields;
    let row = 0;
    // A cursor that no record of a new table mentions is misspelt, and not just unset.
    let isCursorKnown = this.#contents !== undefined;
    let misspelt: SqlxError | undefined;
    for (const [page, part] of this.#arrived.entries()) {
      const walker = walkerFor(part.layout);
      const pageStart = row;
      await walker.walk(part, this.#spool, () => {
        const key = this.#hashKey(walker);
        const isDeleted = deleted !== undefined && !UNSET.test(walker.value(deleted)?.text ?? '');
        const value = cursorOf(walker, cursor);
        isCursorKnown ||= value !== undefined || isDeleted || walker.mentions(cursor);
        if (!isCursorKnown) misspelt ??= unknownCursor(cursor, walker);
        if (!value && !isDeleted) this.undated++;
        const rank = value ? order.rank(value) : isDeleted ? Infinity : -Infinity;
        if (Number.isNaN(rank)) throw unreadable(cursor, walker);
        if (value) order.onRecord(rank, value, page);

        const rival = this.#index.get(key);
        const rivalRank = rival < 0 ? -Infinity : (this.#ranks[rival] as number);
        const hasMoved = rival >= 0 && rival < pageStart && rank !== rivalRank;
        if (hasMoved) order.onMoved(Math.min(rank, rivalRank), Math.max(rank, rivalRank));
        else if (rival >= 0 && !isDeleted && !this.#tombstones.has(rival)) this.#twins.push([rival, row]);
        if (rank >= rivalRank) this.#index.set(key, row);
        if (rival >= 0) this.#unwanted.add(rank >= rivalRank ? rival : row);
        if (isDeleted) for (const set of [this.#tombstones, this.#unwanted]) set.add(row);
        this.#ranks[row] = rank;
        this.#contents?.set(row, walker.hashRecord(this.#hasher));
        row++;
      });
    }
    if (misspelt && !isCursorKnown) throw misspelt;
  }

  repeats(): Promise<Repeats> {
    return findRepeats(this.#twins, this.#arrived, this.#ranks.length, this.#spool);
  }

  /** Decides between each stored record and the one that arrived with its key, and gives those that stay. */
  async matchStored(order: VersionOrder): Promise<Selection[]> {
    if (this.#ranks.length === 0) return this.#stored.map(whole);
    const stride = Math.ceil(countRows(this.#stored) / SAMPLE_ROWS);
    return this.#select(this.#stored, (row, walker) => {
      const rival = this.#index.get(this.#hashKey(walker));
      if (rival >= 0) this.matched++;
      if (rival >= 0 && this.#givesWay(walker, rival, order)) {
        this.outdated.add(row);
        return false;
      }
      if (this.sampleRows < SAMPLE_ROWS / 2 || row % stride === 0) {
        this.sample.write(walker.bytes, walker.start, walker.end);
        this.sampleRows++;
      }
      return true;
    });
  }

  /** Whether some stored record has arrived again, unchanged. */
  async sharesRecord(): Promise<boolean> {
    let shares = false;
    await this.#select(this.#stored, (_, walker) => {
      const rival = this.#index.get(this.#hashKey(walker));
      shares ||= rival >= 0 && !!this.#contents?.equals(rival, walker.hashRecord(this.#hasher));
      return true;
    });
    return shares;
  }

  /** How many of these records have a key that did not arrive. */
  async countAbsent(parts: readonly Records[]): Promise<number> {
    const present = await this.#select(parts, (_, walker) => this.#index.get(this.#hashKey(walker)) >= 0);
    return present.reduce((sum, { holes }) => sum + holes.length / 2, 0);
  }

  /** The arrived records that are new or changed. */
  async freshRecords(): Promise<readonly Records[]> {
    if (this.#unwanted.size === 0) return this.#arrived;
    return selectedRecords(await this.#select(this.#arrived, (row) => !this.#unwanted.has(row)), this.#spool);
  }

  async #select(
    parts: readonly Records[],
    keeps: (row: number, walker: RecordWalker) => boolean,
  ): Promise<Selection[]> {
    const selections: Selection[] = [];
    let row = 0;
    for (const part of parts) {
      const walker = walkerFor(part.layout);
      const holes: number[] = [];
      await walker.walk(part, this.#spool, (offset) => {
        if (!keeps(row++, walker)) holes.push(offset, offset + walker.end - walker.start);
      });
      selections.push({ part, holes });
    }
    return selections;
  }

  #givesWay(walker: RecordWalker, rival: number, order: VersionOrder): boolean {
    const value = cursorOf(walker, this.#fields.cursor);
    const rank = value ? order.rank(value) : -Infinity;
    const isNewer = rank > (this.#ranks[rival] as number) && rank <= order.highestTrusted;
    const stays = isNewer || this.#contents?.equals(rival, walker.hashRecord(this.#hasher));
    if (stays) this.#unwanted.add(rival);
    else if (this.#tombstones.has(rival)) this.removed++;
    else this.changed++;
    return !stays;
  }

  #hashKey(walker: RecordWalker): Hasher {
    this.#hasher.reset();
    for (const field of this.#fields.key) if (!walker.hash(field, this.#hasher)) throw missingKey(field, walker);
    return this.#hasher;
  }
}

export function countRows(parts: readonly Records[]): number {
  return parts.reduce((sum, { rows }) => sum + rows, 0);
}

/** Some APIs write an empty text for a time that is not set. */
function cursorOf(walker: RecordWalker, cursor: RecordPath): JsonScalar | undefined {
  const value = walker.value(cursor);
  return value?.text === '' ? undefined : value;
}

function missingKey({ label }: RecordPath, walker: RecordWalker): SqlxError {
  return readError(
    `A record has no ${label}, which is the key of INCREMENTAL: ${shown(walker)}`,
    'The key is a path inside each record, after JSON_PATH, and cannot be null.',
  );
}

function unknownCursor({ label }: RecordPath, walker: RecordWalker): SqlxError {
  return readError(
    `No record has ${label}, which is the cursor of INCREMENTAL. The first is ${shown(walker)}`,
    'The cursor is a path inside each record, after JSON_PATH.',
  );
}

function unreadable(cursor: RecordPath, walker: RecordWalker): SqlxError {
  return readError(
    `The cursor ${cursor.label} cannot be read as a time, date or number from ${excerpt(walker.value(cursor)?.text ?? '', 60)}, in ${shown(walker)}`,
    'It must be a number in every record, or in every record a date or time in the form of ISO 8601, an HTTP date or /Date(…)/.',
  );
}

function shown({ bytes, start, end }: RecordWalker): string {
  return excerpt(bytes.toString('utf8', start, Math.min(end - 1, start + 1204)), 300);
}
