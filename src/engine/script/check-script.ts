import type { SecuritySettings } from '../../config/settings.js';
import { SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import { checkUrl } from '../../fetch/policy/security.js';
import { Sql } from '../../transpile/emit.js';
import { demandedSources, loginsOf, valuesOf } from '../../transpile/logins.js';
import type { Plan, Statement } from '../../transpile/plan.js';
import { refuseExtensions } from '../statement/network-guard.js';
import { inScript } from '../tables/statement-sql.js';

/** Refuses what the security settings forbid, where that shows without running or fetching anything. */
export function checkSecurity({ statements }: Plan, security: SecuritySettings): void {
  if (security.allowedDomains.length === 0 && !security.requireHttps.value) return;
  for (const statement of statements) {
    checkWrittenUrls(statement, security);
    if (security.allowedDomains.length > 0) refuseExtensions(statement, security);
  }
}

/** Has DuckDB parse every statement, and every expression in a Web CTE. */
export async function checkSyntax(plan: Plan, database: Database): Promise<void> {
  // A declaration leaves no SQL.
  for (const statement of plan.statements.filter(({ declares }) => declares?.kind !== 'table')) {
    for (const sql of piecesOf(statement)) {
      await database.checkSyntax(sql.text).catch((error: unknown) => {
        throw inScript(error, sql, statement);
      });
    }
    // An extension may bring syntax of its own.
    if (statement.verb === 'LOAD') return;
  }
}

function piecesOf(statement: Statement): Sql[] {
  const { text } = statement;
  const edits = [...statement.edits, ...statement.sources.map(({ body }) => ({ span: body, text: 'SELECT 1' }))];
  const inner = statement.sources.flatMap(({ web }) => [
    ...valuesOf(web)
      .filter(({ kind }) => kind === 'expression')
      .map(({ span }) => Sql.join('SELECT (', Sql.edited(text, span, edits), ')')),
    ...(web.forEach && (!web.keys || web.keys.all) ? [Sql.edited(text, web.forEach.query, edits)] : []),
  ]);
  return [Sql.edited(text, statement.span, edits), ...inner];
}

function checkWrittenUrls(statement: Statement, security: SecuritySettings): void {
  for (const { name, web } of demandedSources(statement, loginsOf(statement))) {
    try {
      if (web.url.kind === 'text' && URL.canParse(web.url.text)) checkUrl(new URL(web.url.text), security);
    } catch (error) {
      throw error instanceof SqlxError ? error.with({ source: name, span: web.url.span }) : error;
    }
  }
}
