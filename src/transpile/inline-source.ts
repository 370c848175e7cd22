// `FROM WEB 'url'`, which is a Web CTE that stands in its table's place.
import type { ValueReader } from './clauses/values.js';
import { isFileUrl, readCache } from './clauses/web-clauses.js';
import type { Edit, SourceSpec, WebSource } from './plan.js';
import { inSource } from './syntax/errors.js';
import { isString } from './syntax/lexer.js';
import { type TokenList, words } from './syntax/token-list.js';

/** After these a table takes no alias. */
const WITHOUT_ALIAS = words('DESCRIBE DESC SUMMARIZE SHOW COPY');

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
): { source: WebSource; edits: Edit[] } {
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
