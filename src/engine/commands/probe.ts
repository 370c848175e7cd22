import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { formatPagination } from '../../fetch/paging/format-clause.js';
import { unpacked } from '../../ingest/part.js';
import type { Run } from '../script/open-run.js';
import { download } from '../source/download.js';
import { encodeTable } from '../source/entry-store.js';
import { openStatement } from '../statement/open-statement.js';
import { tableSql } from '../tables/table.js';

/** What the first pages of a source show. */
export interface Sample {
  /** The clauses that the two AUTOs came to. */
  readonly recordsClause?: string;
  readonly pagingClause?: string;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly rows: number;
  readonly pages: number;
  readonly hasNextPage: boolean;
  /** As the API states the total, or as it follows from that and the size of a page. */
  readonly total?: number;
  readonly totalPages?: number;
  readonly warnings: readonly Notice[];
}

/** Downloads the script's one source, without the cache. */
export async function sampleSource({ plan, services }: Run): Promise<Sample> {
  const [statement] = plan.statements;
  const source = statement?.sources[0];
  const task = source && (await openStatement(statement, services).sources.open(source));
  const request = task?.requests[0];
  if (!request) throw new SqlxError('USAGE', 'Only an http: or https: URL can be probed');
  const downloaded = await download(request, task, services).finally(() => task.progress.end());
  if (downloaded === 'not modified') throw new SqlxError('FETCH', 'The server answered 304 Not Modified, with no data');
  const { parts, paging } = downloaded;
  const { rows: table, notices } = await encodeTable(downloaded, await task.reader(), services);
  const database = await services.queryDatabase();
  const described = table.shape.columns.length > 0 ? await database.rows(`DESCRIBE ${tableSql(table)}`) : [];
  const pageSize = Math.max(0, ...parts.map(({ items }) => items));
  const total = paging?.total?.value;
  return {
    recordsClause: unpacked(parts)
      .map(({ layout }) => ('clause' in layout ? layout.clause : undefined))
      .find(Boolean),
    pagingClause: paging?.found && formatPagination(paging.found),
    columns: described.map(([name, type]) => ({ name: String(name), type: String(type) })),
    rows: table.rowCount,
    pages: parts.length,
    hasNextPage: paging?.next !== undefined,
    total,
    totalPages: paging?.totalPages?.value ?? (total && pageSize ? Math.ceil(total / pageSize) : undefined),
    warnings: notices.filter(({ level }) => level === 'warning'),
  };
}
