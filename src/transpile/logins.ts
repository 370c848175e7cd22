import type { Span } from '../core/error.js';
import { isCredentialHeader } from '../core/secrets.js';
import { namesCredential } from './clauses/fragments.js';
import { isSource, reach } from './dependencies.js';
import type { Fragment, SourceSpec, Statement, Value, WebSource } from './plan.js';
import { wrong } from './syntax/errors.js';
import { verbIndex } from './syntax/statements.js';
import { callsIn } from './syntax/token-list.js';

export function valuesOf(web: SourceSpec): Value[] {
  const named = [...web.headers, ...web.params, ...web.form].map(({ value }) => value);
  return [web.url, ...named, ...(web.body ? [web.body] : [])];
}

/** The expressions, or parts of them, that give a source a credential. */
export function credentialsOf(web: SourceSpec): Fragment[] {
  const whole = [
    ...web.headers.filter(({ name }) => isCredentialHeader(name)),
    ...[...web.params, ...web.form].filter(({ name }) => namesCredential(name)),
  ].map(({ value }) => value);
  return valuesOf(web).flatMap((value) => {
    if (value.kind === 'text') return [];
    return whole.includes(value) ? [value] : value.credentials;
  });
}

/** Whether an expression could read the FOR EACH row: by its alias, by one of its `columns`, or by a pattern or position. */
export function readsRow({ forEach }: SourceSpec, { names }: Fragment, columns: readonly string[] = []): boolean {
  return !!forEach && [forEach.alias, 'columns', '#', ...columns].some((name) => names.includes(name.toLowerCase()));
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
    throw wrong(`COOKIES FROM names ${reference?.name ?? 'something'}, which ${fault}`, span, hint).with({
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
    for (const index of callsIn(tokens, read)) {
      const name = tokens.key(index) === 'GETVARIABLE' ? `$${tokens.text(index + 2)}` : tokens.text(index);
      wanted.add(name.toLowerCase());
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
  const before = verb === 'UPDATE' ? from : tokens.find({ from, to: tokens.length }, (key) => key === 'INTO');
  return tokens.text(tokens.lastPart(before + 1)).toLowerCase();
}

/** The SQL whose values become credentials, and the names after COOKIES FROM. */
function credentialSpans(statement: Statement): Span[] {
  const own = statement.sources.flatMap(({ web }) =>
    credentialsOf(web).map((credential) => {
      const { span } = credential;
      const namesRow = readsRow(web, credential) || credential.hasBareColumn;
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
  const hasEffect = (source: WebSource): boolean =>
    source.web.method !== 'GET' && !source.declared && !logins.has(source);
  return statement.sources.filter((source) => read.includes(source) || hasEffect(source));
}
