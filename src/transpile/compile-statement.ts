import { findCacheSites } from './cache-sites.js';
import { type ClauseSyntax, parseClauses } from './clauses/clause-parser.js';
import { dateFunctionEdits } from './clauses/date-functions.js';
import { ValueReader } from './clauses/values.js';
import type { Variables } from './clauses/variables.js';
import { readSourceSpec } from './clauses/web-clauses.js';
import { fullName } from './declared-names.js';
import { isSource } from './dependencies.js';
import { readInlineSource } from './inline-source.js';
import type { Cte, Declaration, SourceSpec, Statement } from './plan.js';
import { findCtes } from './syntax/ctes.js';
import { readBody, readHead } from './syntax/declarations.js';
import { blaming } from './syntax/errors.js';
import { findTables, resolveReferences } from './syntax/references.js';
import { blameInnerQuote, refuseBareDurations } from './syntax/slips.js';
import { verbIndex } from './syntax/statements.js';
import type { Range, TokenList } from './syntax/token-list.js';

/** One statement, with no declared table in it yet. If it is a copy of `declared`, its first CTE stands for that. */
export function compileStatement(
  text: string,
  tokens: TokenList,
  variables: Variables,
  macros: ReadonlySet<string>,
  declared?: Declaration,
): Statement {
  refuseBareDurations(tokens);
  const values = new ValueReader(text, tokens, variables);
  const readWeb = (body: Range, name: string, form: 'Web CTE' | 'web table' = 'Web CTE'): SourceSpec => {
    try {
      return blaming({ source: name }, () => readSourceSpec(name, parseClauses(tokens, body, form), values, form));
    } catch (error) {
      throw blameInnerQuote(error, tokens);
    }
  };
  const { ctes: named, edits } = findCtes(tokens, readWeb);
  const head = readHead(tokens);
  if (declared && head) {
    const [name, body, aliases] = [fullName(declared), readBody(tokens, head), tokens.namesAt(head.after)];
    const web = head.isWeb ? readWeb(body, name, 'web table') : undefined;
    // Nothing is in the scope of its list, so no name resolves to it.
    const list = { scope: { start: -1, end: -1 }, recursive: false, members: [] };
    const span = tokens.span(tokens.all);
    named.unshift({ name, nameSpan: head.nameSpan, aliases, span, body: tokens.span(body), list, web, declared });
  }
  const verbAt = verbIndex(tokens, named);
  const verb = tokens.startsQuery(verbAt) ? 'SELECT' : tokens.key(verbAt);
  const tables = findTables(tokens, named, verb);
  const readInline = (name: string, clauses: readonly ClauseSyntax[]): SourceSpec =>
    blaming({ source: name }, () => readSourceSpec(name, clauses, values, 'FROM WEB'));
  const inline = tables.flatMap(({ inlineAt, alias }) =>
    inlineAt === undefined ? [] : readInlineSource(tokens, inlineAt, alias, readInline),
  );
  const ctes: Cte[] = [...named, ...inline.map(({ source }) => source)].sort((a, b) => a.span.start - b.span.start);
  const cached = findCacheSites(tokens, ctes, verbAt, macros);
  return {
    text,
    span: tokens.span(tokens.all),
    tokens,
    verb,
    creates: head?.isWeb ? undefined : head,
    ctes,
    sources: ctes.filter(isSource),
    links: [],
    references: resolveReferences(tables, ctes),
    sites: cached.sites,
    edits: [...edits, ...inline.flatMap((each) => each.edits), ...cached.edits, ...dateFunctionEdits(tokens, macros)],
  };
}
