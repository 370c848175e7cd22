import type { Incremental } from '../../core/clauses/incremental.js';
import type { SqlxError } from '../../core/error.js';
import { formatJsonPath, type JsonPath } from '../../core/json/json-path.js';
import type { JsonScalar } from '../../core/json/json-value.js';
import { countRows, type Records } from '../part.js';
import { excerpt, readError } from '../read-error.js';
import type { Spool } from '../spool/spool.js';
import { LINES_FILE_BYTES, SpoolWriter } from '../spool/spool-writer.js';
import { Hasher, KeyIndex, RowHashes } from './key-index.js';
import { findRepeats, type Repeats, type RowPair } from './repeats.js';
import { RowSet } from './row-set.js';
import { type Selection, select, selectedRecords, whole } from './selection.js';
import { eachRecord, type SpooledRecord } from './spooled-record.js';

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

  readonly #hasher = new Hasher();
  readonly #index: KeyIndex;
  readonly #ranks: Float64Array;
  /** Of the arrived records, if there are stored ones to compare them with. */
  readonly #contents?: RowHashes;
  readonly #tombstones: RowSet;
  /** The arrived rows that do not go into the table. */
  readonly #unwanted: RowSet;
  /** Arrived rows that share a key, and are not plainly one record that changed between pages. */
  readonly #twins: RowPair[] = [];

  constructor(
    private readonly stored: readonly Records[],
    private readonly arrived: readonly Records[],
    private readonly clause: Incremental,
    private readonly spool: Spool,
  ) {
    const rows = countRows(arrived);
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
    const { cursor, deleted } = this.clause;
    const pageStarts: number[] = [];
    // A cursor that no record of a new table mentions is misspelt, and not just unset.
    let isCursorKnown = countRows(this.stored) > 0;
    let misspelt: SqlxError | undefined;
    await eachRecord(this.arrived, this.spool, (record, row, page) => {
      pageStarts[page] ??= row;
      this.#contents?.set(row, this.#contentOf(record));
      const key = this.#keyOf(record);
      const value = this.#cursorOf(record);
      const isDeleted = deleted !== undefined && !UNSET.test(record.value(deleted)?.text ?? '');
      isCursorKnown ||= value !== undefined || isDeleted || record.mentions(cursor);
      if (!isCursorKnown) misspelt ??= unknownCursor(cursor, record);
      if (!value && !isDeleted) this.undated++;
      const rank = value ? order.rank(value) : isDeleted ? Infinity : -Infinity;
      if (Number.isNaN(rank)) throw unreadable(cursor, record);
      if (value) order.onRecord(rank, value, page);
      if (isDeleted) for (const set of [this.#tombstones, this.#unwanted]) set.add(row);
      this.#ranks[row] = rank;

      const rival = this.#index.get(key);
      const rivalRank = rival < 0 ? -Infinity : (this.#ranks[rival] as number);
      if (rank >= rivalRank) this.#index.set(key, row);
      if (rival < 0) return;
      this.#unwanted.add(rank >= rivalRank ? rival : row);
      const hasMoved = rival < pageStarts[page] && rank !== rivalRank;
      if (hasMoved) order.onMoved(Math.min(rank, rivalRank), Math.max(rank, rivalRank));
      else if (!isDeleted && !this.#tombstones.has(rival)) this.#twins.push([rival, row]);
    });
    if (misspelt && !isCursorKnown) throw misspelt;
  }

  repeats(): Promise<Repeats> {
    return findRepeats(this.#twins, this.arrived, this.spool);
  }

  /** Decides between each stored record and the one that arrived with its key, and gives those that stay. */
  async matchStored(order: VersionOrder): Promise<Selection[]> {
    if (this.#ranks.length === 0) return this.stored.map(whole);
    const stride = Math.ceil(countRows(this.stored) / SAMPLE_ROWS);
    return select(this.stored, this.spool, (record, row) => {
      const rival = this.#index.get(this.#keyOf(record));
      if (rival >= 0) this.matched++;
      if (rival >= 0 && this.#givesWay(record, rival, order)) {
        this.outdated.add(row);
        return false;
      }
      if (this.sampleRows < SAMPLE_ROWS / 2 || row % stride === 0) {
        this.sample.write(record.bytes, record.start, record.end);
        this.sampleRows++;
      }
      return true;
    });
  }

  /** Whether some stored record has arrived again, unchanged. */
  async sharesRecord(): Promise<boolean> {
    let shares = false;
    await eachRecord(this.stored, this.spool, (record) => {
      shares ||= this.#isUnchanged(record, this.#index.get(this.#keyOf(record)));
    });
    return shares;
  }

  /** How many of these records have a key that did not arrive. */
  async countAbsent(parts: readonly Records[]): Promise<number> {
    let absent = 0;
    await eachRecord(parts, this.spool, (record) => {
      if (this.#index.get(this.#keyOf(record)) < 0) absent++;
    });
    return absent;
  }

  /** The arrived records that are new or changed. */
  async freshRecords(): Promise<readonly Records[]> {
    if (this.#unwanted.size === 0) return this.arrived;
    return selectedRecords(await select(this.arrived, this.spool, (_, row) => !this.#unwanted.has(row)), this.spool);
  }

  #givesWay(record: SpooledRecord, rival: number, order: VersionOrder): boolean {
    const value = this.#cursorOf(record);
    const rank = value ? order.rank(value) : -Infinity;
    const isNewer = rank > (this.#ranks[rival] as number) && rank <= order.highestTrusted;
    const stays = isNewer || this.#isUnchanged(record, rival);
    if (stays) this.#unwanted.add(rival);
    else if (this.#tombstones.has(rival)) this.removed++;
    else this.changed++;
    return !stays;
  }

  #isUnchanged(record: SpooledRecord, rival: number): boolean {
    return rival >= 0 && !!this.#contents?.equals(rival, this.#contentOf(record));
  }

  /** A hash is valid until the next one. */
  #contentOf({ bytes, start, end }: SpooledRecord): Hasher {
    return this.#hasher.reset().add(bytes, start, end);
  }

  #keyOf(record: SpooledRecord): Hasher {
    this.#hasher.reset();
    for (const path of this.clause.key) if (!record.hash(path, this.#hasher)) throw missingKey(path, record);
    return this.#hasher;
  }

  /** Some APIs write an empty text for a time that is not set. */
  #cursorOf(record: SpooledRecord): JsonScalar | undefined {
    const value = record.value(this.clause.cursor);
    return value?.text === '' ? undefined : value;
  }
}

function missingKey(key: JsonPath, record: SpooledRecord): SqlxError {
  return readError(
    `A record has no ${formatJsonPath(key)}, which is the key of INCREMENTAL: ${shown(record)}`,
    'The key is a path inside each record, after JSON_PATH, and cannot be null.',
  );
}

function unknownCursor(cursor: JsonPath, record: SpooledRecord): SqlxError {
  return readError(
    `No record has ${formatJsonPath(cursor)}, which is the cursor of INCREMENTAL. The first is ${shown(record)}`,
    'The cursor is a path inside each record, after JSON_PATH.',
  );
}

function unreadable(cursor: JsonPath, record: SpooledRecord): SqlxError {
  return readError(
    `The cursor ${formatJsonPath(cursor)} cannot be read as a time, date or number from ${excerpt(record.value(cursor)?.text ?? '', 60)}, in ${shown(record)}`,
    'It must be a number in every record, or in every record a date or time in the form of ISO 8601, an HTTP date or /Date(…)/.',
  );
}

function shown({ bytes, start, end }: SpooledRecord): string {
  return excerpt(bytes.toString('utf8', start, Math.min(end - 1, start + 1204)), 300);
}
