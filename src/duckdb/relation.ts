import { duckdb, type Result } from './binding.js';
import { type Database, parse, preparedColumns } from './database.js';
import { QueryError } from './query-error.js';
import { quoteName } from './quote.js';
import { type Relation, resultColumns, StatementRelation } from './statement-relation.js';

export type { Relation };

export interface TableColumn {
  readonly name: string;
  /** As SQL. */
  readonly type: string;
}

/**
 * Runs one of the user's statements, and gives its rows if it has any. A query is only bound here, and runs when it is
 * consumed. A failure, now or then, is thrown as `explainError` of a `QueryError` whose span is into `sql`.
 */
export async function execute(
  database: Database,
  sql: string,
  explainError: (error: unknown) => unknown,
): Promise<Relation | undefined> {
  try {
    return await database.call(sql, async (connection) => {
      const { statements, count } = await parse(connection, sql);
      // Either there is only a comment, or a syntax error, whose position only `query` reports.
      if (count === 0) await duckdb.query(connection, sql);
      let relation: Relation | undefined;
      for (let index = 0; index < count; index++) {
        const prepared = await duckdb.prepare_extracted_statement(connection, statements, index);
        const type = duckdb.prepared_statement_type(prepared);
        const statement = { database, sql, explainError, isPlan: type === duckdb.StatementType.EXPLAIN };
        // A query with parameters has no types yet, and running it says what is missing.
        if (type === duckdb.StatementType.SELECT && index === count - 1 && duckdb.nparams(prepared) === 0) {
          const rows = { kind: 'bound', prepared, isExpanded: count > 1 } as const;
          return new StatementRelation(statement, preparedColumns(prepared), rows);
        }
        try {
          const result = await duckdb.execute_prepared(prepared);
          if (!hasRows(result)) continue;
          relation = new StatementRelation(statement, resultColumns(result), { kind: 'held', result });
        } finally {
          duckdb.destroy_prepare_sync(prepared);
        }
      }
      return relation;
    });
  } catch (error) {
    throw explainError(error);
  }
}

/**
 * Runs a query in one step, which halves the cost of a small one: DuckDB plans a prepared query anew when it runs it.
 * Such a result is held whole, so `limited` is `sql` with a LIMIT. Undefined if that does not parse, or gives more than
 * `mostRows`. Any other failure is thrown as a `QueryError`.
 */
export async function executeAtOnce(
  database: Database,
  { sql, limited, mostRows }: { readonly sql: string; readonly limited: string; readonly mostRows: number },
  explainError: (error: unknown) => unknown,
): Promise<Relation | undefined> {
  const result = await database
    .call(limited, (connection) => duckdb.query(connection, limited))
    .catch((error: unknown) => {
      if (!(error instanceof QueryError) || error.fields.exception_type !== 'Parser') throw error;
    });
  if (!result || duckdb.row_count(result) > mostRows) return undefined;
  const rows = { kind: 'held', result, isQuery: true } as const;
  return new StatementRelation({ database, sql, explainError, isPlan: false }, resultColumns(result), rows);
}

/** CHECKPOINT and the PRAGMAs that set something claim a result: an empty column named Success. */
function hasRows(result: Result): boolean {
  if (duckdb.result_return_type(result) !== duckdb.ResultType.QUERY_RESULT) return false;
  return duckdb.row_count(result) > 0 || duckdb.column_count(result) > 1 || duckdb.column_name(result, 0) !== 'Success';
}

/** Makes or replaces a temporary table. Each value is null, or is cast from its text. */
export async function createTable(
  database: Database,
  name: string,
  columns: readonly TableColumn[],
  rows: readonly (readonly unknown[])[],
): Promise<void> {
  const definitions = columns.map((column) => `${quoteName(column.name)} ${column.type}`);
  await database.run(`CREATE OR REPLACE TEMP TABLE ${quoteName(name)} (${definitions.join(', ')})`);
  await database.call('', async (connection) => {
    const appender = duckdb.appender_create_ext(connection, 'temp', 'main', name);
    for (const row of rows) {
      for (let index = 0; index < columns.length; index++) {
        const value = row[index];
        if (value === null || value === undefined) duckdb.append_null(appender);
        else duckdb.append_varchar(appender, String(value));
      }
      duckdb.appender_end_row(appender);
    }
    duckdb.appender_close_sync(appender);
  });
}

/** Rows from outside DuckDB, such as a listing, ready for any output format. */
export async function relationOf(
  database: Database,
  columns: readonly TableColumn[],
  rows: readonly (readonly unknown[])[],
): Promise<Relation> {
  const name = '__sqlx_listing__';
  await createTable(database, name, columns, rows);
  const sql = `FROM temp.main.${name}`;
  const result = await database.call(sql, (connection) => duckdb.query(connection, sql));
  await database.run(`DROP TABLE temp.main.${name}`);
  const statement = { database, sql: '', explainError: (error: unknown) => error, isPlan: false };
  return new StatementRelation(statement, resultColumns(result), { kind: 'held', result });
}
