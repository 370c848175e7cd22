import { type Span, SqlxError } from '../core/error.js';
import { compileStatement } from './compile-statement.js';
import { fullName } from './declared-names.js';
import { isSource } from './dependencies.js';
import { asSubquery } from './inline-source.js';
import type { Cte, Declaration, Edit, Link, Plan, Statement, TableReference } from './plan.js';
import { viewOfCall } from './routines.js';
import { wrong } from './syntax/errors.js';
import { lex } from './syntax/lexer.js';
import { splitStatements } from './syntax/statements.js';
import { contains, TokenList } from './syntax/token-list.js';

/** Gives the declaration that a name means, in a script or `within` another declaration. It may throw. */
export type Lookup = (schema: string | undefined, name: string, within?: Declaration) => Declaration | undefined;

/** Views that each read another twice would double their copies at every step. */
const MAX_USES = 500;

/** Compiles a declaration whose text ends `text`. An error gets its place in what the user wrote. */
export function compileDeclaration(
  declaration: Declaration,
  macros: ReadonlySet<string> = new Set(),
  text = declaration.text,
): Statement {
  const start = text.length - declaration.text.length;
  try {
    const [tokens = new TokenList([])] = splitStatements(text, lex(text, start).tokens).lists;
    return compileStatement(text, tokens, declaration.variables, macros, declaration);
  } catch (error) {
    throw error instanceof SqlxError ? inCopy(error, [{ start, declaration }]) : error;
  }
}

/** Gives an error whose span is in a copy its place in the declaration. */
export function inCopy(error: SqlxError, copies: Plan['copies']): SqlxError {
  const { span, location } = error;
  const copy = span && !location ? copies.findLast(({ start }) => start <= span.start) : undefined;
  if (!span || !copy) return error;
  // The statement that a kept source came from is gone, so the error is shown where the source is read.
  if (copy.declaration.isKept && copy.use) return inCopy(error.with({ span: copy.use }), copies);
  const own = { start: span.start - copy.start, end: span.end - copy.start };
  return error.with({ span: undefined, location: copy.declaration.locate(own) });
}

/**
 * Makes the declared tables and views that a statement names part of it. Each use gets a copy of the declaration, after
 * the script's text, so all that works on spans works on it as on a Web CTE.
 */
export class Linker {
  readonly copies: Plan['copies'][number][] = [];

  constructor(
    private text: string,
    private readonly lookUp: Lookup,
    private readonly macros: ReadonlySet<string>,
  ) {}

  /** With `defersFailures`, the database may have a table of any name, so a name that fails is left for DuckDB. */
  link(statement: Statement, defersFailures: boolean): Statement {
    const [parts, references, links]: [Statement[], TableReference[], Link[]] = [[], [], []];
    /** A table that the clauses of others read, as a login is, is fetched once for them all. */
    const shared = new Map<Declaration, Cte>();
    const use = (declaration: Declaration, trail: readonly Declaration[], span: Span): Cte | undefined => {
      if (trail.includes(declaration)) {
        const cycle = [...trail.slice(trail.indexOf(declaration)), declaration].map(fullName).join(' → ');
        throw wrong(`These declarations form a cycle, each reading the next: ${cycle}`, span);
      }
      if (parts.length > MAX_USES) throw wrong(`A statement may use web tables at most ${MAX_USES} times`, span);
      this.copies.push({ start: this.text.length + 1, declaration, use: span });
      this.text += `\n${declaration.text}`;
      const copy = compileDeclaration(declaration, this.macros, this.text);
      visit(copy, [...trail, declaration]);
      return copy.ctes[0];
    };
    const linked = (reference: TableReference, part: Statement, trail: readonly Declaration[]): TableReference => {
      const { qualifiers: [schema, ...more] = [], kind, name, span } = reference;
      const within = trail.at(-1);
      const routine = kind === 'function' && !within?.owner && this.lookUp(undefined, `${name}()`);
      if (routine) {
        const open = part.tokens.lastPart(part.tokens.indexAt(span.start)) + 1;
        const target = use(viewOfCall(routine, part.tokens, open), trail, span);
        const whole = { ...span, end: part.tokens.span({ from: open, to: part.tokens.next(open) }).end };
        if (target) links.push({ span: whole, target, alias: '', edits: [] });
        return { ...reference, target };
      }
      if (reference.target || more.length > 0 || (kind !== 'name' && kind !== 'qualified')) return reference;
      if (isWrittenTo(part.tokens, span)) return reference;
      const declaration = this.lookUp(schema, name, within);
      // In a view, its own name means whatever had that name before it.
      if (!declaration || (declaration === within && within.kind === 'view')) {
        // A macro sees its caller's CTEs in DuckDB too.
        if (within && !schema && !within.name.endsWith('()')) refuseCapture(reference, within, parts);
        return reference;
      }
      const rows = part.ctes[0]?.web?.forEach?.query;
      const isShared = within?.kind === 'table' && !(rows && contains(rows, span));
      const target = (isShared && shared.get(declaration)) || use(declaration, trail, span);
      if (target && isShared) shared.set(declaration, target);
      if (target) links.push(linkFor(reference, target, part.tokens));
      return { ...reference, target };
    };
    const visit = (part: Statement, trail: readonly Declaration[]): void => {
      parts.push(part);
      for (const reference of part.references) {
        try {
          references.push(linked(reference, part, trail));
        } catch (error) {
          if (!(error instanceof SqlxError)) throw error;
          const placed = error.span || error.location ? error : error.with({ span: reference.span });
          const failure = inCopy(placed, this.copies);
          if (!defersFailures || trail.length > 0) throw failure;
          references.push({ ...reference, failure });
        }
      }
    };
    visit(statement, []);
    references.sort((a, b) => a.span.start - b.span.start);
    const ctes = parts.flatMap((part) => part.ctes);
    const edits = parts.flatMap((part) => part.edits);
    return { ...statement, text: this.text, ctes, sources: ctes.filter(isSource), links, references, edits };
  }
}

/** `DELETE FROM name` and `COPY name FROM` mean a table of DuckDB's. */
function isWrittenTo(tokens: TokenList, { start }: Span): boolean {
  const index = tokens.indexAt(start);
  return tokens.key(index - 2) === 'DELETE' || (tokens.key(index - 1) === 'COPY' && !tokens.has('TO'));
}

/** As a subquery, a declaration would see the CTEs around it, which a view does not. */
function refuseCapture({ name }: TableReference, within: Declaration, parts: readonly Statement[]): void {
  const outer = parts.filter(({ ctes }) => ctes[0]?.declared !== within).flatMap(({ ctes }) => ctes);
  const cte = outer.find((each) => each.list.members.length > 0 && each.name.toLowerCase() === name.toLowerCase());
  if (cte) throw wrong(`This would hide the table ${name} from ${fullName(within)}`, cte.nameSpan, 'Rename the CTE.');
}

function linkFor(
  { span, name, alias, qualifiers: [schema] = [] }: TableReference,
  target: Cte,
  tokens: TokenList,
): Link {
  const around = asSubquery(tokens, tokens.indexAt(span.start), alias === undefined ? name : undefined);
  // A subquery has no schema, so `shop.orders.id` becomes `orders.id`.
  const isPrefix = (index: number): boolean =>
    [schema, '.', name, '.'].every((part, at) => tokens.text(index + at).toLowerCase() === part?.toLowerCase());
  const columns = schema === undefined || alias !== undefined ? [] : [...tokens.tokens.keys()].filter(isPrefix);
  const shortened = columns.map((from): Edit => ({ span: tokens.span({ from, to: from + 2 }), text: '' }));
  const edits = [...around.edits, ...shortened];
  return { span, target, alias: around.alias, edits, ...withDescriptions(target, tokens, span) };
}

/** `DESCRIBE name` gains a column with what DOCUMENTED says of each column. */
function withDescriptions({ web }: Cte, tokens: TokenList, { start }: Span): Partial<Link> {
  const opener = tokens.indexAt(start) - 1;
  const described = web?.documented?.filter(({ description }) => description) ?? [];
  if (described.length === 0 || !/^(?:DESCRIBE|DESC|SHOW)$/.test(tokens.key(opener))) return {};
  const quoted = (text = ''): string => `'${text.replaceAll("'", "''")}'`;
  const cases = described.map(
    ({ name, description }) => `WHEN ${quoted(name.toLowerCase())} THEN ${quoted(description)}`,
  );
  const text = `SELECT *, CASE lower(column_name) ${cases.join(' ')} END AS description FROM (DESCRIBE`;
  return { alias: ')', edits: [{ span: tokens.spanAt(opener), text }] };
}
