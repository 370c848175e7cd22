// What goes into each kind of key, member by member. Stored entries are found by these shapes, so none may change. A
// new member must be undefined unless a script uses the feature, which leaves it out of the key.
import type { Incremental } from '../core/clauses/incremental.js';
import type { PageTarget, Pagination } from '../core/clauses/pagination.js';
import type { JsonShape, ReadOptions } from '../core/clauses/read-options.js';
import type { ResponseRule } from '../core/clauses/response-rule.js';
import type { JsonPath } from '../core/json/json-path.js';
import { VERSION } from '../core/version.js';
import type { Level } from './entry.js';
import { cacheKey, encode, keyOfEncoded } from './key.js';

/** An object with every member of every variant of `Type`, so that a forgotten one fails to compile. */
type KeyShape<Type> = Record<Type extends unknown ? keyof Type : never, unknown>;

/** What all the requests of one source have in common. */
interface SourceIdentity {
  /** FOR EACH stores each request's raw records, and any other source a table. */
  readonly content: 'table' | 'records';
  readonly read: ReadOptions;
  readonly pagination?: Pagination;
  readonly incremental?: Incremental;
  readonly rules?: readonly ResponseRule[];
  /** The SQL of each credential that a login gives, which counts in place of its value. */
  readonly logins: readonly string[];
}

/** All of a request that shapes its response. */
export interface RequestIdentity {
  readonly method: string;
  readonly url: string;
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** Text, or a form's parts: a field's name and value, or a file's field name, file name and digest. */
  readonly body?: string | readonly (readonly string[])[];
}

/** What a request's key needs besides. */
interface Asker {
  /** Who the endpoint's credentials say is asking. */
  readonly credential?: string;
  /** The FOR EACH row as JSON, if a login's credential reads it. */
  readonly row?: string;
}

export function sourceKey({ content, read, pagination, incremental, rules = [], logins }: SourceIdentity): string {
  return cacheKey([
    content,
    readShape(read),
    pagination && paginationShape(pagination),
    logins,
    ...rules.map(ruleShape),
    ...(incremental ? [incrementalShape(incremental)] : []),
  ]);
}

/** `source` is a `sourceKey`. Headers count in any order and letter case. */
export function requestKey(
  source: string,
  { method, url, headers, body }: RequestIdentity,
  { credential, row }: Asker = {},
): string {
  const named = headers.map(([name, value]) => [name.toLowerCase(), value] as const);
  named.sort(([a], [b]) => Number(a > b) - Number(a < b));
  // This is the key of `[source, [method, url, named, body], credential, row]`, spelt out since a FOR EACH makes thousands.
  const request = `["${method}",${encode(url)},${named.length > 0 ? encode(named) : '[]'},${encode(body)}]`;
  return keyOfEncoded(`["${source}",${request},${encode(credential)},${encode(row ?? false)}]`);
}

/** What an INCREMENTAL table is made of, apart from who asks and how it is paged. `request` holds no credential. */
export function familyKey(
  content: SourceIdentity['content'],
  read: ReadOptions,
  incremental: Incremental,
  request: RequestIdentity,
  row?: string,
): string {
  return requestKey(sourceKey({ content, read, incremental, logins: [] }), request, { row });
}

export function namedTableKey(name: string, family: string): string {
  return cacheKey(['INCREMENTAL', name, family]);
}

/** A CTE, subquery or result with CACHE. `inputs` is a key of its SQL and of all that it reads. */
export function queryKey(level: Level, inputs: string): string {
  return cacheKey([level, inputs]);
}

/** A CACHED() call, with the SQL and type of each column that it reads. */
export function expressionKey(inputs: string, columns: readonly { sql: string; type: unknown }[]): string {
  return cacheKey(['EXPR', inputs, columns.map(({ sql, type }) => ({ sql, type }))]);
}

/** A slow query that nobody asked to cache. Its entry names the inputs. */
export function automaticResultKey(cwd: string, scriptFolder: string, sql: string): string {
  return cacheKey(['RESULT', 'automatic', cwd, scriptFolder, sql]);
}

/** The typed records of a FOR EACH, from the key of each row's request. Another release may type them otherwise. */
export function derivedKey(alias: string, requests: readonly string[]): string {
  return cacheKey(['DERIVED', VERSION, alias, requests.join('')]);
}

function readShape(read: ReadOptions): KeyShape<ReadOptions> {
  return {
    format: read.format,
    header: read.header,
    delimiter: read.delimiter,
    skip: read.skip,
    encoding: read.encoding,
    dateformat: read.dateformat,
    decimalSeparator: read.decimalSeparator,
    thousands: read.thousands,
    quote: read.quote,
    escape: read.escape,
    comment: read.comment,
    skipFooter: read.skipFooter,
    nullstr: read.nullstr,
    file: read.file,
    sheet: read.sheet,
    table: read.table,
    // A bare `JSON_PATH auto` has always been keyed as that path.
    path: pathShape(read.auto?.key === undefined ? read.path : [{ kind: 'key', key: read.auto.key }]),
    auto: read.auto && read.auto.key === undefined ? true : undefined,
    shape: read.shape && tableShape(read.shape),
    flatten: read.flatten,
    columns: read.columns?.map(({ name, type }) => ({ name, type })),
  };
}

function tableShape(shape: JsonShape): KeyShape<JsonShape> {
  return {
    kind: shape.kind,
    path: 'path' in shape ? pathShape(shape.path) : undefined,
    column: 'column' in shape ? shape.column : undefined,
    fields: 'fields' in shape ? shape.fields.map(pathShape) : undefined,
  };
}

function paginationShape(paging: Pagination): KeyShape<Pagination> {
  return {
    kind: paging.kind,
    hasMore: pathShape(paging.hasMore),
    maxPages: paging.maxPages,
    from: 'from' in paging ? ('kind' in paging.from ? placeShape(paging.from) : pathShape(paging.from)) : undefined,
    target: 'target' in paging ? placeShape(paging.target) : undefined,
    start: 'start' in paging ? paging.start : undefined,
    totalPages: 'totalPages' in paging ? pathShape(paging.totalPages) : undefined,
    total: 'total' in paging ? pathShape(paging.total) : undefined,
    totalHeader: 'totalHeader' in paging ? paging.totalHeader : undefined,
    totalPagesHeader: 'totalPagesHeader' in paging ? paging.totalPagesHeader : undefined,
    template: 'template' in paging ? paging.template : undefined,
    url: 'url' in paging ? paging.url : undefined,
    encoded: 'encoded' in paging ? paging.encoded : undefined,
    param: 'param' in paging ? paging.param : undefined,
  };
}

/** How long RETRY waits does not shape the rows. */
function ruleShape({ when, action }: ResponseRule): unknown[] {
  if (when.kind === 'status') return [action, when.statuses];
  return [action, pathShape(when.path), when.operator, when.value.kind, when.value.text];
}

function incrementalShape(clause: Incremental): KeyShape<Incremental> {
  return {
    key: clause.key.map(pathShape),
    cursor: pathShape(clause.cursor),
    deleted: pathShape(clause.deleted),
    target: placeShape(clause.target),
    template: clause.template,
    format: clause.format,
    start: clause.start?.text,
    // Tuning it must not cost the table.
    lookback: undefined,
    // A named table has a `namedTableKey`.
    name: undefined,
  };
}

function placeShape(place: PageTarget): KeyShape<PageTarget> {
  return {
    kind: place.kind,
    name: 'name' in place ? place.name : undefined,
    path: 'path' in place ? pathShape(place.path) : undefined,
  };
}

function pathShape(path: JsonPath | undefined): KeyShape<JsonPath[number]>[] | undefined {
  return path?.map((step) => ({
    kind: step.kind,
    key: 'key' in step ? step.key : undefined,
    index: 'index' in step ? step.index : undefined,
    path: 'path' in step ? pathShape(step.path) : undefined,
    operator: 'operator' in step ? step.operator : undefined,
    value: 'value' in step && step.value ? [step.value.kind, step.value.text] : undefined,
  }));
}
