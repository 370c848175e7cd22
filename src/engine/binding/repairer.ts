import type { Database } from '../../duckdb/database.js';
import type { QueryError } from '../../duckdb/query-error.js';
import type { Sql } from '../../transpile/emit.js';
import type { Scope } from '../scope.js';
import type { NamedTable } from '../table.js';
import { addedColumns, typedNulls } from './null-columns.js';
import { subscriptRepairs } from './subscripts.js';

/** SQL that DuckDB could not bind. */
export interface Failure {
  readonly error: QueryError;
  readonly sql: Sql;
  /** Emits the SQL again, with the repairs made since. */
  build(): Sql;
  readonly database: Database;
}

/** A failure, with all that a repair may look at or change. */
export interface Fault extends Failure {
  readonly scope: Scope;
  /** Where in the script it is. */
  readonly offset?: number;
  readonly tables: readonly NamedTable[];
}

/** Makes a change before each `yield`, and takes it back if it is resumed, since the same failure has then come again. */
type Repair = (fault: Fault) => AsyncIterable<void> | Iterable<void>;

async function* missingTable({ error, scope }: Fault): AsyncGenerator<void> {
  const { error_subtype: subtype, type, name = '' } = error.fields;
  if (subtype !== 'MISSING_ENTRY' || type !== 'Table') return;
  const reference = scope.statement.references.find(
    (found) => found.kind === 'name' && !found.target && found.name.toLowerCase() === name.toLowerCase(),
  );
  if (reference && (await scope.run.session.tables.find(scope.run, reference.name, reference.span))) yield;
}

const REPAIRS: readonly Repair[] = [missingTable, addedColumns, typedNulls, subscriptRepairs];

/** Answers the binder's complaints that come from sqlx's own tables, and not from a fault in the SQL. */
export class Repairer {
  private readonly attempts = new Map<string, AsyncGenerator<void>>();

  constructor(private readonly scope: Scope) {}

  /** True if something has changed, so that binding is worth another try. */
  async repair(failure: Failure): Promise<boolean> {
    const { scope } = this;
    const { error, sql } = failure;
    const offset = error.span && sql.origin(error.span.start);
    const tables = [...scope.sources.ready.values(), ...scope.run.session.tables.all, ...(scope.levels?.tables ?? [])];
    // What follows the first line lists candidates, which a repair changes.
    const identity = [sql.start, offset, error.message.split('\n')[0], scope.repairs.length].join(' ');
    const attempts = this.attempts.get(identity) ?? attemptsFor({ ...failure, scope, offset, tables });
    this.attempts.set(identity, attempts);
    return !(await attempts.next()).done;
  }
}

async function* attemptsFor(fault: Fault): AsyncGenerator<void> {
  for (const repair of REPAIRS) yield* repair(fault);
}
