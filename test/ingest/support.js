import { parseJsonPath } from '../../src/core/json/json-path.js';
import { typeSql } from '../../src/duckdb/column-type.js';
import { restoreExpression } from '../../src/duckdb/parquet-types.js';
import { quoteName, readParquet } from '../../src/duckdb/quote.js';
import { Reader } from '../../src/ingest/reader.js';
import { openDatabase } from '../support/database.js';
import { folder } from '../support/folder.js';

const ingest = openDatabase();
export const database = await openDatabase();
await database.run(`SET TimeZone = 'UTC'`);
const shared = folder();

/** `path` is text and `columns` an object of types, for brevity. */
export function newReader({ path, columns, ...options } = {}, context = {}) {
  return new Reader(
    {
      format: 'auto',
      ...options,
      path: path === undefined ? undefined : parseJsonPath(path),
      columns: columns && Object.entries(columns).map(([name, type]) => ({ name, type })),
    },
    {
      directory: shared,
      database: () => ingest,
      compression: true,
      signal: new AbortController().signal,
      ...context,
    },
  );
}

/** A response whose chunks have these sizes, over and over. */
export function reply(content, { type, name = '/data', sizes = [65_536], ...rest } = {}) {
  const bytes = Buffer.from(content);
  async function* body() {
    for (let at = 0, turn = 0; at < bytes.length; turn++) {
      const size = sizes[turn % sizes.length];
      yield bytes.subarray(at, at + size);
      at += size;
    }
  }
  return { body: body(), contentType: type, name, ...rest };
}

export async function readTable(content, { type, name, sizes, ...options } = {}) {
  const reader = newReader(options);
  return reader.finish([[await reader.read(reply(content, { type, name, sizes }))]]);
}

/** A query for the table as the engine presents it. */
export function tableSql(table) {
  const restored = Object.entries(table.restore).map(
    ([name, type]) => `${restoreExpression(quoteName(name), type)} AS ${quoteName(name)}`,
  );
  return `SELECT * ${restored.length > 0 ? `REPLACE (${restored.join(', ')})` : ''} FROM ${readParquet(table.path)}`;
}

/** The table's types, its cells as text, and its notices as one string. */
export async function contents(table) {
  const columns = await database.describe(tableSql(table));
  return {
    types: Object.fromEntries(columns.map(({ name, type }) => [name, typeSql(type).replaceAll('"', '')])),
    rows: await database.rows(`SELECT COLUMNS(*)::VARCHAR FROM (${tableSql(table)})`),
    notes: table.notices.map(({ level, message }) => `${level}: ${message}`).join('\n'),
  };
}

export function failure(promise) {
  return promise.then(
    () => {
      throw new Error('It should have failed');
    },
    (error) => error,
  );
}
