import { type Column, typeSql } from '../../duckdb/column-type.js';
import { QueryError } from '../../duckdb/query-error.js';
import { quoteReadPath } from '../../duckdb/quote.js';
import type { Edit } from '../../transpile/plan.js';
import { computedSubscripts, type Subscript } from '../../transpile/syntax/subscripts.js';
import type { BindFailure } from './bind-failure.js';

const NEEDS_A_MAP = /struct_extract (?:needs|with an integer key)|'map_extract_value\(/;

/** `object[key]` with a computed key: DuckDB wants the object as a MAP, and the key as text. */
export async function* subscriptRepairs(failure: BindFailure): AsyncGenerator<void> {
  const { error, statementSql } = failure;
  if (!NEEDS_A_MAP.test(error.message)) return;
  for (const subscript of computedSubscripts(statementSql.statement.tokens)) {
    const { object, key } = subscript;
    const isRepaired = statementSql.repairs.some(({ span }) => span.end === key.end && span.start < span.end);
    const cast = isRepaired ? undefined : await mapCast(failure, subscript);
    if (cast === undefined) continue;
    statementSql.repairs.push(
      { span: { start: object.start, end: object.start }, text: '(' },
      { span: { start: key.start, end: key.start + 1 }, text: `${cast})[(` },
      { span: { start: key.end - 1, end: key.end }, text: ')::VARCHAR]' },
    );
    yield;
    return;
  }
}

/** The cast that makes the object a MAP with text keys; undefined if it is not an object, or is not yet in reach. */
async function mapCast(failure: BindFailure, { object }: Subscript): Promise<string | undefined> {
  const { statementSql, database, build } = failure;
  // DuckDB names the types of a call that matches no function, which gives a type from inside any statement.
  const probe: Edit[] = [
    { span: { start: object.start, end: object.start }, text: 'pi(' },
    { span: { start: object.end, end: object.end }, text: ')' },
  ];
  statementSql.repairs.unshift(...probe);
  const { text } = build();
  statementSql.repairs.splice(0, probe.length);
  const refusal = await database.bindOnly(text).catch((error: unknown) => error);
  const spelt = refusal instanceof QueryError ? /^pi\((.*)\)$/s.exec(refusal.fields.call ?? '')?.[1] : undefined;
  if (spelt?.startsWith('MAP(VARCHAR, ') && spelt.endsWith(')')) return '';
  if (!spelt?.startsWith('STRUCT(') || !spelt.endsWith(')')) return undefined;
  const [column] = await database.describe(`SELECT NULL::${spelt}`);
  return column?.type.kind === 'struct' ? `::MAP(VARCHAR, ${await valueType(failure, column.type.fields)})` : undefined;
}

/** One type for all the fields. Where they have none in common, text. */
async function valueType(failure: BindFailure, fields: readonly Column[]): Promise<string> {
  const typesOf = (some: readonly Column[]): string[] => [...new Set(some.map(({ type }) => typeSql(type)))];
  const common = async (types: readonly string[]): Promise<string | undefined> => {
    if (types.length === 1) return types[0];
    const sql = `SELECT coalesce(${types.map((type) => `NULL::${type}`).join(', ')})`;
    const [column] = await failure.database.describe(sql).catch(() => []);
    return column && typeSql(column.type);
  };
  const direct = await common(typesOf(fields));
  if (direct !== undefined) return direct;
  // A nested field that is null in every response is stored as text, whatever its neighbours are.
  const paths = failure.tables.filter(({ table }) => table.rowCount > 0).map(({ table }) => quoteReadPath(table.path));
  const query = `SELECT path_in_schema FROM parquet_metadata([${paths.join(', ')}]) GROUP BY ALL HAVING sum(stats_null_count) = sum(num_values)`;
  const empty = paths.length > 0 ? await failure.database.rows(query) : [];
  const filled = fields.filter(({ name }) => !empty.some(([path]) => path?.endsWith(`, ${name}`)));
  return (filled.length > 0 ? await common(typesOf(filled)) : undefined) ?? 'VARCHAR';
}
