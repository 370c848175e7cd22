// The least that a query server can do: one open DuckDB, and a new connection for each query. Prints queries a second.
const duckdb = require('@duckdb/node-bindings');

const [sql, clients, seconds] = process.argv.slice(2);

(async () => {
  const instance = await duckdb.open();
  const end = performance.now() + seconds * 1000;
  let count = 0;
  const client = async () => {
    while (performance.now() < end) {
      const connection = await duckdb.connect(instance);
      await duckdb.fetch_chunk(await duckdb.query(connection, sql.replace('$N', ++count)));
      duckdb.disconnect_sync(connection);
    }
  };
  await Promise.all(Array.from({ length: Number(clients) }, client));
  console.log(count / seconds);
})();
