import { quoteString } from '../../../duckdb/quote.js';

/** A table's name, with as much before it as is needed to tell it from one in the current schema. */
const NAME = `CASE WHEN database_name = 'temp' OR (database_name = current_database() AND schema_name = current_schema())
  THEN table_name ELSE concat_ws('.', nullif(database_name, current_database()), schema_name, table_name) END`;

const rowsOf = (names: readonly string[], type: string): string =>
  `SELECT unnest([${names.map(quoteString).join(', ')}]::VARCHAR[]), '${type}', NULL`;

/** The tables that have `word` in their names, and all of `web`. */
export function listTables(deferred: readonly string[], web: readonly string[], word: string): string {
  return `FROM (SELECT ${NAME} AS name, if(temporary, 'temporary ', '') || kind AS type, column_count AS columns
    FROM (SELECT database_name, schema_name, table_name, temporary, column_count, 'table' AS kind FROM duckdb_tables() WHERE NOT internal
      UNION ALL SELECT database_name, schema_name, view_name, temporary, column_count, 'view' FROM duckdb_views() WHERE NOT internal)
    UNION ALL ${rowsOf(deferred, 'Web CTE, not fetched yet')}) WHERE contains(lower(name), lower(${quoteString(word)}))
  UNION ALL ${rowsOf(web, 'web table')} ORDER BY ALL`;
}

export const LIST_COLUMNS = `SELECT ${NAME} AS "table", column_name AS "column", data_type AS type
  FROM duckdb_columns() WHERE NOT internal ORDER BY 1, database_name, column_index`;
