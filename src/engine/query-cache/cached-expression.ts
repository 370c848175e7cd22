import { expressionKey } from '../../cache/key-shape.js';
import { SqlxError } from '../../core/error.js';
import { typeSql } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { Sql } from '../../transpile/emit.js';
import type { CacheSite } from '../../transpile/plan.js';
import type { Evaluator } from '../tables/evaluator.js';
import type { QueryServices } from '../tables/local-tables.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { type TableWriter, tableSql } from '../tables/table.js';
import { blocksAround } from './column-names.js';
import { type ColumnRead, ExpressionRows } from './expression-rows.js';
import { Inputs } from './inputs.js';
import { type CachedRows, loadCachedRows, type ResolvedSite, Uncacheable } from './query-entry.js';
import { LOSSY_AS_TEXT } from './safe-list.js';

/** Two values of these types are equal only if they are the same. */
const EXACT = /^(?:U?(?:TINY|SMALL|BIG)INT|U?INTEGER|BOOLEAN|DATE|TIMESTAMP|UUID|BLOB|DECIMAL)$/;
const BUCKET_ROWS = 2;
/** What a stored value costs to load and look up. Below `FEW_VALUES`, that is too little to matter. */
const LOOKUP_MILLISECONDS = 0.01;
const FEW_VALUES = 20_000;
const UNSEEN =
  "error('CACHED() met arguments that were not there a moment ago. Its FROM is not repeatable, so remove CACHED.')";

/** CACHED(): a table of the expression's value for each distinct set of the columns that it reads. */
export async function resolveExpression(
  site: CacheSite,
  evaluator: Evaluator,
  services: QueryServices,
): Promise<ResolvedSite> {
  const { statement } = evaluator;
  const { tokens } = statement;
  const [block] = blocksAround(statement, site);
  if (!block || !(block.item || block.clause === 'WHERE'))
    throw new Uncacheable('CACHED() works only in a select list or WHERE');
  const rows = new ExpressionRows(block, tokens.span(site.content), evaluator);
  await rows.loadInputs();
  const database = await services.queryDatabase();
  const before = await rows.blockTypes();
  const columns = await rows.columnsRead(database);
  const expression = (): Sql => Sql.join('(', evaluator.sql.emit(rows.content), ')');
  await rows
    .describe(() => rows.select(['1'], [expression(), ' IS NULL']))
    .catch((error: unknown) => {
      throw error instanceof SqlxError && error.code === 'SQL'
        ? new Uncacheable('it is not a function of the columns of one row')
        : error;
    });

  const keyed = evaluator.sql.forKey((emit) => Sql.join('SELECT ', emit(rows.content)), [rows.content]);
  const inputs = await Inputs.of(keyed, { statement }, services);
  if (inputs.collates || (await rows.hasCollation(columns, database)))
    throw new Uncacheable('Parquet would lose its collation');
  // DuckDB runs a subquery whether or not its value is needed, and folds a constant, so neither can be a fallback.
  const hasFallback = !inputs.hasSubquery && columns.length > 0;
  if (inputs.hasSubquery && columns.length > 0) await rows.checkRepeatable(services);

  const key = `{${[...columns.map(exactForm), 'true'].map((value, index) => `k${index}: ${value}`).join(', ')}}`;
  const isNew = (old?: CachedRows): string[] =>
    old ? [`NOT EXISTS (FROM (${tableSql(old.table)}) WHERE sqlx_key IS NOT DISTINCT FROM ${key})`] : [];
  const isEnough = async (old: CachedRows): Promise<boolean> => {
    const distinct = rows.select([`DISTINCT ${key} AS sqlx_key`]).text;
    const sql = `SELECT count(*)::VARCHAR FROM (FROM (${distinct}) EXCEPT SELECT sqlx_key FROM (${tableSql(old.table)}))`;
    return columns.length === 0 ? old.table.rowCount > 0 : (await database.rows(sql))[0]?.[0] === '0';
  };
  const compute = async (old?: CachedRows) => {
    await inputs.checkFunctions();
    // Freezing a clock or a random number is not a matter of speed.
    if (inputs.unsteady === undefined && !(await pays(rows, key, expression(), database)))
      throw new Uncacheable('it does not pay: looking up so many values takes longer than computing them');
    // The select list is worked out after QUALIFY, and so once for each key.
    const once = ` QUALIFY row_number() OVER (${columns.length === 0 ? '' : `PARTITION BY ${key}`}) = 1`;
    const added = rows.select([`${key} AS sqlx_key, `, expression(), ' AS sqlx_value'], isNew(old), once).text;
    const query = old ? `FROM (${added}) UNION ALL FROM (${tableSql(old.table)})` : added;
    const layout = await layOutRows(database, query);
    const valueType = layout.shape.restore.sqlx_value;
    const hasArray = valueType && /\[\d+\]/.test(typeSql(valueType));
    if (layout.inexact !== undefined || layout.shape.untypedColumns.length > 0 || hasArray)
      throw new Uncacheable('its type cannot be kept');
    return { table: await storeRows(database, query, layout, services) };
  };
  const computation = { key: expressionKey(inputs.key, columns), inputs, compute, isEnough };
  const { rows: kept, status } = await loadCachedRows(site, computation, services);
  if (!kept || kept.table.rowCount === 0) return { status };

  const plain = expression().text;
  const sql = (write: TableWriter): string => {
    if (columns.length === 0) return `(SELECT sqlx_value FROM (${write(kept.table)}))`;
    const found = lookUp(write(kept.table), kept.table.rowCount, key);
    return `struct_extract(coalesce(${found}, ${hasFallback ? `{v: ${plain}}` : UNSEEN}), 'v')`;
  };
  const verify = async (): Promise<void> => {
    if ((await rows.blockTypes().catch(() => undefined)) !== before)
      throw new Uncacheable('a stored value cannot stand in its place there');
  };
  const named = { name: site.name, table: kept.table, nulls: new Map(), isOpen: false };
  return { status, verify, replacement: { named, sql } };
}

/** Times the expression on the first rows, against a lookup. */
async function pays(rows: ExpressionRows, key: string, expression: Sql, database: Database): Promise<boolean> {
  const [[values] = []] = await database.rows(rows.select([`approx_count_distinct(${key})::VARCHAR`]).text);
  if (Number(values) < FEW_VALUES) return true;
  const sample = FEW_VALUES / 2;
  const time = async (value: Sql | string): Promise<number> => {
    const started = performance.now();
    await database.run(`SELECT max(hash(v)) FROM (${rows.select([value, ' AS v'], [], ` LIMIT ${sample}`).text})`);
    return performance.now() - started;
  };
  return (await time(expression)) - (await time(key)) > sample * LOOKUP_MILLISECONDS;
}

/** Equal only for the same value: 0.0 is not -0.0, a month is not 30 days, and no collation applies. */
function exactForm({ sql, type }: ColumnRead): string {
  if (LOSSY_AS_TEXT.test(typeSql(type))) throw new Uncacheable(`values of ${sql} cannot be told apart`);
  return type.kind === 'scalar' && EXACT.test(type.name) ? sql : `encode(${sql}::VARCHAR)`;
}

/** A join could change the order of the rows, so the values are a hash table in one list. */
function lookUp(values: string, count: number, key: string): string {
  const buckets = Math.ceil(count / BUCKET_ROWS);
  const filled = `SELECT hash(sqlx_key) % ${buckets} AS bucket, map_from_entries(list((sqlx_key, {v: sqlx_value}))) AS entries FROM (${values}) GROUP BY 1`;
  const table = `SELECT list(entries ORDER BY range) FROM range(${buckets}) LEFT JOIN (${filled}) ON bucket = range`;
  return `(${table})[(hash(${key}) % ${buckets})::BIGINT + 1][${key}]`;
}
