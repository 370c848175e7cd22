import { quoteString } from '../../../duckdb/quote.js';

/** A table's name, with as much before it as is needed to tell it from one in the current schema. */
const NAME = `CASE WHEN database_name = 'temp' OR (database_name = current_database() AND schema_name = current_schema())
  THEN table_name ELSE concat_ws('.', nullif(database_name, current_database()), schema_name, table_name) END`;

export const listTables = (
  deferred: readonly string[],
): string => `SELECT ${NAME} AS name, if(temporary, 'temporary ', '') || kind AS type, column_count AS columns
  FROM (SELECT database_name, schema_name, table_name, temporary, column_count, 'table' AS kind FROM duckdb_tables() WHERE NOT internal
    UNION ALL SELECT database_name, schema_name, view_name, temporary, column_count, 'view' FROM duckdb_views() WHERE NOT internal)
  UNION ALL SELECT unnest([${deferred.map(quoteString).join(', ')}]::VARCHAR[]), 'Web CTE, not fetched yet', NULL
  ORDER BY ALL`;

export const LIST_COLUMNS = `SELECT ${NAME} AS "table", column_name AS "column", data_type AS type
  FROM duckdb_columns() WHERE NOT internal ORDER BY 1, database_name, column_index`;
