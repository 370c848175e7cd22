import type { Database } from '../../duckdb/database.js';
import type { QueryError } from '../../duckdb/query-error.js';
import type { Sql } from '../../transpile/emit.js';
import type { WebSource } from '../../transpile/plan.js';
import type { StatementSql } from '../tables/statement-sql.js';
import type { NamedTable } from '../tables/table.js';

/** SQL that DuckDB could not bind, with all that a repair may look at or change. */
export interface BindFailure {
  readonly error: QueryError;
  /** Where in the script it is. */
  readonly offset?: number;
  /** Emits the SQL again, with the repairs made since. */
  build(): Sql;
  readonly statementSql: StatementSql;
  readonly tables: readonly NamedTable[];
  readonly database: Database;
  /** Loads the whole of a source, if only a part has been. `isOwn` if it is the statement itself that failed. */
  widen(source: WebSource, reason: string, isOwn: boolean): Promise<boolean>;
}
