import type { EntryMetadata } from '../../../cache/entry.js';
import type { Notice } from '../../../core/notice.js';
import type { FileSection } from '../../../ingest/merge/table-file.js';
import type { TableShape } from '../../tables/table.js';
import type { Lifespan } from '../../tables/through-cache.js';
import type { ResponseDetails } from '../types.js';
import type { Watermark } from './watermark.js';

/** The `details` of an INCREMENTAL table's entry. docs/cache-format.md describes them. */
export interface TableDetails extends ResponseDetails {
  readonly sections: readonly FileSection[];
  /** Absent until a whole load has brought a record. */
  readonly watermark?: Watermark;
  /** These two are absent under FOR EACH, whose records are typed together with the other requests'. */
  readonly shape?: TableShape;
  readonly typingNotices?: readonly Notice[];
}

export function tableDetails({ details }: EntryMetadata): TableDetails {
  return details as TableDetails;
}

/** It never expires in a store. A query judges its age by its own lifetime. */
export function durable<Entry extends Lifespan>(entry: Entry): Entry {
  return { ...entry, expiresAt: null, rule: 'INCREMENTAL', durable: true };
}
