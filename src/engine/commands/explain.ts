import { SqlxError } from '../../core/error.js';
import { remembered } from '../../core/remembered.js';
import { quoteName } from '../../duckdb/quote.js';
import { fullName } from '../../transpile/declared-names.js';
import { Sql } from '../../transpile/emit.js';
import type { Edit, Statement, WebSource } from '../../transpile/plan.js';
import { computedSubscripts } from '../../transpile/syntax/subscripts.js';
import { contains } from '../../transpile/syntax/token-list.js';
import { MissingKeys } from '../scan/planner.js';
import type { Run } from '../script/open-run.js';
import type { OpenStatement } from '../statement/open-statement.js';
import { createView, dropView } from '../tables/local-tables.js';
import { type TableWriter, tableSql } from '../tables/table.js';
import { filesNamed, type TableFile } from '../tables/table-files.js';
import { Workspace } from '../workspace.js';
import { type DatabaseOwner, DryRun } from './dry-run.js';
import { comment, describeSource } from './explain-source.js';

/** The script as plain DuckDB SQL. If the policy allows, it fetches first, so that the SQL runs as it is. */
export async function explainScript(run: Run, owner: DatabaseOwner): Promise<string> {
  const explainer = new Explainer(run, new DryRun(run, owner));
  return explainer.script().catch((error: unknown) => {
    explainer.exported.close();
    throw error;
  });
}

class Explainer {
  /** Left behind for the SQL to read. */
  readonly exported = new Workspace('lasting');
  readonly #exports = new Map<string, string>();
  /** The views that the output has made so far, by lower-case name. */
  readonly #views = new Map<string, string>();
  /** The names that the script has taken for tables and views of its own. */
  readonly #taken = new Set<string>();
  readonly #fetches: boolean;
  #hasLeftOut = false;

  constructor(
    private readonly run: Run,
    private readonly dryRun: DryRun,
  ) {
    this.#fetches = run.services.policy.writes;
  }

  async script(): Promise<string> {
    const { plan } = this.run;
    const edits: Edit[] = [...plan.terminators];
    await this.dryRun.each(async (open) => {
      edits.push({ span: open.statement.span, text: await this.#statement(open) });
    });
    const { text } = Sql.edited(plan.text, { start: 0, end: plan.text.length }, edits);
    if (this.#exports.size === 0) return text;
    return `${comment(`Rows that are not in the cache are in ${this.exported.folder}. Remove that folder when you are done.`)}${text}`;
  }

  async #statement(open: OpenStatement): Promise<string> {
    const { statement, sources, sites, sql } = open;
    if (statement.declares) {
      const said = comment(`${fullName(statement.declares)} is written out in each query that reads it`);
      return statement.creates ? said + sql.emit(statement.span).text : said;
    }
    const isComplete = await this.#gather(open);
    if (this.#leavesOut(open)) return comment('Left out: a statement that passes on the response to a login');
    if (isComplete) await this.#bind(open);
    const replaced = [...sql.replacements.keys()].map(({ whole }) => statement.tokens.span(whole));
    const lines: string[] = [];
    const bodies = await Promise.all(
      statement.sources.map(async (source: WebSource): Promise<Edit> => {
        const found = sql.sources.get(source);
        const isLeftOut =
          sources.logins.has(source) && !(found?.table.lastingPath && sources.demanded.includes(source));
        // A table that only gives keys or a login to another stands nowhere in the SQL.
        const isBehind = !!source.declared && !sources.demanded.includes(source);
        const isSilent =
          sql.hidden.has(source) || (isBehind && !sources.results.has(source) && !sources.logins.has(source));
        const comments = isSilent ? [] : await describeSource(source, open, this.run.services);
        if (isBehind || replaced.some((span) => contains(span, source.body))) {
          lines.push(...comments);
          return { span: source.body, text: '' };
        }
        const missing = `SELECT * FROM read_parquet('<${isLeftOut ? 'left out' : 'not fetched'}>')`;
        const query = found && !isLeftOut ? this.#write(found.table, found.nulls) : missing;
        return { span: source.body, text: `\n${comments.map((line) => `  ${line}`).join('')}  ${query}\n` };
      }),
    );
    const { text } = sql.emit(statement.span, bodies, this.#write);
    const before = this.#fetches ? this.#newViews() : this.#promisedViews(statement);
    const name = statement.creates?.kind === 'MACRO' ? undefined : statement.creates?.name;
    const drop = name !== undefined && this.#views.delete(name.toLowerCase()) ? dropView(name) : undefined;
    if (name !== undefined) this.#taken.add(name.toLowerCase());
    const notes = [...lines, ...sites.lines.map(comment)].join('');
    if (drop === undefined) return `${before}${notes}${text}`;
    return statement.creates?.temporary ? `${before}${drop};\n${notes}${text}` : `${before}${notes}${text};\n${drop}`;
  }

  /** What it would have made is then missing, so SQL that reads that for any other purpose fails and is not misled. */
  #leavesOut({ statement, sources, sql }: OpenStatement): boolean {
    if (!this.#fetches || !statement.suppliesCredential || !(statement.creates || statement.verb === 'SET'))
      return false;
    this.#hasLeftOut ||= [...sources.logins].some((login) => !sql.sources.get(login)?.table.lastingPath);
    return this.#hasLeftOut;
  }

  /** Whether every source that the statement reads is at hand. */
  async #gather(open: OpenStatement): Promise<boolean> {
    const listed = open.statement.sources.filter(
      (source) => !source.declared || open.sources.demanded.includes(source),
    );
    if (!this.#fetches) await Promise.allSettled(listed.map((source) => open.loadSource(source)));
    try {
      await open.sources.loadDemanded();
      await open.loadInputs(open.statement.span);
      return true;
    } catch (error) {
      if (this.dryRun.unsentBehind(error)) return false;
      if (this.#fetches || error instanceof MissingKeys) throw error;
      ignoreSqlError(error);
      return false;
    }
  }

  /** Lets the binder ask for its repairs, where it might have any. Other errors are for the SQL's reader to meet. */
  async #bind(open: OpenStatement): Promise<void> {
    const { statement } = open;
    const byName = this.#fetches ? this.#namedFiles(statement) : [];
    const tables = [...open.sql.sources.values(), ...this.run.services.localTables.all];
    const mayNeedRepair =
      tables.some(({ isOpen, table }) => isOpen || table.shape.untypedColumns.length > 0) ||
      (tables.length > 0 && computedSubscripts(statement.tokens).length > 0);
    if (byName.length === 0 && !mayNeedRepair) return;
    const bind = (build: () => Sql): Promise<void> =>
      open.bind(build, (database, sql) => database.bindOnly(sql.text)).catch(ignoreSqlError);
    for (const { name } of byName) await bind(() => Sql.join(`FROM ${quoteName(name)}`));
    await bind(() => open.sql.emit(statement.span));
  }

  #namedFiles({ references }: Statement): TableFile[] {
    const names = references.filter(({ kind, target }) => kind === 'name' && !target).map(({ name }) => name);
    return [...new Set(names)].flatMap((name) => {
      const [path] = filesNamed(name, this.run.services.scriptFolder);
      return path ? { name, path } : [];
    });
  }

  #newViews(): string {
    return this.run.services.localTables.all
      .filter(({ name }) => !this.#taken.has(name.toLowerCase()))
      .map(({ name, table, nulls }) => this.#view(name, this.#write(table, nulls)))
      .join('');
  }

  /** Local files are not read until the script runs. */
  #promisedViews(statement: Statement): string {
    const isDefined = ({ name }: TableFile): boolean =>
      this.#views.has(name.toLowerCase()) || this.#taken.has(name.toLowerCase());
    const byName = this.run.services.definitions.isPersistent ? [] : this.#namedFiles(statement);
    let made = '';
    for (const file of [...this.run.files, ...byName]) {
      if (isDefined(file)) continue;
      made += comment(`${file.name} is ${file.path}, which is read when the script runs`);
      made += this.#view(file.name, "SELECT * FROM read_parquet('<not read>')");
    }
    return made;
  }

  #view(name: string, query: string): string {
    if (this.#views.get(name.toLowerCase()) === query) return '';
    this.#views.set(name.toLowerCase(), query);
    return `${createView(name, query)};\n`;
  }

  readonly #write: TableWriter = ({ shape, path, lastingPath }, nulls) => {
    const hasFile = (shape.view?.of ?? shape).columns.length > 0;
    const exported = (): string => remembered(this.#exports, path, () => this.exported.adopt(path));
    return tableSql({ shape, path: hasFile ? (lastingPath ?? exported()) : '' }, nulls);
  };
}

function ignoreSqlError(error: unknown): void {
  if (error instanceof SqlxError && error.code !== 'SQL') throw error;
}
