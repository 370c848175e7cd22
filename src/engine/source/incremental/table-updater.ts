import type { Entry, HeldEntry } from '../../../cache/entry.js';
import type { DamagedTable } from '../../../cache/history/damaged-table.js';
import type { TableDescription } from '../../../cache/history/history.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import { SqlxError } from '../../../core/error.js';
import { distinctNotices, type Notice } from '../../../core/notice.js';
import { verdictOf } from '../../../core/verdict.js';
import { withValue } from '../../../fetch/paging/target.js';
import type { HttpRequest } from '../../../fetch/request.js';
import type { ParquetTarget } from '../../../ingest/convert/write-piece.js';
import type { Merge } from '../../../ingest/merge/merge.js';
import { patchTable } from '../../../ingest/merge/patch-table.js';
import { selectedRecords, whole } from '../../../ingest/merge/selection.js';
import { writeTableFile } from '../../../ingest/merge/table-file.js';
import { countRows, type Records } from '../../../ingest/part.js';
import type { Reader, TypedTable } from '../../../ingest/reader.js';
import { Spool } from '../../../ingest/spool/spool.js';
import type { Services } from '../../services.js';
import { temporaryTable } from '../../tables/store-rows.js';
import { shapeOf, type Table } from '../../tables/table.js';
import { tableOfEntry } from '../../tables/through-cache.js';
import type { Encoded, NewEntry, SentRequest } from '../entry-store.js';
import type { Download, OpenSource } from '../types.js';
import { adopt } from './adoption.js';
import { type Match, matchDownload, recordsOf } from './match-download.js';
import { parseLocation } from './parse-location.js';
import type { RelatedTables } from './related-tables.js';
import { since } from './since.js';
import { type StoredTable, tableDetails, watermarkOf } from './stored-table.js';
import { profileKey } from './table-keys.js';

/** What looking up a source's tables has shown. */
export interface Lookups {
  readonly related: RelatedTables;
  /** By key, the damaged tables that `--refresh` is to replace. */
  readonly damaged: Map<string, DamagedTable>;
  /** As in `TableDetails`. */
  recordsAt?: string;
}

/** A match, with what is to be stored of it. */
interface Update extends Match {
  /** Absent if nothing is. */
  readonly entry?: NewEntry;
  /** The stored table, if no row of it has changed. */
  readonly unchanged?: HeldEntry;
  readonly outcome: Omit<Encoded<unknown>, 'rows'>;
}

/** A smaller table is typed anew in less time than it takes to find out whether it must be. */
const PATCHED_ROWS = 2048;

/** Merges the downloads of one INCREMENTAL source into its tables. */
export class TableUpdater {
  readonly recordsOf = recordsOf;
  readonly #destination: ParquetTarget;

  constructor(
    private readonly clause: Incremental,
    private readonly open: OpenSource,
    private readonly reader: Reader,
    private readonly lookups: Lookups,
    private readonly services: Services,
  ) {
    const spool = new Spool(services.workspace.folder, services.signal);
    this.#destination = { spool, compression: services.settings.cache.compression, database: services.ingestDatabase };
  }

  async narrow(request: HttpRequest, base: StoredTable | undefined): Promise<HttpRequest> {
    const { recordsAt } = this.lookups;
    // A quiet update may have records only beside the table's own list, which AUTO would take.
    if (recordsAt) this.reader.expectAt(parseLocation(recordsAt));
    // A header may be answered with 304, after which nothing would be merged.
    const isConditional = this.clause.target.kind === 'header' && base?.isDue;
    const value = await since(base && !isConditional ? watermarkOf(base) : undefined, this.clause, this.services);
    try {
      // A body with no place for the value fails on the first load, and not after it.
      const narrowed = withValue(request, this.clause, value ?? { kind: 'number', text: '0' });
      return { ...(value ? narrowed : request), isRead: true };
    } catch (error) {
      throw error instanceof SqlxError
        ? error.with({ message: error.message.replace('PAGINATE', 'INCREMENTAL') })
        : error;
    }
  }

  async updateRecords(
    download: Download,
    wanted: NewEntry | undefined,
    sent: SentRequest<StoredTable>,
  ): Promise<Encoded<readonly Records[]>> {
    const update = await this.#match(download, wanted, sent);
    const { entry, unchanged, kept, fresh, details, outcome } = update;
    const rows = [...(await selectedRecords(kept, this.#destination.spool)), ...fresh];
    if (unchanged) await this.#renew(unchanged, entry, details);
    else if (entry) {
      const { path, sections } = await writeTableFile(rows.map(whole), undefined, this.#destination.spool);
      const description = { ...entry, details: { ...details, sections }, rowCount: countRows(rows) };
      await this.#put({ ...description, content: 'records' }, path, update);
    }
    return { ...outcome, rows };
  }

  async updateTable(
    download: Download,
    wanted: NewEntry | undefined,
    sent: SentRequest<StoredTable>,
  ): Promise<Encoded<Table>> {
    const update = await this.#match(download, wanted, sent);
    const { merge, entry, intact, unchanged, outcome } = update;
    const { reporter } = this.services;
    // A response's own notices last until the next update, and those about the types for as long as the types do.
    const responseNotices = distinctNotices(update.fresh.flatMap(({ notices }) => notices)).slice(0, 20);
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
    if (unchanged) {
      const { typingNotices = [] } = tableDetails(unchanged.metadata);
      await this.#renew(unchanged, entry, describe(typingNotices));
      return result(tableOfEntry(unchanged), typingNotices);
    }

    const { spool } = this.#destination;
    const records = [...update.kept, ...fresh.map(whole)];
    const patched = intact && (await this.#patch(intact, merge, fresh));
    const typed = patched ?? (await this.reader.finish([await selectedRecords(records, spool)]));
    const table = { ...typed, shape: shapeOf(typed) };
    if (!entry) return result(temporaryTable(table), typed.notices);
    const { path, sections } = await writeTableFile(records, typed.path, spool);
    const details = { ...describe(typed.notices), shape: table.shape, sections };
    const stored = await this.#put({ ...entry, details, rowCount: typed.rowCount, content: 'parquet' }, path, update);
    return result(tableOfEntry({ ...stored, heldPath: path, release: () => {} }), typed.notices);
  }

  async #match(download: Download, wanted: NewEntry | undefined, sent: SentRequest<StoredTable>): Promise<Update> {
    const { services } = this;
    const { clock, reporter, policy } = services;
    const { request, isUpdate } = sent;
    const context = { spec: this.open.spec, clause: this.clause, spool: this.#destination.spool, now: clock() };
    const isNew = wanted !== undefined && sent.entry?.metadata.key !== request.key && policy.reuses !== 'own';
    const adoption = isNew ? await adopt(download, sent, this.lookups.related, context, services) : undefined;
    const old = adoption?.entry ?? sent.entry;
    const match = await matchDownload(download, { ...sent, entry: old }, context);
    const { isWhole, intact, changes } = match;
    const damage = this.lookups.damaged.get(request.key);
    if (damage && !isWhole)
      throw damage.with({ message: `${damage.message}. It stays, since this load may have missed rows` });
    // Only an update is sure to list deletions, and this load has not asked for those of another credential's table.
    const isBehind =
      isWhole && !!this.clause.deleted && adoption?.adopted.some((key) => key !== sent.entry?.metadata.key);
    const details = {
      ...match.details,
      ...(isBehind && old && { watermark: watermarkOf(old) }),
      adopted: adoption?.adopted ?? match.details.adopted,
      profileKey: match.details.isNamed ? undefined : profileKey(this.open.spec, request.outline, services),
      notices: reporter.redactNotices(match.details.notices),
    };
    const isFailedRefresh = old && !isUpdate && verdictOf(details.notices).kind === 'broken';
    const unchanged = Object.values(changes ?? {}).some(Boolean) ? undefined : intact;
    const notices = [...match.details.notices, ...match.passing, ...(adoption?.notices ?? [])];
    return {
      ...match,
      details,
      unchanged,
      entry: isFailedRefresh ? undefined : wanted,
      outcome: { notices, details, changes, isBehind },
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
    if (!layout || !isJson || this.open.spec.read.dateformat !== undefined) return undefined;
    if (base.metadata.rowCount < PATCHED_ROWS || countRows(fresh) > base.metadata.rowCount) return undefined;
    const sample = { layout, rows: merge.sampleRows, stored: merge.sample.close(), notices: [] };
    const typed = await this.reader.finish([[sample, ...fresh]]).catch((error: unknown) => {
      // It may be the sample's fault, such as a lack of what COLUMNS names. If not, it comes again with every row.
      if (!(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
    });
    const found = typed && [shapeOf(typed), this.services.reporter.redactNotices(typed.notices)];
    if (!typed || JSON.stringify(found) !== JSON.stringify([shape, typingNotices])) return undefined;
    const patch = { base: base.heldPath, outdated: merge.outdated, additions: typed.path, skipped: sample.rows };
    const patched = await patchTable(patch, this.#destination);
    const rowCount = base.metadata.rowCount + merge.added - merge.removed;
    return patched?.rows === rowCount ? { ...typed, path: patched.path, rowCount } : undefined;
  }

  async #put(description: TableDescription, file: string, { parents }: Update): Promise<Entry> {
    const { cache, storedKeys } = this.services;
    const stored = await cache.history.put(description, file, parents);
    storedKeys.add(description.key);
    // An unnamed table takes the place of those of earlier logins, or each login would leave a copy of it behind.
    const earlier = this.clause.name === undefined ? parents.filter(({ key }) => key !== description.key) : [];
    await cache.history.remove(earlier.map(({ key }) => key));
    for (const { key } of earlier) await cache.records.discard(key);
    return stored;
  }

  async #renew(base: HeldEntry, entry: NewEntry | undefined, details: Update['details']): Promise<void> {
    if (!entry) return;
    await this.services.cache.history.renew(base, entry.createdAt, details);
    this.services.storedKeys.add(entry.key);
  }
}
