import { contains } from '../../transpile/syntax/token-list.js';
import type { KeptSource, QueryServices } from '../tables/local-tables.js';
import type { OpenStatement } from './open-statement.js';

/**
 * What the shell keeps of a statement that has ended, however it ended: the names of its Web CTEs, and the rows of those
 * that were read whole. The others are fetched when a later statement reads them, and their rows are kept then.
 */
export async function sourcesToKeep(
  { statement, sql, scanner }: OpenStatement,
  { definitions }: QueryServices,
): Promise<KeptSource[]> {
  const scanned = sql.sources.size > 0 ? await scanner() : undefined;
  const rowsOf = (name: string, span: typeof statement.span): KeptSource => {
    const source = statement.sources.findLast((each) => each.name === name && contains(span, each.body));
    const named = source && !scanned?.partial.has(source) ? sql.sources.get(source) : undefined;
    return named ? { ...named, aliases: source?.aliases } : { name };
  };
  const read = statement.links.flatMap(({ target }) =>
    target.declared?.isKept ? rowsOf(target.name, target.body) : [],
  );
  const own = definitions.declared.keep(statement).map((name) => rowsOf(name, statement.span));
  return [...read.filter((source) => 'table' in source), ...own];
}
