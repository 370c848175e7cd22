import type { EntryMetadata } from '../../../cache/entry.js';
import type { HistoryTable } from '../../../cache/history/history.js';
import type { Notice } from '../../../core/notice.js';
import type { FileSection } from '../../../ingest/merge/table-file.js';
import type { TableShape } from '../../tables/table.js';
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
  /** The table of the same family that was there when this one began. */
  readonly predecessor?: Pick<EntryMetadata, 'key' | 'createdAt'>;
  /** These two are absent under FOR EACH, whose records are typed together with the other requests'. */
  readonly shape?: TableShape;
  readonly typingNotices?: readonly Notice[];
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
