import { SqlxError } from '../core/error.js';
import { quoteName } from '../duckdb/quote.js';
import { Sql } from '../transpile/emit.js';
import type { Edit, Statement, WebSource } from '../transpile/plan.js';
import { computedSubscripts } from '../transpile/subscripts.js';
import { contains } from '../transpile/token-list.js';
import { comment, describeSource } from './explain-source.js';
import { createView, declaredFiles, dropView, filesNamed, type TableFile } from './local-tables.js';
import { Rehearsal } from './rehearsal.js';
import type { Run } from './run.js';
import { checkScript } from './run-script.js';
import { Scope, type TableWriter } from './scope.js';
import { type Table, tableSql } from './table.js';
import { Workspace } from './workspace.js';

/** The script as plain DuckDB SQL. Unless the run only peeks, it fetches first, so that the SQL runs as it is. */
export async function explainScript(run: Run): Promise<string> {
  const explainer = new Explainer(run);
  await checkScript(run);
  try {
    return await explainer.script();
  } catch (error) {
    explainer.exported.close();
    throw error;
  } finally {
    await explainer.rehearsal.end();
  }
}

class Explainer {
  readonly rehearsal: Rehearsal;
  /** Left behind for the SQL to read. */
  readonly exported = new Workspace();
  private readonly exports = new Map<string, string>();
  /** The views that the output has made so far, by lower-case name. */
  private readonly views = new Map<string, string>();
  /** The names that the script has taken for tables and views of its own. */
  private readonly taken = new Set<string>();
  private readonly peeks: boolean;
  private hasLeftOut = false;

  constructor(private readonly run: Run) {
    this.rehearsal = new Rehearsal(run);
    this.peeks = run.mode === 'peek';
  }

  async script(): Promise<string> {
    const { plan, session } = this.run;
    if (!this.peeks) await session.tables.declare(this.run);
    const edits: Edit[] = [...plan.terminators];
    const firstChange = plan.statements.findIndex(({ verb }) => verb !== 'SELECT');
    for (const [index, statement] of plan.statements.entries()) {
      const scope = new Scope(this.run, statement);

      if (!this.peeks) this.rehearsal.enter(scope);
      else if (firstChange >= 0 && firstChange < index)
        scope.catchUp = () => Promise.reject(new NeedsEarlierStatement());
      edits.push({ span: statement.span, text: await this.statement(scope) });
      this.rehearsal.leave(scope);
    }
    const { text } = Sql.edited(plan.text, { start: 0, end: plan.text.length }, edits);
    if (this.exports.size === 0) return text;
    return `${comment(`Rows that are not in the cache are in ${this.exported.folder}. Remove that folder when you are done.`)}${text}`;
  }

  private async statement(scope: Scope): Promise<string> {
    const { statement, sources, logins } = scope;
    const isComplete = await this.gather(scope);
    if (this.leavesOut(scope)) return comment('Left out: a statement that passes on the reply to a login');
    if (isComplete) await this.bind(scope);
    const replaced = scope.levels?.edits(tableSql) ?? [];
    const lines: string[] = [];
    const bodies = await Promise.all(
      statement.sources.map(async (source: WebSource): Promise<Edit> => {
        const found = sources.ready.get(source);
        const isLeftOut = logins.has(source) && !(found?.table.lastingPath && scope.demanded.includes(source));
        const comments = await describeSource(scope, source);
        if (replaced.some(({ span }) => contains(span, source.body))) {
          lines.push(...comments);
          return { span: source.body, text: '' };
        }
        const missing = `SELECT * FROM read_parquet('<${isLeftOut ? 'left out' : 'not fetched'}>')`;
        const query = found && !isLeftOut ? this.write(found.table, found.nulls) : missing;
        return { span: source.body, text: `\n${comments.map((line) => `  ${line}`).join('')}  ${query}\n` };
      }),
    );
    const sql = scope.emit(statement.span, bodies, this.write).text;
    const before = this.peeks ? this.promisedViews(statement) : this.newViews();
    const name = statement.creates?.kind === 'MACRO' ? undefined : statement.creates?.name;
    const drop = name !== undefined && this.views.delete(name.toLowerCase()) ? dropView(name) : undefined;
    if (name !== undefined) this.taken.add(name.toLowerCase());
    const notes = [...lines, ...(scope.levels?.lines ?? []).map(comment)].join('');
    if (drop === undefined) return `${before}${notes}${sql}`;
    return statement.creates?.temporary ? `${before}${drop};\n${notes}${sql}` : `${before}${notes}${sql};\n${drop}`;
  }

  /** What it would have made is then missing, so SQL that reads that for any other purpose fails and is not misled. */
  private leavesOut({ statement, sources, logins }: Scope): boolean {
    if (this.peeks || !statement.suppliesCredential || !(statement.creates || statement.verb === 'SET')) return false;
    this.hasLeftOut ||= [...logins].some((login) => !sources.ready.get(login)?.table.lastingPath);
    return this.hasLeftOut;
  }

  /** Whether every source that the statement reads is at hand. */
  private async gather(scope: Scope): Promise<boolean> {
    if (this.peeks) await Promise.allSettled(scope.statement.sources.map((source) => scope.sources.table(source)));
    try {
      await scope.fetchDemanded();
      await scope.provide(scope.statement.span);
      return true;
    } catch (error) {
      if (!this.peeks || (error instanceof SqlxError && error.code !== 'SQL')) throw error;
      return false;
    }
  }

  /** Lets the binder ask for its repairs, where it might have any. Other errors are for the SQL's reader to meet. */
  private async bind(scope: Scope): Promise<void> {
    const { statement, sources, run } = scope;
    const byName = this.peeks ? [] : this.namedFiles(statement);
    const tables = [...sources.ready.values(), ...run.session.tables.all];
    const mayNeedRepair =
      tables.some(({ isOpen, table }) => isOpen || table.shape.untypedColumns.length > 0) ||
      (tables.length > 0 && computedSubscripts(statement.tokens).length > 0);
    if (byName.length === 0 && !mayNeedRepair) return;
    const builds = [
      ...byName.map(
        ({ name }) =>
          () =>
            Sql.join(`FROM ${quoteName(name)}`),
      ),
      () => scope.emit(statement.span),
    ];
    for (const build of builds) {
      await scope
        .bound(build, (database, sql) => database.bindOnly(sql.text))
        .catch((error: unknown) => {
          if (error instanceof SqlxError && error.code !== 'SQL') throw error;
        });
    }
  }

  private namedFiles({ references }: Statement): TableFile[] {
    const names = references.filter(({ kind, target }) => kind === 'name' && !target).map(({ name }) => name);
    return [...new Set(names)].flatMap((name) =>
      filesNamed(name, this.run.folder)
        .slice(0, 1)
        .map((path) => ({ name, path })),
    );
  }

  private newViews(): string {
    return this.run.session.tables.all
      .filter(({ name }) => !this.taken.has(name.toLowerCase()))
      .map(({ name, table, nulls }) => this.view(name, this.write(table, nulls)))
      .join('');
  }

  /** Local files are not read until the script runs. */
  private promisedViews(statement: Statement): string {
    const isDefined = ({ name }: TableFile): boolean =>
      this.views.has(name.toLowerCase()) || this.taken.has(name.toLowerCase());
    const byName = this.run.session.options.database === undefined ? this.namedFiles(statement) : [];
    let made = '';
    for (const file of [...declaredFiles(this.run), ...byName]) {
      if (isDefined(file)) continue;
      made += comment(`${file.name} is ${file.path}, which is read when the script runs`);
      made += this.view(file.name, "SELECT * FROM read_parquet('<not read>')");
    }
    return made;
  }

  private view(name: string, query: string): string {
    if (this.views.get(name.toLowerCase()) === query) return '';
    this.views.set(name.toLowerCase(), query);
    return `${createView(name, query)};\n`;
  }

  private readonly write: TableWriter = (table, nulls) =>
    tableSql(
      { ...table, path: table.shape.columns.length === 0 ? '' : (table.lastingPath ?? this.export(table)) },
      nulls,
    );

  private export({ path }: Table): string {
    const kept = this.exports.get(path) ?? this.exported.adopt(path);
    this.exports.set(path, kept);
    return kept;
  }
}

class NeedsEarlierStatement extends Error {}
