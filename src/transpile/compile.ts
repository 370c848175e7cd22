import { findCacheSites } from './cache-sites.js';
import { dateFunctionEdits } from './clauses/date-functions.js';
import { ValueReader } from './clauses/values.js';
import type { Variables } from './clauses/variables.js';
import { readSourceSpec } from './clauses/web-clauses.js';
import { isSource, sourceSteps } from './dependencies.js';
import { readInlineSource } from './inline-source.js';
import { cookieLoginOf, markSuppliers } from './logins.js';
import type { Plan, Statement } from './plan.js';
import { findCtes } from './syntax/ctes.js';
import { endOf, lex, type Token } from './syntax/lexer.js';
import { findTables, resolveReferences } from './syntax/references.js';
import { blameInnerQuote, refuseBareDurations } from './syntax/slips.js';
import { createdBy, splitStatements, verbIndex } from './syntax/statements.js';
import type { TokenList } from './syntax/token-list.js';

/** Turns a script into a plan. `knownMacros` are lower-case names that earlier scripts defined. Errors carry a span. */
export function compile(text: string, variables: Variables, knownMacros: Iterable<string> = []): Plan {
  const { tokens, comments } = lex(text);
  const { lists, terminators } = splitStatements(text, tokens);
  const created = lists.flatMap((list) => createdBy(list) ?? []).filter(({ kind }) => kind === 'MACRO');
  const macros = new Set([...knownMacros, ...created.map(({ name }) => name.toLowerCase())]);
  const statements = lists.map((list) => compileStatement(list, new ValueReader(text, list, variables), macros));
  for (const statement of statements) for (const source of statement.sources) cookieLoginOf(statement, source);
  statements.forEach(sourceSteps);
  return { text, statements: markSuppliers(statements), terminators, dataHints: comments.flatMap(dataHint) };
}

function compileStatement(tokens: TokenList, values: ValueReader, macros: ReadonlySet<string>): Statement {
  refuseBareDurations(tokens);
  const { ctes: named, edits } = findCtes(tokens, (body, name) => {
    try {
      return readSourceSpec(name, body, values);
    } catch (error) {
      throw blameInnerQuote(error, tokens, body);
    }
  });
  const verbAt = verbIndex(tokens, named);
  const verb = tokens.startsQuery(verbAt) ? 'SELECT' : tokens.key(verbAt);
  const tables = findTables(tokens, named, verb);
  const inline = tables.flatMap(({ inlineAt, alias }) =>
    inlineAt === undefined ? [] : readInlineSource(inlineAt, alias, values, macros),
  );
  const ctes = [...named, ...inline.map(({ source }) => source)].sort((a, b) => a.span.start - b.span.start);
  const cached = findCacheSites(tokens, ctes, verbAt, macros);
  return {
    span: tokens.span(tokens.all),
    tokens,
    verb,
    creates: createdBy(tokens),
    ctes,
    sources: ctes.filter(isSource),
    scans: new Map(inline.flatMap(({ source, limit }) => (limit === undefined ? [] : [[source, { limit }]]))),
    references: resolveReferences(tables, ctes),
    sites: cached.sites,
    edits: [...edits, ...inline.flatMap((each) => each.edits), ...cached.edits, ...dateFunctionEdits(tokens, macros)],
  };
}

function dataHint(comment: Token): Plan['dataHints'] {
  const path = /^--\s*#!\s*(['"]?)(\S.*?)\1\s*$/.exec(comment.image)?.[2];
  return path === undefined ? [] : [{ path, span: { start: comment.startOffset, end: endOf(comment) } }];
}
