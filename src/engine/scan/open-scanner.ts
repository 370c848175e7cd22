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
  return new Scanner(evaluator, sources, services, options);
}
