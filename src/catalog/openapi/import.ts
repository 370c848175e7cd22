import { quoteString } from '../../duckdb/quote.js';
import type { TableInfo } from '../table-info.js';
import { documentBaseUrl } from './base-url.js';
import { comment, writeDeclaration } from './declaration.js';
import { type Document, nodeOf } from './document.js';
import { tableNames } from './names.js';
import { readOperations } from './operations.js';
import { Schemas } from './schemas.js';
import { endpointBlock } from './security.js';
import { extendFile, type Imported, importedPaths } from './sources-file.js';
import { type Endpoint, shapeOf, Tables } from './tables.js';
import { prose } from './text.js';

interface ImportRequest {
  readonly document: Document;
  readonly schema: string;
  /** Where the document was served, if it was. */
  readonly location?: string;
  /** In place of the document's. */
  readonly baseUrl?: string;
  /** The schema's file as it is, and the tables that it declares. */
  readonly file: { readonly text: string; readonly tables: readonly TableInfo[] };
}

export interface ImportResult {
  /** The schema's file, with all that it had. */
  readonly text: string;
  readonly added: readonly string[];
  /** The file's tables whose operations the document no longer has. */
  readonly gone: readonly string[];
  /** The number of GETs that return neither JSON nor a table. */
  readonly skipped: number;
  /** The number of filters that were written as comments. */
  readonly candidates: number;
  /** Where the new tables send their requests. */
  readonly baseUrls: readonly string[];
  /** The variable that stands for the base URL, if nothing gave one. */
  readonly urlVariable?: string;
  readonly endpointBlock?: string;
}

/** A few schemas, each used by many operations, could otherwise make a file of any size. */
const MAX_DOCUMENTED_COLUMNS = 200_000;

/** Adds a declaration for each operation of a document that the file has never had. */
export function importDocument({ document, schema, location, baseUrl, file }: ImportRequest): ImportResult {
  const { operations, skipped } = readOperations(new Schemas(document));
  const prefix = schema.toUpperCase();
  const paths = operations.map(({ path }) => path);
  const current = new Set(paths.map(shapeOf));
  const former = baseInUse(file, current);
  const base = baseUrl ?? former ?? documentBaseUrl(document.root, location) ?? `\${${prefix}_URL}`;
  const known = knownPaths(file, former ?? base);
  const taken = new Set(file.tables.map(({ table }) => table.toLowerCase()));
  const names = tableNames(paths, (path) => !known.has(shapeOf(path)), taken);
  const endpoints = operations.map((operation): Endpoint => {
    const own = operation.servers && !baseUrl ? documentBaseUrl(document.root, location, operation.servers) : undefined;
    return { operation, baseUrl: own ?? base, name: names.get(operation.path) ?? known.get(shapeOf(operation.path)) };
  });

  const tables = new Tables(endpoints);
  const added = endpoints.filter(({ operation }) => names.has(operation.path));
  let room = MAX_DOCUMENTED_COLUMNS;
  const declarations = added.map((endpoint) => {
    const table = tables.of(endpoint);
    room -= table.columns.length;
    return writeDeclaration(room < 0 ? { ...table, columns: [] } : table);
  });
  const imported = endpoints.flatMap(({ operation, name }): Imported[] =>
    name ? [{ shape: shapeOf(operation.path), name }] : [],
  );
  const opening = (url: string): string => quoteString(`${url}/`).slice(0, -1);
  const kept = former ? file.text.replaceAll(opening(former), () => opening(base)) : file.text;
  return {
    text: extendFile(kept || heading(document, schema), declarations, imported),
    added: added.map(({ name = '' }) => name),
    gone: importedPaths(file.text).flatMap(({ shape }) => (current.has(shape) ? [] : (known.get(shape) ?? []))),
    skipped,
    candidates: added.flatMap((endpoint) => tables.of(endpoint).filters).filter(({ isActive }) => !isActive).length,
    baseUrls: [...new Set(added.map((endpoint) => endpoint.baseUrl))],
    urlVariable: base.startsWith('$') && added.length > 0 ? `${prefix}_URL` : undefined,
    endpointBlock: endpointBlock(document, operations, base, prefix),
  };
}

/** The base URL of the file's tables, if they came from this document. The user may have changed it. */
function baseInUse({ text, tables }: ImportRequest['file'], current: ReadonlySet<string>): string | undefined {
  const urls = new Map(tables.map((info) => [info.table, shapeOfUrl(info)]));
  const imported = importedPaths(text);
  const remaining = imported.filter(({ shape }) => current.has(shape));
  const bases = remaining.flatMap(({ shape, name }) => {
    const url = urls.get(name);
    return url?.endsWith(shape) ? url.slice(0, -shape.length) : [];
  });
  // One that most of them share is in the middle once they are sorted.
  return remaining.length * 2 < imported.length ? undefined : bases.sort()[bases.length >> 1];
}

/**
 * The table that the file has for each path. One that was renamed is found by its URL, and one whose URL was edited by
 * its name. A path whose table was deleted is there with no name.
 */
function knownPaths({ text, tables }: ImportRequest['file'], base: string): Map<string, string | undefined> {
  const names = new Set(tables.map(({ table }) => table));
  const byUrl = new Map(
    tables.flatMap((info) =>
      info.url.startsWith(`${base}/`) ? [[shapeOfUrl(info).slice(base.length), info.table]] : [],
    ),
  );
  const recorded = importedPaths(text).map(
    ({ shape, name }) => [shape, names.has(name) ? name : byUrl.get(shape)] as const,
  );
  // A table that the user wrote may be a part of its path's rows, so no other table takes its keys from it.
  return new Map([...Array.from(byUrl.keys(), (shape) => [shape, undefined] as const), ...recorded]);
}

function shapeOfUrl({ url, keys }: TableInfo): string {
  return keys.reduce((rest, key) => rest.replaceAll(`\${${key}}`, '?'), url.replace(/\/?(?:\?.*)?$/s, ''));
}

function heading({ root }: Document, schema: string): string {
  const { title, version } = nodeOf(root.info);
  return [
    comment(`Declared by sqlx add, from ${prose(title) || 'an OpenAPI document'} ${prose(version, 40)}`.trim()),
    comment(`A WHEN in a comment is a guess. sqlx check ${schema} --write tries each, and turns on those that pass.`),
  ].join('');
}
