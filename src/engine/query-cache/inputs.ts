import { dirname, resolve, sep } from 'node:path';
import { cacheKey } from '../../cache/key.js';
import type { Database } from '../../duckdb/database.js';
import { QueryError } from '../../duckdb/query-error.js';
import { quoteString } from '../../duckdb/quote.js';
import { fileIdentity } from '../tables/local-file.js';
import type { QueryServices } from '../tables/local-tables.js';
import { byIdentity } from '../tables/table.js';
import {
  builtInMacros,
  type Definition,
  surroundings,
  unsteadyFunctions,
  userMacros,
  userTypes,
  viewsNamed,
} from './catalog.js';
import { nodesOf, parseQuery, type SyntaxNode } from './syntax-tree.js';

/** What a query's answer depends on. */
interface Inputs {
  /** Covers the SQL, its macros, views, types and settings, and the identity of each input. */
  readonly key: string;
  /** Why the key does not cover everything, if it does not. */
  readonly unknown?: string;
  /** Why a second run could differ though the inputs are the same. Found only by a `thorough` survey. */
  readonly unsteady?: string;
  /** The files that it reads, and the folders whose listings it does. */
  readonly paths: readonly string[];
  readonly hasSubquery: boolean;
  /** A column may have a collation, which Parquet would lose. */
  readonly collates: boolean;
}

const PURE_TABLES = /^(?:range|generate_series|unnest|repeat|repeat_row|json_each|json_tree)$/;
const FILE_READERS =
  /^(?:read_(?:csv|json|ndjson|json_objects|ndjson_objects)(?:_auto)?|read_(?:parquet|text|blob)|parquet_scan)$/;
const WILDCARD = /[*?[]/;
/** These read or change state that no key holds. */
const STATEFUL =
  /^(?:nextval|currval|setseed|getenv|write_log|stats|txid_current|in_search_path|get_block_size|current_(?:setting|database|catalog|schemas?|query(?:_id)?|connection_id|transaction_id)|pg_get_\w+|json_serialize_plan)$/;
/** Readers of the clock that the catalogue does not mark. Most are written like a column. */
const CLOCKS = /^(?:current_(?:date|time|timestamp|localtime|localtimestamp)|localtime|localtimestamp)$/;

/** Asks DuckDB what a query reads, through every view and macro. `sql` names sqlx's own tables by identity. */
export async function surveyInputs(sql: string, services: QueryServices, thorough = false): Promise<Inputs> {
  const database = await services.queryDatabase();
  const { isAltered } = services.definitions;
  const macros = [...(isAltered ? await userMacros(database) : []), ...(thorough ? await builtInMacros(database) : [])];
  const survey = new Survey(services, database, macros, thorough ? await unsteadyFunctions(database) : new Set());
  await survey.query(sql);
  const settings = await surroundings(database);
  if (settings.get('preserve_insertion_order') === 'false') survey.unknown ??= 'preserve_insertion_order is off';
  const types = isAltered ? await userTypes(database, JSON.stringify([sql, survey.parts])) : [];
  const { parts, unknown, unsteady, paths, hasSubquery, collates } = survey;
  return { key: cacheKey([sql, parts, types, [...settings]]), unknown, unsteady, paths, hasSubquery, collates };
}

/** The folders above `path` that were listed to match it with `pattern`. */
function foldersListed(pattern: string, path: string): string[] {
  const top = resolve(dirname(`${pattern.slice(0, pattern.search(WILDCARD))}x`));
  const folders = [dirname(path)];
  for (let folder = dirname(path); folder.startsWith(top + sep); folder = dirname(folder))
    folders.push(dirname(folder));
  return folders;
}

class Survey {
  readonly parts: unknown[] = [];
  readonly paths: string[] = [];
  unknown?: string;
  unsteady?: string;
  hasSubquery = false;
  collates = false;
  readonly #seen = new Set<string>();
  readonly #services: QueryServices;
  readonly #database: Database;
  readonly #macros: readonly Definition[];
  readonly #unsteadyNames: ReadonlySet<string | null>;

  constructor(
    services: QueryServices,
    database: Database,
    macros: readonly Definition[],
    unsteadyNames: ReadonlySet<string | null>,
  ) {
    this.#services = services;
    this.#database = database;
    this.#macros = macros;
    this.#unsteadyNames = unsteadyNames;
  }

  async query(sql: string): Promise<void> {
    const tree = await parseQuery(this.#database, sql);
    if (!tree) this.unknown ??= 'DuckDB cannot say what a query of this kind reads';
    for (const [node, ctes] of nodesOf(tree)) {
      const column =
        node.class === 'COLUMN_REF' && node.column_names?.length === 1
          ? node.column_names[0]?.toLowerCase()
          : undefined;
      this.hasSubquery ||= node.class === 'SUBQUERY';
      this.collates ||= node.class === 'COLLATE';
      if (node.sample) this.unsteady ??= 'it takes a sample';
      if (node.type === 'BASE_TABLE') await this.#table(node, ctes);
      else if (node.type === 'TABLE_FUNCTION') await this.#tableFunction(node.function ?? {});
      else if (node.type === 'SHOW_REF') this.unknown ??= 'it reads the catalogue';
      else if (node.function_name !== undefined) await this.#call(node.function_name.toLowerCase(), node);
      else if (column !== undefined && (CLOCKS.test(column) || /^current_(?:catalog|schema)$/.test(column)))
        await this.#call(column, node);
    }
  }

  async #call(name: string, { children = [], schema }: SyntaxNode): Promise<void> {
    if (STATEFUL.test(name)) this.unknown ??= `${name}() depends on more than its arguments`;
    const readsClock =
      CLOCKS.test(name) ||
      (name === 'age' && children.length < 2 && !(schema && children.length === 1 && schema !== 'main'));
    if (readsClock || this.#unsteadyNames.has(name)) this.unsteady ??= `${name}() may change between runs`;
    await this.#expand(this.#macros.filter((macro) => macro.name === name));
  }

  async #expand(definitions: readonly Definition[]): Promise<void> {
    for (const { name, text, query, isBuiltIn } of definitions) {
      if (this.#seen.has(text + name)) continue;
      this.#seen.add(text + name);
      // DuckDB's version covers its own macros.
      if (!isBuiltIn) this.parts.push([name, text]);
      await this.query(query);
    }
  }

  async #table(
    { catalog_name, schema_name, table_name: name = '' }: SyntaxNode,
    ctes: readonly string[],
  ): Promise<void> {
    const { localTables, definitions, policy } = this.#services;
    const path = [catalog_name, schema_name, name].filter(Boolean).join('.');
    if (path === name && ctes.includes(name.toLowerCase())) return;
    const isLocal = path === name && localTables.get(name) !== undefined;
    const views = definitions.isAltered && !isLocal ? await viewsNamed(this.#database, name) : [];
    if (views?.length) return this.#expand(views);
    if (views && /\.(?:csv|tsv|json|jsonl|ndjson|parquet)(?:\.gz|\.zst)?$/i.test(path)) return this.#files([path]);
    if (views && path === name && !isLocal && policy.writes) await localTables.find({ name }, this.#services);
    const local = views && path === name ? localTables.get(name) : undefined;
    if (!local) this.unknown ??= `it reads the table ${path}, whose changes cannot be seen`;
    else this.parts.push([name.toLowerCase(), local.aliases, byIdentity(local.table, local.nulls)]);
    if (local?.table.lastingPath === local?.table.path && local) this.paths.push(local.table.path);
    if (local && !local.table.storable) this.unsteady ??= `${name} is not cached`;
  }

  async #tableFunction({ function_name = '', children: [first = {}] = [] }: SyntaxNode): Promise<void> {
    const name = function_name.toLowerCase();
    if (PURE_TABLES.test(name) || this.#macros.some((macro) => macro.name === name && !macro.isBuiltIn)) return;
    const given = first.function_name === 'list_value' ? (first.children ?? []) : [first];
    const patterns = given.map((node) => (node.class === 'CONSTANT' ? node.value?.value : undefined));
    if (FILE_READERS.test(name) && patterns.every((pattern) => typeof pattern === 'string'))
      return this.#files(patterns);
    this.unknown ??= `what ${name}() reads cannot be identified`;
  }

  async #files(patterns: readonly string[]): Promise<void> {
    const { sessionWorkspace, settings } = this.#services;
    for (const pattern of patterns) {
      const found = /^\w{2,}:/.test(pattern) ? [] : await this.#glob(pattern);
      // A view over a Web CTE reads a file that has another name in each run.
      const isOwn = (path: string): boolean =>
        sessionWorkspace.holds(path) || path.startsWith(settings.cache.directory + sep);
      const identities = found.map((path) => (isOwn(path) ? undefined : fileIdentity(path)));
      if (found.length === 0 || identities.includes(undefined)) this.unknown ??= `changes to ${pattern} cannot be seen`;
      this.parts.push(identities);
      for (const path of found) this.paths.push(path);
      if (WILDCARD.test(pattern)) this.paths.push(...new Set(found.flatMap((path) => foldersListed(pattern, path))));
    }
  }

  async #glob(pattern: string): Promise<string[]> {
    try {
      const rows = await this.#database.rows(`SELECT file FROM system.main.glob(${quoteString(pattern)})`);
      return rows.map(([file]) => resolve(file ?? ''));
    } catch (error) {
      if (error instanceof QueryError) return [];
      throw error;
    }
  }
}
