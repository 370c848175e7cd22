import { type Span, SqlxError } from '../core/error.js';
import type { Database } from '../duckdb/database.js';
import { QueryError } from '../duckdb/query-error.js';
import { quoteString } from '../duckdb/quote.js';
import type { Relation } from '../duckdb/relation.js';
import { reach } from '../transpile/dependencies.js';
import { Sql, withContext } from '../transpile/emit.js';
import { demandedSources, loginsOf } from '../transpile/logins.js';
import type { Edit, Statement, WebSource } from '../transpile/plan.js';
import { contains } from '../transpile/token-list.js';
import type { Repairer } from './binding/repairer.js';
import type { Levels } from './levels/levels.js';
import type { Run } from './run.js';
import { Sources } from './sources/sources.js';
import { inScript } from './syntax-check.js';
import { type NullColumns, type Table, tableSql } from './table.js';

/** How a table is written into SQL. */
export type TableWriter = (table: Table, nulls?: NullColumns) => string;

/** Names a table by its content, for SQL that goes into a key and is never run. */
export const byIdentity: TableWriter = (table, nulls) =>
  `SELECT ${quoteString(JSON.stringify([table.identity(), table.shape, [...(nulls ?? [])]]))}`;

/** One statement on its way to plain SQL: it gathers the rows that each part needs, and emits that part. */
export class Scope {
  readonly logins: ReadonlySet<WebSource>;
  readonly sources = new Sources(this);
  /** Changes that DuckDB's binder turned out to need. */
  readonly repairs: Edit[] = [];
  levels?: Levels;
  /** Brings the database up to this statement, where the earlier ones have not been run. */
  catchUp?: () => Promise<void>;
  private repairer?: Repairer;

  constructor(
    readonly run: Run,
    readonly statement: Statement,
  ) {
    this.logins = loginsOf(statement);
  }

  get demanded(): WebSource[] {
    return demandedSources(this.statement, this.logins);
  }

  async fetchDemanded(): Promise<void> {
    await Promise.all(this.demanded.map((source) => this.sources.table(source)));
  }

  /** Gets the rows of every source, and of every query with CACHE, that these spans read. */
  async provide(...spans: Span[]): Promise<void> {
    await Promise.all(reach(this.statement, ...spans).sources.map((source) => this.sources.table(source)));
    if (this.statement.sites.length === 0) return;
    const { Levels } = await import('./levels/levels.js');
    this.levels ??= new Levels(this);
    await this.levels.provide(spans);
  }

  /** A span as plain SQL. `extra` edits win over the usual ones for the same span. */
  emit(span: Span, extra: readonly Edit[] = [], write: TableWriter = tableSql): Sql {
    const { statement, sources } = this;
    const unedited = statement.sources.filter(
      ({ body }) => contains(span, body) && !extra.some((edit) => edit.span === body),
    );
    const bodies = unedited.map((source): Edit => {
      const found = sources.ready.get(source);
      const text = found ? write(found.table, found.nulls) : `SELECT * FROM read_parquet('<not fetched>')`;
      return { span: source.body, text };
    });
    const queries = statement.sources.flatMap(({ web }) => web.forEach?.edits ?? []);
    const edits = [
      ...extra,
      ...(this.levels?.edits(write) ?? []),
      ...bodies,
      ...queries,
      ...this.repairs,
      ...statement.edits,
    ];
    return Sql.edited(this.run.plan.text, span, edits);
  }

  /** Makes a query that holds these spans run by itself, with the CTEs that they read. */
  alone(query: Sql, spans: readonly Span[]): Sql {
    return withContext(query, this.statement, spans, (span) => this.emit(span));
  }

  /** As `alone`, with each table that the spans read named by its content. It goes into a key, and is never run. */
  keyed(build: (emit: (span: Span) => Sql) => Sql, spans: readonly Span[]): string {
    const read = reach(this.statement, ...spans).sources;
    const unread = this.statement.sources
      .filter((source) => !read.includes(source))
      .map(({ body }) => ({ span: body, text: 'SELECT 1' }));
    const emit = (span: Span): Sql => this.emit(span, unread, byIdentity);
    return withContext(build(emit), this.statement, spans, emit).text;
  }

  /**
   * Hands `use` the SQL that `build` emits, again after each failure to bind that can be repaired. Nothing has run by
   * then, so a second try is safe. Any other error of DuckDB's is thrown with its span in the script.
   */
  async bound<T>(build: () => Sql, use: (database: Database, sql: Sql) => Promise<T>): Promise<T> {
    await this.catchUp?.();
    const database = await this.run.database();
    for (;;) {
      await this.run.session.tables.sync(database);
      const sql = build();
      try {
        return await use(database, sql);
      } catch (error) {
        if (!(error instanceof QueryError)) throw error;
        if (!/^(?:Binder|Catalog)$/.test(error.fields.exception_type ?? '')) throw await this.explain(error, sql);
        const { Repairer } = await import('./binding/repairer.js');
        this.repairer ??= new Repairer(this);
        if (!(await this.repairer.repair({ error, sql, build, database }))) throw await this.explain(error, sql);
      }
    }
  }

  async execute(): Promise<Relation | undefined> {
    const { execute } = await import('../duckdb/relation.js');
    return this.bound(
      () => this.emit(this.statement.span),
      async (database, sql) => {
        let started = false;
        const relation = await execute(database, sql.text, (error) =>
          started ? inScript(error, sql, this.statement) : error,
        );
        started = true;
        return relation;
      },
    );
  }

  private async explain(error: QueryError, sql: Sql): Promise<unknown> {
    const placed = inScript(error, sql, this.statement);
    const { security } = this.run.session.settings;
    if (security.allowedDomains.length === 0 || !(placed instanceof SqlxError)) return placed;
    return (await import('./network-guard.js')).explainRefusal(placed, security);
  }
}
