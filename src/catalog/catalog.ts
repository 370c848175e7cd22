import { relative } from 'node:path';
import type { Endpoint } from '../config/settings.js';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { readTextFile } from '../core/files/text-file.js';
import type { Notify } from '../core/notice.js';
import { suggest } from '../core/suggestion.js';
import type { Variables } from '../transpile/clauses/variables.js';
import type { Declaration } from '../transpile/plan.js';
import { projectSourcesFolder, schemaFiles, userSourcesFolder } from './folders.js';
import { restrainDeclaration } from './project-rules.js';
import { type FileDeclaration, findDeclarations } from './source-file.js';
import { describeTables, type TableInfo } from './table-info.js';

interface CatalogOptions {
  /** Where the search for the project's folder starts, and whose configuration has the user's. Without it there are no files. */
  readonly place?: { readonly folders: readonly string[]; readonly env: Environment };
  /** Paths are shown from here. */
  readonly cwd: string;
  readonly variables: Variables;
  readonly endpoints: readonly Endpoint[];
  /** By schema, a text that stands in for its file's. */
  readonly texts?: Readonly<Record<string, string>>;
  /** What scripts have declared. */
  readonly declared: readonly Declaration[];
  readonly notify: Notify;
}

interface SchemaFile {
  readonly path: string;
  readonly owner: Declaration['owner'];
  /** The project's file of the same name, which it wins over. */
  readonly hides?: string;
}

/** DuckDB reads `FROM shop.csv` as a file. */
const FILE_EXTENSION = /^(?:csv|tsv|json|jsonl|ndjson|parquet|xlsx|db|duckdb)$/i;

/** The web tables that a script can name. It reads a file only when its schema is asked for, and then once. */
export class Catalog {
  #files?: Map<string, SchemaFile>;
  readonly #read = new Map<string, FileDeclaration[]>();

  constructor(private readonly options: CatalogOptions) {}

  schemas(): string[] {
    return [...this.#schemaFiles().keys()].sort();
  }

  fileOf(schema: string): string | undefined {
    return this.#schemaFiles().get(schema.toLowerCase())?.path;
  }

  /** Those of one file. */
  tables(schema: string): TableInfo[] {
    return describeTables(this.#declarations(schema));
  }

  /** What scripts have declared, and then the tables of every file. A file that cannot be read costs only its own. */
  all(onFailure?: (file: string, error: unknown) => void): TableInfo[] {
    const declared = describeTables(this.options.declared.filter(({ kind }) => kind === 'table'));
    const inFiles = this.schemas().flatMap((schema) => {
      try {
        return this.tables(schema);
      } catch (error) {
        onFailure?.(this.#shown(this.fileOf(schema) ?? schema), error);
        return [];
      }
    });
    const taken = new Set(declared.map(({ name }) => name.toLowerCase()));
    return [...declared, ...inFiles.filter(({ name }) => !taken.has(name.toLowerCase()))];
  }

  /** Undefined if no file is that schema. It is an error if the file has no such table, or may not have it. */
  find(schema: string, name: string, mayBeMissing = false): Declaration | undefined {
    const file = this.fileOf(schema);
    const found = this.#declarations(schema).find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (found?.owner === 'project') restrainDeclaration(found, this.options.endpoints);
    if (found || mayBeMissing || file === undefined || FILE_EXTENSION.test(name)) return found;
    // Reading them all finds a missing semicolon, which would hide the table.
    const names = this.tables(schema).map(({ table }) => table);
    const isFew = names.length > 0 && names.length <= 20;
    const hint = isFew ? suggest(name, names, 'Its tables are') : `Look for it with: sqlx tables ${schema}`;
    throw new SqlxError('SQL', `${this.#shown(file)} declares no table ${name}`, { hint });
  }

  isLogin({ schema = '', name }: Declaration): boolean {
    const mayBeRelated = ({ text }: Declaration): boolean => text.toLowerCase().includes(name.toLowerCase());
    const tables = describeTables(
      this.#declarations(schema).filter((each) => each.name === name || mayBeRelated(each)),
    );
    return tables.some(({ table, isLogin }) => table === name && isLogin);
  }

  #declarations(written: string): FileDeclaration[] {
    const schema = written.toLowerCase();
    const [known, file] = [this.#read.get(schema), this.#schemaFiles().get(schema)];
    if (known || !file) return known ?? [];
    const { variables, texts, notify } = this.options;
    const shown = this.#shown(file.path);
    if (file.hides)
      notify({ level: 'warning', message: `${this.#shown(file.hides)} is ignored, since ${shown} is yours` });
    const standIn = texts && Object.hasOwn(texts, schema) ? texts[schema] : undefined;
    const text = standIn ?? readTextFile(file.path, 'CONFIG', shown);
    const found = findDeclarations(text, shown, { schema, owner: file.owner, variables });
    this.#read.set(schema, found);
    return found;
  }

  #schemaFiles(): Map<string, SchemaFile> {
    const { place } = this.options;
    if (this.#files || !place) return this.#files ?? new Map();
    const [users, projects] = [userSourcesFolder(place.env), place.folders.map(projectSourcesFolder).find(Boolean)];
    const files = new Map<string, SchemaFile>();
    if (projects && projects !== users)
      for (const [schema, path] of schemaFiles(projects)) files.set(schema, { path, owner: 'project' });
    for (const [schema, path] of schemaFiles(users))
      files.set(schema, { path, owner: 'user', hides: files.get(schema)?.path });
    this.#files = files;
    return files;
  }

  #shown(path: string): string {
    const near = relative(this.options.cwd, path);
    return near.startsWith('..') ? path : near;
  }
}
