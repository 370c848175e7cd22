import type { Span } from '../../core/error.js';
import { isClauseName } from '../clauses/clause-parser.js';
import { inlineClauses } from '../inline-source.js';
import type { Cte, TableReference } from '../plan.js';
import { wrong } from './errors.js';
import { isName, isString } from './lexer.js';
import { contains, type Range, type TokenList, words } from './token-list.js';

/** `inlineAt` is the index of the WEB of `WEB 'url'`. */
type Found = Omit<TableReference, 'target' | 'owner'> & { readonly inlineAt?: number };

/** A table follows these at the start of a query or statement. */
const OPENERS = words('TABLE PIVOT UNPIVOT PIVOT_WIDER PIVOT_LONGER DESCRIBE DESC SUMMARIZE SHOW COPY');
const AFTER_FROM = words(`SELECT WITH VALUES WHERE GROUP HAVING ORDER LIMIT OFFSET FETCH QUALIFY WINDOW UNION INTERSECT
  EXCEPT SET RETURNING`);
const NOT_ALIASES = words(`${[...AFTER_FROM].join(' ')} ON USING JOIN LEFT RIGHT FULL INNER CROSS NATURAL SEMI ANTI ASOF
  POSITIONAL PIVOT UNPIVOT TABLESAMPLE TO FROM`);
const FROM_AS_ARGUMENT = words('EXTRACT SUBSTRING TRIM OVERLAY');
/** Table functions whose arguments are values, never the names of tables. */
const TAKES_VALUES = /^(unnest|range|generate_series|repeat|glob|json_each|json_tree|(read|parquet)_.*)$/i;

/** Finds what stands where a table may. */
export function findTables(tokens: TokenList, ctes: readonly Cte[], verb: string): Found[] {
  const found: Found[] = [];

  // Brackets wait their turn in this list, since they may be nested deeper than the stack allows.
  const groups = [{ range: tokens.all, startsWithTable: false }];
  for (const { range, startsWithTable } of groups) {
    let [inFrom, due] = [startsWithTable, startsWithTable];
    for (let index = range.from; index < range.to; index = tokens.next(index)) {
      const key = tokens.key(index);
      if (tokens.next(index) > index + 1) {
        groups.push({ range: tokens.inside(index), startsWithTable: due && key === '(' });
        due = false;
      } else if (tokens.key(index - 1) === 'AS' && !tokens.startsQuery(index)) due = false;
      // One name follows COOKIES FROM, and a comma after it leads to the next clause.
      else if (key === 'FROM' && ctes.some(({ web }) => web?.cookiesFrom?.start === tokens.spanAt(index + 1).start))
        due = true;
      else if (key === 'FROM') {
        const compares = tokens.key(index - 1) === 'DISTINCT' && /^(IS|NOT)$/.test(tokens.key(index - 2));
        if (!compares && !FROM_AS_ARGUMENT.has(tokens.key(range.from - 2))) inFrom = due = true;
      } else if (key === 'JOIN' || (key === ',' && inFrom)) due = true;
      else if (key === 'USING' && range.from === 0 && (verb === 'DELETE' || verb === 'MERGE')) due = true;
      else if (OPENERS.has(key) && opensQuery(tokens, index, range, due)) [inFrom, due] = [false, true];
      else if (AFTER_FROM.has(key) && !(key === 'WITH' && tokens.key(index + 1) === 'ORDINALITY')) inFrom = due = false;
      else if (due && key !== 'LATERAL' && key !== ':' && tokens.key(index + 1) !== ':') {
        found.push(...readTable(tokens, index, ctes));
        due = false;
      }
    }
  }
  return found.sort((a, b) => a.span.start - b.span.start);
}

/** Gives each table the CTE that its name means. `ctes` include the inline sources. */
export function resolveReferences(tables: readonly Found[], ctes: readonly Cte[]): TableReference[] {
  return tables.map(({ inlineAt, ...reference }) => {
    const byName = reference.kind !== 'qualified' && reference.kind !== 'function';
    const inline = inlineAt === undefined ? undefined : ctes.find(({ span }) => span.start === reference.span.start);
    const target = inline ?? (byName ? resolve(reference, ctes) : undefined);
    return { ...reference, target, owner: ownerOf(reference.span, ctes) };
  });
}

export function ownerOf(span: Span, ctes: readonly Cte[]): Cte | undefined {
  return ctes.findLast((cte) => contains(cte.body, span));
}

/** These words also follow a table (`t PIVOT (…)`), CREATE, or a sort key, and then open nothing. */
function opensQuery(tokens: TokenList, index: number, range: Range, due: boolean): boolean {
  const [key, before] = [tokens.key(index), tokens.key(index - 1)];
  if (index === range.from) return key !== 'COPY' || index === 0;
  if (key === 'COPY' || key === 'SHOW' || key === 'DESC') return false;
  if (key === 'TABLE') return due || /^(\)|AS|UNION|ALL|INTERSECT|EXCEPT|NAME|EXPLAIN)$/.test(before);
  return tokens.key(index + 1) !== '(' || tokens.startsQuery(index + 1);
}

function readTable(tokens: TokenList, first: number, ctes: readonly Cte[]): Found[] {
  const quoted = isString(tokens.at(first));
  if (!quoted && !isName(tokens.at(first))) return [];
  const inline = inlineClauses(tokens, first);
  if (inline.length > 0) {
    const end = first + 2 * inline.length;
    const alias = aliasOf(tokens, first, end);
    if (alias === tokens.text(end)) refuseClause(tokens, end);
    return [{ kind: 'name', name: tokens.text(first), alias, span: tokens.spanAt(first), inlineAt: first }];
  }
  const last = tokens.lastPart(first);
  const [name, span] = [tokens.text(last), tokens.span({ from: first, to: last + 1 })];
  if (tokens.key(last + 1) === '(' && tokens.key(first - 1) !== 'COPY') {
    const mentions = TAKES_VALUES.test(name) ? [] : mentionsIn(tokens, tokens.inside(last + 1), ctes);
    return [{ kind: 'function', name, span }, ...mentions];
  }
  const alias = aliasOf(tokens, first, last + 1);
  const qualifiers = Array.from({ length: (last - first) / 2 }, (_, at) => tokens.text(first + 2 * at));
  return [{ kind: quoted ? 'string' : last > first ? 'qualified' : 'name', name, qualifiers, alias, span }];
}

function aliasOf(tokens: TokenList, from: number, to: number): string | undefined {
  const after = tokens.key(to) === 'AS' ? to + 1 : to;
  const at = tokens.key(from - 1) === ':' ? from - 2 : after;
  if (tokens.key(at) === 'CACHE' && tokens.isLifetime(at + 1)) return undefined;
  return isName(tokens.at(at)) && !NOT_ALIASES.has(tokens.key(at)) ? tokens.text(at) : undefined;
}

/** A clause after `WEB 'url'` would be taken for its alias. It is known by what follows, which no alias could have. */
function refuseClause(tokens: TokenList, at: number): void {
  const key = tokens.key(at);
  const hasValue =
    tokens.isLiteral(at + 1) ||
    !!aliasOf(tokens, at, at + 1) ||
    (tokens.key(at + 3) === '=' && tokens.key(at + 1) === '(');
  if (!isClauseName(key) || !(hasValue || key === 'FLATTEN')) return;
  throw wrong(`FROM WEB takes no ${key} clause`, tokens.spanAt(at), `Write WITH t AS (URL '…' ${key} …) FROM t.`);
}

function mentionsIn(tokens: TokenList, range: Range, ctes: readonly Cte[]): Found[] {
  const found: Found[] = [];
  for (let index = range.from; index < range.to; index++) {
    const text = tokens.text(index).toLowerCase();
    const names = isString(tokens.at(index)) ? [text, ...text.split(/[^\w\u0080-\uffff]+/)] : [text];
    for (const { name } of ctes) {
      if (names.includes(name.toLowerCase())) found.push({ kind: 'mention', name, span: tokens.spanAt(index) });
    }
  }
  return found;
}

/** SQL's scoping; but failing that, a Web CTE's values may also name a later CTE of its own list. */
function resolve({ name, span }: Found, ctes: readonly Cte[]): Cte | undefined {
  const inScope = ctes
    .filter((cte) => cte.name.toLowerCase() === name.toLowerCase() && contains(cte.list.scope, span))
    .sort((a, b) => b.list.scope.start - a.list.scope.start);
  return (
    inScope.find((cte) => cte.span.end <= span.start || (cte.list.recursive && contains(cte.body, span))) ??
    inScope.find((cte) => cte.list.members.some((member) => member.web && contains(member.body, span)))
  );
}
