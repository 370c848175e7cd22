import { type Span, SqlxError } from '../../core/error.js';
import { quoteName } from '../../duckdb/quote.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql, withContext } from '../../transpile/emit.js';
import type { CacheSite, Cte, Edit, Statement, WebSource } from '../../transpile/plan.js';
import { remoteFileHint } from '../../transpile/syntax/slips.js';
import { contains } from '../../transpile/syntax/token-list.js';
import { byIdentity, type NamedTable, type TableWriter, tableSql } from './table.js';

/** What stands in the SQL for a query with CACHE, or for a CACHED() call. */
export interface Replacement {
  readonly named: NamedTable;
  sql(write: TableWriter): string;
  /** These give each column that holds the site the name that it had. */
  readonly aliases?: readonly Edit[];
}

/** One statement as plain SQL, over the tables that have been found for its parts so far. It does no I/O. */
export class StatementSql {
  readonly sources = new Map<WebSource, NamedTable>();
  readonly replacements = new Map<CacheSite, Replacement>();
  /** These name the columns that hold a source. */
  aliases: readonly Edit[] = [];
  /** Changes that DuckDB's binder turned out to need. */
  readonly repairs: Edit[] = [];

  /** The declared tables and views whose names mean a table of the user's. */
  readonly hidden = new Set<Cte>();

  constructor(readonly statement: Statement) {}

  get text(): string {
    return this.statement.text;
  }

  /** The tables that stand for cached queries and expressions. */
  get cachedTables(): NamedTable[] {
    return [...this.replacements.values()].map(({ named }) => named);
  }

  /** A span as plain SQL. `extra` edits win over the usual ones for the same span. */
  emit(span: Span, extra: readonly Edit[] = [], write: TableWriter = tableSql): Sql {
    const { statement } = this;
    const unedited = statement.sources.filter(
      ({ body }) => contains(span, body) && !extra.some((edit) => edit.span === body),
    );
    const bodies = unedited.map((source): Edit => {
      const found = this.sources.get(source);
      const text = found ? write(found.table, found.nulls) : `SELECT * FROM read_parquet('<not fetched>')`;
      return { span: source.body, text };
    });
    const links = statement.links.flatMap(({ span: name, target, alias, edits }): Edit[] => {
      if (!contains(span, name) || this.hidden.has(target)) return [];
      const query = `(${this.emit(target.body, extra, write).text})`;
      const renamed =
        target.aliases.length > 0 ? `(FROM ${query} AS renamed(${target.aliases.map(quoteName).join(', ')}))` : query;
      return [{ span: name, text: renamed + alias }, ...edits];
    });
    const queries = statement.sources.flatMap(({ web }) => web.forEach?.edits ?? []);
    const tables = [...this.#siteEdits(write), ...bodies, ...links];
    const edits = [...extra, ...tables, ...queries, ...this.repairs, ...statement.edits];
    return Sql.edited(this.text, span, edits);
  }

  /** Makes a query that holds these spans run by itself, with the CTEs that they read. */
  standalone(query: Sql, spans: readonly Span[]): Sql {
    return withContext(query, this.statement, spans, (span) => this.emit(span));
  }

  /** As `standalone`, with each table that the spans read named by its content. It goes into a key, and is never run. */
  forKey(build: (emit: (span: Span) => Sql) => Sql, spans: readonly Span[]): string {
    const read = reach(this.statement, ...spans).sources;
    const unread = this.statement.sources
      .filter((source) => !read.includes(source))
      .map(({ body }) => ({ span: body, text: 'SELECT 1' }));
    const emit = (span: Span): Sql => this.emit(span, unread, byIdentity);
    return withContext(build(emit), this.statement, spans, emit).text;
  }

  #siteEdits(write: TableWriter): Edit[] {
    // A key holds an expression itself, and not whichever of its values have been asked for.
    const replaced = [...this.replacements].filter(([{ level }]) => level !== 'EXPR' || write !== byIdentity);
    const all = [...replaced.flatMap(([, { aliases = [] }]) => aliases), ...this.aliases];
    const aliases = new Map(all.map((edit) => [edit.span.start, edit]));
    return [
      ...replaced.map(([{ whole }, { sql }]) => ({ span: this.statement.tokens.span(whole), text: sql(write) })),
      ...aliases.values(),
    ];
  }
}

/** Moves the span of DuckDB's error from the SQL that was sent into the script. */
export function inScript(error: unknown, sql: Sql, statement: Statement): unknown {
  if (!(error instanceof SqlxError) || error.code !== 'SQL') return error;
  const start = (error.span && sql.origin(error.span.start)) ?? sql.start ?? statement.span.start;
  return error.with({ span: { start, end: start }, hint: error.hint ?? remoteFileHint(error, statement) });
}
