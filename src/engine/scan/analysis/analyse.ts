// From the SQL of a statement to what it needs of each source, and the order in which they can be loaded.

import type { Span } from '../../../core/error.js';
import type { Database } from '../../../duckdb/database.js';
import { reach } from '../../../transpile/dependencies.js';
import { Sql, withContext } from '../../../transpile/emit.js';
import type { Statement, WebSource } from '../../../transpile/plan.js';
import { contains, type Range, type TokenList } from '../../../transpile/syntax/token-list.js';
import type { StatementSql } from '../../tables/statement-sql.js';
import { chosenMarks } from './frozen.js';
import { type Need, NeedFinder, SOURCE_TABLE } from './needs.js';
import { loadOrder } from './order.js';
import { inlineCtes, parseTree } from './query-tree.js';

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

const ALL_ROWS: Need = { choices: [] };

/** Looks at every query in a statement, and at those of its FOR EACH clauses. */
export async function analyseStatement(analyser: Analyser): Promise<Analysis> {
  const { statement } = analyser.sql;
  const { tokens, references, sources, creates } = statement;
  const finder = new NeedFinder(analyser.opaque);
  const covered: Span[] = [];
  const read = async (span: Span): Promise<boolean> => {
    const isRead = await walk(finder, span, analyser);
    if (isRead) covered.push(span);
    return isRead;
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
    needs.set(source, [...(needs.get(source) ?? []), ALL_ROWS]);
  return { needs, order: loadOrder(statement, needs) };
}

/** Looks at one query that stands between two pieces of SQL, and whose sources nothing else reads. */
export async function analyseQuery(span: Span, around: [string, string], analyser: Analyser): Promise<Analysis> {
  const finder = new NeedFinder(analyser.opaque);
  await walk(finder, span, analyser, around);
  const { statement } = analyser.sql;
  const needs = needsOf(finder, statement);
  const mentions = statement.references.filter((each) => each.kind === 'mention' && contains(span, each.span));
  return mentions.length > 0 ? { needs: new Map(), order: [] } : { needs, order: loadOrder(statement, needs) };
}

/** The query at `span`, with each source as a table that is named by its number. */
export function withSourceNumbers(sql: StatementSql, span: Span, [before, after] = ['', '']): string {
  const { statement } = sql;
  const bodies = statement.sources.map(({ body }, number) => ({ span: body, text: `FROM ${SOURCE_TABLE}${number}` }));
  const edits = [...bodies, ...chosenMarks(statement)];
  const emit = (part: Span): Sql => sql.emit(part, edits);
  return withContext(Sql.join(before, emit(span), after), statement, [span], emit).text;
}

/** False if DuckDB gives no tree for the span. */
async function walk(
  finder: NeedFinder,
  span: Span,
  { sql, database }: Analyser,
  around?: [string, string],
): Promise<boolean> {
  const tree = await parseTree(database, withSourceNumbers(sql, span, around));
  const query = tree && inlineCtes(tree);
  if (query) finder.query(query);
  return query !== undefined;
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
