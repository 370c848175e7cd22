import { statSync } from 'node:fs';
import { type Column, typeSql } from '../../duckdb/column-type.js';
import { RESULT_TABLE, type Recording } from '../../duckdb/recording.js';
import { execute, type Relation } from '../../duckdb/relation.js';
import type { Run } from '../run.js';
import { layOutRows, storeRows } from '../store-rows.js';
import { tableSql } from '../table.js';
import { surveyInputs } from './inputs.js';
import { announce, findRows, keepRows, type Subject, withNames } from './kept-rows.js';

interface SlowResult {
  readonly keyed: string;
  readonly recording: Recording;
  readonly columns: readonly Column[];
  /** By the system's clock, which files are stamped with. */
  readonly startedAt: number;
}

/** A file's times come from a clock that ticks this coarsely. */
const TICK_MILLISECONDS = 10;

/** The kept rows, if every input is as it was. */
export async function recall(run: Run, subject: Subject, keyed: string): Promise<Relation | undefined> {
  const { key, unknown } = await surveyInputs(run, keyed);
  const rows = unknown === undefined ? await findRows(run, { ...subject, inputs: key }) : undefined;
  if (!rows) return undefined;
  announce(run, subject, rows, 'hit');
  return execute(await run.database(), withNames(tableSql(rows.table), rows), (error) => error);
}

export async function keep(run: Run, subject: Subject, result: SlowResult): Promise<void> {
  const { keyed, recording, columns, startedAt } = result;
  const decline = (reason: string): void =>
    run.session.reporter.notifier(subject.name)({ level: 'detail', message: `Not cached, since ${reason}` });
  const { key, unknown, unsteady, paths } = await surveyInputs(run, keyed, true);
  const changed = paths.find(
    (path) => (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) > startedAt - TICK_MILLISECONDS,
  );
  const obstacle = unknown ?? unsteady ?? (changed && `${changed} changed while it ran`);
  if (obstacle !== undefined) return decline(obstacle);

  // On the user's connection, a failure here would end their transaction.
  const database = await run.ingestDatabase();
  try {
    await recording.writeTo(database);
    const layout = await layOutRows(database, `FROM ${RESULT_TABLE}`);
    const table = await storeRows(run, database, `FROM ${RESULT_TABLE}`, layout);
    const types = (list: readonly Column[]): string => list.map(({ type }) => typeSql(type)).join();
    if (layout.inexact !== undefined || types(await database.describe(tableSql(table))) !== types(columns))
      return decline('Parquet cannot keep its types');
    const names = columns.map(({ name }) => name);
    announce(run, subject, await keepRows(run, { ...subject, inputs: key }, { table, names, isSound: true }), 'miss');
  } finally {
    await database.tidy(`DROP TABLE IF EXISTS ${RESULT_TABLE}`);
  }
}
