// `FROM WEB 'url'`, which is a Web CTE that stands in its table's place.
import type { ValueReader } from './clauses/values.js';
import { isFileUrl, readCache } from './clauses/web-clauses.js';
import type { Edit, SourceSpec, WebSource } from './plan.js';
import { inSource } from './syntax/errors.js';
import { isName, isString } from './syntax/lexer.js';
import { enclosingBlocks } from './syntax/select-block.js';
import { type Range, type TokenList, words } from './syntax/token-list.js';

/** After these a table takes no alias. */
const WITHOUT_ALIAS = words('DESCRIBE DESC SUMMARIZE SHOW COPY');
/** What may open a parenthesis in a select list that gives one row for each row. */
const ROW_BY_ROW =
  words(`SELECT , + - * / % = < > | ( AND OR NOT IN WHEN THEN ELSE EXCLUDE REPLACE RENAME COLUMNS CAST TRY_CAST
  DECIMAL COALESCE NULLIF IF IFNULL LOWER UPPER TRIM LEFT RIGHT SUBSTR SUBSTRING LENGTH LEN CONCAT ROUND ABS TO_JSON
  STRFTIME STRPTIME DATE_TRUNC TO_TIMESTAMP EPOCH_MS TYPEOF`);

/** Whether `WEB 'url'` starts here. In a table's place, DuckDB has no meaning for a name and a string. */
export function startsInlineSource(tokens: TokenList, index: number): boolean {
  return tokens.key(index) === 'WEB' && isString(tokens.at(index + 1));
}

/** The index after the source that starts at `index`, with its CACHE clause if it has one. */
export function inlineSourceEnd(tokens: TokenList, index: number): number {
  const isLifetime = tokens.isLifetime(index + 3) || tokens.key(index + 3) === 'AUTO';
  return index + (tokens.key(index + 2) === 'CACHE' && isLifetime ? 4 : 2);
}

/** The source whose WEB is at `index`, and the edits that make a subquery of it. */
export function readInlineSource(
  index: number,
  alias: string | undefined,
  values: ValueReader,
  macros: ReadonlySet<string>,
): { source: WebSource; edits: Edit[]; limit?: number } {
  const { tokens } = values;
  const to = inlineSourceEnd(tokens, index);
  const name = alias ?? nameForUrl(tokens.text(index + 1));
  const [span, body] = [tokens.span({ from: index, to }), tokens.span({ from: index + 1, to })];
  const local = isFileUrl(tokens, index + 1);
  const read = (): SourceSpec => ({
    name,
    url: values.value({ from: index + 1, to: index + 2 }, 'url'),
    local,
    method: 'GET',
    headers: [],
    params: [],
    form: [],
    read: { format: 'auto', auto: {} },
    ...readCache(to > index + 2 ? { from: to - 1, to } : undefined, values),
    pagination: local ? undefined : { kind: 'auto' },
  });
  const list = { scope: span, recursive: false, members: [] };
  const source = { name, nameSpan: tokens.spanAt(index), aliases: [], span, body, list, web: inSource(name, read) };
  const opener = tokens.key(index - 1);
  const named = alias !== undefined || WITHOUT_ALIAS.has(opener) ? '' : ` AS "${name}"`;
  const edits = [
    { span: { start: span.start, end: body.start }, text: '(' },
    { span: { start: span.end, end: span.end }, text: `)${named}` },
    ...(opener === 'TABLE' ? [{ span: tokens.spanAt(index - 1), text: 'FROM' }] : []),
  ];
  return { source, edits, limit: rowLimit(tokens, { from: index, to }, macros) };
}

/** The last word of the path as it is written, so that no variable's value can become a name. */
export function nameForUrl(url: string): string {
  const path = url.replace(/\$\{[^}]*\}/g, '$').replace(/^https?:\/\/[^/]*|[?#].*/gi, '');
  const segments = path.split('/').map((segment) => segment.replace(/\..*/, '').replaceAll('-', '_'));
  return segments.findLast((segment) => /^[a-z][a-z_]{0,29}$/i.test(segment)) ?? 'web';
}

/** How many of its first rows a query reads, if it does nothing but take them under a LIMIT. */
function rowLimit(tokens: TokenList, source: Range, macros: ReadonlySet<string>): number | undefined {
  const [block] = enclosingBlocks(tokens, source.from, []);
  const group = tokens.around(source.from);
  if (!block || tokens.find(group, (key) => /^(?:UNION|INTERSECT|EXCEPT)$/.test(key)) < group.to) return undefined;
  const { SELECT: list, FROM: from, LIMIT: limit, OFFSET: offset, ...others } = Object.fromEntries(block.clauses);
  if (!from || !limit || Object.keys(others).length > 0 || from.from !== source.from) return undefined;
  const aliasAt = tokens.key(source.to) === 'AS' ? source.to + 1 : source.to;
  if (from.to !== source.to && (from.to !== aliasAt + 1 || !isName(tokens.at(aliasAt)))) return undefined;
  for (let index = list?.from ?? 0; index < (list?.to ?? 0); index++) {
    const [key, before] = [tokens.key(index), tokens.key(index - 1)];
    if (key === 'DISTINCT' || key === 'SELECT' || key === 'FROM') return undefined;
    if (key === '(' && (!ROW_BY_ROW.has(before) || macros.has(before.toLowerCase()))) return undefined;
  }
  const count = (range: Range): number =>
    range.to === range.from + 1 && /^\d+$/.test(tokens.key(range.from)) ? Number(tokens.key(range.from)) : Number.NaN;
  const rows = count(limit) + (offset ? count(offset) : 0);
  // CREATE TABLE … LIMIT 0 copies the types, which must fit the rows that are inserted later.
  return Number.isNaN(rows) || (rows === 0 && tokens.key(0) === 'CREATE') ? undefined : rows;
}
