import type { Span } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import type { Sql } from '../../transpile/emit.js';
import type { Statement, WebSource } from '../../transpile/plan.js';
import type { Scan } from './scan.js';
import type { StatementSql } from './statement-sql.js';
import type { Table } from './table.js';

/** The one way back up to SQL, for a source whose clauses hold expressions and for a query that is to be cached. */
export interface Evaluator {
  readonly statement: Statement;
  readonly sql: StatementSql;
  /** What the statement needs of a source. */
  scanOf(source: WebSource): Promise<Scan>;
  /** Gets those rows of a source, once. */
  loadSource(source: WebSource): Promise<Table>;
  /** Gets the rows of every source, and of every query with CACHE, that these spans read. */
  loadInputs(...spans: Span[]): Promise<void>;
  /**
   * Hands `use` the SQL that `build` emits, again after each failure to bind that can be repaired. Nothing has run by
   * then, so a second try is safe. Any other error of DuckDB's is thrown with its span in the script.
   */
  bind<T>(build: () => Sql, use: (database: Database, sql: Sql) => Promise<T>): Promise<T>;
}
