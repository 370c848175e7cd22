import type { Database } from '../../../duckdb/database.js';
import { type Node, nodesIn } from '../../tables/query-tree.js';

/** Functions that give another value at each call. */
export const VOLATILE = 'random|uuid|uuidv4|uuidv7|gen_random_uuid|nextval|currval|reservoir_quantile';
const IS_VOLATILE = new RegExp(`^(?:${VOLATILE})$`);
const HIDES_SOMETHING = new RegExp(`\\b(?:${VOLATILE})\\(|\\b(?:OVER|SAMPLE|TABLESAMPLE|COLLATE)\\b`, 'i');

/** The lower-case names of the user's macros and views that hide a window, a collation or something random. */
export async function opaqueNames(database: Database): Promise<Set<string>> {
  const rows = await database.rows(`
    SELECT lower(function_name), macro_definition FROM system.main.duckdb_functions() WHERE NOT internal
    UNION ALL SELECT lower(view_name), sql FROM system.main.duckdb_views() WHERE NOT internal`);
  const opaque = new Set(rows.flatMap(([name, text]) => (HIDES_SOMETHING.test(text ?? '') ? (name ?? []) : [])));
  for (const hidden of opaque)
    for (const [name, text] of rows) if (name && text?.toLowerCase().includes(hidden)) opaque.add(name);
  return opaque;
}

/** Whether a table or an expression could give the statement other rows or values than it gives when it is run by itself. */
export function isUnsteady(node: Node, opaque: ReadonlySet<string>): boolean {
  return nodesIn(node).some((each) => {
    const name = (each.function_name ?? each.table_name ?? '').toLowerCase();
    // A name that DuckDB reads as a function, when no table has such a column, may be a column of the table left out.
    const isEither =
      each.column_names?.length === 1 &&
      /^(?:user|current_(?:user|role|schema|catalog))$/i.test(each.column_names[0] ?? '');
    const isRecursion =
      each.type === 'BASE_TABLE' &&
      each.cte_name &&
      !nodesIn(node).some((other) => other.type === 'RECURSIVE_CTE_NODE' && other.cte_name === each.cte_name);
    const isPlaced =
      /^(?:PARAMETER|COLLATE|POSITIONAL_REFERENCE)$/.test(each.class ?? '') || (node.class && each.columns);
    return (
      each.sample || IS_VOLATILE.test(name) || opaque.has(name) || (node.class && isEither) || isRecursion || isPlaced
    );
  });
}
