// A new table may go on from tables that another credential loaded. Only the records tell whether those are the same account's.
import type { EntryMetadata } from '../../../cache/entry.js';
import type { HistoryTable } from '../../../cache/history/history.js';
import type { Notice } from '../../../core/notice.js';
import { Merge } from '../../../ingest/merge/merge.js';
import type { Records } from '../../../ingest/part.js';
import type { Services } from '../../services.js';
import type { SentRequest } from '../entry-store.js';
import type { Download, SourceRequest } from '../types.js';
import { arrivedRecords, type MatchContext, recordsOf } from './match-download.js';
import type { RelatedTables } from './related-tables.js';
import { holdTable, type StoredTable, tableDetails } from './stored-table.js';
import * as say from './update-notices.js';
import { WatermarkTracker } from './watermark.js';

interface Adoption {
  /** The tables that are taken, as one with branches. */
  readonly entry?: StoredTable;
  readonly adopted: readonly string[];
  readonly notices: readonly Notice[];
}

/** For a request that has no table under its key. `own` is the one that its name is sure to mean, if any. */
export async function adopt(
  download: Download,
  { request, entry: own }: SentRequest<StoredTable>,
  related: RelatedTables,
  context: MatchContext,
  services: Services,
): Promise<Adoption> {
  const { name } = context.clause;
  const known = [...(own ? recordsOf(own) : []), ...arrivedRecords(download)];
  const taken: HistoryTable[] = own ? [own] : [];
  const notices = own ? [say.goesOnFrom(own.metadata)] : [];
  for (const key of await related.candidates(request)) {
    const table = key === own?.metadata.key ? undefined : await holdTable(key, () => false, services);
    if (!table) continue;
    const { metadata } = table;
    const evidence = await compare(table, known, context);
    // The warning of a new credential offers the table's own name, to a user whose newer table is then `own`.
    const isAskedFor = name === metadata.name || (own !== undefined && metadata.createdAt < own.metadata.createdAt);
    if (evidence === 'same' || (evidence === 'earlier' && isAskedFor)) {
      taken.push(table);
      notices.push(name === undefined ? say.renewed(metadata) : say.goesOnFrom(metadata, evidence !== 'same'));
    } else if (name !== undefined) notices.push(say.leftOut(metadata));
  }
  const [first, ...others] = taken.flatMap((table) => [table, ...table.branches]);
  return {
    entry: first && { ...first, branches: others },
    adopted: taken.map(({ metadata }) => metadata.key),
    notices: notices.length > 0 ? notices : await leftBehind(request, related, context),
  };
}

/**
 * A table is of the `same` account as some records if it has one of them, or has never had a row. If it ends before they begin,
 * it is only `earlier`. One that covers some of their time, and still has none of them, is `another` account's.
 */
async function compare(
  table: HistoryTable,
  records: readonly Records[],
  { clause, spool, now }: MatchContext,
): Promise<'same' | 'earlier' | 'another'> {
  const { watermark } = tableDetails(table.metadata);
  if (table.metadata.rowCount === 0 && !watermark) return 'same';
  const order = new WatermarkTracker({ clause, beganAt: now, seconds: 0, mayShift: false });
  const merge = new Merge(recordsOf(table), records, clause, spool);
  await merge.indexArrived(order);
  if (await merge.sharesRecord()) return 'same';
  return order.lowest > (watermark?.newest ?? Infinity) ? 'earlier' : 'another';
}

/** The warning that a first load does not go on with an older table. */
async function leftBehind(request: SourceRequest, related: RelatedTables, { clause }: MatchContext): Promise<Notice[]> {
  const [same]: (EntryMetadata | undefined)[] = clause.name === undefined ? await related.family(request) : [];
  const old = same ?? (await related.lookalike(request));
  return old ? [say.startsAnew(old, old === same)] : [];
}
