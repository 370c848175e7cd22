import { SqlxError } from '../core/error.js';
import type { Database } from '../duckdb/database.js';
import { Sql } from '../transpile/emit.js';
import { valuesOf } from '../transpile/logins.js';
import type { Plan, Statement } from '../transpile/plan.js';

/** Has DuckDB parse every statement, and every expression in a Web CTE. */
export async function checkSyntax(plan: Plan, database: Database): Promise<void> {
  for (const statement of plan.statements) {
    for (const sql of piecesOf(statement, plan.text)) {
      await database.checkSyntax(sql.text).catch((error: unknown) => {
        throw inScript(error, sql, statement);
      });
    }
    // An extension may bring syntax of its own.
    if (statement.verb === 'LOAD') return;
  }
}

function piecesOf(statement: Statement, text: string): Sql[] {
  const edits = [...statement.edits, ...statement.sources.map(({ body }) => ({ span: body, text: 'SELECT 1' }))];
  const inner = statement.sources.flatMap(({ web }) => [
    ...valuesOf(web)
      .filter(({ kind }) => kind === 'expression')
      .map(({ span }) => Sql.join('SELECT (', Sql.edited(text, span, edits), ')')),
    ...(web.forEach ? [Sql.edited(text, web.forEach.query, edits)] : []),
  ]);
  return [Sql.edited(text, statement.span, edits), ...inner];
}

/** Moves the span of DuckDB's error from the SQL that was sent into the script. */
export function inScript(error: unknown, sql: Sql, statement: Statement): unknown {
  if (!(error instanceof SqlxError) || error.code !== 'SQL') return error;
  const start = (error.span && sql.origin(error.span.start)) ?? sql.start ?? statement.span.start;
  return error.with({ span: { start, end: start } });
}
