import { type Column, typeSql } from '../../duckdb/column-type.js';
import { RESULT_TABLE, type Recording } from '../../duckdb/recording.js';
import { execute, type Relation } from '../../duckdb/relation.js';
import type { Statement } from '../../transpile/plan.js';
import type { QueryServices } from '../tables/local-tables.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { tableSql } from '../tables/table.js';
import { hasChanged } from './file-inputs.js';
import { surveyInputs } from './inputs.js';
import { findRows, type QueryEntry, reportQuery, saveRows, Uncacheable, withNames } from './query-entry.js';

interface SlowResult {
  readonly keyed: string;
  readonly statement: Statement;
  readonly recording: Recording;
  readonly columns: readonly Column[];
  /** By the system's clock, which files are stamped with. */
  readonly startedAt: number;
}

/** A file's times come from a clock that ticks this coarsely. */
const TICK_MILLISECONDS = 10;

/** The cached rows, if every input is as it was. It throws `Uncacheable` for a query that is no longer safe. */
export async function findSlowResult(
  entry: QueryEntry,
  { keyed, statement }: Pick<SlowResult, 'keyed' | 'statement'>,
  services: QueryServices,
): Promise<Relation | undefined> {
  const { key } = await surveyInputs(keyed, { statement, isUnasked: true }, services);
  const rows = await findRows({ ...entry, inputs: key }, services);
  if (!rows) return undefined;
  reportQuery(entry, { rows, isHit: true }, services);
  return execute(await services.queryDatabase(), withNames(tableSql(rows.table), rows), (error) => error);
}

/** Stores the rows of a query that has run, or throws `Uncacheable`. */
export async function saveSlowResult(entry: QueryEntry, result: SlowResult, services: QueryServices): Promise<void> {
  const { keyed, statement, recording, columns, startedAt } = result;
  const { key, paths } = await surveyInputs(keyed, { statement, isUnasked: true, checksFunctions: true }, services);
  const changed = paths.find((path) => hasChanged(path, startedAt - TICK_MILLISECONDS));
  if (changed !== undefined) throw new Uncacheable(`${changed} changed while it ran`);

  // On the user's connection, a failure here would end their transaction.
  const database = await services.ingestDatabase();
  try {
    await recording.writeTo(database);
    const layout = await layOutRows(database, `FROM ${RESULT_TABLE}`);
    const table = await storeRows(database, `FROM ${RESULT_TABLE}`, layout, services);
    const types = (list: readonly Column[]): string => list.map(({ type }) => typeSql(type)).join();
    // A result's columns do not tell a GEOMETRY's coordinate system.
    if (
      layout.inexact !== undefined ||
      /GEOMETRY/.test(types(columns)) ||
      types(await database.describe(tableSql(table))) !== types(columns)
    )
      throw new Uncacheable('Parquet cannot keep its types');
    const names = columns.map(({ name }) => name);
    const rows = await saveRows({ ...entry, inputs: key }, { table, names, isSound: true }, services);
    reportQuery(entry, { rows, isHit: false }, services);
  } finally {
    await database.tidy(`DROP TABLE IF EXISTS ${RESULT_TABLE}`);
  }
}
