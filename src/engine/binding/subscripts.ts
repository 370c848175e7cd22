import type { Span } from '../../core/error.js';
import { type Column, typeSql } from '../../duckdb/column-type.js';
import { QueryError } from '../../duckdb/query-error.js';
import { quoteReadPath } from '../../duckdb/quote.js';
import type { Edit } from '../../transpile/plan.js';
import { computedSubscripts, type Subscript } from '../../transpile/subscripts.js';
import type { Fault } from './repairer.js';

const NEEDS_A_MAP = /struct_extract (?:needs|with an integer key)|'map_extract_value\(/;

/** `object[key]` with a computed key: DuckDB wants the object as a MAP, and the key as text. */
export async function* subscriptRepairs(fault: Fault): AsyncGenerator<void> {
  const { error, scope } = fault;
  if (!NEEDS_A_MAP.test(error.message)) return;
  const pending = computedSubscripts(scope.statement.tokens).filter(
    ({ key }) => !scope.repairs.some(({ span }) => span.start === key.start + 1 && span.end === span.start),
  );
  for (const subscript of pending) {
    const cast = await mapCast(fault, subscript);
    if (cast === undefined) continue;
    const { object, key } = subscript;
    scope.repairs.push(
      ...around(object, '(', `${cast})`),
      ...around({ start: key.start + 1, end: key.end - 1 }, '(', ')::VARCHAR'),
    );
    yield;
    return;
  }
}

function around({ start, end }: Span, before: string, after: string): Edit[] {
  return [
    { span: { start, end: start }, text: before },
    { span: { start: end, end }, text: after },
  ];
}

/** The cast that makes the object a MAP with text keys; undefined if it is not an object, or is not yet in reach. */
async function mapCast(fault: Fault, { object }: Subscript): Promise<string | undefined> {
  const { scope, database, build } = fault;
  // DuckDB names the types of a call that matches no function, which gives a type from inside any statement.
  const probe = around(object, 'pi(', ')');
  scope.repairs.unshift(...probe);
  const { text } = build();
  scope.repairs.splice(0, probe.length);
  const failure = await database.bindOnly(text).then(
    () => undefined,
    (error: unknown) => error,
  );
  const spelt = failure instanceof QueryError ? /^pi\((.*)\)$/s.exec(failure.fields.call ?? '')?.[1] : undefined;
  if (spelt?.startsWith('MAP(VARCHAR, ') && spelt.endsWith(')')) return '';
  if (!spelt?.startsWith('STRUCT(') || !spelt.endsWith(')')) return undefined;
  const [column] = await database.describe(`SELECT NULL::${spelt}`);
  return column?.type.kind === 'struct' ? `::MAP(VARCHAR, ${await valueType(fault, column.type.fields)})` : undefined;
}

/** One type for all the fields. Where they have none in common, text. */
async function valueType(fault: Fault, fields: readonly Column[]): Promise<string> {
  const typesOf = (some: readonly Column[]): string[] => [...new Set(some.map(({ type }) => typeSql(type)))];
  const common = async (types: readonly string[]): Promise<string | undefined> => {
    if (types.length === 1) return types[0];
    const sql = `SELECT coalesce(${types.map((type) => `NULL::${type}`).join(', ')})`;
    const [column] = await fault.database.describe(sql).catch(() => []);
    return column && typeSql(column.type);
  };
  const direct = await common(typesOf(fields));
  if (direct !== undefined) return direct;
  // A nested field that is null in every reply is stored as text, whatever its neighbours are.
  const paths = fault.tables.filter(({ table }) => table.rowCount > 0).map(({ table }) => quoteReadPath(table.path));
  const empty =
    paths.length === 0
      ? []
      : await fault.database.rows(
          `SELECT path_in_schema FROM parquet_metadata([${paths.join(', ')}]) GROUP BY ALL HAVING sum(stats_null_count) = sum(num_values)`,
        );
  const filled = fields.filter(({ name }) => !empty.some(([path]) => path?.endsWith(`, ${name}`)));
  return (filled.length > 0 ? await common(typesOf(filled)) : undefined) ?? 'VARCHAR';
}
