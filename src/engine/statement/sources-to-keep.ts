import { SqlxError } from '../../core/error.js';
import { reach } from '../../transpile/dependencies.js';
import type { WebSource } from '../../transpile/plan.js';
import { NotFetched } from '../source/source-loader.js';
import type { KeptSource, QueryServices } from '../tables/local-tables.js';
import type { NamedTable } from '../tables/table.js';
import { type OpenStatement, openStatement } from './open-statement.js';

/**
 * What the shell keeps of a statement that has ended, however it ended. A source without rows is fetched when it is first
 * read, unless that could send a request with an effect a second time. Logins are not kept.
 */
export function sourcesToKeep(open: OpenStatement): KeptSource[] {
  const { statement, sources } = open;
  const isRepeatable = (source: WebSource): boolean =>
    sources.logins.has(source) ||
    (source.web.method === 'GET' && reach(statement, source.body).sources.every(isRepeatable));
  return statement.sources.flatMap((source): KeptSource | [] => {
    if (sources.logins.has(source)) return [];
    const load = (services: QueryServices): Promise<NamedTable> => loadLater(source, open, services);
    // A later statement must see all the rows, and not those that this one's LIMIT stopped at.
    const table = sources.results.get(source)?.isPart ? undefined : tableOf(source, open);
    return table ?? (isRepeatable(source) ? { name: source.name, load } : []);
  });
}

function tableOf(source: WebSource, { sql }: OpenStatement): NamedTable | undefined {
  const named = sql.sources.get(source);
  return named && { ...named, aliases: source.aliases };
}

async function loadLater(source: WebSource, earlier: OpenStatement, services: QueryServices): Promise<NamedTable> {
  const open = openStatement(earlier.sql.text, earlier.statement, services);
  await open.sources.load(source).catch((error: unknown) => {
    if (!(error instanceof NotFetched)) throw error;
  });
  const table = tableOf(source, open);
  if (table) return table;
  throw new SqlxError('USAGE', `${source.name} has not been fetched yet`, { hint: 'Run a query that reads it first.' });
}
