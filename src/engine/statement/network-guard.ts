import { devNull } from 'node:os';
import { join } from 'node:path';
import type { SecuritySettings } from '../../config/settings.js';
import { type Span, SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import { quoteString } from '../../duckdb/quote.js';
import { settingName } from '../../fetch/policy/security.js';
import type { Statement } from '../../transpile/plan.js';

const REMOTE_FILE_SYSTEMS =
  'HTTPFileSystem,S3FileSystem,HuggingFaceFileSystem,AzureBlobStorageFileSystem,AzureDfsStorageFileSystem';
/** Settings that could open a way out. Every other one stays open. */
const LOCKED =
  '^(allow|auto(install|load)|custom_extension|disabled_filesystems|extension_|http_|lock_|enable_external_access)';
const BUILT_IN = /^(?:json|parquet|icu|autocomplete|core_functions)$/i;
const REFUSAL = /configuration has been locked|has been disabled by configuration|extension/i;

/** Takes away DuckDB's own ways to the network, for good. */
export async function shutNetwork(database: Database): Promise<void> {
  const open = await database.rows(`SELECT name FROM duckdb_settings() WHERE NOT regexp_matches(name, '${LOCKED}')`);
  await database.run(`
    SET autoinstall_known_extensions = false;
    SET autoload_known_extensions = false;
    SET extension_directory = ${quoteString(join(devNull, 'extensions'))};
    SET disabled_filesystems = '${REMOTE_FILE_SYSTEMS}';
    SET allowed_configs = [${open.map(([name]) => quoteString(name ?? '')).join(', ')}];
    SET lock_configuration = true`);
}

/** DuckDB tries an explicit INSTALL whatever its settings say, and a loaded extension may have sockets of its own. */
export function refuseExtensions({ tokens }: Statement, security: SecuritySettings): void {
  const verb =
    tokens.key(0) === 'EXPLAIN' ? tokens.find(tokens.all, (key) => !/^(EXPLAIN|ANALY[SZ]E|VERBOSE|\()$/.test(key)) : 0;
  const key = tokens.key(verb);
  const loads = key === 'LOAD' && !BUILT_IN.test(tokens.text(verb + 1));
  const updates = key === 'UPDATE' && tokens.key(verb + 1) === 'EXTENSIONS' && !tokens.has('SET');
  // IMPORT DATABASE runs whatever statements its folder holds.
  const imports = key === 'IMPORT' || (key === 'PRAGMA' && /^import_database$/i.test(tokens.text(verb + 1)));
  const installs = key === 'INSTALL' || (key === 'FORCE' && tokens.key(verb + 1) === 'INSTALL');
  if (loads || updates || imports || installs) throw refusal(`${key} is refused`, security, tokens.spanAt(verb));
}

/** Names the policy in an error that DuckDB raised because of it. */
export function explainRefusal(error: SqlxError, security: SecuritySettings): SqlxError {
  return error.code === 'SQL' && REFUSAL.test(error.message) && !/^(?:Binder|Parser|Conversion)/.test(error.message)
    ? refusal(`DuckDB refused this (${error.message.split('\n')[0]})`, security, error.span)
    : error;
}

function refusal(what: string, { allowedDomains: [list = { value: [] }] }: SecuritySettings, span?: Span): SqlxError {
  return new SqlxError('POLICY', `${what} while ${settingName('allowed_domains', list)} is in force`, {
    span,
    hint: "DuckDB has no network of its own then. Read remote data through a Web CTE, or with FROM WEB 'url'.",
  });
}
