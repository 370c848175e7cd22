import type { Database } from '../../duckdb/database.js';
import { executeAtOnce, type Relation } from '../../duckdb/relation.js';
import { reach } from '../../transpile/dependencies.js';
import type { Sql } from '../../transpile/emit.js';
import { words } from '../../transpile/syntax/token-list.js';
import type { Services } from '../services.js';
import { inScript, type StatementSql } from '../tables/statement-sql.js';

/** The added LIMIT is one more. Up to this one DuckDB would sort in another way, which may put ties in another order. */
const MOST_ROWS = 5000;
const LIMITS = words('LIMIT OFFSET FETCH');

/**
 * A server's short cut for a query over small sources, where planning takes longer than running. A LIMIT keeps the
 * result small. It gives nothing if the query has many rows after all, and the query then runs in the usual way.
 */
export async function executeSmall(
  { statement, sources }: StatementSql,
  emitted: Sql,
  database: Database,
  { isConfined, definitions }: Services,
): Promise<Relation | undefined> {
  // After other statements, a query may have effects that must not happen twice, as `nextval` has.
  if (!isConfined || statement.verb !== 'SELECT' || definitions.isAltered) return undefined;
  const read = reach(statement, statement.span);
  const rows = read.sources.reduce((sum, source) => sum + (sources.get(source)?.table.rowCount ?? Infinity), 0);
  if (read.outside.length > 0 || read.sources.length === 0 || rows > MOST_ROWS) return undefined;

  const { tokens } = statement;
  const limitAt = tokens.find(tokens.all, (key) => LIMITS.has(key));
  const isLimited =
    limitAt === tokens.length - 2 && tokens.key(limitAt) === 'LIMIT' && Number(tokens.key(limitAt + 1)) <= MOST_ROWS;
  if (limitAt < tokens.length && !isLimited) return undefined;
  const sql = emitted.text;
  const limited = isLimited ? sql : `${sql}\nLIMIT ${MOST_ROWS + 1}`;
  return executeAtOnce(database, { sql, limited, mostRows: MOST_ROWS }, (error) => inScript(error, emitted, statement));
}
