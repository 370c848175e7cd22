import type { EntryMetadata, HeldEntry } from '../../../cache/entry.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import type { Notice } from '../../../core/notice.js';
import { verdictOf } from '../../../core/verdict.js';
import { reconcile } from '../../../ingest/formats/json/reconcile.js';
import { Merge } from '../../../ingest/merge/merge.js';
import { type Selection, selectedRecords } from '../../../ingest/merge/selection.js';
import { recordsIn } from '../../../ingest/merge/table-file.js';
import { countRows, type Part, type Records, unpacked } from '../../../ingest/part.js';
import type { Spool } from '../../../ingest/spool/spool.js';
import type { SourceSpec } from '../../../transpile/plan.js';
import type { Changes } from '../../report/cache-status.js';
import type { SentRequest } from '../entry-store.js';
import type { Download } from '../types.js';
import { isUnasked } from './since.js';
import {
  clauseAmong,
  recordsAt,
  type StoredTable,
  type TableDetails,
  tableDetails,
  watermarkOf,
} from './stored-table.js';
import * as say from './update-notices.js';
import { WatermarkTracker } from './watermark.js';

/** A download, matched with the table that it updates or replaces. */
export interface Match {
  readonly merge: Merge;
  /** The download is all that the API had to give. */
  readonly isWhole: boolean;
  /** The versions that the new one follows. */
  readonly parents: readonly EntryMetadata[];
  /** The request's stored table, if the match began with just its records. */
  readonly intact?: HeldEntry;
  /** Absent for a first load, and for a whole load that replaces the table. */
  readonly changes?: Changes;
  /** The stored records that stay. */
  readonly kept: readonly Selection[];
  /** The records that are new or changed. */
  readonly fresh: readonly Records[];
  /** Its notices hold until the next update, and are not yet masked. */
  readonly details: Omit<TableDetails, 'sections'>;
  /** These are said only this once. */
  readonly passing: readonly Notice[];
}

export interface MatchContext {
  readonly spec: SourceSpec;
  readonly clause: Incremental;
  readonly spool: Spool;
  readonly now: number;
}

export function recordsOf({ heldPath, metadata }: HeldEntry): Records[] {
  return recordsIn(heldPath, tableDetails(metadata).sections);
}

export function arrivedRecords({ parts }: Download): Records[] {
  return unpacked(parts.filter((part) => !isEmptyObject(part))).map(settled);
}

/** Only a whole load replaces a table. A `--refresh` that may have missed rows is merged, as an update is. */
export async function matchDownload(
  download: Download,
  { request, entry: old, isUpdate }: SentRequest<StoredTable>,
  { spec, clause, spool, now }: MatchContext,
): Promise<Match> {
  const before = old && tableDetails(old.metadata);
  const rows = countRows(download.parts);
  const isDoubted = verdictOf(download.details.notices).kind !== 'whole';
  const isFull = !spec.pagination && !isDoubted && download.paging?.isFull && rows >= (before?.mostRows ?? 0);
  // An empty body says that nothing has changed, but is too little to say that every row is gone.
  const isBlank = old !== undefined && !isUpdate && download.parts.every(({ layout }) => layout.kind === 'empty');
  const isWhole = !isDoubted && !isFull && !isBlank && hasEveryPage(download);
  const base = isUpdate || !isWhole || old?.metadata.key !== request.key ? old : undefined;
  const copies = base ? [base, ...base.branches] : [];
  const previous = base && watermarkOf(base);
  const { kind } = download.paging?.found ?? spec.pagination ?? {};
  const load = {
    clause,
    previous,
    previousAt: base?.metadata.createdAt,
    beganAt: Math.min(download.startedAt, download.serverStartedAt ?? Infinity),
    seconds: Math.max(0, now - download.startedAt) / 1000,
    mayShift: kind !== 'cursor',
  };

  let own = base ? recordsOf(base) : [];
  for (const branch of base?.branches ?? []) {
    const order = new WatermarkTracker({ ...load, previousAt: now });
    const both = new Merge(own, recordsOf(branch), clause, spool);
    await both.indexArrived(order);
    own = [...(await selectedRecords(await both.matchStored(order), spool)), ...(await both.freshRecords())];
  }
  const parts = unpacked(download.parts.filter((part) => !base || !isEmptyObject(part)));
  const [stored = [], arrived = []] = reconcile<Records>([own, parts], spool);
  const tracker = new WatermarkTracker(load);
  const merge = new Merge(stored, arrived.map(settled), clause, spool);
  await merge.indexArrived(tracker);
  const kept = await merge.matchStored(tracker);

  const missing = download.details.missing && countRows(stored) === 0;
  const hasEveryRow = merge.matched === countRows(stored);
  const notices = [
    ...download.details.notices,
    ...(isFull ? [say.looksFull(rows)] : []),
    ...say.repeatedKeys(await merge.repeats(), clause),
    ...(isWhole || missing || request.lifetime.seconds === 0 ? [] : [say.heldBack(download, !isUpdate && !!old)]),
    ...(isUpdate && previous && isUnasked(tracker.lowest, hasEveryRow, previous, clause)
      ? [say.cursorIgnored(clause)]
      : []),
  ];
  const passing = [
    ...(base?.branches ?? []).flatMap(({ metadata }) => (metadata.key === request.key ? say.mergedCopy(metadata) : [])),
    ...say.withoutCursor(merge.undated, clause),
    ...(old && !base ? say.dropped(await merge.countAbsent(recordsOf(old))) : []),
  ];
  const details = {
    origins: [
      ...new Set([...copies.flatMap(({ metadata }) => tableDetails(metadata).origins), ...download.details.origins]),
    ],
    noStore: false,
    missing,
    isSkipped: download.details.isSkipped,
    discovered: download.details.discovered ?? before?.discovered,
    notices,
    watermark: isWhole ? tracker.finish() : previous,
    recordsAt: (old && recordsAt(old.metadata)) ?? clauseAmong(arrived),
    mostRows: spec.pagination ? undefined : Math.max(rows, before?.mostRows ?? 0),
    family: request.table?.family,
    isNamed: clause.name !== undefined || undefined,
    adopted: base && before?.adopted,
  };
  const parents = (old && !base ? [old] : copies).map(({ metadata }) => metadata);
  const intact = base?.metadata.key === request.key && copies.length === 1 ? base : undefined;
  const changes = base && { added: merge.added, changed: merge.changed, removed: merge.removed };
  return { merge, isWhole, parents, intact, changes, kept, fresh: await merge.freshRecords(), details, passing };
}

function hasEveryPage({ paging, isCapped, details, parts }: Download): boolean {
  const isCut = verdictOf(parts.flatMap(({ notices }) => notices)).kind === 'broken';
  return paging !== undefined && !paging.isLimited && !details.isSkipped && !isCapped && !isCut;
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
