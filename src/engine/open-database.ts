import { resolve } from 'node:path';
import { SqlxError } from '../core/error.js';
import { Database } from '../duckdb/database.js';
import { quoteString } from '../duckdb/quote.js';
import type { Session } from './session.js';

/** The instance that runs the user's SQL. */
export async function openQueryDatabase({ options, settings, workspace }: Session): Promise<Database> {
  const path = options.database === undefined ? undefined : resolve(options.cwd, options.database);
  const noInstall = /^(?:0|false|no|off)$/i.test(options.env.SQLX_AUTOINSTALL_EXTENSIONS ?? '');
  const database = await Database.open({
    path: options.database === ':memory:' ? undefined : path,
    settings: {
      // DuckDB would spill into the working directory.
      ...(path === undefined && { temp_directory: workspace.newPath('spill') }),
      ...(noInstall && { autoinstall_known_extensions: 'false' }),
    },
  }).catch((error: unknown) => {
    if (!(error instanceof SqlxError)) throw error;
    throw new SqlxError('USAGE', `Cannot open ${options.database ?? 'DuckDB'}: ${error.message}`);
  });
  if (resolve(options.cwd) !== resolve()) await database.run(`SET file_search_path = ${quoteString(options.cwd)}`);
  if (settings.security.allowedDomains.length > 0) await (await import('./network-guard.js')).shutNetwork(database);
  return database;
}

/** An instance for turning replies into Parquet, which the user's settings, macros and transactions cannot reach. */
export function openIngestDatabase({ workspace }: Session): Promise<Database> {
  const settings = { temp_directory: workspace.newPath('spill'), autoinstall_known_extensions: 'false' };
  return Database.open({ settings });
}
