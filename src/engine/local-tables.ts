import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { type Span, SqlxError } from '../core/error.js';
import { counted } from '../core/quantity.js';
import type { Database } from '../duckdb/database.js';
import { quoteName } from '../duckdb/quote.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';
import type { Session } from './session.js';
import { type NamedTable, tableSql } from './table.js';
import { Workspace } from './workspace.js';

/** A file that stands for a table. */
export interface TableFile {
  readonly name: string;
  readonly path: string;
  /** The comment or reference that asked for it. */
  readonly span?: Span;
}

interface LocalTable extends NamedTable {
  readonly file?: TableFile & { readonly identity?: string; readonly workspace: Workspace };
  /** The statement that made its view, once it has one. */
  created?: string;
}

const EXTENSIONS = ['csv', 'tsv', 'json', 'ndjson', 'parquet'];

/** The files that `--table` and the script's `-- #!` comments name. */
export function declaredFiles({ session, plan, folder }: Run): TableFile[] {
  const flagged = Object.entries(session.options.tables ?? {}).map(([name, path]) => ({
    name,
    path: session.readable(path),
  }));
  const hinted = plan.dataHints.map(({ path, span }) => {
    const name = basename(path).replace(/(?<=.)\.[^.]+(?:\.gz)?$/i, '');
    return { name, path: session.readable(path, folder), span };
  });
  const files = new Map<string, TableFile>();
  for (const file of hinted) {
    const other = files.get(file.name.toLowerCase());
    if (other && other.path !== file.path) {
      const message = `${other.path} and ${file.path} would both be the table ${file.name}`;
      throw new SqlxError('SQL', message, { span: file.span, hint: 'Rename one, or name it with --table NAME=PATH.' });
    }
    files.set(file.name.toLowerCase(), file);
  }
  for (const file of flagged) files.set(file.name.toLowerCase(), file);
  return [...files.values()];
}

/** The files in `folder` that could be tables, each with its name in lower case, in the order of `EXTENSIONS`. */
export function tableFiles(folder: string): TableFile[] {
  try {
    const present = readdirSync(folder).sort();
    return EXTENSIONS.flatMap((extension) =>
      present
        .filter((file) => file.toLowerCase().endsWith(`.${extension}`))
        .map((file) => ({ name: file.slice(0, -extension.length - 1).toLowerCase(), path: join(folder, file) })),
    );
  } catch {
    return [];
  }
}

/** The files in `folder` that a table name could mean, the likeliest first. Names in SQL have no letter case. */
export function filesNamed(name: string, folder: string): string[] {
  const isSpeltSo = (path: string): number => Number(basename(path).startsWith(name));
  return tableFiles(folder)
    .flatMap((file) =>
      file.name === name.toLowerCase() && existsSync(file.path) && statSync(file.path).isFile() ? file.path : [],
    )
    .sort((a, b) => isSpeltSo(b) - isSpeltSo(a));
}

export function createView(name: string, query: string, aliases: readonly string[] = []): string {
  const columns = aliases.length > 0 ? ` (${aliases.map(quoteName).join(', ')})` : '';
  return `CREATE OR REPLACE TEMP VIEW ${quoteName(name)}${columns} AS ${query}`;
}

export function dropView(name: string): string {
  return `DROP VIEW IF EXISTS temp.main.${quoteName(name)}`;
}

/** Local files, and Web CTEs that are kept, as temporary views. */
export class LocalTables {
  private readonly byName = new Map<string, LocalTable>();

  constructor(private readonly session: Session) {}

  get all(): NamedTable[] {
    return [...this.byName.values()];
  }

  get(name: string): NamedTable | undefined {
    return this.byName.get(name.toLowerCase());
  }

  async declare(run: Run): Promise<void> {
    const files = declaredFiles(run).filter(
      ({ name, path }) => this.byName.get(name.toLowerCase())?.file?.path !== path,
    );
    await Promise.all(files.map((file) => run.track(this.load(run, file))));
  }

  /** Reads again the files that have changed. */
  async reload(run: Run): Promise<void> {
    for (const { file } of [...this.byName.values()]) {
      if (file?.identity === undefined) continue;
      const now = (await import('./local-file.js')).fileIdentity(file.path);
      if (now === undefined) await this.giveWay(file.name, run);
      else if (now !== file.identity) await this.load(run, { ...file, span: undefined });
    }
  }

  /** Answers DuckDB's complaint that there is no such table. */
  async find(run: Run, name: string, span?: Span): Promise<boolean> {
    const known = this.byName.get(name.toLowerCase());
    // A rollback takes views with it.
    if (known) known.created = undefined;
    const [path, ...others] = known || this.session.host ? [] : filesNamed(name, run.folder);
    if (path === undefined) return known !== undefined;
    if (others.length > 0) {
      const message = `Reading ${basename(path)}, not ${others.map((other) => basename(other)).join(' or ')}. Choose with --table ${name}=PATH.`;
      this.session.reporter.notifier(name)({ level: 'warning', message });
    }
    await this.load(run, { name, path, span });
    return true;
  }

  /** Makes each view that is missing or out of date. */
  async sync(database: Database): Promise<void> {
    for (const local of this.byName.values()) {
      const sql = createView(local.name, tableSql(local.table, local.nulls), local.aliases);
      if (sql !== local.created) await database.run(sql);
      local.created = sql;
    }
  }

  /** A temporary view would hide the table or view that the script makes under its name. */
  async giveWay(name: string, run: Run): Promise<void> {
    const local = this.byName.get(name.toLowerCase());
    if (!local) return;
    this.byName.delete(name.toLowerCase());
    if (local.created) await (await run.database()).run(dropView(local.name));
    local.file?.workspace.close();
  }

  /** Keeps a statement's Web CTEs, apart from logins and those that would hide a table of the user's. */
  async keep({ run, sources, logins }: Scope): Promise<void> {
    const database = await run.database();
    for (const [source, named] of sources.ready) {
      const exists = (): Promise<boolean> =>
        database.describe(`FROM ${quoteName(named.name)}`).then(Boolean, () => false);
      const kept = this.byName.get(named.name.toLowerCase());
      if (logins.has(source) || (kept ? kept.file : await exists())) continue;
      this.byName.set(named.name.toLowerCase(), { ...named, aliases: source.aliases });
      run.retained = true;
    }
    await this.sync(database);
  }

  private async load(run: Run, file: TableFile): Promise<void> {
    const { fileIdentity, readFileTable } = await import('./local-file.js');
    const { name, path, span } = file;
    const [identity, workspace] = [fileIdentity(path), new Workspace(this.session.workspace)];
    const { table, notices } = await readFileTable(run, path, { format: 'auto' }, workspace).catch((error: unknown) => {
      throw error instanceof SqlxError ? error.with({ source: name, span }) : error;
    });
    const notify = this.session.reporter.notifier(name);
    notify({
      level: 'detail',
      message: `Read ${counted(table.rowCount, 'row')} from ${relative(this.session.options.cwd, path)}`,
    });
    notices.forEach(notify);
    this.byName.get(name.toLowerCase())?.file?.workspace.close();
    const isOpen = table.shape.columns.length === 0;
    this.byName.set(name.toLowerCase(), {
      name,
      table,
      nulls: new Map(),
      isOpen,
      file: { ...file, identity, workspace },
    });
  }
}
