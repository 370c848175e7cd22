import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { formatPagination } from '../../fetch/paging/format-clause.js';
import { unpacked } from '../../ingest/part.js';
import type { KnownColumn } from '../scan/known-columns.js';
import { columnsOf } from '../scan/part-loader.js';
import type { Services } from '../services.js';
import { download } from '../source/download.js';
import { encodeTable } from '../source/entry-store.js';
import type { OpenSource } from '../source/types.js';
import type { Table } from '../tables/table.js';

/** What the first pages of a source show. */
export interface Sample {
  readonly kind: 'rows';
  /** The clauses that the two AUTOs came to. */
  readonly recordsClause?: string;
  readonly pagingClause?: string;
  readonly table: Table;
  readonly columns: readonly KnownColumn[];
  readonly pages: number;
  readonly hasNextPage: boolean;
  /** As the API states the total, or as it follows from that and the size of a page. */
  readonly total?: number;
  readonly totalPages?: number;
  readonly warnings: readonly Notice[];
}

/** Downloads a source's first request, without the cache. */
export async function readSample(open: OpenSource | undefined, services: Services): Promise<Sample> {
  const request = open?.requests[0];
  if (!request) throw new SqlxError('USAGE', 'There is no http: or https: request to send');
  const downloaded = await download(request, open, services).finally(() => open.progress.end());
  if (downloaded === 'not modified') throw new SqlxError('FETCH', 'The server answered 304 Not Modified, with no data');
  const { parts, paging, details } = downloaded;
  if (details.missing) throw new SqlxError('FETCH', 'The API answered 404 Not Found', { status: 404 });
  const { rows: table, notices } = await encodeTable(downloaded, await open.reader(), services);
  const pageSize = Math.max(0, ...parts.map(({ items }) => items));
  const total = paging?.total?.value;
  return {
    kind: 'rows',
    recordsClause: unpacked(parts)
      .map(({ layout }) => ('clause' in layout ? layout.clause : undefined))
      .find(Boolean),
    pagingClause: paging?.found && formatPagination(paging.found),
    table,
    columns: await columnsOf(table, await services.queryDatabase()),
    pages: parts.length,
    hasNextPage: paging?.next !== undefined,
    total,
    totalPages: paging?.totalPages?.value ?? (total && pageSize ? Math.ceil(total / pageSize) : undefined),
    warnings: notices.filter(({ level }) => level === 'warning'),
  };
}
