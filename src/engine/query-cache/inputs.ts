import { cacheKey } from '../../cache/key.js';
import type { Database } from '../../duckdb/database.js';
import type { Statement } from '../../transpile/plan.js';
import type { QueryServices } from '../tables/local-tables.js';
import { type Node, parseTree } from '../tables/query-tree.js';
import { byIdentity } from '../tables/table.js';
import { builtInFunctions, type CatalogEntry, settingsInForce, userMacros, userTypes, viewsNamed } from './catalog.js';
import { identifyFiles } from './file-inputs.js';
import { Uncacheable } from './query-entry.js';
import {
  BARE_FUNCTIONS,
  FILE_READERS,
  FROZEN,
  LOSSY_AS_TEXT,
  MISMARKED,
  PURE_TABLE_FUNCTIONS,
  READER_OPTIONS,
  SPECIAL_FORMS,
} from './safe-list.js';

interface SurveyOptions {
  /** The statement that the query is part of. */
  readonly statement: Statement;
  /** Nobody asked for caching, so the query may use no macro, view, type, variable or extension of the user's. */
  readonly isUnasked?: boolean;
  /** Tables are taken as they are, for a caller that asks only whether the rows can be read twice. */
  readonly allowsTables?: boolean;
}

/**
 * What a query's answer depends on, as DuckDB tells it, through every view and macro. Each method throws `Uncacheable` at
 * the first thing that is not known to be safe.
 */
export class Inputs {
  /** Covers the SQL, the settings, the identity of each input, and DuckDB's rendering of each macro, view and type. */
  key = '';
  /** Covers the user's own text of those macros and views, if it uses any. */
  definitions?: string;
  /** Why a second run could differ though the inputs are the same. It is sure to be known only after `checkFunctions`. */
  unsteady?: string;
  /** The files that it reads, and the folders whose listings it does. */
  readonly paths: string[] = [];
  hasSubquery = false;
  /** A column may have a collation, which Parquet would lose. */
  collates = false;
  #macros: readonly CatalogEntry[] = [];
  readonly #parts: unknown[] = [];
  readonly #calls = new Set<string>();
  readonly #ctes = new Set<string>();
  /** The user's text of each macro and view that has been walked, by name. */
  readonly #texts = new Map<string, string>();

  private constructor(
    private readonly sql: string,
    private readonly options: SurveyOptions,
    private readonly services: QueryServices,
    private readonly database: Database,
  ) {}

  /** `sql` names sqlx's own tables by identity. */
  static async of(sql: string, options: SurveyOptions, services: QueryServices): Promise<Inputs> {
    const inputs = new Inputs(sql, options, services, await services.queryDatabase());
    await inputs.#survey();
    return inputs;
  }

  /**
   * Holds each function that is called, and each that those call in turn, to DuckDB's own list. Reading that takes as
   * long as a small query, so it is done only before an entry is stored.
   */
  async checkFunctions(): Promise<void> {
    const builtIns = await builtInFunctions(this.database);
    for (const name of this.#calls) {
      const builtIn = builtIns.get(name);
      if (!builtIn?.isConsistent) throw new Uncacheable(`${name}() may depend on more than its arguments`);
      for (const query of builtIn.queries) await this.#query(query);
    }
  }

  async areUnchanged(): Promise<boolean> {
    return (await Inputs.of(this.sql, this.options, this.services)).key === this.key;
  }

  async #survey(): Promise<void> {
    const { sql, database } = this;
    const { isAltered, hasExtensions } = this.services.definitions;
    if (this.options.isUnasked && hasExtensions) throw new Uncacheable('an extension is loaded');
    const settings = await settingsInForce(database);
    if (settings.get('preserve_insertion_order') === 'false') throw new Uncacheable('preserve_insertion_order is off');
    if (isAltered) this.#macros = await userMacros(database);
    await this.#query(sql);
    // A macro in a built-in's place may be called unnamed: by another built-in, or by a bare word such as `user`.
    for (const { name, hidesBuiltIn } of this.#macros) if (hidesBuiltIn) await this.#expandMacro(name);
    const types = isAltered ? await userTypes(database, JSON.stringify([sql, this.#parts])) : [];
    const readsVariables = this.#calls.has('getvariable');
    const [lossy] =
      [...settings].find(([name, value]) => name?.startsWith('$') && LOSSY_AS_TEXT.test(value ?? '')) ?? [];
    if (readsVariables && lossy) throw new Uncacheable(`changes to the variable ${lossy.slice(1)} cannot be seen`);
    if (this.options.isUnasked && (readsVariables || types.length > 0))
      throw new Uncacheable('it may use a variable or a type of yours');
    this.key = cacheKey([sql, this.#parts, types, [...settings]]);
    if (this.#texts.size > 0) this.definitions = cacheKey([...this.#texts.values()]);
  }

  #noteUnsteady(reason: string): void {
    if (this.options.isUnasked) throw new Uncacheable(reason);
    this.unsteady ??= reason;
  }

  /** `macro` names the macro whose body it is. */
  async #query(sql: string, macro?: string): Promise<void> {
    const tree = await parseTree(this.database, sql);
    if (!tree) throw new Uncacheable('DuckDB cannot say what a query of this kind reads');
    const readers = new Set<Node | undefined>();
    const nodes = [...nodesOf(tree)];
    for (const [, ctes] of nodes) for (const name of ctes) this.#ctes.add(name);
    for (const [node, ctes] of nodes) {
      const [column = '', ...more] = node.column_names?.map((name) => name.toLowerCase()) ?? [];
      this.hasSubquery ||= node.class === 'SUBQUERY';
      this.collates ||= node.class === 'COLLATE';
      if (node.sample) this.#noteUnsteady('it takes a sample');
      if (node.type === 'SHOW_REF') throw new Uncacheable('it reads the catalogue');
      if (node.type === 'BASE_TABLE') await this.#table(node, ctes, macro);
      else if (node.type === 'TABLE_FUNCTION') {
        readers.add(node.function);
        await this.#tableFunction(node.function ?? {});
      } else if ((node.class === 'FUNCTION' && !readers.has(node)) || node.type === 'WINDOW_AGGREGATE')
        await this.#call(node.function_name?.toLowerCase() ?? '', node);
      else if (more.length === 0 && BARE_FUNCTIONS.test(column)) await this.#call(column, node);
    }
  }

  async #call(name: string, { children = [], schema }: Node): Promise<void> {
    if (MISMARKED.has(name)) throw new Uncacheable(`${name}() depends on more than its arguments`);
    // In `a.age()`, the first argument is parsed as the function's schema.
    const isAgeToday = name === 'age' && children.length + Number(!!schema && schema !== 'main') < 2;
    if (FROZEN.has(name) || isAgeToday) this.#noteUnsteady(`${name}() may change between runs`);
    const isUsers = await this.#expandMacro(name);
    if (!isUsers && !FROZEN.has(name) && !SPECIAL_FORMS.has(name)) this.#calls.add(name);
  }

  async #expandMacro(name: string): Promise<boolean> {
    const forms = this.#macros.filter((macro) => macro.name === name);
    if (forms.length > 0) await this.#expand(name, forms, true);
    return forms.length > 0;
  }

  async #expand(name: string, entries: readonly CatalogEntry[], isMacro: boolean): Promise<void> {
    if (this.options.isUnasked) throw new Uncacheable(`it uses ${name}, a macro or view of yours`);
    const own = this.services.definitions.textOf(name);
    if (new Set(entries.map(({ place }) => place)).size > 1) throw new Uncacheable(`${name} is defined more than once`);
    if (own === undefined || own.kind !== (isMacro ? 'MACRO' : 'VIEW'))
      throw new Uncacheable(`the text that defined ${name} is not known`);
    if (this.#texts.has(name)) return;
    this.#texts.set(name, own.text);
    for (const { rendering, query } of entries) {
      this.#parts.push([name, rendering]);
      await this.#query(query, isMacro ? name : undefined);
    }
    for (const value of own.defaults) await this.#query(`SELECT ${value}`);
  }

  async #table(
    { catalog_name, schema_name, table_name: name = '' }: Node,
    ctes: readonly string[],
    macro?: string,
  ): Promise<void> {
    const { localTables, definitions, policy } = this.services;
    const path = [catalog_name, schema_name, name].filter(Boolean).join('.');
    const lower = name.toLowerCase();
    const isBare = path === name;
    if (isBare && ctes.includes(lower)) return;
    // A macro sees the CTEs around each call of it.
    if (isBare && macro !== undefined && this.#mayBeCte(lower))
      throw new Uncacheable(`${macro}() may read the CTE ${name}`);
    const isLocal = isBare && localTables.get(name) !== undefined;
    const views = definitions.isAltered && !isLocal ? await viewsNamed(this.database, name) : [];
    if (views?.length) return this.#expand(lower, views, false);
    if (views && /\.(?:csv|tsv|json|jsonl|ndjson|parquet)(?:\.gz|\.zst)?$/i.test(path)) return this.#files([path]);
    if (views && isBare && !isLocal && policy.writes) await localTables.find({ name }, this.services);
    const local = views && isBare ? localTables.get(name) : undefined;
    if (!local && this.options.allowsTables) return;
    if (!local) throw new Uncacheable(`it reads the table ${path}, whose changes cannot be seen`);
    this.#parts.push([lower, local.aliases, byIdentity(local.table, local.nulls)]);
    if (local.table.lastingPath === local.table.path) this.paths.push(local.table.path);
    if (!local.table.storable) this.#noteUnsteady(`${name} is not cached`);
  }

  #mayBeCte(name: string): boolean {
    return this.#ctes.has(name) || this.options.statement.ctes.some((cte) => cte.name.toLowerCase() === name);
  }

  async #tableFunction({ function_name = '', children: [first = {}, ...options] = [] }: Node): Promise<void> {
    const name = function_name.toLowerCase();
    if ((await this.#expandMacro(name)) || PURE_TABLE_FUNCTIONS.has(name)) return;
    const given = first.function_name === 'list_value' ? (first.children ?? []) : [first];
    const patterns = given.map((node): unknown => (node.class === 'CONSTANT' ? node.value?.value : undefined));
    if (!FILE_READERS.test(name) || !patterns.every((pattern) => typeof pattern === 'string'))
      throw new Uncacheable(`what ${name}() reads cannot be identified`);
    for (const { alias, left } of options) {
      const option = alias || left?.column_names?.[0] || 'an option';
      if (!READER_OPTIONS.has(option.toLowerCase())) throw new Uncacheable(`${option} may do more than read`);
    }
    return this.#files(patterns);
  }

  async #files(patterns: readonly string[]): Promise<void> {
    for (const pattern of patterns) {
      const files = await identifyFiles(pattern, this.database, this.services);
      if (!files) throw new Uncacheable(`changes to ${pattern} cannot be seen`);
      this.#parts.push(files.identities);
      for (const path of files.paths) this.paths.push(path);
    }
  }
}

/** Every node, each with the lower-case names of the CTEs that it can see. */
function* nodesOf(value: unknown, ctes: readonly string[] = []): Generator<[Node, readonly string[]]> {
  if (typeof value !== 'object' || value === null) return;
  const node: Node = value;
  let visible = node.cte_name ? [...ctes, node.cte_name.toLowerCase()] : ctes;
  for (const cte of node.cte_map?.map ?? []) {
    yield* nodesOf(cte.value, visible);
    visible = [...visible, cte.key.toLowerCase()];
  }
  yield [node, visible];
  for (const [name, member] of Object.entries(value)) if (name !== 'cte_map') yield* nodesOf(member, visible);
}
