import { z } from 'zod';
import { searchTables, type TableInfo } from '../catalog/table-info.js';
import { messageOf, SqlxError } from '../core/error.js';
import { nearest } from '../core/suggestion.js';
import { quoteName } from '../duckdb/quote.js';
import type { Engine } from '../engine/engine.js';
import type { EngineEvent, TableReport } from '../engine/events.js';
import type { RunOptions } from '../engine/options.js';
import { ConfinedQuery, type Submission } from '../sandbox/confined-query.js';
import type { QueryPool } from '../sandbox/query-pool.js';
import { cut, RESULT_ROWS, type ResultRows, readRows } from './result-rows.js';

export const ANSWER = RESULT_ROWS.extend({
  complete: z.boolean().describe('False if an API may not have given all its rows; warnings says why'),
  requests: z.int().describe('HTTP requests sent for this call'),
  age_seconds: z.number().nullable().describe('How long ago the oldest data was fetched'),
});
export type QueryAnswer = z.infer<typeof ANSWER>;

const TABLES_PER_PAGE = 50;
const MOST_LINE_CHARACTERS = 200;
const MOST_TEXT_CHARACTERS = 1000;
const MOST_PLAN_LINES = 100;
const MOST_WARNINGS = 10;

/** What an agent can do: read the catalog, and run confined queries over its tables. */
export class AgentTools {
  /** `engine` reads the catalog, and `options` are for each call. */
  constructor(
    readonly pool: QueryPool,
    readonly engine: Engine,
    readonly options: RunOptions & { readonly maxRequests: number },
  ) {}

  async tables(search = '', page = 1): Promise<Record<string, unknown>> {
    const { tables, warnings } = await this.#readCatalog();
    const found = searchTables(tables, search);
    const end = page * TABLES_PER_PAGE;
    if (tables.length === 0)
      warnings.push('No table is declared. The user declares them in sources/NAME.sql, or with sqlx add.');
    return {
      tables: found.slice(end - TABLES_PER_PAGE, end).map(({ sql, keys, description }) => ({
        name: sql,
        keys,
        description: cut(description.split('\n')[0] ?? '', MOST_LINE_CHARACTERS),
      })),
      total: found.length,
      next_page: end < found.length ? page + 1 : null,
      warnings,
    };
  }

  async describe(name: string, signal: AbortSignal): Promise<Record<string, unknown>> {
    const info = await this.#find(name);
    // The keys and filters are of use even if the columns cannot be had.
    const found = await this.query(`DESCRIBE ${info.sql}`, Infinity, signal).catch((error: unknown) => ({
      rows: [],
      columns: [],
      truncated: false,
      warnings: [`The columns are not known yet: ${cut(messageOf(error), MOST_TEXT_CHARACTERS)}`],
    }));
    const about = found.columns.findIndex((column) => column.name === 'description');
    const columns = found.rows.map((row) => ({ name: row[0], type: row[1], description: row[about] ?? undefined }));
    const { truncated, warnings } = found;
    if (info.needsKeys && columns.length === info.keys.length)
      warnings.push('The other columns are known once a query has given the keys.');
    return {
      name: info.sql,
      description: cut(info.description, MOST_TEXT_CHARACTERS),
      columns,
      truncated,
      keys: info.keys,
      keys_required: info.needsKeys,
      filters: info.filters.map(({ column, operator }) => `${column} ${operator} ?`),
      example: exampleOf(info, columns),
      warnings,
    };
  }

  /** The plain SQL is of no use to a model, so only the comments on each source are kept. */
  async explain(sql: string, signal: AbortSignal): Promise<Record<string, unknown>> {
    const submission = this.#submission(sql, { signal });
    const explained = await ConfinedQuery.run(this.pool, submission, (query) => query.dryRun('explain'));
    const lines = explained.match(/(?<=^ *-- ).*/gm)?.filter((line) => !sql.includes(line)) ?? [];
    return {
      plan: lines.slice(0, MOST_PLAN_LINES).map((line) => cut(line, MOST_TEXT_CHARACTERS)),
      truncated: lines.length > MOST_PLAN_LINES,
    };
  }

  async query(sql: string, maxRows: number, signal: AbortSignal): Promise<QueryAnswer> {
    const [reports, warnings] = [[] as TableReport[], new Set<string>()];
    let requests = 0;
    const onEvent = (event: EngineEvent): void => {
      if ('table' in event && event.table) reports.push(event.table);
      if (event.kind !== 'progress' && event.level === 'warning')
        warnings.add(cut(`${event.source ? `${event.source}: ` : ''}${event.message}`, MOST_TEXT_CHARACTERS));
    };
    const submission = { ...this.#submission(sql, { signal, onRequest: () => requests++ }), onEvent };
    const result = await ConfinedQuery.run(this.pool, submission, (query) => query.guard(rowsOf(query, maxRows)));
    return {
      ...result,
      complete: reports.every(({ verdict }) => verdict === 'whole'),
      requests,
      age_seconds: reports.length > 0 ? Math.round(Math.max(...reports.map(({ ageSeconds }) => ageSeconds))) : null,
      warnings: [...[...warnings].slice(0, MOST_WARNINGS), ...result.warnings],
    };
  }

  /** All the tables but logins. A file that cannot be read costs only its own. */
  async #readCatalog(): Promise<{ tables: TableInfo[]; warnings: string[] }> {
    const catalog = await this.engine.catalog();
    const warnings: string[] = [];
    const all = catalog.all((file, error) =>
      warnings.push(`${file} cannot be read: ${this.engine.failure(error).message}`),
    );
    return { tables: all.filter(({ isLogin }) => !isLogin), warnings };
  }

  /** A name may lack its schema, if only one has such a table. */
  async #find(name: string): Promise<TableInfo> {
    const { tables, warnings } = await this.#readCatalog();
    const wanted = name.trim().replaceAll('"', '').toLowerCase();
    const found = tables.filter((info) => [info.name.toLowerCase(), info.table.toLowerCase()].includes(wanted));
    if (found.length === 1 && found[0]) return found[0];
    const names = tables.map((info) => info.name);
    const near = found[0]?.name ?? nearest(wanted, names);
    const hint = [near ? `Did you mean ${near}?` : 'Search with the tables tool.', ...warnings].join(' ');
    throw new SqlxError('USAGE', `${name} names no single table`, { hint });
  }

  /** The SQL is marked as expanded, so that no template is read. */
  #submission(text: string, options: RunOptions & { readonly signal: AbortSignal }): Submission {
    return {
      script: { text, file: 'sql', isExpanded: true },
      options: { ...this.options, ...options, onlyWebTables: true, refusesWrites: true },
      decline: ({ statements }) => (statements.length === 1 ? undefined : 'Send exactly one query'),
    };
  }
}

async function rowsOf(query: ConfinedQuery, maxRows: number): Promise<ResultRows> {
  let rows: ResultRows | undefined;
  for await (const { relation } of query.results()) rows = await readRows(relation, maxRows, query.mask);
  if (rows) return rows;
  throw new SqlxError('USAGE', 'Send exactly one query');
}

function exampleOf({ sql, keys, needsKeys }: TableInfo, columns: readonly Record<string, unknown>[]): string {
  const conditions = (needsKeys ? keys : []).map((key) => {
    const isNumber = /INT|DECIMAL|DOUBLE/.test(String(columns.find(({ name }) => name === key)?.type));
    return `${quoteName(key)} = ${isNumber ? 1 : `'<${key}>'`}`;
  });
  return `SELECT * FROM ${sql}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''} LIMIT 10`;
}
