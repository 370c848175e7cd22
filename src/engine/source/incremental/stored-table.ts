import type { EntryFilter, EntryMetadata } from '../../../cache/entry.js';
import type { HistoryTable } from '../../../cache/history/history.js';
import type { Notice } from '../../../core/notice.js';
import type { FileSection } from '../../../ingest/merge/table-file.js';
import type { Services } from '../../services.js';
import type { TableShape } from '../../tables/table.js';
import { holdForRun } from '../../tables/through-cache.js';
import type { FoundEntry } from '../decide.js';
import type { ResponseDetails } from '../types.js';
import type { Watermark } from './watermark.js';

/** A request's table. If the request has a `name` and no table of it yet, this is one that it adopts. */
export type StoredTable = HistoryTable & FoundEntry;

/** The `details` of an INCREMENTAL table's record. docs/cache-format.md describes them. */
export interface TableDetails extends ResponseDetails {
  readonly sections: readonly FileSection[];
  /** Absent until a whole load has brought a record. */
  readonly watermark?: Watermark;
  /** The JSON_PATH clause that AUTO came to, by which every later response is read. */
  readonly recordsAt?: string;
  /** The most records that one unpaged response has had. A page with fewer is not full. */
  readonly mostRows?: number;
  readonly family?: string;
  readonly isNamed?: boolean;
  /** The keys of the unnamed tables whose rows this one took. */
  readonly adopted?: readonly string[];
  /** See the function of that name. A named table has none, so that no unnamed one takes its place. */
  readonly profileKey?: string;
  /** These two are absent under FOR EACH, whose records are typed together with the other requests'. */
  readonly shape?: TableShape;
  readonly typingNotices?: readonly Notice[];
}

/** Its files last as long as the run. A run that only explains reads the record alone. */
export async function holdTable(
  key: string,
  wanted: EntryFilter,
  services: Services,
): Promise<HistoryTable | undefined> {
  const { history } = services.cache;
  const table = services.policy.writes ? await history.get(key, wanted) : history.peek(key);
  const branches = table && 'branches' in table ? table.branches : [];
  return table && { ...holdForRun(table, services), branches: branches.map((each) => holdForRun(each, services)) };
}

export function tableDetails({ details }: EntryMetadata): TableDetails {
  return details as TableDetails;
}

/** Release 0.1 kept the clause only with the records. */
export function recordsAt(metadata: EntryMetadata): string | undefined {
  const details = tableDetails(metadata);
  return details.recordsAt ?? clauseAmong(details.sections);
}

export function clauseAmong(parts: readonly Pick<FileSection, 'layout'>[]): string | undefined {
  return parts.map(({ layout }) => ('clause' in layout ? layout.clause : undefined)).find(Boolean);
}

/** The earliest among a table and its branches, since one may still have a row that another has seen deleted. */
export function watermarkOf(table: HistoryTable): Watermark | undefined {
  return [table, ...table.branches]
    .map(({ metadata }) => tableDetails(metadata).watermark)
    .reduce((one, other) => one && other && (other.value < one.value ? other : one));
}
