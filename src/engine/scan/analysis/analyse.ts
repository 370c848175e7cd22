// From the SQL of a statement to what it needs of each source, and the order in which they can be loaded.

import type { Span } from '../../../core/error.js';
import type { Database } from '../../../duckdb/database.js';
import { reach } from '../../../transpile/dependencies.js';
import { Sql, withContext } from '../../../transpile/emit.js';
import type { Statement, WebSource } from '../../../transpile/plan.js';
import { contains, type Range, type TokenList } from '../../../transpile/syntax/token-list.js';
import { inlineCtes, type Node, parseTree } from '../../tables/query-tree.js';
import type { StatementSql } from '../../tables/statement-sql.js';
import { chosenMarks } from './frozen.js';
import { ALL, type Need, NeedFinder, SOURCE_TABLE } from './needs.js';
import { loadOrder } from './order.js';

export interface Analysis {
  /** One for each place that reads the source. A source that is missing here is needed whole. */
  readonly needs: ReadonlyMap<WebSource, readonly Need[]>;
  /** A source takes values only from those before it. */
  readonly order: readonly WebSource[];
}

export interface Analyser {
  readonly sql: StatementSql;
  readonly database: Database;
  /** See `opaqueNames`. */
  readonly opaque: ReadonlySet<string>;
}

/** Looks at every query in a statement, and at those of its FOR EACH clauses. */
export async function analyseStatement(analyser: Analyser): Promise<Analysis> {
  const { statement } = analyser.sql;
  const { tokens, references, sources, creates } = statement;
  const finder = new NeedFinder(analyser.opaque);
  const covered: Span[] = [];
  const read = async (span: Span): Promise<boolean> => {
    const tree = await treeOf(span, analyser);
    if (!tree) return false;
    finder.query(tree);
    covered.push(span);
    return true;
  };
  const search = async (range: Range): Promise<void> => {
    const span = tokens.span(range);
    const isDone = statement.ctes.some(({ body }) => contains(body, span));
    if (isDone || !references.some((reference) => reference.target && contains(span, reference.span))) return;
    const query = queryIn(tokens, range);
    const isRead = query.from < query.to && (await read(tokens.span(query)));
    for (let index = range.from; index < range.to; index = tokens.next(index)) {
      // DuckDB applies an ORDER BY after the parenthesis before a LIMIT within it.
      const isOwn = tokens.key(index) === '(' && !/^(?:ORDER|LIMIT|OFFSET)$/.test(tokens.key(tokens.next(index)));
      if (isOwn && !(isRead && query.from <= index && index < query.to)) await search(tokens.inside(index));
    }
  };
  // In a macro, a name may be a parameter.
  if (creates?.kind !== 'MACRO') await search(tokens.all);
  for (const { web } of sources) if (web.forEach && !web.keys) await read(web.forEach.query);

  const keyQueries = sources.flatMap(({ web }) => web.keys?.all ?? []);
  const unseen = references.filter(({ kind, owner, span }) => {
    const isCovered = [...covered, ...keyQueries].some((each) => contains(each, span));
    return kind === 'mention' || (!isCovered && (!owner || owner.web));
  });
  const needs = needsOf(finder, statement);
  for (const source of reach(statement, ...unseen.map(({ span }) => span)).sources)
    needs.set(source, [...(needs.get(source) ?? []), ALL]);
  return { needs, order: loadOrder(statement, needs) };
}

/** Looks at one query that stands between two pieces of SQL, and whose sources nothing else reads. */
export async function analyseQuery(span: Span, around: [string, string], analyser: Analyser): Promise<Analysis> {
  const { statement } = analyser.sql;
  const finder = new NeedFinder(analyser.opaque);
  const hasMention = statement.references.some((each) => each.kind === 'mention' && contains(span, each.span));
  if (!hasMention) finder.query((await treeOf(span, analyser, around)) ?? {});
  const needs = needsOf(finder, statement);
  return { needs, order: loadOrder(statement, needs) };
}

/** The query at `span`, with each source as a table that is named by its number. Undefined if DuckDB gives no tree. */
export async function treeOf(
  span: Span,
  { sql, database }: Omit<Analyser, 'opaque'>,
  [before, after] = ['', ''],
): Promise<Node | undefined> {
  const { statement } = sql;
  const bodies = statement.sources.map(({ body }, number) => ({ span: body, text: `FROM ${SOURCE_TABLE}${number}` }));
  const edits = [...bodies, ...chosenMarks(statement)];
  const emit = (part: Span): Sql => sql.emit(part, edits);
  const tree = await parseTree(
    database,
    withContext(Sql.join(before, emit(span), after), statement, [span], emit).text,
  );
  return tree && inlineCtes(tree);
}

function needsOf({ needs }: NeedFinder, { sources }: Statement): Map<WebSource, readonly Need[]> {
  return new Map(sources.flatMap((source, number) => (needs.has(number) ? [[source, needs.get(number) ?? []]] : [])));
}

/** The part of a range that may be a query: all of it, or what follows `CREATE … AS` or `INSERT INTO …`. */
function queryIn(tokens: TokenList, range: Range): Range {
  const isWrite = (key: string): boolean => /^(?:INSERT|UPDATE|DELETE|MERGE)$/.test(key);
  const verb = tokens.key(range.from) === 'WITH' ? tokens.find(range, isWrite) : range.to;
  const isStart = (key: string, index: number): boolean =>
    tokens.startsQuery(index) && (key !== 'TABLE' || index === range.from);
  const from = tokens.find({ from: verb < range.to ? verb : range.from, to: range.to }, isStart);
  const isEnd = (key: string, index: number): boolean =>
    /^(?:RETURNING .*|ON CONFLICT|WITH (?:NO|DATA))$/.test(`${key} ${tokens.key(index + 1)}`);
  return { from, to: tokens.find({ from, to: range.to }, isEnd) };
}
