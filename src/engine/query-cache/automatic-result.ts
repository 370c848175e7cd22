import { automaticResultKey } from '../../cache/key-shape.js';
import { SqlxError } from '../../core/error.js';
import type { Relation } from '../../duckdb/relation.js';
import { reach } from '../../transpile/dependencies.js';
import type { Services } from '../services.js';
import type { QueryServices } from '../tables/local-tables.js';
import type { StatementSql } from '../tables/statement-sql.js';
import { type QueryEntry, Uncacheable } from './query-entry.js';
import { findSlowResult, saveSlowResult } from './slow-result.js';

/** A statement that has begun to run. */
export interface Execution {
  readonly relation?: Relation;
  /** Due once the rows have been read. */
  finish?(): Promise<void>;
}

const SLOW_MILLISECONDS = 500;
/** A longer query is slow to parse, and finding what it reads would take longer than running it. */
const MAX_TOKENS = 5000;
const [LEAST_BYTES, MOST_BYTES] = [2 * 2 ** 20, 32 * 2 ** 20];

/**
 * Runs a statement. A query that turns out slow is cached, if it is sure to give the same rows again. One that is quick
 * pays for a single look at the disk, so the key holds only what is known already, and the entry names its other inputs.
 */
export async function executeOrReuse(
  sql: StatementSql,
  execute: () => Promise<Relation | undefined>,
  services: QueryServices,
): Promise<Execution> {
  const { statement } = sql;
  const { settings, cwd, scriptFolder, cache, reporter } = services;
  if (!mayBeCached(sql, services)) return { relation: await execute() };
  const keyed = sql.forKey((emit) => emit(statement.span), [statement.span]);
  const entry: QueryEntry = {
    key: automaticResultKey(cwd, scriptFolder, keyed),
    level: 'RESULT',
    name: 'result',
    lifetime: { seconds: settings.cache.defaultSeconds, rule: 'slow query' },
    isPrivate: true,
  };
  const decline = (error: unknown): undefined => {
    if (!(error instanceof Uncacheable) && !(error instanceof SqlxError && error.code === 'SQL')) throw error;
    reporter.notifier(entry.name)({ level: 'detail', message: `Not cached, since ${error.message}` });
  };
  const cached =
    cache.tables.peek(entry.key) && (await findSlowResult(entry, { keyed, statement }, services).catch(decline));
  if (cached) return { relation: cached };

  await services.queryDatabase();
  const startedAt = Date.now();
  const relation = await execute();
  if (!relation) return { relation };
  const recording = relation.record(room);
  // Binding can be the slow part, as when DuckDB reads a whole file for its types.
  recording.milliseconds += Date.now() - startedAt;
  const finish = async (): Promise<void> => {
    try {
      if (!recording.isWhole || recording.milliseconds <= SLOW_MILLISECONDS) return;
      await saveSlowResult(entry, { keyed, statement, recording, columns: relation.columns, startedAt }, services);
    } catch (error) {
      decline(error);
    } finally {
      recording.drop();
    }
  };
  return { relation, finish };
}

/** Holding rows slows a large, quick result, so they are let go once they are on course to fill the room too soon. */
function room(milliseconds: number): number {
  return Math.max(LEAST_BYTES, MOST_BYTES * Math.min(1, milliseconds / SLOW_MILLISECONDS));
}

function mayBeCached(
  { statement, sources, cachedTables }: StatementSql,
  { settings }: Pick<Services, 'settings'>,
): boolean {
  const { enabled, defaultSeconds, levels: wanted } = settings.cache;
  const read = reach(statement, statement.span).sources.map((source) => sources.get(source));
  return (
    enabled &&
    wanted.result &&
    defaultSeconds > 0 &&
    statement.verb === 'SELECT' &&
    statement.tokens.length <= MAX_TOKENS &&
    statement.sites.every(({ level, seconds }) => level !== 'RESULT' && seconds > 0) &&
    [...read, ...cachedTables].every((named) => named?.table.storable)
  );
}
