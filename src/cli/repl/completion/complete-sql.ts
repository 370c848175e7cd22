import type { Database } from '../../../duckdb/database.js';
import { quoteName, quoteString } from '../../../duckdb/quote.js';
import type { Engine } from '../../../engine/engine.js';
import { isName, isString, lex, textOf } from '../../../transpile/syntax/lexer.js';
import type { TokenList } from '../../../transpile/syntax/token-list.js';
import { opensWebBody } from './complete-web.js';

const SUGGESTIONS = 2000;
const COLUMNS =
  'SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal ORDER BY table_name, column_index';
const RESERVED = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category IN ('reserved', 'type_function')";

interface Context {
  /** The start of the word at the cursor. */
  readonly typed: string;
  readonly after: string;
  /** Tables that DuckDB does not know until a query reads them. */
  readonly unread: readonly string[];
}

/**
 * What may follow `list` in plain SQL, in tiers from the likeliest. DuckDB knows what kind of word is due; which of the
 * user's names come first is decided here, since it offers every column and system view alike.
 */
export async function sqlCandidates(
  list: TokenList,
  { typed, after, unread }: Context,
  engine: Engine,
): Promise<string[][]> {
  const database = await engine.database();
  const reserved = new Set((await database.rows(RESERVED)).flat());
  const spelt = (name: string | null | undefined): string =>
    name && /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) && !reserved.has(name.toLowerCase()) && !typed.startsWith('"')
      ? name
      : quoteName(name ?? '');
  const words = new Set(
    [...list.tokens, ...lex(after).tokens].filter(isName).map((name) => textOf(name).toLowerCase()),
  );
  const web = await engine.webTables();
  const qualifier = list.key(list.length - 1) === '.' ? list.text(list.length - 2).toLowerCase() : '';
  const inSchema = web.filter(({ schema }) => schema?.toLowerCase() === qualifier);
  if (inSchema.length > 0) return [inSchema.map(({ table }) => spelt(table))];
  const columns = await database.rows(COLUMNS);
  for (const { schema, table, sql } of web) {
    if (!words.has(table.toLowerCase()) || (schema && !words.has(schema.toLowerCase()))) continue;
    for (const { name } of await engine.knownColumns(sql).catch(() => [])) columns.push([table, name]);
  }
  const tables = [...new Set(columns.map(([table]) => table ?? ''))];
  const named = tables.filter((table) => words.has(table.toLowerCase()));
  const columnsOf = (some: readonly string[]): string[] =>
    columns.filter(([table]) => some.includes(table ?? '')).map(([, column]) => spelt(column));

  const fields = await fieldsAfterDot(list, named.length > 0 ? named : tables, database);
  if (fields) return [fields.map(spelt)];
  // DuckDB cannot describe a web table that has not been read.
  const owners = named.filter((table) => [qualifier, aliasedBy(qualifier, list)].includes(table.toLowerCase()));
  if (qualifier !== '' && owners.length > 0) return [columnsOf(owners)];
  const suggestions = await database.rows(
    `SELECT suggestion, suggestion_type FROM sql_auto_complete(${quoteString(`${plainSql(list)} ${typed.replace(/^"/, '').replace(/\W.*/s, '')}`)},
      max_suggestion_count := ${SUGGESTIONS}, max_exact_suggestion_count := ${SUGGESTIONS}, max_file_suggestion_count := 0)`,
  );
  const offered = (kind: RegExp): string[] =>
    suggestions.flatMap(([text, type]) => (text && /^[\w"]/.test(text) && kind.test(type ?? '') ? text : []));
  const last = list.key(list.length - 1);
  const wantsTable = /^(?:FROM|JOIN)$/.test(last) || offered(/^table$/).length > 0;
  const wantsColumn = !/^(?:FROM|JOIN)$/.test(last) && offered(/^column$/).length > 0;
  const isNew = (name: string): boolean => !tables.some((table) => table.toLowerCase() === name.toLowerCase());
  const isOwn = (name: string): boolean => !web.some(({ schema, table }) => schema && table === name);
  const webNames = web.map(({ schema, table }) => (schema ? `${spelt(schema)}.` : spelt(table)));
  const ctes = list.tokens.filter((_, at) => list.key(at + 1) === 'AS' && list.key(at + 2) === '(').map(textOf);
  const isWebDue = last === 'WITH' || (last === ',' && list.key(0) === 'WITH' && list.key(list.length - 2) === ')');
  const inTypedCase = (keyword: string): string =>
    /^[a-z_]+$/.test(typed) ? keyword.toLowerCase() : keyword.toUpperCase();
  const keywords = offered(/^keyword$/).map(inTypedCase);
  const isReserved = (keyword: string): boolean => reserved.has(keyword.trim().toLowerCase());
  return [
    wantsColumn ? columnsOf(named) : [],
    wantsColumn ? columnsOf(tables) : [],
    wantsTable
      ? [...[...ctes, ...tables.filter(isOwn), ...unread.filter(isNew), '__cache__'].map(spelt), ...webNames]
      : [],
    isWebDue && !wantsColumn ? [inTypedCase('WEB ')] : [],
    // Where a name is due, DuckDB also offers each keyword that could serve as one.
    [
      ...keywords.filter((keyword) => !wantsTable || isReserved(keyword)),
      ...offered(/^(?!keyword|column|table$|file)/),
    ],
    offered(/^(?!file)/),
  ];
}

/** The statement so far as DuckDB can read it, with a stand-in for each Web CTE. Strings, which may be paths, are emptied. */
function plainSql(list: TokenList): string {
  const parts: string[] = [];
  for (let index = 0; index < list.length; index++) {
    const token = list.at(index);
    if (opensWebBody(list, index)) {
      if (list.partner(index) < list.length) {
        parts.push('(SELECT 1)');
        index = list.partner(index);
        continue;
      }
      // The cursor is in a subquery or an expression of the Web CTE.
      const query = list.tokens.findLastIndex(
        (_, at) => at > index && list.key(at) === '(' && list.partner(at) === list.length,
      );
      if (query < 0) return 'SELECT';
      parts.length = 0;
      index = query;
    } else if (list.key(index) !== 'WEB' || !opensWebBody(list, index + 3)) {
      parts.push(isString(token) ? "'x'" : (token?.image ?? ''));
    }
  }
  // The lexer leaves an operator in single characters.
  return parts.join(' ').replace(/(?<=[-<>=!|&~*/^@]) (?=[<>=|&~^@])|(?<=:) (?==)/g, '');
}

/** After `a.b.`, the columns or fields of `a.b`, if that is a table, an alias of one, or a STRUCT in one. */
async function fieldsAfterDot(
  list: TokenList,
  tables: readonly string[],
  database: Database,
): Promise<string[] | undefined> {
  const path: string[] = [];
  for (let at = list.length - 1; list.key(at) === '.' && isName(list.at(at - 1)); at -= 2)
    path.unshift(list.text(at - 1));
  const [first] = path;
  if (first === undefined) return undefined;
  const owners = tables.filter((table) => table.toLowerCase() === aliasedBy(first, list));
  const sources = [...owners.map((table) => `${quoteName(table)} AS ${quoteName(first)}`), ...tables.map(quoteName)];
  for (const source of sources) {
    const sql = `SELECT s.* FROM (SELECT ${path.map(quoteName).join('.')} AS s FROM ${source})`;
    const fields = await database.describe(sql).catch(() => undefined);
    if (fields) return fields.map(({ name }) => name);
  }
  return undefined;
}

/** In lower case, the word before the place where `alias` is defined. */
function aliasedBy(alias: string, list: TokenList): string {
  const at = list.tokens.findIndex(
    (_, index) => list.text(index).toLowerCase() === alias.toLowerCase() && list.key(index + 1) !== '.',
  );
  return list.text(at - (list.key(at - 1) === 'AS' ? 2 : 1)).toLowerCase();
}
