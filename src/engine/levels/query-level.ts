import { queryKey } from '../../cache/key-shape.js';
import { type Span, SqlxError } from '../../core/error.js';
import { quoteName } from '../../duckdb/quote.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql } from '../../transpile/emit.js';
import type { CacheSite } from '../../transpile/plan.js';
import { contains } from '../../transpile/token-list.js';
import type { Scope } from '../scope.js';
import { layOutRows, storeRows } from '../store-rows.js';
import { surveyInputs } from './inputs.js';
import { type Computed, throughLevel, Uncacheable, withNames } from './kept-rows.js';
import type { Resolved } from './levels.js';

const UNRESOLVED_NAME = /^Binder Error: (?:Referenced (?:column|table)|.* does not have a column)/;

/** A CTE, a subquery or a whole result, kept as one table. */
export async function resolveQuery(scope: Scope, site: CacheSite): Promise<Resolved> {
  const { statement, run } = scope;
  const { tokens } = statement;
  const [content, whole] = [tokens.span(site.content), tokens.span(site.whole)];
  const reached = reach(statement, content);
  const cycle = reached.ctes.filter(({ body }) => contains(body, whole));
  const own = cycle.find(({ name }) => site.level === 'CTE' && name === site.name);
  if (cycle.length > (own ? 1 : 0)) throw new Uncacheable('it reads a recursive CTE that is still being worked out');
  if (tokens.key(site.whole.from - 2) === 'ARRAY')
    throw new Uncacheable('ARRAY(…) takes its order from the query itself');
  if (own) await Promise.all(reached.sources.map((source) => scope.sources.table(source)));
  else await scope.provide(content);
  if (reached.sources.some((source) => scope.sources.ready.get(source)?.isOpen))
    throw new Uncacheable('it reads an empty reply');

  const inner = (emit: (span: Span) => Sql): Sql => (own ? Sql.join(`FROM ${quoteName(own.name)}`) : emit(content));
  const query = (): Sql =>
    scope.alone(
      inner((span) => scope.emit(span)),
      [content],
    );
  const bind = async (): Promise<string[]> => {
    const columns = await scope
      .bound(query, (database, sql) => database.describe(sql.text))
      .catch((error: unknown) => unbound(scope, site, error));
    return columns.map(({ name }) => name);
  };
  await scope.catchUp?.();
  const keyed = scope.keyed(inner, [content]);
  const inputs = await surveyInputs(run, keyed);
  const obstacle =
    inputs.unknown ?? (inputs.collates && site.level !== 'RESULT' ? 'Parquet would lose its collation' : undefined);
  if (obstacle !== undefined) {
    await bind();
    throw new Uncacheable(obstacle);
  }

  const compute = async (): Promise<Computed> => {
    const names = await bind();
    const database = await run.database();
    const layout = await layOutRows(database, query().text);
    if (layout.inexact !== undefined) throw new Uncacheable(`Parquet cannot keep the type of ${layout.inexact}`);
    const table = await storeRows(run, database, query().text, layout);
    return { table, names, isSound: (await surveyInputs(run, keyed)).key === inputs.key };
  };
  const subject = {
    ...site,
    key: queryKey(site.level, inputs.key),
    lifetime: { seconds: site.seconds, rule: 'CACHE clause' },
  };
  const { rows, line } = await throughLevel(run, subject, compute);
  if (!rows) return { line };
  const named = { name: site.name, table: rows.table, nulls: new Map(), isOpen: false };
  return { line, replacement: { named, sql: (write) => withNames(write(named.table, named.nulls), rows) } };
}

/** Tells a query that needs the one around it from one that is simply wrong, which is left for the statement to report. */
async function unbound(scope: Scope, site: CacheSite, error: unknown): Promise<never> {
  if (!(error instanceof SqlxError) || error.code !== 'SQL') throw error;
  const { statement } = scope;
  const binds = await scope
    .bound(
      () => scope.emit(statement.span),
      (database, sql) => database.bindOnly(sql.text),
    )
    .then(
      () => true,
      () => false,
    );
  if (!binds) throw new Uncacheable('');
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
