import { type Location, type Span, SqlxError } from '../core/error.js';
import { locate } from '../core/location.js';
import type { Variables } from './clauses/variables.js';
import { compileStatement } from './compile-statement.js';
import { DeclaredNames, fullName } from './declared-names.js';
import { sourceSteps } from './dependencies.js';
import { keptSources } from './kept-sources.js';
import { compileDeclaration, inCopy, Linker, type Lookup } from './link.js';
import { cookieLoginOf, markSuppliers } from './logins.js';
import type { Declaration, Plan, Statement } from './plan.js';
import { executeAsQuery, routineBody, routineName } from './routines.js';
import { commentAbove, readHead } from './syntax/declarations.js';
import { wrong } from './syntax/errors.js';
import { endOf, lex, type Token } from './syntax/lexer.js';
import { splitStatements } from './syntax/statements.js';
import type { TokenList } from './syntax/token-list.js';

/** What a script finds in place. */
interface Surroundings {
  /** The lower-case names of the macros that earlier scripts defined. */
  readonly macros?: Iterable<string>;
  readonly declared?: DeclaredNames;
  /** Finds a table in the files of sources. */
  findInFiles?(schema: string, name: string, mayBeMissing: boolean): Declaration | undefined;
  /** The database may hold tables already. */
  readonly hasTables?: boolean;
  /** Each Web CTE is kept for later statements, as in the shell. */
  readonly keepsSources?: boolean;
  /** Where a span of the text was written. */
  locate?(span: Span): Location;
}

const NO_PARTS = { ctes: [], sources: [], links: [], references: [], sites: [] };

/** Turns a script into a plan. Errors carry a span. */
export function compile(text: string, variables: Variables, around: Surroundings = {}): Plan {
  const { tokens, comments } = lex(text);
  const { lists, terminators } = splitStatements(text, tokens);
  const created = lists.flatMap((list) => readHead(list) ?? []).filter(({ kind }) => kind === 'MACRO');
  const macros = new Set([...(around.macros ?? []), ...created.map(({ name }) => name.toLowerCase())]);
  const declared = new DeclaredNames(around.declared);
  const lookUp: Lookup = (written, name, within) => {
    const schema = written ?? within?.schema;
    const inFile = (): Declaration | undefined =>
      schema === undefined ? schema : around.findInFiles?.(schema, name, written === undefined);
    return within?.owner
      ? inFile()
      : (declared.get(schema, name) ?? (written ? inFile() : declared.get(written, name)));
  };
  const linker = new Linker(text, lookUp, macros);
  let hasTables = around.hasTables ?? false;

  const compileAt = (list: TokenList, index: number): Statement => {
    const [head, span] = [readHead(list), list.span(list.all)];
    const place = around.locate ?? ((at: Span) => locate('script', text, at));
    const routine = routineName(list);
    const declare = (): Declaration => ({
      kind: head?.isWeb ? 'table' : 'view',
      schema: head?.schema,
      name: routine ?? head?.name ?? '',
      text: text.slice(span.start, span.end),
      description: commentAbove(text, lists[index - 1]?.spanAt(Infinity).end ?? 0, span.start),
      variables,
      locate: ({ start, end }) => place({ start: span.start + start, end: span.start + end }),
    });
    const nothing = { text, span, tokens: list, verb: 'CREATE', ...NO_PARTS };
    if (head?.isWeb) {
      const earlier = declared.get(head.schema, head.name);
      if (!head.replaces && earlier && !earlier.isKept)
        throw wrong(`${fullName(head)} is declared already`, head.nameSpan, 'Write CREATE OR REPLACE WEB TABLE.');
      // A variable needs a value only when a query uses the table.
      compileDeclaration({ ...declare(), variables: { ...variables, isLenient: true } }, macros);
      return { ...nothing, declares: declare(), edits: [{ span, text: 'SELECT 1' }] };
    }
    const compileOwn = (words: TokenList): Statement => compileStatement(text, words, variables, macros);
    const isCall = list.key(0) === 'EXECUTE' && declared.get(undefined, routine ?? '');
    const own = isCall ? executeAsQuery(list, compileOwn) : compileOwn(list);
    sourceSteps(own);
    const keeps = around.keepsSources ? keptSources(own, variables) : undefined;
    const statement = linker.link({ ...own, keeps }, hasTables);
    hasTables ||= /^(?:ATTACH|IMPORT)$/.test(statement.verb) || list.has('SCHEMA');
    if (statement.links.length === 0 || own.sources.some(({ web }) => web.method !== 'GET')) return statement;
    const body = head?.kind === 'VIEW' ? { from: head.after, to: list.length } : routineBody(list);
    if (!body) return statement;
    const declares = declare();
    const edits = [{ span: list.span(body), text: (routine ? '' : ' AS ') + viewStandIn(declares.name) }];
    return { ...nothing, creates: own.creates, declares, edits };
  };

  try {
    const statements = lists.map((list, index) => {
      const statement = compileAt(list, index);
      declared.record(statement);
      declared.keep(statement);
      for (const source of statement.sources) cookieLoginOf(statement, source);
      return statement;
    });
    const dataHints = comments.flatMap(dataHint);
    return { text, statements: markSuppliers(statements), copies: linker.copies, terminators, dataHints };
  } catch (error) {
    throw error instanceof SqlxError ? inCopy(error, linker.copies) : error;
  }
}

/** A view over a web table is put into each query that names it. DuckDB gets one that fails, should it be read otherwise. */
function viewStandIn(name: string): string {
  const message = `${name} reads web tables, so only the script or shell that made it can read it, and only by that name`;
  return `SELECT NULL AS web_view WHERE error('${message.replaceAll("'", "''")}')`;
}

function dataHint(comment: Token): Plan['dataHints'] {
  const path = /^--\s*#!\s*(['"]?)(\S.*?)\1\s*$/.exec(comment.image)?.[2];
  return path === undefined ? [] : [{ path, span: { start: comment.startOffset, end: endOf(comment) } }];
}
