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
  for (const source of statement.sources)
    if (source.declared?.owner === 'project') await checkProjectTable(source, sql, services);
  const scanner = new Scanner(evaluator, sources, await services.queryDatabase(), services, options);
  if (statement.sources.some(({ web }) => web.keys))
    await scanner.planner.checkKeys((source) => scanner.isDescribed(source));
  return scanner;
}
