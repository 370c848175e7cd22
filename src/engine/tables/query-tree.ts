// DuckDB's parse tree of a query. It needs no columns or types, so it can be had before the first request.
import type { Database } from '../../duckdb/database.js';
import { quoteString } from '../../duckdb/quote.js';

/** A query, a table or an expression of `json_serialize_sql`, with the members that are looked at. */
export interface Node {
  readonly type?: string;
  readonly class?: string;
  readonly alias?: string;
  readonly children?: readonly Node[];
  readonly child?: Node;
  readonly left?: Node;
  readonly right?: Node;
  readonly input?: Node;
  readonly lower?: Node;
  readonly upper?: Node;
  readonly limit?: Node | null;
  readonly offset?: Node | null;
  readonly sample?: unknown;
  readonly value?: { readonly type?: { readonly id: string }; readonly value?: { readonly '#'?: string } };
  readonly column_names?: readonly string[];
  readonly function_name?: string;
  readonly is_operator?: boolean;
  readonly cast_type?: { readonly id: string };
  readonly comparison_type?: string;
  readonly subquery?: { readonly node: Node };
  readonly relation_name?: string;
  readonly columns?: boolean;
  readonly replace_list?: readonly unknown[];
  readonly expr?: Node | null;
  readonly select_list?: readonly Node[];
  readonly from_table?: Node;
  readonly where_clause?: Node | null;
  readonly group_sets?: readonly unknown[];
  readonly aggregate_handling?: string;
  readonly having?: Node | null;
  readonly qualify?: Node | null;
  readonly modifiers?: readonly Node[];
  readonly distinct_on_targets?: readonly Node[];
  readonly setop_type?: string;
  readonly setop_all?: boolean;
  readonly cte_name?: string;
  readonly cte_map?: { readonly map: readonly { readonly key: string; readonly value: CteNode }[] };
  readonly catalog?: string;
  readonly schema?: string;
  readonly catalog_name?: string;
  readonly schema_name?: string;
  readonly table_name?: string;
  readonly column_name_alias?: readonly string[];
  readonly function?: Node;
  readonly join_type?: string;
  readonly ref_type?: string;
  readonly condition?: Node | null;
  readonly using_columns?: readonly string[];
}

interface CteNode {
  readonly aliases: readonly string[];
  readonly query: { readonly node: Node };
}

/** A number is kept as its text, in an object, since JavaScript would round a BIGINT and spell 1.0 as 1. */
const STRING_OR_NUMBER = /"(?:[^"\\]+|\\.)*"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g;
const KEPT_NUMBER = /\{"#":"([^"]*)"\}/g;
/** CTEs that each read another twice double the tree at every step. */
const MAX_NODES = 200_000;

/** Undefined for what DuckDB will not serialize: anything but one plain query. */
export async function parseTree(database: Database, sql: string): Promise<Node | undefined> {
  const [[json] = []] = await database.rows(`SELECT system.main.json_serialize_sql(${quoteString(sql)})::VARCHAR`);
  const exact = (json ?? '{}').replace(STRING_OR_NUMBER, (text) => (text[0] === '"' ? text : `{"#":"${text}"}`));
  const { statements = [] } = JSON.parse(exact) as { statements?: { node: Node }[] };
  return statements.length === 1 ? statements[0]?.node : undefined;
}

/** The SQL of an expression, or of a table with its alias. */
export async function nodeSql(database: Database, node: Node): Promise<string> {
  const query = node.class ? select([{ ...node, alias: '' }], { type: 'EMPTY' }) : select([columnNode('c')], node);
  const json = JSON.stringify({ error: false, statements: [{ node: query }] }).replace(KEPT_NUMBER, '$1');
  const [[sql] = []] = await database.rows(`SELECT system.main.json_deserialize_sql(${quoteString(json)})`);
  return node.class ? `(${sql?.slice('SELECT '.length)})` : (sql?.slice('SELECT c FROM '.length) ?? '');
}

export function columnNode(...names: string[]): Node {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', column_names: names };
}

function select(list: readonly Node[], from: Node): Node {
  return {
    type: 'SELECT_NODE',
    cte_map: { map: [] },
    select_list: list,
    from_table: from,
    aggregate_handling: 'STANDARD_HANDLING',
  };
}

/** Every node in a value. Those for which `isClosed` holds are given, but not entered. */
export function nodesIn(value: unknown, isClosed?: (node: Node) => boolean, found: Node[] = []): Node[] {
  if (typeof value !== 'object' || value === null) return found;
  if (!Array.isArray(value)) found.push(value);
  if (Array.isArray(value) || !isClosed?.(value))
    for (const member of Object.values(value)) nodesIn(member, isClosed, found);
  return found;
}

/** A copy in which `change` has had the chance to replace each node, from the top down. */
export function replaceNodes<T>(value: T, change: (node: Node) => Node | undefined): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((member) => replaceNodes(member, change)) as T;
  return (change(value) ?? mapMembers(value, (member) => replaceNodes(member, change))) as T;
}

function mapMembers(node: object, map: (member: unknown) => unknown): Node {
  return Object.fromEntries(Object.entries(node).map(([name, member]) => [name, map(member)]));
}

/**
 * The query with each CTE written out where it is read, and with an alias on every table, so that any table of it can be
 * taken out and run. Undefined if it would grow too large.
 */
export function inlineCtes(query: Node): Node | undefined {
  type Visible = ReadonlyMap<string, (() => CteNode) | undefined>;
  let count = 0;
  const inline = <T>(value: T, outer: Visible): T =>
    replaceNodes(value, (node) => {
      if (++count > MAX_NODES) return {};
      if (node.cte_map) {
        // Within itself, the name of a recursive CTE is left as it is.
        let visible: Visible = node.cte_name ? new Map(outer).set(node.cte_name.toLowerCase(), undefined) : outer;
        for (const { key, value: cte } of node.cte_map.map) {
          const before = visible;
          visible = new Map(before).set(key.toLowerCase(), () => standalone(key, inline(cte, before)));
        }
        return { ...mapMembers({ ...node, cte_map: null }, (member) => inline(member, visible)), cte_map: { map: [] } };
      }
      if (node.type === 'SUBQUERY' && !node.class && !node.alias)
        return inline({ ...node, alias: `sqlx_${count}` }, outer);
      if (node.type !== 'BASE_TABLE') return undefined;
      const { table_name: name = '', alias, sample, column_name_alias: renamed = [] } = node;
      const isRecursion = !node.schema_name && outer.has(name.toLowerCase());
      const cte = node.schema_name ? undefined : outer.get(name.toLowerCase())?.();
      if (!cte) return { ...node, alias: alias || name, cte_name: isRecursion ? name : undefined };
      const columns = [...renamed, ...cte.aliases.slice(renamed.length)];
      return { type: 'SUBQUERY', alias: alias || name, sample, subquery: cte.query, column_name_alias: columns };
    });
  const inlined = inline(query, new Map());
  return count > MAX_NODES ? undefined : inlined;
}

/** A recursive CTE cannot be written out, so it keeps its WITH. */
function standalone(name: string, cte: CteNode): CteNode {
  if (cte.query.node.type !== 'RECURSIVE_CTE_NODE') return cte;
  const all = select([{ class: 'STAR', type: 'STAR' }], {
    type: 'BASE_TABLE',
    table_name: name,
    alias: name,
    cte_name: name,
  });
  return { aliases: [], query: { node: { ...all, cte_map: { map: [{ key: name, value: cte }] } } } };
}
