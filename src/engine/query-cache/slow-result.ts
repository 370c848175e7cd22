import { statSync } from 'node:fs';
import { type Column, typeSql } from '../../duckdb/column-type.js';
import { RESULT_TABLE, type Recording } from '../../duckdb/recording.js';
import { execute, type Relation } from '../../duckdb/relation.js';
import type { QueryServices } from '../tables/local-tables.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { tableSql } from '../tables/table.js';
import { surveyInputs } from './inputs.js';
import { findRows, type QueryEntry, reportQuery, saveRows, withNames } from './query-entry.js';

interface SlowResult {
  readonly keyed: string;
  readonly recording: Recording;
  readonly columns: readonly Column[];
  /** By the system's clock, which files are stamped with. */
  readonly startedAt: number;
}

/** A file's times come from a clock that ticks this coarsely. */
const TICK_MILLISECONDS = 10;

/** The cached rows, if every input is as it was. */
export async function findSlowResult(
  entry: QueryEntry,
  keyed: string,
  services: QueryServices,
): Promise<Relation | undefined> {
  const { key, unknown } = await surveyInputs(keyed, services);
  const rows = unknown === undefined ? await findRows({ ...entry, inputs: key }, services) : undefined;
  if (!rows) return undefined;
  reportQuery(entry, { rows, isHit: true }, services);
  return execute(await services.queryDatabase(), withNames(tableSql(rows.table), rows), (error) => error);
}

export async function saveSlowResult(entry: QueryEntry, result: SlowResult, services: QueryServices): Promise<void> {
  const { keyed, recording, columns, startedAt } = result;
  const decline = (reason: string): void =>
    services.reporter.notifier(entry.name)({ level: 'detail', message: `Not cached, since ${reason}` });
  const { key, unknown, unsteady, paths } = await surveyInputs(keyed, services, true);
  const changed = paths.find(
    (path) => (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) > startedAt - TICK_MILLISECONDS,
  );
  const obstacle = unknown ?? unsteady ?? (changed && `${changed} changed while it ran`);
  if (obstacle !== undefined) return decline(obstacle);

  // On the user's connection, a failure here would end their transaction.
  const database = await services.ingestDatabase();
  try {
    await recording.writeTo(database);
    const layout = await layOutRows(database, `FROM ${RESULT_TABLE}`);
    const table = await storeRows(database, `FROM ${RESULT_TABLE}`, layout, services);
    const types = (list: readonly Column[]): string => list.map(({ type }) => typeSql(type)).join();
    if (layout.inexact !== undefined || types(await database.describe(tableSql(table))) !== types(columns))
      return decline('Parquet cannot keep its types');
    const names = columns.map(({ name }) => name);
    const rows = await saveRows({ ...entry, inputs: key }, { table, names, isSound: true }, services);
    reportQuery(entry, { rows, isHit: false }, services);
  } finally {
    await database.tidy(`DROP TABLE IF EXISTS ${RESULT_TABLE}`);
  }
}
