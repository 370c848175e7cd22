import type { Span } from '../core/error.js';
import { fullName } from '../transpile/declared-names.js';
import { reach } from '../transpile/dependencies.js';
import { compileDeclaration } from '../transpile/link.js';
import { literalSecrets } from '../transpile/literal-secrets.js';
import { credentialsOf } from '../transpile/logins.js';
import type { Declaration, DeclaredColumn, Operator, Statement } from '../transpile/plan.js';
import { words } from '../transpile/syntax/token-list.js';
import { type FileDeclaration, findDeclarations } from './source-file.js';

/** What a declaration says of its table. */
export interface TableInfo {
  /** As in `shop.orders`. */
  readonly name: string;
  readonly schema?: string;
  readonly table: string;
  /** The name, with any quotes that SQL needs. */
  readonly sql: string;
  /** As it is written, but for any secret that is spelt out in it. */
  readonly url: string;
  readonly keys: readonly string[];
  /** The query after the IN of its KEYS. */
  readonly keyQuery?: string;
  /** A query must give some keys, since no IN gives them all. */
  readonly needsKeys: boolean;
  /** Its response is a credential of another table's. */
  readonly isLogin: boolean;
  readonly description: string;
  readonly filters: readonly { readonly column: string; readonly operator: Operator; readonly written: string }[];
  readonly documented: readonly DeclaredColumn[];
  readonly isIncremental: boolean;
  /** Absent for a table that a script declared. */
  readonly file?: string;
  readonly span?: Span;
}

/** The words that DuckDB takes for no table's name without quotes. */
const RESERVED =
  words(`all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by case cast check
  collate collation column concurrently constraint create cross default deferrable desc describe distinct do else end
  except false fetch for foreign freeze from full glob group having ilike in initially inner intersect into is isnull join
  lambda lateral leading left like limit natural not notnull null offset on only or order outer overlaps pivot
  pivot_longer pivot_wider placing positional primary qualify references returning right select semi show similar some
  summarize symmetric table tablesample then to trailing true union unique unpack unpivot using variadic verbose when
  where window with`);

/** What the text of a file of sources declares. It needs no variable to be set. */
export function describeDeclarations(text: string, file: string, schema?: string): TableInfo[] {
  const variables = { given: {}, environment: {}, onUse: () => {} };
  return describeTables(findDeclarations(text, file, { schema: schema?.toLowerCase(), variables }));
}

/** `declarations` are those of one schema, or of one session. */
export function describeTables(declarations: readonly (Declaration & Partial<FileDeclaration>)[]): TableInfo[] {
  const compiled = new Map(declarations.map((each) => [fullName(each).toLowerCase(), outline(each)]));
  const read = (statement: Statement, ...spans: Span[]): Statement[] =>
    reach(statement, ...spans).outside.flatMap(
      ({ name, qualifiers: [schema = statement.ctes[0]?.declared?.schema] = [] }) =>
        compiled.get(fullName({ schema, name }).toLowerCase()) ?? [],
    );
  const needsKeys = (statement: Statement, trail: readonly Statement[] = []): boolean => {
    const keys = statement.ctes[0]?.web?.keys;
    if (!keys?.all || trail.includes(statement)) return keys !== undefined;
    // A query with a WHERE or a join may give its parent's keys itself.
    const mayGiveKeys = /\b(?:WHERE|JOIN)\b/i.test(statement.text.slice(keys.all.start, keys.all.end));
    return !mayGiveKeys && read(statement, keys.all).some((parent) => needsKeys(parent, [...trail, statement]));
  };
  const logins = new Set([...compiled.values()].flatMap((statement) => read(statement, ...loginSpans(statement))));
  return declarations.flatMap((declaration) => {
    const { schema, name, description, file, span } = declaration;
    const statement = compiled.get(fullName(declaration).toLowerCase());
    const web = statement?.ctes[0]?.web;
    if (!statement || !web) return [];
    return {
      name: web.name,
      schema,
      table: name,
      sql: [schema ?? [], name].flat().map(sqlName).join('.'),
      url: masked(web.url.written),
      keys: web.keys?.columns.map((key) => key.name) ?? [],
      keyQuery: web.keys?.all && statement.text.slice(web.keys.all.start, web.keys.all.end),
      needsKeys: needsKeys(statement),
      isLogin: logins.has(statement),
      description,
      filters: (web.filters ?? []).map(({ column, operator, written }) => ({
        column: column.join('.'),
        operator,
        written: masked(written),
      })),
      documented: web.documented ?? [],
      isIncremental: web.incremental !== undefined,
      file,
      span,
    };
  });
}

/** The tables that have every word, those that have them in their names first. */
export function searchTables(tables: readonly TableInfo[], search: string): TableInfo[] {
  const wanted = search.toLowerCase().split(/\s+/);
  const has = (text: string): boolean => wanted.every((word) => text.toLowerCase().includes(word));
  const found = tables.filter(({ name, url, description }) => has(`${name} ${url} ${description}`));
  return found.sort((a, b) => Number(has(b.name)) - Number(has(a.name)));
}

function outline(declaration: Declaration): Statement {
  return compileDeclaration({ ...declaration, variables: { ...declaration.variables, isLenient: true } });
}

function masked(text: string): string {
  return literalSecrets(text).reduce((shown, secret) => shown.replaceAll(secret, '***'), text);
}

function loginSpans({ sources }: Statement): Span[] {
  return sources.flatMap(({ web }) => [...credentialsOf(web).map(({ span }) => span), web.cookiesFrom ?? []].flat());
}

/** A name, in quotes if SQL needs them. */
export function sqlName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !RESERVED.has(name.toLowerCase()) ? name : `"${name.replaceAll('"', '""')}"`;
}
