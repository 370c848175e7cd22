// For SQL that a stranger wrote: a project's file of sources, or an agent's query.

import { type Span, SqlxError } from '../../core/error.js';
import { Sql } from '../../transpile/emit.js';
import { valuesOf } from '../../transpile/logins.js';
import type { WebSource } from '../../transpile/plan.js';
import { userMacros } from '../query-cache/catalog.js';
import { PURE_TABLE_FUNCTIONS } from '../query-cache/safe-list.js';
import type { Services } from '../services.js';
import { type Node, nodesIn } from '../tables/query-tree.js';
import { inScript, type StatementSql } from '../tables/statement-sql.js';
import { treeOf } from './analysis/analyse.js';
import { sourceNumber } from './analysis/needs.js';

/** These read DuckDB's state or run other SQL, by themselves or as macros over the catalogue. */
const READS_STATE =
  /^(?:getvariable|getenv|current_(?:setting|query)|nextval|currval|write_log|get_block_size|json_(?:de)?serialize_.*|pg_.*|.*_description|format_type)$/;

/** Refuses SQL that may read only web tables and reads anything else, whether it is the statement or a table's clause. */
export async function checkInputs(sql: StatementSql, services: Services): Promise<void> {
  const { span: whole, sources } = sql.statement;
  const used = services.onlyWebTables && (await outsideInput(whole, ['', ''], sql, services));
  const span = { start: whole.start, end: whole.start };
  if (used) throw new SqlxError('POLICY', `Only declared web tables can be read here, and this uses ${used}`, { span });
  // On a server, a client's tables and macros must not reach into any file.
  for (const source of sources.filter(({ declared }) => declared?.owner))
    if (source.declared?.owner === 'project' || services.isConfined) await checkTable(source, sql, services);
}

async function checkTable({ web, name }: WebSource, sql: StatementSql, services: Services): Promise<void> {
  const expressions = valuesOf(web).filter(
    (value) => value.kind === 'expression' && (value.names.length > 2 || services.definitions.macros.size > 0),
  );
  const query = web.keys ? web.keys.all : web.forEach?.query;
  const hint = 'If you trust it, move the file to the sources folder of your own configuration.';
  for (const span of [...expressions.map((value) => value.span), ...(query ? [query] : [])]) {
    const used = await outsideInput(span, span === query ? ['', ''] : ['SELECT (', ')'], sql, services);
    if (used)
      throw new SqlxError('POLICY', `${name} uses ${used}, and its file may read only web tables`, { span, hint });
  }
}

/** The first thing that the SQL reads, other than a source, in words. */
async function outsideInput(
  span: Span,
  around: [string, string],
  sql: StatementSql,
  { queryDatabase, definitions }: Services,
): Promise<string | undefined> {
  const database = await queryDatabase();
  const query = await treeOf(span, { sql, database }, around);
  if (!query) {
    const written = Sql.join(around[0], sql.emit(span), around[1]);
    await database
      .checkSyntax(written.text)
      .catch((error: unknown) => Promise.reject(inScript(error, written, sql.statement)));
    return 'SQL that is not one plain query';
  }
  const macros = definitions.mayHaveDefinitions ? await userMacros(database) : [];
  // A macro in the place of a built-in, such as ||, is called without being named.
  const hiding = macros.find(({ hidesBuiltIn }) => hidesBuiltIn);
  if (hiding) return `the macro ${hiding.name}`;
  const describe = (node: Node): string | undefined => {
    const [call, reader] = [node.function_name?.toLowerCase(), node.function?.function_name?.toLowerCase()];
    if (node.type === 'BASE_TABLE' && !node.cte_name && (node.schema_name || sourceNumber(node) === undefined))
      return `the table ${node.table_name}`;
    if (node.type === 'SHOW_REF' && node.table_name) return "DuckDB's catalogue";
    if (reader !== undefined && !PURE_TABLE_FUNCTIONS.has(reader)) return `${reader}()`;
    return call !== undefined && (READS_STATE.test(call) || macros.some(({ name }) => name === call))
      ? `${call}()`
      : undefined;
  };
  return nodesIn(query).map(describe).find(Boolean);
}
