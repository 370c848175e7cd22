import type { Database } from '../../duckdb/database.js';
import { quoteName } from '../../duckdb/quote.js';
import { Sql } from '../../transpile/emit.js';
import type { CacheSite, Edit, Statement } from '../../transpile/plan.js';
import { enclosingBlocks, type SelectBlock } from '../../transpile/syntax/select-block.js';
import { contains } from '../../transpile/syntax/token-list.js';
import { nodeSql, parseTree } from '../tables/query-tree.js';
import type { StatementSql } from '../tables/statement-sql.js';

/** The SELECTs that hold a site, the innermost first. */
export function blocksAround(statement: Statement, { level, whole }: CacheSite): SelectBlock[] {
  return level === 'RESULT' ? [] : blocksAt(statement, level === 'EXPR' ? whole.from : whole.from - 1);
}

/** The SELECTs that have a source in their select list. */
export function blocksAroundSources(statement: Statement): SelectBlock[] {
  const { links, sources, tokens, span } = statement;
  const places = [...links, ...sources].filter((each) => contains(span, each.span));
  return places.flatMap((each) => blocksAt(statement, tokens.indexAt(each.span.start))).filter(({ item }) => item);
}

function blocksAt({ tokens, sites }: Statement, index: number): SelectBlock[] {
  const ends = sites.filter((site) => site.level !== 'EXPR').map(({ content }) => content.to);
  return enclosingBlocks(tokens, index, ends);
}

/**
 * A column with no alias is named by its text, which would hold the path of a temporary file. So each such item of these
 * blocks gets as an alias the name that it would have if its sources were tables.
 */
export async function aliasEdits(
  blocks: readonly SelectBlock[],
  { statement, text, repairs }: StatementSql,
  database: Database,
): Promise<Edit[]> {
  const edits: Edit[] = [];
  const names = statement.sources.map(({ name, span, body, list }) =>
    list.members.length > 0 ? { span: body, text: `FROM ${quoteName(name)}` } : { span, text: quoteName(name) },
  );
  // These would close the parenthesis of a FROM WEB.
  const others = statement.edits.filter(({ span }) => span.start < span.end);
  for (const { item } of blocks) {
    if (!item) continue;
    const span = statement.tokens.span(item);
    const query = `SELECT ${Sql.edited(text, span, [...names, ...repairs, ...others]).text}`;
    const [expression] = (await parseTree(database, query))?.select_list ?? [];
    if (!expression || expression.alias || expression.class === 'STAR') continue;
    const unbracketed = (await nodeSql(database, expression)).slice(1, -1);
    edits.push({ span: { start: span.end, end: span.end }, text: ` AS ${quoteName(unbracketed)}` });
  }
  return edits;
}
