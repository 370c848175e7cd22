// The least that a script on DuckDB's binding can do: runs each argument as SQL. Results reach stdout through COPY.
const duckdb = require('@duckdb/node-bindings');

(async () => {
  const connection = await duckdb.connect(await duckdb.open());
  for (const sql of process.argv.slice(2)) await duckdb.query(connection, sql);
})();
