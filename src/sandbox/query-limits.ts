import { formatDuration } from '../core/duration.js';
import { SqlxError } from '../core/error.js';
import { formatBytes } from '../core/quantity.js';

/** What `--query-timeout` and `--query-memory` allow one query. */
export interface QueryLimits {
  readonly seconds?: number;
  readonly memoryBytes?: number;
}

export function overTime(seconds: number): SqlxError {
  return new SqlxError('QUERY_TIMEOUT', `The query ran past the server's limit of ${formatDuration(seconds)}`, {
    hint: 'Ask for less, or run it with sqlx run. The limit is the --query-timeout of sqlx serve.',
  });
}

/** Names the server's limit in place of DuckDB's advice, which is to change settings that a query cannot change. */
export function explainMemory(error: SqlxError, { memoryBytes }: QueryLimits): SqlxError {
  if (memoryBytes === undefined || !/^(?:[^'"\n]*: )?Out of Memory Error: /.test(error.message)) return error;
  return new SqlxError('QUERY_MEMORY', `The query needs more than the server's limit of ${formatBytes(memoryBytes)}`, {
    source: error.source,
    hint: 'Ask for less, or run it with sqlx run. The limit is the --query-memory of sqlx serve.',
  });
}
