import { type Database, UNSOUND_OPTIMIZER } from '../../duckdb/database.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import { lex } from '../../transpile/syntax/lexer.js';
import { TokenList } from '../../transpile/syntax/token-list.js';

/** A macro or a view of the user's, as DuckDB renders it. */
export interface CatalogEntry {
  /** In lower case. */
  readonly name: string;
  /** Its database and schema. */
  readonly place: string;
  readonly rendering: string;
  /** Its body, as a query. */
  readonly query: string;
  /** A macro with the name of one of DuckDB's own functions. */
  readonly hidesBuiltIn?: boolean;
}

/** What DuckDB says of one of its own functions, over all its forms. */
interface BuiltIn {
  /** The same arguments always give the same value. */
  readonly isConsistent: boolean;
  /** The bodies, as queries, of the forms that are macros. */
  readonly queries: readonly string[];
}

/** Settings that change how fast an answer comes, or where, and never the answer. */
const IRRELEVANT =
  'thread|memory|temp_|_director|allow|progress|extension|lock_conf|profil|logg|external|http_|filesystems|access_mode|checkpoint';

const MACRO_QUERY = "CASE WHEN function_type = 'macro' THEN 'SELECT ' ELSE '' END || macro_definition";

export async function userMacros(database: Database): Promise<CatalogEntry[]> {
  const rows = await database.rows(`
    SELECT lower(function_name), [database_name, schema_name, parameters::VARCHAR, parameter_types::VARCHAR, macro_definition]::VARCHAR,
      ${MACRO_QUERY}, [database_name, schema_name, function_type]::VARCHAR,
      bool_or(internal) OVER (PARTITION BY lower(function_name))::VARCHAR
    FROM system.main.duckdb_functions() QUALIFY macro_definition IS NOT NULL AND NOT internal ORDER BY ALL`);
  return rows.map((row) => {
    const [name = '', rendering = '', query = '', place = '', hides] = row.map((cell) => cell ?? '');
    return { name, rendering, query, place, hidesBuiltIn: hides === 'true' };
  });
}

export async function builtInFunctions(database: Database): Promise<Map<string, BuiltIn>> {
  const rows = await database.rows(`
    SELECT lower(function_name), bool_and(coalesce(stability = 'CONSISTENT', true))::VARCHAR,
      to_json(list(DISTINCT ${MACRO_QUERY}) FILTER (function_type = 'macro'))::VARCHAR
    FROM system.main.duckdb_functions() WHERE internal AND function_type IN ('scalar', 'aggregate', 'macro') GROUP BY 1`);
  return new Map(
    rows.map(([name, isConsistent, queries]) => [
      name ?? '',
      { isConsistent: isConsistent === 'true', queries: JSON.parse(queries ?? '[]') },
    ]),
  );
}

/** Every view of that name, in any schema; undefined if a table has it too. */
export async function viewsNamed(database: Database, name: string): Promise<CatalogEntry[] | undefined> {
  const wanted = quoteString(name.toLowerCase());
  const rows = await database.rows(`
    SELECT sql, [database_name, schema_name]::VARCHAR FROM system.main.duckdb_views() WHERE lower(view_name) = ${wanted}
    UNION ALL SELECT NULL, NULL FROM system.main.duckdb_tables() WHERE lower(table_name) = ${wanted} ORDER BY 1`);
  const views = rows.flatMap(([text, place]) => {
    const tokens = new TokenList(lex(text ?? '').tokens);
    const as = tokens.at(tokens.find(tokens.all, (key) => key === 'AS'));
    return text && as ? { name, place: place ?? '', rendering: text, query: text.slice(as.startOffset + 2) } : [];
  });
  return views.length === rows.length ? views : undefined;
}

/** DuckDB's version, and each setting and variable that could change an answer. The optimizer that is always off is left out. */
export async function settingsInForce(database: Database): Promise<Map<string | null, string | null>> {
  const rows = await database.rows(`
    SELECT name, if(value = '${UNSOUND_OPTIMIZER}', '', value) FROM system.main.duckdb_settings()
    WHERE NOT regexp_matches(name, '${IRRELEVANT}')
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
