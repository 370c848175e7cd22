import { join } from 'node:path';
import { Database } from '../../src/duckdb/database.js';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

export const TARGETS = { database: ['--db', 'w.duckdb'], folder: ['--to', 'lake'] };

/**
 * A user with the schema `shop`, which has a table for each of `replies`. A reply is JSON text, a value, or a handler,
 * and may be replaced between syncs. `more` adds declarations.
 */
export async function shop(replies, { kind = 'database', more = () => '', clauses = '', env } = {}) {
  const api = await serve((request, response) => {
    const reply = replies[request.path.split('/')[1]];
    if (typeof reply === 'string') return response.setHeader('content-type', 'application/json').end(reply);
    return typeof reply === 'function' ? reply(request, response) : reply;
  });
  const own = more(api.url);
  const declared = Object.keys(replies)
    .filter((name) => !own.includes(`TABLE ${name} `))
    .map((name) => `CREATE WEB TABLE ${name} AS (URL '${api.url}/${name}' CACHE '1d' ${clauses});\n`);
  const me = user({ 'sources/shop.sql': declared.join('') + own, 'web.toml': '[retry]\nmax_retries = 0' }, env);
  const from = (name) => (kind === 'database' ? name : `'${join(me.cwd, 'lake', name)}.parquet'`);

  /** Runs SQL beside what has landed, and gives rows of text. */
  async function sql(text, method = 'rows') {
    const database = await Database.open({ path: kind === 'database' ? join(me.cwd, 'w.duckdb') : undefined });
    return database[method](text).finally(() => database.close());
  }

  return {
    ...me,
    api,
    sql,
    run: (text) => sql(text, 'run'),
    from,
    /** Adds `rows`, the printed rows by table name. */
    async sync(...args) {
      const result = await me.sqlx(['sync', ...args, ...TARGETS[kind], '-f', 'json']);
      const rows = JSON.parse(result.stdout || '[]').map((row) => [row.table_name, row]);
      return { ...result, rows: Object.fromEntries(rows) };
    },
    rowsOf: async (name) =>
      (await sql(`SELECT to_json(t)::VARCHAR FROM ${from(name)} t`)).map(([row]) => JSON.parse(row)),
    typesOf: async (name) =>
      (await sql(`SELECT column_name || ' ' || column_type FROM (DESCRIBE FROM ${from(name)})`)).join(', '),
  };
}
