import { Database } from '../../src/duckdb/database.js';

/** DuckDB in memory, unable to download an extension. */
export function openDatabase() {
  return Database.open({ settings: { autoinstall_known_extensions: 'false' } });
}
