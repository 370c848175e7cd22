// A column that is all NULL has no type, so that it fits any use. DuckDB would write it as INTEGER, which refuses the text
// that a later load brings, so it is written as VARCHAR.
import { quoteName } from '../../duckdb/quote.js';
import { Sql } from '../../transpile/emit.js';
import type { Edit } from '../../transpile/plan.js';
import type { Range } from '../../transpile/syntax/token-list.js';
import type { QueryServices } from '../tables/local-tables.js';
import type { OpenStatement } from './open-statement.js';

/** The edits that give such columns their type in a CREATE TABLE … AS or a COPY (…) TO. */
export async function textForNulls(open: OpenStatement, services: QueryServices): Promise<Edit[]> {
  const { tokens, verb, creates } = open.statement;
  const at = creates?.kind === 'TABLE' ? tokens.find(tokens.all, (key) => key === 'AS') : tokens.length;
  const query = verb === 'COPY' && tokens.key(1) === '(' ? tokens.inside(1) : { from: at + 1, to: tokens.length };
  const names = query.from < query.to ? await untypedColumns(open, query, services) : [];
  if (names.length === 0) return [];
  const { start, end } = tokens.span(query);
  const casts = names.map((name) => `NULL::VARCHAR AS ${quoteName(name)}`).join(', ');
  return [
    { span: { start, end: start }, text: `SELECT * REPLACE (${casts}) FROM (` },
    { span: { start: end, end }, text: '\n)' },
  ];
}

/** The names of the columns of a query in the statement that have no type. */
export async function untypedColumns(open: OpenStatement, query: Range, services: QueryServices): Promise<string[]> {
  const { statement, sql, bind } = open;
  const { tokens, ctes } = statement;
  const tables = [...sql.sources.values(), ...sql.cachedTables, ...services.localTables.all];
  if (!tables.some(({ isOpen, table }) => isOpen || table.shape.untypedColumns.length > 0)) return [];
  if (tokens.key(query.from) === '(' && tokens.partner(query.from) === query.to - 1)
    return untypedColumns(open, tokens.inside(query.from), services);
  // Only `typeof` tells such a column from an INTEGER, and only inside the query's own WITH.
  const whole = tokens.span(query);
  const first = tokens.key(query.from) === 'WITH' ? ctes.find(({ span }) => span.start > whole.start) : undefined;
  const body = { start: first?.list.members.at(-1)?.span.end ?? whole.start, end: whole.end };
  const before = 'SELECT system.main.typeof(COLUMNS(q.*)) FROM (SELECT 1) LEFT JOIN (FROM (';
  return bind(
    () => sql.standalone(Sql.join(before, sql.emit(body), '\n) LIMIT 0) q ON true'), [body]),
    async (database, { text }) => {
      const [types = []] = await database.rows(text);
      return (await database.describe(text)).flatMap(({ name }, index) => (types[index] === '"NULL"' ? name : []));
    },
    // A query that does not bind by itself, as one that ends WITH NO DATA, is left to its statement.
  ).catch(() => []);
}
