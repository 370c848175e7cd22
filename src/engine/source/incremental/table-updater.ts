import type { EntryMetadata, HeldEntry, ListedEntry } from '../../../cache/entry.js';
import { shortKey } from '../../../cache/key.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import { SqlxError } from '../../../core/error.js';
import { formatJsonPath } from '../../../core/json/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { counted } from '../../../core/quantity.js';
import { formatTarget, withValue } from '../../../fetch/paging/target.js';
import type { HttpRequest } from '../../../fetch/request.js';
import type { ParquetTarget } from '../../../ingest/convert/write-piece.js';
import { reconcile } from '../../../ingest/formats/json/reconcile.js';
import { countRows, Merge } from '../../../ingest/merge/merge.js';
import { patchTable } from '../../../ingest/merge/patch-table.js';
import { type Selection, selectedRecords, whole } from '../../../ingest/merge/selection.js';
import { recordsIn, writeTableFile } from '../../../ingest/merge/table-file.js';
import { type Part, type Records, unpacked } from '../../../ingest/part.js';
import type { Reader, TypedTable } from '../../../ingest/reader.js';
import { Spool } from '../../../ingest/spool/spool.js';
import type { Services } from '../../services.js';
import { temporaryTable } from '../../tables/store-rows.js';
import { shapeOf, type Table } from '../../tables/table.js';
import { storeTable, tableOfEntry } from '../../tables/through-cache.js';
import type { Encoded, NewEntry, SentRequest } from '../entry-store.js';
import type { Download, OpenSource } from '../types.js';
import { isUnasked, since } from './since.js';
import { durable, type TableDetails, tableDetails } from './stored-table.js';
import { type Watermark, WatermarkTracker } from './watermark.js';

/** A download, matched with the table that it updates. */
interface Update {
  readonly merge: Merge;
  readonly base?: HeldEntry;
  readonly isUnchanged: boolean;
  /** The stored records that stay. */
  readonly kept: readonly Selection[];
  /** The records that are new or changed. */
  readonly fresh: readonly Records[];
  readonly details: Omit<TableDetails, 'sections'>;
  readonly outcome: Omit<Encoded<unknown>, 'rows'>;
}

/** A smaller table is typed anew in less time than it takes to find out whether it must be. */
const PATCHED_ROWS = 2048;

/** Merges the downloads of one INCREMENTAL source into its tables. */
export class TableUpdater {
  readonly #clause: Incremental;
  readonly #task: OpenSource;
  readonly #reader: Reader;
  readonly #services: Services;
  readonly #destination: ParquetTarget;
  #others?: Promise<EntryMetadata[]>;

  constructor(clause: Incremental, task: OpenSource, reader: Reader, services: Services) {
    const { workspace, signal, settings, ingestDatabase } = services;
    this.#clause = clause;
    this.#task = task;
    this.#reader = reader;
    this.#services = services;
    const spool = new Spool(workspace.folder, signal);
    this.#destination = { spool, compression: settings.cache.compression, database: ingestDatabase };
  }

  async narrow(request: HttpRequest, watermark: Watermark | undefined): Promise<HttpRequest> {
    const value = await since(watermark, this.#clause, this.#services);
    try {
      // A body with no place for the value fails on the first load, and not after it.
      const narrowed = withValue(request, this.#clause, value ?? { kind: 'number', text: '0' });
      return { ...(value ? narrowed : request), isRead: true };
    } catch (error) {
      throw error instanceof SqlxError
        ? error.with({ message: error.message.replace('PAGINATE', 'INCREMENTAL') })
        : error;
    }
  }

  recordsOf({ heldPath, metadata }: HeldEntry): Records[] {
    return recordsIn(heldPath, tableDetails(metadata).sections);
  }

  async updateRecords(
    download: Download,
    entry: NewEntry | undefined,
    sent: SentRequest<HeldEntry>,
  ): Promise<Encoded<readonly Records[]>> {
    const { base, isUnchanged, kept, fresh, details, outcome } = await this.#match(download, entry, sent);
    const rows = [...(await selectedRecords(kept, this.#destination.spool)), ...fresh];
    if (base && isUnchanged) await this.#renew(base, entry, details);
    else if (entry) {
      const { path, sections } = await writeTableFile(rows.map(whole), undefined, this.#destination.spool);
      const description = { ...durable(entry), details: { ...details, sections }, rowCount: countRows(rows) };
      await this.#services.cache.tables.put({ ...description, content: 'records' }, path);
      this.#services.storedKeys.add(entry.key);
    }
    return { ...outcome, rows };
  }

  async updateTable(
    download: Download,
    entry: NewEntry | undefined,
    sent: SentRequest<HeldEntry>,
  ): Promise<Encoded<Table>> {
    const update = await this.#match(download, entry, sent);
    const { merge, base, isUnchanged, outcome } = update;
    const { reporter } = this.#services;
    // A response's own notices last until the next update, and those about the types for as long as the types do.
    const responseNotices = distinct(update.fresh.flatMap(({ notices }) => notices));
    const fresh = update.fresh.map((part) => (part.notices.length > 0 ? { ...part, notices: [] } : part));
    const describe = (typing: readonly Notice[]): Update['details'] => ({
      ...update.details,
      notices: [...update.details.notices, ...reporter.redactNotices([...responseNotices, ...typing])],
      typingNotices: reporter.redactNotices(typing),
    });
    const result = (rows: Table, typing: readonly Notice[]): Encoded<Table> => ({
      ...outcome,
      rows,
      notices: [...outcome.notices, ...responseNotices, ...typing],
    });
    if (base && isUnchanged) {
      const { typingNotices = [] } = tableDetails(base.metadata);
      await this.#renew(base, entry, describe(typingNotices));
      return result(tableOfEntry(base), typingNotices);
    }

    const { spool } = this.#destination;
    const records = [...update.kept, ...fresh.map(whole)];
    const patched = base && (await this.#patch(base, merge, fresh));
    const typed = patched ?? (await this.#reader.finish([await selectedRecords(records, spool)]));
    const table = { ...typed, shape: shapeOf(typed) };
    if (!entry) return result(temporaryTable(table), typed.notices);
    const { path, sections } = await writeTableFile(records, typed.path, spool);
    const details = { ...describe(typed.notices), shape: table.shape, sections };
    const stored = await storeTable(temporaryTable({ ...table, path }), { ...durable(entry), details }, this.#services);
    return result(stored, typed.notices);
  }

  async #match(download: Download, entry: NewEntry | undefined, sent: SentRequest<HeldEntry>): Promise<Update> {
    const { spool } = this.#destination;
    const { clock, reporter } = this.#services;
    const base = sent.isUpdate ? sent.entry : undefined;
    const before = base && tableDetails(base.metadata);
    const [stored = [], arrived = []] = reconcile<Records>(
      [base ? this.recordsOf(base) : [], unpacked(download.parts.filter((part) => !base || !isEmptyObject(part)))],
      spool,
    );
    const { kind } = download.paging?.found ?? this.#task.spec.pagination ?? {};
    const tracker = new WatermarkTracker({
      clause: this.#clause,
      previous: before?.watermark,
      previousAt: base?.metadata.createdAt,
      beganAt: Math.min(download.startedAt, download.serverStartedAt ?? Infinity),
      seconds: Math.max(0, clock() - download.startedAt) / 1000,
      mayShift: kind !== 'cursor',
    });
    const merge = new Merge(stored, arrived.map(settled), this.#clause, spool);
    await merge.indexArrived(tracker);
    const kept = await merge.matchStored(tracker);
    const fresh = await merge.freshRecords();

    const isWhole = hasEveryPage(download);
    const missing = download.details.missing && countRows(stored) === 0;
    const lasting = [...download.details.notices, ...this.#collisions(merge)];
    if (!isWhole && entry && !missing) lasting.push(heldBack(download));
    if (before?.watermark && isUnasked(tracker.lowest, before.watermark, this.#clause))
      lasting.push(this.#unfiltered());
    const passing = base ? [] : sent.entry ? await this.#losses(merge, sent.entry) : await this.#siblings(entry);
    const { added, changed, removed } = merge;
    const details = {
      origins: [...new Set([...(before?.origins ?? []), ...download.details.origins])],
      noStore: false,
      missing,
      isSkipped: download.details.isSkipped,
      discovered: download.details.discovered ?? before?.discovered,
      notices: reporter.redactNotices(lasting),
      watermark: isWhole ? tracker.finish() : before?.watermark,
    };
    return {
      merge,
      base,
      kept,
      fresh,
      isUnchanged: added + changed + removed === 0,
      details,
      outcome: { notices: [...lasting, ...passing], details, changes: base && { added, changed, removed } },
    };
  }

  /**
   * Types a sample of the rows that stay, with the fresh ones. If that gives the table's own types, then the fresh rows
   * widened none and the outdated ones took none away, and the typed rows can be kept.
   */
  async #patch(base: HeldEntry, merge: Merge, fresh: readonly Records[]): Promise<TypedTable | undefined> {
    const { sections, shape, typingNotices } = tableDetails(base.metadata);
    const layout = sections[0]?.layout;
    const isJson = [...sections, ...fresh].every((part) => part.layout.kind === 'json' || part.rows === 0);
    // How a date or a CSV cell is read can depend on any other.
    if (!layout || !isJson || this.#task.spec.read.dateformat !== undefined) return undefined;
    if (base.metadata.rowCount < PATCHED_ROWS || countRows(fresh) > base.metadata.rowCount) return undefined;
    const sample = { layout, rows: merge.sampleRows, stored: merge.sample.close(), notices: [] };
    const typed = await this.#reader.finish([[sample, ...fresh]]).catch((error: unknown) => {
      // It may be the sample's fault, such as a lack of what COLUMNS names. If not, it comes again with every row.
      if (!(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
    });
    const found = typed && [shapeOf(typed), this.#services.reporter.redactNotices(typed.notices)];
    if (!typed || JSON.stringify(found) !== JSON.stringify([shape, typingNotices])) return undefined;
    const patch = { base: base.heldPath, outdated: merge.outdated, additions: typed.path, skipped: sample.rows };
    const patched = await patchTable(patch, this.#destination);
    const rowCount = base.metadata.rowCount + merge.added - merge.removed;
    return patched?.rows === rowCount ? { ...typed, path: patched.path, rowCount } : undefined;
  }

  async #renew(base: HeldEntry, entry: NewEntry | undefined, details: Update['details']): Promise<void> {
    if (!entry) return;
    await this.#services.cache.tables.renew(base, {
      ...durable(entry),
      details: { ...tableDetails(base.metadata), ...details },
    });
    this.#services.storedKeys.add(entry.key);
  }

  #collisions({ collisions }: Merge): Notice[] {
    if (collisions === 0) return [];
    const key = this.#clause.key.map(formatJsonPath).join(', ');
    const message = `${counted(collisions, 'record')} had the key and cursor of another in the same response, and only the last was kept. If they differ, add to the key (${key}) what tells them apart`;
    return [{ level: 'warning', message }];
  }

  #unfiltered(): Notice {
    const message = `The API sent records from long before the value in ${formatTarget(this.#clause.target)}, so it may be ignoring it. The table is right, but updates are no faster. Check the name and the format`;
    return { level: 'warning', message, affectsRows: false };
  }

  async #losses(merge: Merge, replaced: HeldEntry): Promise<Notice[]> {
    const count = await merge.countAbsent(this.recordsOf(replaced));
    const message = `Loading the table anew dropped ${counted(count, 'row')} that the API no longer has`;
    return count > 0 ? [{ level: 'warning', message, affectsRows: false }] : [];
  }

  /** A table that this source probably had before its credential or a clause changed. */
  async #siblings(entry: NewEntry | undefined): Promise<Notice[]> {
    if (!entry) return [];
    const { spec, requests } = this.#task;
    this.#others ??= this.#services.cache.inventory.list().then((listed: ListedEntry[]) => {
      const own = new Set(requests.map(({ key }) => key));
      return listed.map(({ metadata }) => metadata).filter(({ key, durable }) => durable && !own.has(key));
    });
    const address = (url: string | null): string | undefined => url?.replace(/\?.*/, '');
    const old = (await this.#others).find(
      ({ name, url }) =>
        url === entry.url || (!spec.forEach && name === entry.name && address(url) === address(entry.url)),
    );
    if (!old) return [];
    const key = shortKey(old.key);
    const message = `This starts a new table, since a credential or clause differs from that of ${old.name} [${key}], which has ${counted(old.rowCount, 'row')}. That one stays until sqlx cache rm ${key}`;
    return [{ level: 'warning', message, affectsRows: false }];
  }
}

/** Whether an object was a list of one has been decided, and is not decided again. */
function settled(part: Records): Records {
  return part.layout.kind === 'json' && part.layout.asSingleton
    ? { ...part, layout: { ...part.layout, asSingleton: undefined } }
    : part;
}

/** A response of `{}`, which is read as one row. */
function isEmptyObject(part: Part): boolean {
  const record = part.found === 'object' && part.rows === 1 ? part.record(0) : undefined;
  return record?.kind === 'object' && record.length === 0;
}

function hasEveryPage({ paging, isCapped, details }: Download): boolean {
  const isWarned = details.notices.some(({ level, affectsRows = true }) => level === 'warning' && affectsRows);
  return paging !== undefined && !details.isSkipped && !isCapped && !isWarned;
}

function heldBack({ details }: Download): Notice {
  const cause = details.missing
    ? 'The request got 404 Not Found, so its rows are as they were'
    : 'This load may have missed rows';
  return {
    level: details.missing ? 'warning' : 'note',
    message: `${cause}, and the next update will ask for the same changes again`,
  };
}

function distinct(notices: readonly Notice[]): Notice[] {
  return [...new Map(notices.map((notice) => [notice.message, notice])).values()].slice(0, 20);
}
