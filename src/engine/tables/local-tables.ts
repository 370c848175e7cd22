import { basename, relative } from 'node:path';
import { type Span, SqlxError, succeeds } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import type { Database } from '../../duckdb/database.js';
import { quoteName } from '../../duckdb/quote.js';
import { reportRows } from '../report/report-source.js';
import type { Services } from '../services.js';
import { Workspace } from '../workspace.js';
import { fileIdentity, readFileTable } from './local-file.js';
import { type NamedTable, tableSql } from './table.js';
import { filesNamed, type TableFile } from './table-files.js';

/** For stages that run the user's SQL, which may name a local table. */
export interface QueryServices extends Services {
  readonly localTables: LocalTables;
}

interface LocalTable extends NamedTable {
  readonly file?: TableFile & { readonly identity?: string; readonly workspace: Workspace };
  /** The statement that made its view, once it has one. */
  created?: string;
}

/** A Web CTE that the shell keeps, with its rows if it has them all. */
export type KeptSource = NamedTable | { readonly name: string };

export function createView(name: string, query: string, aliases: readonly string[] = []): string {
  const columns = aliases.length > 0 ? ` (${aliases.map(quoteName).join(', ')})` : '';
  return `CREATE OR REPLACE TEMP VIEW ${quoteName(name)}${columns} AS ${query}`;
}

export function dropView(name: string): string {
  return `DROP VIEW IF EXISTS temp.main.${quoteName(name)}`;
}

/** Local files, and Web CTEs that the shell keeps, as temporary views. They outlast a run, so each call brings its services. */
export class LocalTables {
  readonly #byName = new Map<string, LocalTable>();
  /** These wait for the database to take statements again, after Ctrl-C or in a failed transaction. */
  readonly #pending: KeptSource[] = [];

  get all(): NamedTable[] {
    return [...this.#byName.values()];
  }

  get(name: string): NamedTable | undefined {
    return this.#byName.get(name.toLowerCase());
  }

  async declare(files: readonly TableFile[], services: Services): Promise<void> {
    const added = files.filter(({ name, path }) => this.#byName.get(name.toLowerCase())?.file?.path !== path);
    const load = (file: TableFile): Promise<void> =>
      this.#load(file, services).catch((error: unknown) => {
        if (!file.isOptional || !(error instanceof SqlxError) || services.signal.aborted) throw error;
        const message = `${error.message}. No statement names this table, so the script goes on without it.`;
        services.reporter.notifier(file.name)({ level: 'note', message });
      });
    await Promise.all(added.map((file) => services.track(load(file))));
  }

  /** Reads again the files that have changed. */
  async reload(services: Services): Promise<void> {
    await this.#keepPending(services);
    for (const { file } of [...this.#byName.values()]) {
      if (file?.identity === undefined) continue;
      const now = fileIdentity(file.path);
      if (now === undefined) await this.drop(file.name, services);
      else if (now !== file.identity) await this.#load({ ...file, span: undefined }, services);
    }
  }

  /** Answers DuckDB's complaint that there is no such table. */
  async find({ name, span }: { name: string; span?: Span }, services: QueryServices): Promise<boolean> {
    const known = this.#byName.get(name.toLowerCase());
    // A rollback takes views with it.
    if (known) known.created = undefined;
    const [path, ...others] = known || services.isConfined ? [] : filesNamed(name, services.scriptFolder);
    if (path === undefined) return known !== undefined;
    if (others.length > 0) {
      const message = `Reading ${basename(path)}, not ${others.map((other) => basename(other)).join(' or ')}. Choose with --table ${name}=PATH.`;
      services.reporter.notifier(name)({ level: 'warning', message });
    }
    await this.#load({ name, path, span }, services);
    return true;
  }

  /** Makes each view that is missing or out of date. */
  async sync(database: Database): Promise<void> {
    for (const local of this.#byName.values()) {
      const sql = createView(local.name, tableSql(local.table, local.nulls), local.aliases);
      if (sql !== local.created) await database.run(sql);
      local.created = sql;
    }
  }

  /** Due after a transaction, whose rollback takes new views with it and brings back those that they replaced. */
  async restoreViews({ queryDatabase, definitions }: Pick<Services, 'queryDatabase' | 'definitions'>): Promise<void> {
    const database = await queryDatabase();
    for (const { name, isKept } of definitions.declared.all) if (isKept) await database.run(dropView(name));
    for (const local of this.#byName.values()) local.created = undefined;
    await this.sync(database);
  }

  /** Due when a script makes a table or view of that name, which the temporary view would hide. */
  async drop(name: string, { queryDatabase }: Pick<Services, 'queryDatabase'>): Promise<void> {
    const local = this.#byName.get(name.toLowerCase());
    if (!local) return;
    this.#byName.delete(name.toLowerCase());
    if (local.created) await (await queryDatabase()).run(dropView(local.name));
    local.file?.workspace.close();
  }

  /** Forgets the rows of a kept Web CTE, so that the next statement that reads it fetches them. */
  async dropKept(name: string, services: Pick<Services, 'queryDatabase'>): Promise<void> {
    if (!this.#byName.get(name.toLowerCase())?.file) await this.drop(name, services);
  }

  /** Keeps Web CTEs for later runs, apart from those that would hide a table of the user's. */
  async keep(sources: readonly KeptSource[], services: Services): Promise<void> {
    if (sources.some((source) => 'table' in source)) services.retainWorkspace();
    this.#pending.push(...sources);
    await this.#keepPending(services);
  }

  async #keepPending(services: Services): Promise<void> {
    if (this.#pending.length === 0) return;
    const database = await services.queryDatabase();
    if (services.signal.aborted || !(await succeeds(database.run('SELECT 1')))) return;
    for (const source of this.#pending.splice(0)) {
      const key = source.name.toLowerCase();
      const kept = this.#byName.get(key);
      if (kept ? kept.file : await succeeds(database.describe(`FROM ${quoteName(source.name)}`))) continue;
      await this.drop(key, services);
      if ('table' in source) this.#byName.set(key, source);
    }
    await this.sync(database);
  }

  async #load(file: TableFile, services: Services): Promise<void> {
    const { name, path, span } = file;
    const [identity, workspace] = [fileIdentity(path), new Workspace(services.sessionWorkspace)];
    const format = /\.html?$/i.test(path) ? 'html' : 'auto';
    const options = { format, encoding: services.encoding } as const;
    const reading = readFileTable(path, options, { ...services, workspace, readsPages: true });
    const { table, notices } = await reading.catch((error: unknown) => {
      throw error instanceof SqlxError ? error.with({ source: name, span }) : error;
    });
    const notify = services.reporter.notifier(name);
    notify({ level: 'detail', message: `Read ${counted(table.rowCount, 'row')} from ${relative(services.cwd, path)}` });
    reportRows(name, notices, services);
    this.#byName.get(name.toLowerCase())?.file?.workspace.close();
    const named = { name, table, nulls: new Map(), isOpen: table.shape.columns.length === 0 };
    this.#byName.set(name.toLowerCase(), { ...named, file: { ...file, identity, workspace } });
  }
}
