// `FROM WEB 'url'`, which is a Web CTE that stands in its table's place.
import type { ClauseSyntax } from './clauses/clause-parser.js';
import type { Edit, SourceSpec, WebSource } from './plan.js';
import { isString } from './syntax/lexer.js';
import { type TokenList, words } from './syntax/token-list.js';

/** After these a table takes no alias. */
const WITHOUT_ALIAS = words('DESCRIBE DESC SUMMARIZE SHOW COPY');

/**
 * The clauses of a `WEB 'url' [CACHE lifetime]` that starts here, if one does. Each is two tokens. In a table's place,
 * DuckDB has no meaning for a name and a string.
 */
export function inlineClauses(tokens: TokenList, index: number): ClauseSyntax[] {
  if (tokens.key(index) !== 'WEB' || !isString(tokens.at(index + 1))) return [];
  const hasCache =
    tokens.key(index + 2) === 'CACHE' && (tokens.isLifetime(index + 3) || tokens.key(index + 3) === 'AUTO');
  const clause = (at: number) => ({ span: tokens.spanAt(at), value: { from: at + 1, to: at + 2 }, pairs: [] });
  const url = { name: 'URL', ...clause(index) } as const;
  return hasCache ? [url, { name: 'CACHE', ...clause(index + 2) }] : [url];
}

/** The source whose WEB is at `index`, and the edits that make a subquery of it. */
export function readInlineSource(
  tokens: TokenList,
  index: number,
  alias: string | undefined,
  read: (name: string, clauses: readonly ClauseSyntax[]) => SourceSpec,
): { source: WebSource; edits: Edit[] } {
  const clauses = inlineClauses(tokens, index);
  const to = index + 2 * clauses.length;
  const name = alias ?? nameForUrl(tokens.text(index + 1));
  const [span, body] = [tokens.span({ from: index, to }), tokens.span({ from: index + 1, to })];
  const list = { scope: span, recursive: false, members: [] };
  const source = { name, nameSpan: tokens.spanAt(index), aliases: [], span, body, list, web: read(name, clauses) };
  const around = asSubquery(tokens, index, alias === undefined ? name : undefined);
  const edits = [
    { span: { start: span.start, end: body.start }, text: '(' },
    { span: { start: span.end, end: span.end }, text: `)${around.alias}` },
    ...around.edits,
  ];
  return { source, edits };
}

/** What a subquery needs in order to stand for the table at `index`, under `name` if that has no alias. */
export function asSubquery(tokens: TokenList, index: number, name?: string): { alias: string; edits: Edit[] } {
  const opener = tokens.key(index - 1);
  return {
    alias: name === undefined || WITHOUT_ALIAS.has(opener) ? '' : ` AS "${name.replaceAll('"', '""')}"`,
    edits: opener === 'TABLE' ? [{ span: tokens.spanAt(index - 1), text: 'FROM' }] : [],
  };
}

/** The last word of the path as it is written, so that no variable's value can become a name. */
export function nameForUrl(url: string): string {
  const path = url.replace(/\$\{[^}]*\}/g, '$').replace(/^https?:\/\/[^/]*|[?#].*/gi, '');
  const segments = path.split('/').map((segment) => segment.replace(/\..*/, '').replaceAll('-', '_'));
  return segments.findLast((segment) => /^[a-z][a-z_]{0,29}$/i.test(segment)) ?? 'web';
}
