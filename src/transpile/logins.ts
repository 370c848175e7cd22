import { isCredentialHeader, isSecretName } from '../core/secrets.js';
import { reach } from './dependencies.js';
import { isName, isString } from './lexer.js';
import type { Statement, Value, WebClauses, WebSource } from './plan.js';
import type { Range, TokenList } from './token-list.js';

/** A string that ends in a name, as `?token=`, `"token": "` and `'token'` do. */
const LABEL = /([\w-]+)(?:=|"\s*:\s*"?|$)$/;
/** Outside a header these usually name a record or a page, however secret they sound. */
const NAMES_DATA = /^key$|page|next|cursor|continu|sync|delta|skip/i;

export function valuesOf(web: WebClauses): Value[] {
  const named = [...web.headers, ...web.params, ...web.form].map(({ value }) => value);
  return [web.url, ...named, ...(web.body ? [web.body] : [])];
}

/** The expressions, or parts of them, that give a source a credential. */
export function credentialsOf(web: WebClauses, tokens: TokenList): Range[] {
  const whole = [
    ...web.headers.filter(({ name }) => isCredentialHeader(name)),
    ...[...web.params, ...web.form].filter(({ name }) => namesCredential(name)),
  ].map(({ value }) => value);
  return valuesOf(web)
    .filter(({ kind }) => kind === 'expression')
    .flatMap((value) => (whole.includes(value) ? [value.range] : labelledOperands(tokens, value.range)));
}

function namesCredential(name: string): boolean {
  return isSecretName(name) && !NAMES_DATA.test(name);
}

/** Finds `x` in `'…?token=' || x`, `{token: x}` and `json_object('token', x)`. */
function labelledOperands(tokens: TokenList, range: Range): Range[] {
  const found: Range[] = [];
  for (let index = range.from; index < range.to; index++) {
    if (tokens.key(index) === '(' && tokens.startsQuery(index)) index = tokens.partner(index);
    const joint = tokens.key(index + 1);
    const isLabel = isString(tokens.at(index)) ? /^[|:,]$/.test(joint) : isName(tokens.at(index)) && joint === ':';
    if (!isLabel || !namesCredential(LABEL.exec(tokens.text(index))?.[1] ?? '')) continue;
    const from = index + (joint === '|' || tokens.key(index + 2) === '=' ? 3 : 2);
    const rest = { from, to: Math.min(range.to, tokens.around(index).to) };
    const to = tokens.find(rest, (key) => key === ',' || (key === '|' && joint === '|'));
    if (to > from) found.push({ from, to });
    index = to - 1;
  }
  return found;
}

/** Whether an expression could read the FOR EACH row. */
export function readsRow({ forEach }: WebClauses, tokens: TokenList, { from, to }: Range): boolean {
  const alias = forEach?.alias.toLowerCase();
  return tokens.tokens.slice(from, to).some((_, offset) => tokens.text(from + offset).toLowerCase() === alias);
}

/** The sources whose replies feed a credential. */
export function loginsOf(statement: Statement): ReadonlySet<WebSource> {
  const { tokens } = statement;
  const logins = statement.sources.flatMap(({ web }) =>
    credentialsOf(web, tokens).flatMap((range) => {
      const { sources } = reach(statement, tokens.span(range));
      const fromRow = sources.length === 0 && web.forEach && readsRow(web, tokens, range);
      return fromRow ? reach(statement, web.forEach.query).sources : sources;
    }),
  );
  return new Set(logins);
}

/**
 * The sources that running the statement asks for: those that it reads, and those sent for their effect. What these
 * depend on is fetched only when their requests turn out to need it.
 */
export function demandedSources(statement: Statement, logins: ReadonlySet<WebSource>): WebSource[] {
  const read = reach(statement, statement.span).sources;
  const hasEffect = (source: WebSource): boolean => source.web.method !== 'GET' && !logins.has(source);
  return statement.sources.filter((source) => read.includes(source) || hasEffect(source));
}
