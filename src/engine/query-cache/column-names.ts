import type { Database } from '../../duckdb/database.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import { Sql } from '../../transpile/emit.js';
import type { CacheSite, Edit, Statement } from '../../transpile/plan.js';
import { enclosingBlocks, type SelectBlock } from '../../transpile/syntax/select-block.js';
import type { StatementSql } from '../tables/statement-sql.js';
import { parseQuery } from './syntax-tree.js';

/** The SELECTs that hold a site, the innermost first. */
export function blocksAround({ tokens, sites }: Statement, { level, whole }: CacheSite): SelectBlock[] {
  const ends = sites.filter((site) => site.level !== 'EXPR').map(({ content }) => content.to);
  const index = level === 'EXPR' ? whole.from : whole.from - 1;
  return level === 'RESULT' ? [] : enclosingBlocks(tokens, index, ends);
}

/** A column with no alias is named by its text, so each that holds a site gets, as an alias, the name that it had. */
export async function aliasEdits(
  site: CacheSite,
  { statement, text, repairs }: StatementSql,
  database: Database,
): Promise<Edit[]> {
  const edits: Edit[] = [];
  for (const { item } of blocksAround(statement, site)) {
    if (!item) continue;
    const span = statement.tokens.span(item);
    const query = `SELECT ${Sql.edited(text, span, [...repairs, ...statement.edits]).text}`;
    const [expression] = (await parseQuery(database, query))?.select_list ?? [];
    if (!expression || expression.alias || expression.class === 'STAR') continue;
    const [[spelt] = []] = await database.rows(
      `SELECT json_deserialize_sql(json_serialize_sql(${quoteString(query)}))`,
    );
    edits.push({
      span: { start: span.end, end: span.end },
      text: ` AS ${quoteName(spelt?.replace(/^SELECT /, '') ?? '')}`,
    });
  }
  return edits;
}
