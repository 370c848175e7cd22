import { queryKey } from '../../cache/key-shape.js';
import { SqlxError } from '../../core/error.js';
import { quoteName } from '../../duckdb/quote.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql } from '../../transpile/emit.js';
import type { CacheSite } from '../../transpile/plan.js';
import { contains } from '../../transpile/syntax/token-list.js';
import type { Evaluator } from '../tables/evaluator.js';
import type { QueryServices } from '../tables/local-tables.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { Inputs } from './inputs.js';
import { loadCachedRows, type ResolvedSite, Uncacheable, withNames } from './query-entry.js';

const UNRESOLVED_NAME = /^Binder Error: (?:Referenced (?:column|table)|.* does not have a column)/;

/** A CTE, a subquery or a whole result, kept as one table. */
export async function resolveQuery(
  site: CacheSite,
  evaluator: Evaluator,
  services: QueryServices,
): Promise<ResolvedSite> {
  const { statement } = evaluator;
  const { tokens } = statement;
  const [content, whole] = [tokens.span(site.content), tokens.span(site.whole)];
  const reached = reach(statement, content);
  const cycle = reached.ctes.filter(({ body }) => contains(body, whole));
  const own = cycle.find(({ name }) => site.level === 'CTE' && name === site.name);
  if (cycle.length > (own ? 1 : 0)) throw new Uncacheable('it reads a recursive CTE that is still being worked out');
  if (tokens.key(site.whole.from - 2) === 'ARRAY')
    throw new Uncacheable('ARRAY(…) takes its order from the query itself');
  if (own) await Promise.all(reached.sources.map((source) => evaluator.loadSource(source)));
  else await evaluator.loadInputs(content);
  if (reached.sources.some((source) => evaluator.sql.sources.get(source)?.isOpen))
    throw new Uncacheable('it reads an empty response');

  const itself = own && Sql.join(`FROM ${quoteName(own.name)}`);
  const query = (): Sql => evaluator.sql.standalone(itself ?? evaluator.sql.emit(content), [content]);
  const bind = async (): Promise<string[]> => {
    const columns = await evaluator
      .bind(query, (database, sql) => database.describe(sql.text))
      .catch((error: unknown) => unbound(evaluator, site, error));
    return columns.map(({ name }) => name);
  };
  const database = await services.queryDatabase();
  const keyed = evaluator.sql.forKey((emit) => itself ?? emit(content), [content]);
  const inputs = await Inputs.of(keyed, { statement }, services).catch(async (error: unknown) => {
    // A query that is wrong, or correlated, is reported as that.
    if (error instanceof Uncacheable) await bind();
    throw error;
  });

  const compute = async () => {
    const names = await bind();
    await inputs.checkFunctions();
    if (inputs.collates && site.level !== 'RESULT') throw new Uncacheable('Parquet would lose its collation');
    const layout = await layOutRows(database, query().text);
    if (layout.inexact !== undefined) throw new Uncacheable(`Parquet cannot keep the type of ${layout.inexact}`);
    return { table: await storeRows(database, query().text, layout, services), names };
  };
  const key = queryKey(site.level, inputs.key);
  const { rows, status } = await loadCachedRows(site, { key, inputs, compute }, services);
  if (!rows) return { status };
  const named = { name: site.name, table: rows.table, nulls: new Map(), isOpen: false };
  return { status, replacement: { named, sql: (write) => withNames(write(named.table, named.nulls), rows) } };
}

/** Tells a query that needs the one around it from one that is simply wrong, which is left for the statement to report. */
async function unbound(evaluator: Evaluator, site: CacheSite, error: unknown): Promise<never> {
  if (!(error instanceof SqlxError) || error.code !== 'SQL') throw error;
  const { statement } = evaluator;
  const whole = (): Sql => evaluator.sql.emit(statement.span);
  await evaluator
    .bind(whole, (database, sql) => database.bindOnly(sql.text))
    .catch(() => Promise.reject(new Uncacheable('')));
  if (!UNRESOLVED_NAME.test(error.message)) throw error;
  throw new SqlxError(
    'SQL',
    `A correlated ${site.level === 'CTE' ? 'CTE' : 'subquery'} cannot be cached: it reads a column of the query around it`,
    {
      span: error.span ?? statement.tokens.spanAt(site.content.to),
      hint: "Remove CACHE, cache the query around it, or use CACHED((SELECT …), '1h') to keep its value for each row.",
    },
  );
}
