import type { Database } from '../../../duckdb/database.js';
import { quoteName, quoteString } from '../../../duckdb/quote.js';
import type { DeclaredColumn } from '../../../transpile/plan.js';
import { type Bound, isOn } from './conditions.js';
import type { Need } from './needs.js';
import { nodesIn } from './query-tree.js';

/** How many of a source's first rows are enough. A condition on a key removes none, since it chose the requests. */
export async function rowLimit(
  needs: readonly Need[],
  keys: readonly DeclaredColumn[],
  database: Database,
): Promise<number | undefined> {
  const isKey = (bound: Bound): boolean =>
    bound.operator === '=' &&
    keys.some(({ name }) => isOn(bound, [name])) &&
    !nodesIn(bound.value.node).some((node) => node.column_names);
  const limits = needs.map(({ limit, choices }) => {
    const bounds = choices.flatMap(([only, other]) => (other ? [] : (only?.bounds ?? [])));
    return bounds.filter(isKey).length === limit?.conditions ? limit : undefined;
  });
  if (limits.length === 0 || !limits.every((limit) => limit !== undefined)) return undefined;
  // DuckDB refuses an aggregate, a window or UNNEST in a WHERE, also when a macro hides it.
  const probes = limits
    .flatMap(({ calls }) => calls)
    .map(({ function_name: name = '', children = [] }) => {
      const query = `SELECT 1 WHERE ${quoteName(name)}(${children.map(() => 'NULL').join(', ')}) IS NULL`;
      return `system.main.json_serialize_plan(${quoteString(query)}) ->> 'error_message'`;
    });
  const [refusals = []] = probes.length > 0 ? await database.rows(`SELECT ${[...new Set(probes)].join(', ')}`) : [];
  const changesRows = refusals.some((message) => /cannot contain|UNNEST|Macro/.test(message ?? ''));
  return changesRows ? undefined : Math.max(...limits.map(({ rows }) => rows));
}
