import type { Database } from '../../../duckdb/database.js';
import { quoteName, quoteString } from '../../../duckdb/quote.js';
import type { DeclaredColumn } from '../../../transpile/plan.js';
import { type Node, nodesIn } from '../../tables/query-tree.js';
import { type Bound, fixes } from './conditions.js';
import type { Need } from './needs.js';
import type { ValueQueries } from './value-query.js';

/** How many of a source's first rows are enough. `keys` are those that the statement gives. */
export async function rowLimit(
  needs: readonly Need[],
  keys: readonly DeclaredColumn[],
  queries: ValueQueries,
  database: Database,
): Promise<number | undefined> {
  // A condition that chose the requests removes none of their rows, unless a second use of the source chose some too.
  const always =
    needs.length === 1 ? needs.flatMap(({ choices }) => choices.filter(({ length }) => length === 1).flat()) : [];
  const chosen = always.map((each) => queries.usable(each, (bound) => isExactKey(bound, keys)));
  const harmless = (await Promise.all(chosen)).flat().length;
  const limits = needs.map(({ limit }) => (limit?.conditions === harmless ? limit : undefined));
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

/** In a list, a value that the key's type rounds, as 2.4, would bring rows that do not pass ahead of those that do. */
function isExactKey(bound: Bound, keys: readonly DeclaredColumn[]): boolean {
  const { value, isList, cast } = bound;
  const isPlain = ({ class: kind, value: constant }: Node): boolean =>
    kind === 'CONSTANT' && /^(?:VARCHAR|INTEGER|BIGINT)$/.test(constant?.type?.id ?? '');
  const isExact = isList
    ? !cast && value.node.children?.every(isPlain)
    : !nodesIn(value.node).some((node) => node.column_names);
  return !!isExact && keys.some(({ name }) => fixes(bound, [name]));
}
