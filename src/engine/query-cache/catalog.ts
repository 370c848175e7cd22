import type { Database } from '../../duckdb/database.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import { lex } from '../../transpile/lexer.js';
import { TokenList } from '../../transpile/token-list.js';

/** A macro or a view. */
export interface Definition {
  /** In lower case. */
  readonly name: string;
  /** All that defines it. */
  readonly text: string;
  /** Its body, as a query. */
  readonly query: string;
  readonly isBuiltIn?: boolean;
}

/** Settings that change how fast an answer comes, or where, and never the answer. */
const IRRELEVANT =
  'thread|memory|temp_|_director|allow|progress|extension|lock_conf|profil|logg|external|http_|filesystems|access_mode|checkpoint';

async function macros(database: Database, condition: string): Promise<Definition[]> {
  const rows = await database.rows(`
    SELECT lower(function_name), [database_name, schema_name, parameters::VARCHAR, parameter_types::VARCHAR, macro_definition]::VARCHAR,
      CASE WHEN function_type = 'macro' THEN 'SELECT ' ELSE '' END || macro_definition
    FROM system.main.duckdb_functions() WHERE macro_definition IS NOT NULL AND ${condition} ORDER BY ALL`);
  return rows.map(([name, text, query]) => ({ name: name ?? '', text: text ?? '', query: query ?? '' }));
}

export function userMacros(database: Database): Promise<Definition[]> {
  return macros(database, 'NOT internal');
}

export async function builtInMacros(database: Database): Promise<Definition[]> {
  return (await macros(database, "internal AND function_type = 'macro'")).map((macro) => ({
    ...macro,
    isBuiltIn: true,
  }));
}

/** The functions that DuckDB marks as giving another answer each time, or in each query. */
export async function unsteadyFunctions(database: Database): Promise<Set<string | null>> {
  return new Set(
    (
      await database.rows("SELECT function_name FROM system.main.duckdb_functions() WHERE stability <> 'CONSISTENT'")
    ).flat(),
  );
}

/** Every view of that name, in any schema; undefined if a table has it too. */
export async function viewsNamed(database: Database, name: string): Promise<Definition[] | undefined> {
  const wanted = quoteString(name.toLowerCase());
  const rows = await database.rows(`
    SELECT sql FROM system.main.duckdb_views() WHERE lower(view_name) = ${wanted}
    UNION ALL SELECT NULL FROM system.main.duckdb_tables() WHERE lower(table_name) = ${wanted} ORDER BY 1`);
  const views = rows.flatMap(([text]) => {
    const tokens = new TokenList(lex(text ?? '').tokens);
    const as = tokens.at(tokens.find({ from: 0, to: tokens.length }, (key) => key === 'AS'));
    return text && as ? { name, text, query: text.slice(as.startOffset + 2) } : [];
  });
  return views.length === rows.length ? views : undefined;
}

/** DuckDB's version, and each setting and variable that could change an answer. */
export async function surroundings(database: Database): Promise<Map<string | null, string | null>> {
  const rows = await database.rows(`
    SELECT name, value FROM system.main.duckdb_settings() WHERE NOT regexp_matches(name, '${IRRELEVANT}')
    UNION ALL SELECT '$' || name, type || ' ' || coalesce('=' || value, '') FROM system.main.duckdb_variables()
    UNION ALL SELECT '', version() ORDER BY 1`);
  return new Map(rows.map(([name, value]) => [name ?? null, value ?? null]));
}

/** The user's types whose names stand in `text`, as they are defined now. */
export async function userTypes(database: Database, text: string): Promise<unknown[]> {
  const rows = await database.rows(
    'SELECT database_name, schema_name, type_name FROM system.main.duckdb_types() WHERE NOT internal ORDER BY ALL',
  );
  const named = rows.filter(([, , name]) => text.toLowerCase().includes(name?.toLowerCase() ?? ''));
  return Promise.all(
    named.map((path) => database.describe(`SELECT NULL::${path.map((part) => quoteName(part ?? '')).join('.')}`)),
  );
}
