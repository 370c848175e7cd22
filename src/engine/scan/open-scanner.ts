import type { Services } from '../services.js';
import type { SourceLoader } from '../source/source-loader.js';
import type { Evaluator } from '../tables/evaluator.js';
import { checkOnlyWebTables, checkProjectTable } from './only-web-tables.js';
import { Scanner, type ScanOptions } from './scanner.js';

/** Makes the checks that need no request, and gives the statement's scanner. */
export async function openScanner(
  evaluator: Evaluator,
  sources: SourceLoader,
  services: Services,
  options?: ScanOptions,
): Promise<Scanner> {
  const { sql, statement } = evaluator;
  if (services.onlyWebTables) await checkOnlyWebTables(sql, services);
  // On a server, a client's tables and macros must not reach into any file.
  const restrained = statement.sources.filter(
    ({ declared }) => declared?.owner === 'project' || (declared?.owner && services.isConfined),
  );
  for (const source of restrained) await checkProjectTable(source, sql, services);
  // A LIMIT needs only a parser, which explain has even where it cannot have the script's own database.
  const takesValues = statement.sources.some(({ web }) => web.keys || web.filters);
  const database = await services
    .queryDatabase()
    .catch((error: unknown) =>
      takesValues || services.policy.writes ? Promise.reject(error) : services.ingestDatabase(),
    );
  const scanner = new Scanner(evaluator, sources, database, services, options);
  if (statement.sources.some(({ web }) => web.keys))
    await scanner.planner.checkKeys((source) => scanner.isDescribed(source));
  return scanner;
}
