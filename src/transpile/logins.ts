import { type Span, SqlxError } from '../core/error.js';
import { isCredentialHeader, isSecretName } from '../core/secrets.js';
import { isSource, reach } from './dependencies.js';
import type { Statement, Value, WebClauses, WebSource } from './plan.js';
import { isName, isString } from './syntax/lexer.js';
import { verbIndex } from './syntax/statements.js';
import { contains, type Range, type TokenList, words } from './syntax/token-list.js';

/** A string that ends in a name, as `?token=`, `"token": "` and `'token'` do. */
const LABEL = /([\w-]+)(?:=|"\s*:\s*"?|$)$/;
/** Outside a header these usually name a record or a page, however secret they sound. */
const NAMES_DATA = /^key$|page|next|cursor|continu|sync|delta|skip/i;
const EXPRESSION_WORDS = words('CASE WHEN THEN ELSE END AS IS NOT NULL AND OR IN LIKE TRUE FALSE');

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

/** Whether an expression could read the FOR EACH row: by its alias, by one of its `columns`, or by a pattern or position. */
export function readsRow(
  { forEach }: WebClauses,
  tokens: TokenList,
  { from, to }: Range,
  columns: readonly string[] = [],
): boolean {
  const names = forEach ? [forEach.alias, 'columns', '#', ...columns].map((name) => name.toLowerCase()) : [];
  return tokens.tokens.slice(from, to).some((_, offset) => names.includes(tokens.text(from + offset).toLowerCase()));
}

/** Outside a subquery, a column can only be the FOR EACH row's. */
function hasBareColumn(tokens: TokenList, { from, to }: Range): boolean {
  for (let index = from; index < to; index++) {
    if (tokens.key(index) === '(' && tokens.startsQuery(index)) index = tokens.partner(index);
    const isCallOrType = tokens.key(index + 1) === '(' || /^(?:::|AS)$/.test(tokens.key(index - 1));
    if (isName(tokens.at(index)) && !isCallOrType && !EXPRESSION_WORDS.has(tokens.key(index))) return true;
  }
  return false;
}

/** The sources whose responses feed a credential, in this statement or by way of what it makes. */
export function loginsOf(statement: Statement): ReadonlySet<WebSource> {
  return new Set(reach(statement, ...credentialSpans(statement)).sources);
}

/** The source that COOKIES FROM names. It is an error if that could not have been given any. */
export function cookieLoginOf({ references }: Statement, { name, web }: WebSource): WebSource | undefined {
  const span = web.cookiesFrom;
  if (!span) return undefined;
  const reference = references.find((each) => each.span.start === span.start);
  const login = reference?.target;
  const refuse = (fault: string, hint: string): never => {
    throw new SqlxError('SQL', `COOKIES FROM names ${reference?.name ?? 'something'}, which ${fault}`, {
      span,
      hint,
      source: name,
    });
  };
  if (!login || !isSource(login) || login.web.local)
    return refuse('is not a request of this statement', 'Name another Web CTE of the same WITH, which logs in.');
  if (login.web.forEach) return refuse('has FOR EACH', 'The sessions would mix. Give each login a source of its own.');
  return login;
}

/** Whether another source sends the cookies that this one is given. */
export function isCookieLogin(statement: Statement, source: WebSource): boolean {
  return statement.sources.some((other) => cookieLoginOf(statement, other) === source);
}

/** Marks each statement that fills a table, macro or variable from which a later one takes a credential. */
export function markSuppliers(statements: readonly Statement[]): Statement[] {
  const wanted = new Set<string>();
  const marked = statements.toReversed().map((plain) => {
    const statement = wanted.has(filledBy(plain) ?? '') ? { ...plain, suppliesCredential: true } : plain;
    const { tokens } = statement;
    const spans = credentialSpans(statement);
    const { ctes, outside } = reach(statement, ...spans);
    for (const { name } of outside) wanted.add(name.toLowerCase());
    const read = [...spans, ...ctes.filter(({ web }) => !web).map(({ body }) => body)];
    for (let index = 0; read.length > 0 && index < tokens.length; index++) {
      if (tokens.key(index + 1) !== '(' || !read.some((span) => contains(span, tokens.spanAt(index)))) continue;
      wanted.add(
        tokens.key(index) === 'GETVARIABLE'
          ? `$${tokens.text(index + 2).toLowerCase()}`
          : tokens.text(index).toLowerCase(),
      );
    }
    return statement;
  });
  return marked.reverse();
}

/** In lower case, and a variable with `$` before it. */
function filledBy({ creates, verb, tokens, ctes }: Statement): string | undefined {
  if (creates) return creates.name.toLowerCase();
  if (verb === 'SET' && tokens.key(1) === 'VARIABLE') return `$${tokens.text(2).toLowerCase()}`;
  if (!/^(?:INSERT|MERGE|UPDATE)$/.test(verb)) return undefined;
  const from = verbIndex(tokens, ctes);
  let at = 1 + (verb === 'UPDATE' ? from : tokens.find({ from, to: tokens.length }, (key) => key === 'INTO'));
  while (tokens.key(at + 1) === '.') at += 2;
  return tokens.text(at).toLowerCase();
}

/** The SQL whose values become credentials, and the names after COOKIES FROM. */
function credentialSpans(statement: Statement): Span[] {
  const { tokens } = statement;
  const own = statement.sources.flatMap(({ web }) =>
    credentialsOf(web, tokens).map((range) => {
      const span = tokens.span(range);
      const namesRow = readsRow(web, tokens, range) || hasBareColumn(tokens, range);
      const fromRow = web.forEach && namesRow && reach(statement, span).sources.length === 0;
      return fromRow ? [span, web.forEach.query] : [span];
    }),
  );
  const cookies = statement.sources.flatMap(({ web }) => web.cookiesFrom ?? []);
  return [...(statement.suppliesCredential ? [statement.span] : []), ...own.flat(), ...cookies];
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
