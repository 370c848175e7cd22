import { formatElapsed } from '../core/duration.js';
import type { Relation } from '../duckdb/relation.js';
import type { Statement } from '../transpile/plan.js';
import { words } from '../transpile/token-list.js';
import { executeOrRecall } from './levels/automatic-result.js';
import type { Run } from './run.js';
import { Scope } from './scope.js';

/** The rows of one statement. They must be read before the next result is asked for. */
export interface StatementResult {
  readonly relation: Relation;
  /** No later statement is sure to have rows. */
  readonly mayBeLast: boolean;
}

export interface Started {
  readonly relation?: Relation;
  finish?(): Promise<void>;
}

const GIVES_ROWS = words('SELECT DESCRIBE DESC SHOW SUMMARIZE EXPLAIN');

/** Others, such as CALL and PRAGMA, may or may not. */
function givesRows({ verb, tokens }: Statement): boolean {
  return (
    GIVES_ROWS.has(verb) || tokens.find({ from: 0, to: tokens.length }, (key) => key === 'RETURNING') < tokens.length
  );
}

/** Runs each statement in turn, and gives the rows of those that have any. */
export async function* runScript(run: Run): AsyncGenerator<StatementResult> {
  const { statements } = run.plan;
  await checkScript(run);
  if (statements.length > 1) await run.checkSyntax();
  await run.session.tables.declare(run);
  const lastSure = statements.findLastIndex(givesRows);
  for (const [index, statement] of statements.entries()) {
    const scope = new Scope(run, statement);
    const started = performance.now();
    const { relation, finish } = await runStatement(scope);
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
    run.session.reporter.notifier()({ level: 'detail', message: `Statement ${index + 1} ${times}` });
    if (run.options.keepSources) await run.session.tables.keep(scope);
  }
}

/** What can be refused without running or fetching anything. */
export async function checkScript({ plan, session }: Run): Promise<void> {
  const { security } = session.settings;
  session.host?.admit(plan);
  if (security.allowedDomains.length === 0 && !security.requireHttps.value) return;
  const { checkWrittenUrls } = await import('./sources/build-request.js');
  const { refuseExtensions } = await import('./network-guard.js');
  for (const statement of plan.statements) {
    checkWrittenUrls(statement, security);
    if (security.allowedDomains.length > 0) refuseExtensions(statement, security);
  }
}

/** `finish` is due once the rows have been read. */
export async function runStatement(scope: Scope): Promise<Started> {
  const { run, statement } = scope;
  const { session } = run;
  const { creates, tokens, verb } = statement;
  await session.tables.reload(run);
  const namesCache = tokens.tokens.some(({ image }) => /^["']?__cache__["']?$/i.test(image));
  const cacheTable = namesCache ? await (await import('./cache-table.js')).openCacheTable(run, statement) : undefined;
  await scope.fetchDemanded();
  await scope.provide(statement.span);
  const replaced = creates && creates.kind !== 'MACRO' ? creates : undefined;
  if (replaced?.temporary) await session.tables.giveWay(replaced.name, run);
  const { relation, finish } = cacheTable
    ? { relation: await scope.execute(), finish: cacheTable.close }
    : await executeOrRecall(scope);
  session.altered ||= !GIVES_ROWS.has(verb) || verb === 'EXPLAIN';
  if (replaced) await session.tables.giveWay(replaced.name, run);
  noteDefinition(run, statement);
  return { relation, finish };
}

function noteDefinition(run: Run, { creates, sources }: Statement): void {
  const { session } = run;
  if (creates?.kind === 'MACRO') session.macros.add(creates.name.toLowerCase());
  if (sources.length === 0 || creates?.kind === 'TABLE') return;
  // A prepared statement reads its files later too.
  run.retained ||= creates !== undefined || run.plan.statements.some(({ verb }) => verb === 'PREPARE');
  if (!creates || creates.temporary || session.options.database === undefined) return;
  const message = `${creates.name} reads a Web CTE, whose rows last only until this run ends. To keep them, use CREATE TABLE … AS.`;
  session.reporter.notifier()({ level: 'warning', message });
}
