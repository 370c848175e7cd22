import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Span, SqlxError } from '../../core/error.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import { resolveDeclared } from '../../ingest/typing/declared-columns.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql } from '../../transpile/emit.js';
import { valuesOf } from '../../transpile/logins.js';
import type { Statement, WebSource } from '../../transpile/plan.js';
import { isName, isString } from '../../transpile/syntax/lexer.js';
import { contains, words } from '../../transpile/syntax/token-list.js';
import type { Run } from '../script/open-run.js';
import { namedTable } from '../source/source-loader.js';
import { type OpenStatement, openStatement } from '../statement/open-statement.js';
import { QUERY_VERBS } from '../statement/run-statement.js';
import { NO_ROWS } from '../tables/table.js';
import { checkWrite, mayWrite } from './is-write.js';

/** These change only what they name. After any other, such as USE or LOAD, a name could mean anything. */
const PLAIN_VERBS = words('CREATE INSERT UPDATE DELETE MERGE TRUNCATE ALTER DROP COPY BEGIN COMMIT');
/** After one of these, SQL that names nothing of it may yet bind otherwise, though a missing table stays missing. */
const RESHAPING_VERBS = words('ALTER SET RESET ATTACH DETACH INSTALL CHECKPOINT');
const NAME_SETTINGS = ['schema', 'search_path'];

/**
 * Binds the rest of a script, from the statement that is about to write, and runs none of it. A source that has not been
 * fetched stands as a table with any columns. Only a failure that no response and no statement in between could mend is thrown.
 */
export async function checkAhead(current: OpenStatement, { plan, services }: Run): Promise<void> {
  await services.checkSyntax();
  // In a dry run, the first use of the database brings it up to this statement.
  await current.bind(
    () => Sql.join(),
    async () => {},
  );
  /** Every word of the statements that will have changed the database by then, in lower case. */
  const touched = new Set<string>();
  let isReshaped = false;
  for (const statement of plan.statements.slice(plan.statements.indexOf(current.statement))) {
    const { tokens, verb, sources } = statement;
    const open = openStatement(statement, services);
    // A part of a table may lack columns, in which case the statement itself would get the whole.
    const isWhole = (source: WebSource): boolean =>
      !source.declared && !source.web.filters && !current.sources.results.get(source)?.isPart;
    const unknown = sources.filter((source) => !current.sql.sources.has(source) || !isWhole(source));
    for (const source of sources) {
      const table = (!unknown.includes(source) && current.sql.sources.get(source)?.table) || NO_ROWS;
      open.sql.sources.set(source, namedTable(source, { spec: source.web, isWrite: false }, table));
    }
    for (const { web } of unknown)
      if (web.read.columns?.length) await resolveDeclared(web.read.columns, await services.ingestDatabase());
    for (const { web } of unknown)
      if (web.method !== 'POST' && mayWrite(web)) checkWrite(web, statement, services.policy);
    if (!statement.declares) await checkStatement(open, unknown, touched, isReshaped);
    if (!wordsOf(statement.creates?.name ?? '').some((word) => touched.has(word))) await checkTarget(open);
    if (QUERY_VERBS.has(verb) || statement.declares) continue;
    for (const index of tokens.tokens.keys()) for (const word of wordsOf(tokens.text(index))) touched.add(word);
    isReshaped ||= RESHAPING_VERBS.has(verb) || touched.has('macro');
    const movesNames =
      tokens.key(2) === 'DATABASE' || (/^(?:RE)?SET$/.test(verb) && NAME_SETTINGS.some((name) => touched.has(name)));
    if (movesNames || !(PLAIN_VERBS.has(verb) || RESHAPING_VERBS.has(verb))) return;
  }
}

async function checkStatement(
  open: OpenStatement,
  unknown: readonly WebSource[],
  touched: ReadonlySet<string>,
  isReshaped: boolean,
): Promise<void> {
  const { statement, sql } = open;
  const isTouched = (name: string): boolean =>
    /^__cache__$/i.test(name) || wordsOf(name).some((word) => touched.has(word));
  const check = async (build: () => Sql, spans: readonly Span[]): Promise<void> => {
    const { sources, outside } = reach(statement, ...spans);
    // A file may not have been written yet, and DuckDB's failure to open one would end the script's transaction.
    if (touched.has('copy') && outside.some(({ kind }) => kind !== 'name')) return;
    const isSettled = (name: string): boolean => !isTouched(name) && !unknown.some((source) => source.name === name);
    const isCertain = ({ message }: SqlxError): boolean => {
      const missing = /^Catalog Error: .* with name "?(.+?)"? does not exist/.exec(message)?.[1];
      if (missing !== undefined) return !isTouched(missing);
      if (isReshaped || !/^(?:Binder|IO) Error/.test(message)) return false;
      const alias = /"(.+?)" does not have a column/.exec(message)?.[1];
      const table = statement.references.find(
        (each) => (each.alias ?? each.name) === alias && (each.target?.web || !each.target),
      );
      return (table ? [table] : [...sources, ...outside]).every(({ name }) => isSettled(name));
    };
    await open
      .bind(build, (database, emitted) => database.bindOnly(emitted.text))
      .catch((error: unknown) => {
        if (!(error instanceof SqlxError) || error.code !== 'SQL' || isCertain(error)) throw error;
      });
  };
  await check(() => sql.emit(statement.span), [statement.span]);
  // DuckDB stops at the first fault, which may be one that will mend and so hide another.
  for (const { kind, name, target, span } of statement.references)
    if (kind === 'name' && !target && !isTouched(name)) await check(() => Sql.join('FROM ', sql.emit(span)), [span]);
  for (const source of unknown.filter(({ declared }) => !declared)) {
    const { web } = source;
    const values = valuesOf(web).filter((value) => value.kind === 'expression');
    const spans = [...values.map(({ span }) => span), ...(web.forEach ? [web.forEach.query] : [])];
    const query = (): Sql => {
      const columns = [...values, ...rowFields(statement, source)].flatMap(({ span, edits }) => [
        ', (',
        sql.emit(span, edits),
        ')',
      ]);
      const rows = web.forEach ? [' FROM (', sql.emit(web.forEach.query), `) AS ${quoteName(web.forEach.alias)}`] : [];
      return sql.standalone(Sql.join('SELECT 1', ...columns, ...rows), spans);
    };
    if (spans.length > 0) await check(query, spans);
  }
}

/** The places outside a FOR EACH that read a field of its row, unless the row's name has some other use there. */
function rowFields({ tokens }: Statement, { web, body }: WebSource): { span: Span; edits: [] }[] {
  const uses = [...tokens.tokens.keys()].filter(
    (index) => tokens.text(index) === web.forEach?.alias && !contains(body, tokens.spanAt(index)),
  );
  if (!uses.every((index) => tokens.key(index + 1) === '.')) return [];
  return uses
    .filter((index) => tokens.key(index - 1) !== '.' && isName(tokens.at(index + 2)) && tokens.key(index + 3) !== '(')
    .map((index) => ({ span: tokens.span({ from: index, to: index + 3 }), edits: [] }));
}

/** DuckDB finds only while it runs that a new table is there already, or that a file has no folder. */
async function checkTarget(open: OpenStatement): Promise<void> {
  const { tokens, verb, creates } = open.statement;
  const after = verb === 'COPY' ? 1 + tokens.find({ from: 0, to: tokens.length }, (key) => key === 'TO') : 0;
  const file = after > 0 && isString(tokens.at(after)) ? tokens.text(after) : '.';
  if (!/^(?:\w{2,}:|~)/.test(file) && !existsSync(dirname(file)))
    throw new SqlxError('SQL', `COPY cannot write ${file}, since its folder does not exist`, {
      span: tokens.spanAt(after),
    });
  // With OR REPLACE, IF NOT EXISTS, TEMP or a schema, other words stand there.
  const isPlain = tokens.key(1) === 'TABLE' && (tokens.key(3) === 'AS' || tokens.key(3) === '(');
  if (isPlain && (await hasTarget(open)))
    throw new SqlxError('SQL', `A table with the name ${creates?.name} already exists`, { span: tokens.spanAt(2) });
}

/** Whether the table that a statement creates is there already. */
export async function hasTarget({ statement: { tokens, creates }, bind }: OpenStatement): Promise<boolean> {
  if (creates?.kind !== 'TABLE') return false;
  const end = tokens.find(tokens.all, (key) => key === 'AS' || key === '(');
  const [schema, database] = [end - 3, end - 5].map((index) =>
    tokens.key(index + 1) === '.' ? `lower(${quoteString(tokens.text(index))})` : undefined,
  );
  const here = `(lower(${creates.temporary ? "'temp'" : 'current_database()'}), lower(current_schema()))`;
  // A name with one qualifier is in that schema of this database, or in the main schema of that database.
  const places = database
    ? `(${database}, ${schema})`
    : schema
      ? `(lower(current_database()), ${schema}), (${schema}, 'main')`
      : here;
  const query = `SELECT 'found' FROM system.main.duckdb_tables()
    WHERE lower(table_name) = lower(${quoteString(creates.name)}) AND (lower(database_name), lower(schema_name)) IN (${places})`;
  const found = await bind(
    () => Sql.join(query),
    (connection, sql) => connection.rows(sql.text),
  );
  return found.length > 0;
}

function wordsOf(text: string): string[] {
  return text
    .toLowerCase()
    .split(/[^\p{L}\p{N}_]+/u)
    .filter(Boolean);
}
