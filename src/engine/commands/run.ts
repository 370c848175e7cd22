import { formatElapsed } from '../../core/duration.js';
import type { Relation } from '../../duckdb/relation.js';
import type { Statement } from '../../transpile/plan.js';
import type { Run } from '../script/open-run.js';
import { type OpenStatement, openStatement } from '../statement/open-statement.js';
import { QUERY_VERBS, runStatement } from '../statement/run-statement.js';
import { sourcesToKeep } from '../statement/sources-to-keep.js';
import type { QueryServices } from '../tables/local-tables.js';
import { mayWrite } from '../writes/is-write.js';
import type { ScriptWrites } from '../writes/script-writes.js';

/** The rows of one statement. They must be read before the next result is asked for. */
export interface StatementResult {
  readonly relation: Relation;
  /** No later statement is sure to have rows. */
  readonly mayBeLast: boolean;
}

/** Runs each statement in turn, and gives the rows of those that have any. */
export async function* runScript(run: Run): AsyncGenerator<StatementResult> {
  const hasWrites = run.plan.statements.some(({ sources }) => sources.some(({ web }) => mayWrite(web)));
  if (!hasWrites) return yield* runStatements(run);
  const writes = new (await import('../writes/script-writes.js')).ScriptWrites(run);
  let end: Parameters<ScriptWrites['close']>[0] = 'left';
  run.describeWrites = () => writes.summary;
  try {
    yield* runStatements(run, writes);
    end = 'succeeded';
  } catch (error) {
    end = 'failed';
    throw error;
  } finally {
    await writes.close(end);
  }
}

async function* runStatements(
  { plan, files, services, options }: Run,
  writes?: ScriptWrites,
): AsyncGenerator<StatementResult> {
  const { statements } = plan;
  const { localTables } = services;
  if (statements.length > 1) await services.checkSyntax();
  await localTables.declare(files, services);
  const lastSure = statements.findLastIndex(givesRows);
  const earlier: OpenStatement[] = [];
  for (const [index, statement] of statements.entries()) {
    const open = openStatement(statement, services);
    if (await writes?.isMoot(open)) continue;
    writes?.attach(open);
    if (earlier.some((each) => each.statement.suppliesCredential))
      open.sources.logInEarlier = (await import('../script/earlier-logins.js')).earlierLogins(earlier, services);
    earlier.push(open);
    try {
      yield* resultOf(open, index + 1, index >= lastSure, services);
    } finally {
      if (options.keepSources) await localTables.keep(await sourcesToKeep(open, services), services);
    }
  }
}

async function* resultOf(
  open: OpenStatement,
  number: number,
  mayBeLast: boolean,
  services: QueryServices,
): AsyncGenerator<StatementResult> {
  const started = performance.now();
  const { relation, finish } = await runStatement(open, services);
  const ready = performance.now();
  let isAbandoned = true;
  try {
    if (relation) yield { relation, mayBeLast };
    isAbandoned = false;
  } finally {
    if (isAbandoned) relation?.discard();
    await relation?.finish();
  }
  await finish?.();
  const times = `was made ready in ${formatElapsed(started, ready)}, and ran in ${formatElapsed(ready)}`;
  services.reporter.notifier()({ level: 'detail', message: `Statement ${number} ${times}` });
}

/** Others, such as CALL and PRAGMA, may or may not. */
function givesRows({ verb, tokens }: Statement): boolean {
  return (
    QUERY_VERBS.has(verb) || tokens.find({ from: 0, to: tokens.length }, (key) => key === 'RETURNING') < tokens.length
  );
}
