import { execute, type Relation } from '../../duckdb/relation.js';
import { words } from '../../transpile/syntax/token-list.js';
import { type Execution, executeOrReuse } from '../query-cache/automatic-result.js';
import type { QueryServices } from '../tables/local-tables.js';
import { inScript } from '../tables/statement-sql.js';
import { openCacheTable } from './cache-table.js';
import type { OpenStatement } from './open-statement.js';
import { executeSmall } from './small-query.js';
import { textForNulls, untypedColumns } from './written-nulls.js';

export const QUERY_VERBS = words('SELECT DESCRIBE DESC SHOW SUMMARIZE EXPLAIN');
/** The COMMIT of a failed transaction rolls it back too. */
const TRANSACTION_ENDS = words('ROLLBACK ABORT COMMIT END');

/** Load the sources, resolve the cached queries, bind, and execute. */
export async function runStatement(open: OpenStatement, services: QueryServices): Promise<Execution> {
  const { statement, sql, sources } = open;
  const { creates } = statement;
  const { localTables } = services;
  await localTables.reload(services);
  if (statement.declares?.kind === 'table') {
    services.definitions.record(statement, () => '');
    await localTables.dropKept(statement.declares.name, services);
    return {};
  }
  const cacheTable = await openCacheTable(statement, services);
  await sources.loadDemanded();
  await open.loadInputs(statement.span);
  if (creates?.temporary && creates.kind !== 'MACRO') await localTables.drop(creates.name, services);
  sql.repairs.push(...(await textForNulls(open, services)));
  const execution = cacheTable
    ? { relation: await bindAndExecute(open, services), finish: cacheTable.close }
    : await executeOrReuse(sql, () => bindAndExecute(open, services), services);
  if (execution.relation && statement.verb === 'SELECT')
    execution.relation.untypedColumns = () => untypedColumns(open, statement.tokens.all, services);
  await noteEffects(open, services);
  return execution;
}

function bindAndExecute(
  { statement, sql, bind }: OpenStatement,
  services: QueryServices,
): Promise<Relation | undefined> {
  return bind(
    () => sql.emit(statement.span),
    async (database, emitted) => {
      const small = await executeSmall(sql, emitted, database, services);
      if (small) return small;
      // Until the rows begin, an error must reach the binder as it is.
      let hasBegun = false;
      const relation = await execute(database, emitted.text, (error) =>
        hasBegun ? inScript(error, emitted, statement) : error,
      );
      hasBegun = true;
      return relation;
    },
  );
}

/** Keeps track of what a statement has left in the database. */
async function noteEffects({ statement, sql }: OpenStatement, services: QueryServices): Promise<void> {
  const { verb, creates, sources } = statement;
  const { definitions, localTables, reporter } = services;
  definitions.isAltered ||= !QUERY_VERBS.has(verb) || verb === 'EXPLAIN';
  if (TRANSACTION_ENDS.has(verb)) await localTables.restoreViews(services);
  definitions.record(statement, (span) => sql.emit(span).text);
  if (creates && creates.kind !== 'MACRO') await localTables.drop(creates.name, services);
  if ((sources.length === 0 && !statement.declares) || creates?.kind === 'TABLE') return;
  // A view, a macro or a prepared statement reads its files later.
  if (creates || verb === 'PREPARE') services.retainWorkspace();
  if (!creates || creates.temporary || !definitions.isPersistent) return;
  const message = `${creates.name} reads ${statement.declares ? 'a web table' : 'a Web CTE'}, whose rows last only until this run ends. To keep them, use CREATE TABLE … AS.`;
  reporter.notifier()({ level: 'warning', message });
}
