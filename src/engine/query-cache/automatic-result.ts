import { automaticResultKey } from '../../cache/key-shape.js';
import { SqlxError } from '../../core/error.js';
import { type Column, typeSql } from '../../duckdb/column-type.js';
import { RESULT_TABLE, type Recording } from '../../duckdb/recording.js';
import { execute, type Relation } from '../../duckdb/relation.js';
import { reach } from '../../transpile/dependencies.js';
import type { Services } from '../services.js';
import type { QueryServices } from '../tables/local-tables.js';
import type { StatementSql } from '../tables/statement-sql.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { type Table, tableSql } from '../tables/table.js';
import { hasChanged } from './file-inputs.js';
import { Inputs } from './inputs.js';
import { findRows, type QueryEntry, reportQuery, saveRows, Uncacheable, withNames } from './query-entry.js';

/** A statement that has begun to run. */
export interface Execution {
  readonly relation?: Relation;
  /** Due once the rows have been read. */
  finish?(): Promise<void>;
}

const SLOW_MILLISECONDS = 500;
/** A longer query is slow to parse, and finding what it reads would take longer than running it. */
const MAX_TOKENS = 5000;
/** A file's times come from a clock that ticks this coarsely. */
const TICK_MILLISECONDS = 10;
const [LEAST_BYTES, MOST_BYTES] = [2 * 2 ** 20, 32 * 2 ** 20];

/**
 * Runs a statement. A query that turns out slow is cached, if it is sure to give the same rows again. One that is quick
 * pays for a single look at the disk, so the key holds only what is known already, and the entry names its other inputs.
 */
export async function executeOrReuse(
  sql: StatementSql,
  run: () => Promise<Relation | undefined>,
  services: QueryServices,
): Promise<Execution> {
  const { statement } = sql;
  const { settings, cwd, scriptFolder, cache, reporter } = services;
  if (!mayBeCached(sql, services)) return { relation: await run() };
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
  const survey = (): Promise<Inputs> => Inputs.of(keyed, { statement, isUnasked: true }, services);
  const find = async (): Promise<Relation | undefined> => {
    const { key: inputs } = await survey();
    const rows = await findRows({ ...entry, inputs }, services);
    if (!rows) return undefined;
    reportQuery(entry, { rows, isHit: true }, services);
    return execute(await services.queryDatabase(), withNames(tableSql(rows.table), rows), (error) => error);
  };
  const cached = cache.tables.peek(entry.key) && (await find().catch(decline));
  if (cached) return { relation: cached };

  await services.queryDatabase();
  const startedAt = Date.now();
  const relation = await run();
  if (!relation) return { relation };
  const recording = relation.record(room);
  // Binding can be the slow part, as when DuckDB reads a whole file for its types.
  recording.milliseconds += Date.now() - startedAt;
  const finish = async (): Promise<void> => {
    try {
      if (!recording.isWhole || recording.milliseconds <= SLOW_MILLISECONDS) return;
      const inputs = await survey();
      await inputs.checkFunctions();
      const changed = inputs.paths.find((path) => hasChanged(path, startedAt - TICK_MILLISECONDS));
      if (changed !== undefined) throw new Uncacheable(`${changed} changed while it ran`);
      const table = await storeRecording(recording, relation.columns, services);
      const names = relation.columns.map(({ name }) => name);
      const computed = { table, names, createdAt: services.clock() };
      const rows = await saveRows({ ...entry, inputs: inputs.key }, computed, services);
      reportQuery(entry, { rows, isHit: false }, services);
    } catch (error) {
      decline(error);
    } finally {
      recording.drop();
    }
  };
  return { relation, finish };
}

async function storeRecording(recording: Recording, columns: readonly Column[], services: Services): Promise<Table> {
  // On the user's connection, a failure here would end their transaction.
  const database = await services.ingestDatabase();
  try {
    await recording.writeTo(database);
    const layout = await layOutRows(database, `FROM ${RESULT_TABLE}`);
    const table = await storeRows(database, `FROM ${RESULT_TABLE}`, layout, services);
    const types = (list: readonly Column[]): string => list.map(({ type }) => typeSql(type)).join();
    // A result's columns do not tell a GEOMETRY's coordinate system.
    const isExact = layout.inexact === undefined && !/GEOMETRY/.test(types(columns));
    if (isExact && types(await database.describe(tableSql(table))) === types(columns)) return table;
    throw new Uncacheable('Parquet cannot keep its types');
  } finally {
    await database.tidy(`DROP TABLE IF EXISTS ${RESULT_TABLE}`);
  }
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
