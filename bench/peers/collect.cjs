// A quick script by hand: node:http into JSON Lines, then DuckDB to Parquet, then a query on it as `t`.
// Arguments: `each`, a URL that a number completes, the query, and a count; or `cursor`, a URL and the query.
const { writeFileSync } = require('node:fs');
const { Agent, get } = require('node:http');
const duckdb = require('@duckdb/node-bindings');

const [mode, url, query, count] = process.argv.slice(2);
const agent = new Agent({ keepAlive: true });
const lines = [];

const getJson = (address) =>
  new Promise((resolve, reject) => {
    get(address, { agent }, (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk));
      response.on('end', () => resolve(JSON.parse(Buffer.concat(chunks))));
    }).on('error', reject);
  });

async function each() {
  let next = 0;
  const worker = async () => {
    for (let index = next++; index < Number(count); index = next++)
      lines[index] = JSON.stringify(await getJson(url + (index + 1)));
  };
  await Promise.all(Array.from({ length: 16 }, worker));
}

async function cursor() {
  for (let address = url; address; ) {
    const { data, next } = await getJson(address);
    for (const record of data) lines.push(JSON.stringify(record));
    address = next && `${url}?after=${next}`;
  }
}

(async () => {
  await { each, cursor }[mode]();
  agent.destroy();
  writeFileSync('kept.jsonl', lines.join('\n'));
  const connection = await duckdb.connect(await duckdb.open());
  await duckdb.query(connection, "COPY (FROM read_json('kept.jsonl')) TO 'kept.parquet'");
  await duckdb.query(connection, `COPY (WITH t AS (FROM 'kept.parquet') ${query}) TO '/dev/stdout'`);
})();
