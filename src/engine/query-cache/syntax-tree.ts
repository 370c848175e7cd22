import type { Database } from '../../duckdb/database.js';
import { quoteString } from '../../duckdb/quote.js';

/** A node of `json_serialize_sql`, with the members that are looked at. */
export interface SyntaxNode {
  readonly type?: unknown;
  readonly class?: string;
  readonly alias?: string;
  readonly catalog_name?: string;
  readonly schema_name?: string;
  readonly table_name?: string;
  readonly catalog?: string;
  readonly schema?: string;
  readonly function_name?: string;
  readonly function?: SyntaxNode;
  readonly children?: readonly SyntaxNode[];
  readonly column_names?: readonly string[];
  readonly value?: { readonly value?: unknown };
  readonly left?: SyntaxNode;
  readonly sample?: unknown;
  readonly cte_name?: string;
  readonly cte_map?: { readonly map?: readonly { readonly key: string; readonly value: SyntaxNode }[] };
  readonly select_list?: readonly SyntaxNode[];
}

/** Undefined for what DuckDB will not serialize: anything but a plain SELECT. */
export async function parseQuery(database: Database, sql: string): Promise<SyntaxNode | undefined> {
  const [[json] = []] = await database.rows(
    `SELECT system.main.json_serialize_sql(${quoteString(sql)}, skip_null := true, skip_empty := true)::VARCHAR`,
  );
  // A constant such as 1e999 is written as Infinity, which is not JSON.
  const text = (json ?? '{}').replace(/("(?:[^"\\]|\\.)*")|-?Infinity|NaN/g, (_, quoted?: string) => quoted ?? 'null');
  const { statements = [] } = JSON.parse(text) as { statements?: { node: SyntaxNode }[] };
  return statements.length === 1 ? statements[0]?.node : undefined;
}

/** Every node, each with the lower-case names of the CTEs that it can see. */
export function* nodesOf(value: unknown, ctes: readonly string[] = []): Generator<[SyntaxNode, readonly string[]]> {
  if (typeof value !== 'object' || value === null) return;
  const node: SyntaxNode = Array.isArray(value) ? {} : value;
  let visible = node.cte_name === undefined ? ctes : [...ctes, node.cte_name.toLowerCase()];
  for (const cte of node.cte_map?.map ?? []) {
    yield* nodesOf(cte.value, visible);
    visible = [...visible, cte.key.toLowerCase()];
  }
  yield [node, visible];
  for (const [name, member] of Object.entries(value)) if (name !== 'cte_map') yield* nodesOf(member, visible);
}
