import { SqlxError } from '../../core/error.js';
import { remembered } from '../../core/remembered.js';
import type { Database } from '../../duckdb/database.js';
import { QueryError } from '../../duckdb/query-error.js';
import type { Sql } from '../../transpile/emit.js';
import type { WebSource } from '../../transpile/plan.js';
import type { QueryServices } from '../tables/local-tables.js';
import { inScript, type StatementSql } from '../tables/statement-sql.js';
import type { NamedTable } from '../tables/table.js';
import type { BindFailure } from './bind-failure.js';
import { explainRefusal } from './network-guard.js';
import { addedColumns, nearestFirst, paddedColumns, typedNulls } from './null-columns.js';
import { subscriptRepairs } from './subscripts.js';

const LACKS_SOMETHING =
  /not found|does not (?:have|exist)|Could not find key|No function matches|not a struct|Cannot (?:compare|mix|extract)|No matching columns/;

/** Hands SQL to DuckDB, and repairs those of its binder's complaints that come from sqlx's own tables. */
export class Binder {
  readonly #attempts = new Map<string, AsyncGenerator<void>>();

  constructor(
    private readonly statementSql: StatementSql,
    private readonly services: QueryServices,
    private readonly widen: BindFailure['widen'],
  ) {}

  /** See `Evaluator.bind`. */
  async bind<T>(build: () => Sql, use: (database: Database, sql: Sql) => Promise<T>): Promise<T> {
    const { queryDatabase, localTables, settings } = this.services;
    const database = await queryDatabase();
    for (;;) {
      await localTables.sync(database);
      const sql = build();
      try {
        return await use(database, sql);
      } catch (error) {
        if (!(error instanceof QueryError)) throw error;
        const isUnbound = /^(?:Binder|Catalog)$/.test(error.fields.exception_type ?? '');
        if (isUnbound && (await this.#repair({ error, build, database }, sql))) continue;
        const placed = inScript(error, sql, this.statementSql.statement);
        const isRestricted = settings.security.allowedDomains.length > 0;
        throw isRestricted && placed instanceof SqlxError ? explainRefusal(placed, settings.security) : placed;
      }
    }
  }

  /** True if something has changed, so that binding is worth another try. */
  async #repair(failed: Pick<BindFailure, 'error' | 'build' | 'database'>, sql: Sql): Promise<boolean> {
    const statementSql = this.statementSql;
    const { span, message } = failed.error;
    const offset = span && sql.origin(span.start);
    const tables = [...statementSql.sources.values(), ...this.services.localTables.all, ...statementSql.cachedTables];
    // What follows the first line lists candidates, which a repair changes.
    const identity = [sql.start, offset, message.split('\n')[0], statementSql.repairs.length].join(' ');
    const failure = { ...failed, statementSql, offset, tables, widen: this.widen };
    const attempts = remembered(this.#attempts, identity, () => attemptsFor(failure, this.services));
    return !(await attempts.next()).done;
  }
}

/** A repair makes a change before each `yield`, and takes it back if it is resumed, since the failure has then come again. */
async function* attemptsFor(failure: BindFailure, services: QueryServices): AsyncGenerator<void> {
  yield* missingTable(failure, services);
  yield* wholeTables(failure);
  const tables = [...new Set([...failure.statementSql.sources.values(), ...failure.tables])];
  for (const repair of [addedColumns, paddedColumns, typedNulls, subscriptRepairs])
    yield* repair({ ...failure, tables });
}

async function* missingTable({ error, statementSql }: BindFailure, services: QueryServices): AsyncGenerator<void> {
  const { error_subtype: subtype, type, name = '' } = error.fields;
  const failed = statementSql.statement.references.find((each) => each.failure && error.message.includes(each.name));
  if (failed && error.fields.exception_type === 'Catalog') throw failed.failure;
  if (subtype !== 'MISSING_ENTRY' || type !== 'Table') return;
  const reference = statementSql.statement.references.find(
    (found) => found.kind === 'name' && !found.target && found.name.toLowerCase() === name.toLowerCase(),
  );
  if (reference && (await services.localTables.find(reference, services))) yield;
}

/** A part of a table may lack a column or a field that the whole has, or have a narrower type. */
async function* wholeTables(failure: BindFailure): AsyncGenerator<void> {
  const { error, statementSql, widen } = failure;
  if (error.fields.exception_type !== 'Binder' || !LACKS_SOMETHING.test(error.message)) return;
  const alias = /"(.+?)" does not have a column/.exec(error.message)?.[1];
  const { references } = statementSql.statement;
  const blamed = references.filter(
    (each) => each.target?.web && (each.alias ?? each.name).toLowerCase() === alias?.toLowerCase(),
  );
  const near = nearestFirst(failure);
  const rank = ([, named]: [WebSource, NamedTable]): number =>
    near.includes(named) ? near.indexOf(named) : near.length;
  const isOwn = failure.build().start === statementSql.statement.span.start;
  for (const [source] of [...statementSql.sources].sort((a, b) => rank(a) - rank(b))) {
    if (blamed.length > 0 && !blamed.some(({ target }) => target === source)) continue;
    if (await widen(source, error.message.split('\n')[0] ?? '', isOwn)) yield;
  }
}
