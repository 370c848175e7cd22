import { SqlxError } from '../../core/error.js';
import type { Plan } from '../../transpile/plan.js';
import type { SharedParts } from '../scan/part-loader.js';
import type { SourceResult } from '../source/types.js';
import type { QueryServices } from '../tables/local-tables.js';
import type { Table } from '../tables/table.js';
import { openStatement } from './open-statement.js';

/**
 * All the rows of one web table, with its keys and only the columns that the API gave. `plan` is that of `FROM name`.
 * Calls that have the same `shared` read a parent once.
 */
export async function readTable(
  { statements: [statement] }: Plan,
  services: QueryServices,
  shared?: SharedParts,
): Promise<{ table: Table; results: SourceResult[] }> {
  const reference = statement?.references.find(({ owner }) => !owner);
  const source = statement?.sources.find((each) => each === reference?.target);
  if (!statement || !source)
    throw reference?.failure ?? new SqlxError('USAGE', `There is no web table ${reference?.name}`);
  // Without its link, no table of the user's can take its place.
  const links = statement.links.filter(({ target }) => target !== source);
  const open = openStatement({ ...statement, links }, services, { shared, exact: source });
  return { table: await open.loadSource(source), results: [...open.sources.results.values()] };
}
