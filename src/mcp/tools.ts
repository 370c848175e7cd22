import { searchTables, type TableInfo } from '../catalog/table-info.js';
import { messageOf, SqlxError } from '../core/error.js';
import { nearest } from '../core/suggestion.js';
import { quoteName } from '../duckdb/quote.js';
import type { Relation } from '../duckdb/relation.js';
import type { Engine } from '../engine/engine.js';
import type { EngineEvent, TableReport } from '../engine/events.js';
import type { RunOptions } from '../engine/options.js';
import { rowObjects } from '../output/rows.js';
import type { ConfinedQuery, Submission } from '../sandbox/confined-query.js';
import type { QueryPool } from '../sandbox/query-pool.js';
import { cut, type ResultRows, readRows } from './result-rows.js';

export interface QueryAnswer extends ResultRows {
  readonly complete: boolean;
  readonly requests: number;
  readonly age_seconds: number | null;
}

type Listeners = Pick<Submission, 'onEvent'> & Pick<RunOptions, 'onRequest'>;

const TABLES_PER_PAGE = 50;
const MOST_LINE_CHARACTERS = 200;
const MOST_TEXT_CHARACTERS = 1000;
const MOST_PLAN_LINES = 100;
const MOST_WARNINGS = 10;
const MOST_COLUMNS = 150;

/** What an agent can do: read the catalog, and run confined queries over its tables. */
export class AgentTools {
  readonly #running = new Set<Promise<unknown>>();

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
    const columns: Record<string, unknown>[] = [];
    const warnings: string[] = [];
    await this.#read(`DESCRIBE ${info.sql}`, signal, {}, async (relation, query) => {
      for await (const { column_name, column_type, description } of rowObjects(relation)) {
        const shown = (text: unknown): string => cut(query.mask(String(text)), MOST_LINE_CHARACTERS);
        columns.push({
          name: shown(column_name),
          type: shown(column_type),
          description: description ? shown(description) : undefined,
        });
      }
    }).catch((error: unknown) => {
      // The keys and filters are of use without the columns.
      if (signal.aborted) throw error;
      warnings.push(
        `The columns are not known until a query has read the table: ${cut(messageOf(error), MOST_TEXT_CHARACTERS)}`,
      );
    });
    if (info.needsKeys && columns.length === info.keys.length)
      warnings.push('The other columns are known once a query has given the keys.');
    if (columns.length > MOST_COLUMNS)
      warnings.push(`The first ${MOST_COLUMNS} of ${columns.length} columns are shown.`);
    return {
      name: info.sql,
      description: cut(info.description, MOST_TEXT_CHARACTERS),
      columns: columns.slice(0, MOST_COLUMNS),
      keys: info.keys,
      keys_required: info.needsKeys,
      filters: info.filters.map(({ column, operator }) => `${column} ${operator} ?`),
      example: exampleOf(info, columns),
      warnings,
    };
  }

  /** The plain SQL is of no use to a model, so only the comments on each source are kept. */
  async explain(sql: string, signal: AbortSignal): Promise<Record<string, unknown>> {
    const explained = await this.#confined(sql, signal, {}, (query) => query.explain());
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
    const result = await this.#read(sql, signal, { onEvent, onRequest: () => requests++ }, (relation, query) =>
      readRows(relation, maxRows, query.mask),
    );
    return {
      ...result,
      complete: reports.every(({ verdict }) => verdict === 'whole'),
      requests,
      age_seconds: reports.length > 0 ? Math.round(Math.max(...reports.map(({ ageSeconds }) => ageSeconds))) : null,
      warnings: [...[...warnings].slice(0, MOST_WARNINGS), ...result.warnings],
    };
  }

  /** Waits for the calls that are under way, which end soon once they are cancelled. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  /** All the tables but logins. A file that cannot be read costs only its own. */
  async #readCatalog(): Promise<{ tables: TableInfo[]; warnings: string[] }> {
    const catalog = await this.engine.catalog();
    const warnings: string[] = [];
    const tables = catalog.schemas().flatMap((schema) => {
      try {
        return catalog.tables(schema).filter(({ isLogin }) => !isLogin);
      } catch (error) {
        warnings.push(`${schema}.sql cannot be read: ${this.engine.failure(error).message}`);
        return [];
      }
    });
    return { tables, warnings };
  }

  /** A name may lack its schema, if only one has such a table. */
  async #find(name: string): Promise<TableInfo> {
    const { tables, warnings } = await this.#readCatalog();
    const wanted = name.trim().replaceAll('"', '').toLowerCase();
    const found = tables.filter((info) => [info.name.toLowerCase(), info.table.toLowerCase()].includes(wanted));
    if (found.length === 1 && found[0]) return found[0];
    const near =
      found[0]?.name ??
      nearest(
        wanted,
        tables.map((info) => info.name),
      );
    const hint = [near ? `Did you mean ${near}?` : 'Search with the tables tool.', ...warnings].join(' ');
    throw new SqlxError('USAGE', `${name} names no single table`, { hint });
  }

  /** Runs one query, and gives what `read` makes of its rows. */
  #read<T>(
    sql: string,
    signal: AbortSignal,
    listeners: Listeners,
    read: (relation: Relation, query: ConfinedQuery) => Promise<T>,
  ): Promise<T> {
    return this.#confined(sql, signal, listeners, (query) => {
      const work = async (): Promise<T> => {
        const answers: T[] = [];
        for await (const { relation } of query.results()) answers.push(await read(relation, query));
        return answers[0] as T;
      };
      return query.cancellation.race(work()).catch((cause: unknown) => Promise.reject(query.failure(cause).error));
    });
  }

  #confined<T>(
    text: string,
    signal: AbortSignal,
    { onEvent, onRequest }: Listeners,
    use: (query: ConfinedQuery) => Promise<T>,
  ): Promise<T> {
    const submission: Submission = {
      // Marked as expanded, so that no template is read.
      script: { text, file: 'sql', isExpanded: true },
      options: { ...this.options, onlyWebTables: true, refusesWrites: true, onRequest, signal },
      decline: ({ statements }) => (statements.length === 1 ? undefined : 'Send exactly one query'),
      onEvent,
    };
    const running = this.pool.run(submission, use).finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }
}

function exampleOf({ sql, keys, needsKeys }: TableInfo, columns: readonly Record<string, unknown>[]): string {
  const conditions = (needsKeys ? keys : []).map((key) => {
    const isNumber = /INT|DECIMAL|DOUBLE/.test(String(columns.find(({ name }) => name === key)?.type));
    return `${quoteName(key)} = ${isNumber ? 1 : `'<${key}>'`}`;
  });
  return `SELECT * FROM ${sql}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''} LIMIT 10`;
}
