import { formatElapsed } from '../../core/duration.js';
import type { Relation } from '../../duckdb/relation.js';
import type { Statement } from '../../transpile/plan.js';
import type { RunOptions } from '../options.js';
import type { Run } from '../script/open-run.js';
import { type OpenStatement, openStatement } from '../statement/open-statement.js';
import { QUERY_VERBS, runStatement } from '../statement/run-statement.js';
import type { NamedTable } from '../tables/table.js';

/** The rows of one statement. They must be read before the next result is asked for. */
export interface StatementResult {
  readonly relation: Relation;
  /** No later statement is sure to have rows. */
  readonly mayBeLast: boolean;
}

/** Runs each statement in turn, and gives the rows of those that have any. */
export async function* runScript({ plan, files, services }: Run, options: RunOptions): AsyncGenerator<StatementResult> {
  const { statements } = plan;
  const { localTables, reporter } = services;
  if (statements.length > 1) await services.checkSyntax();
  await localTables.declare(files, services);
  const lastSure = statements.findLastIndex(givesRows);
  for (const [index, statement] of statements.entries()) {
    const open = openStatement(plan.text, statement, services);
    const started = performance.now();
    const { relation, finish } = await runStatement(open, services);
    const ready = performance.now();
    let isAbandoned = true;
    try {
      if (relation) yield { relation, mayBeLast: index >= lastSure };
      isAbandoned = false;
    } finally {
      if (isAbandoned) relation?.discard();
      await relation?.finish();
    }
    await finish?.();
    const times = `was made ready in ${formatElapsed(started, ready)}, and ran in ${formatElapsed(ready)}`;
    reporter.notifier()({ level: 'detail', message: `Statement ${index + 1} ${times}` });
    if (options.keepSources) await localTables.keep(tablesToKeep(open), services);
  }
}

/** Others, such as CALL and PRAGMA, may or may not. */
function givesRows({ verb, tokens }: Statement): boolean {
  return (
    QUERY_VERBS.has(verb) || tokens.find({ from: 0, to: tokens.length }, (key) => key === 'RETURNING') < tokens.length
  );
}

function tablesToKeep({ sql, sources }: OpenStatement): NamedTable[] {
  return [...sql.sources].flatMap(([source, named]) =>
    sources.logins.has(source) ? [] : { ...named, aliases: source.aliases },
  );
}
