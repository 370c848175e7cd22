import { resolve } from 'node:path';
import type { Settings } from '../config/settings.js';
import { SqlxError } from '../core/error.js';
import { Database } from '../duckdb/database.js';
import { quoteString } from '../duckdb/quote.js';
import type { EngineOptions } from './options.js';
import { shutNetwork } from './statement/network-guard.js';
import type { Workspace } from './workspace.js';

/** The instance that runs the user's SQL: in memory, or in the file at `path`. */
export async function openQueryDatabase(
  path: string | undefined,
  { options, settings, workspace }: { options: EngineOptions; settings: Settings; workspace: Workspace },
): Promise<Database> {
  const noInstall = /^(?:0|false|no|off)$/i.test(options.env.SQLX_AUTOINSTALL_EXTENSIONS ?? '');
  if (options.readonly && options.database === undefined)
    throw new SqlxError('USAGE', '--readonly needs a database', { hint: 'Name one with --db FILE.' });
  const database = await Database.open({
    path,
    settings: {
      // DuckDB would spill into the working directory.
      ...((options.database === undefined || options.readonly) && { temp_directory: workspace.newPath('spill') }),
      ...(options.readonly && path !== undefined && { access_mode: 'read_only' }),
      ...(noInstall && { autoinstall_known_extensions: 'false' }),
    },
  }).catch((error: unknown) => {
    if (!(error instanceof SqlxError)) throw error;
    const reason = error.message.replace('the -readonly parameter in the CLI', '--readonly');
    throw new SqlxError('USAGE', `Cannot open ${options.database ?? 'DuckDB'}: ${reason}`);
  });
  if (resolve(options.cwd) !== resolve()) await database.run(`SET file_search_path = ${quoteString(options.cwd)}`);
  if (settings.security.allowedDomains.length > 0) await shutNetwork(database);
  return database;
}

export async function openIngestDatabase({ workspace }: { workspace: Workspace }): Promise<Database> {
  const settings = { temp_directory: workspace.newPath('spill'), autoinstall_known_extensions: 'false' };
  return Database.open({ settings });
}
