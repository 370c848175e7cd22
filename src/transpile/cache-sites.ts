import { readLifetime } from './clauses/web-clauses.js';
import type { CacheSite, Cte, Edit } from './plan.js';
import { ownerOf } from './syntax/references.js';
import type { Range, TokenList } from './syntax/token-list.js';

/** Finds each `query CACHE lifetime` and `CACHED(expression, lifetime)`, with the edits that leave only the SQL. */
export function findCacheSites(
  tokens: TokenList,
  ctes: readonly Cte[],
  verbAt: number,
  macros: ReadonlySet<string>,
): { sites: CacheSite[]; edits: Edit[] } {
  const sites: CacheSite[] = [];
  const edits: Edit[] = [];
  const seconds = (index: number): number => readLifetime(tokens.text(index), tokens.spanAt(index));

  for (let index = 0; index < tokens.length; index++) {
    const key = tokens.key(index);
    if (key === 'CACHE' && tokens.isLifetime(index + 1) && tokens.around(index).to === index + 2) {
      // `SELECT cache forever` is a column and its alias.
      if (!tokens.endsOperand(index - 1) && !(tokens.key(index - 1) === ',' && tokens.isLiteral(index + 1))) continue;
      const group = tokens.around(index);
      const from = group.from === 0 ? statementQuery(tokens, verbAt) : group.from;
      if (from >= index || !tokens.startsQuery(from)) continue;
      const owner = ownerOf(tokens.spanAt(index), ctes);
      // In `WEB 'url' CACHE '1h'`, the clause is the source's.
      if (owner?.web && owner.body.end === tokens.spanAt(index + 1).end) continue;
      const cte = owner?.body.start === tokens.spanAt(group.from - 1).end ? owner : undefined;
      const level = group.from === 0 ? 'RESULT' : cte ? 'CTE' : 'SUBQ';
      const name = cte?.name ?? (level === 'RESULT' ? 'result' : 'subquery');
      const whole = { from, to: index + 2 };
      sites.push({ level, name, seconds: seconds(index + 1), content: { from, to: index }, whole });
      edits.push({ span: tokens.span({ from: index, to: index + 2 }), text: '' });
    } else if (key === 'CACHED' && tokens.key(index + 1) === '(' && !macros.has('cached')) {
      const [content, lifetime, extra] = tokens.items(tokens.inside(index + 1));
      if (!content || !lifetime || extra || lifetime.to !== lifetime.from + 1 || !tokens.isLifetime(lifetime.from))
        continue;
      if (!tokens.isLiteral(lifetime.from) && /^(INTO|AS|WITH|RECURSIVE|COPY|VIEW)$/.test(tokens.key(index - 1)))
        continue;
      const whole = { from: index, to: lifetime.to + 1 };
      sites.push({ level: 'EXPR', name: 'expression', seconds: seconds(lifetime.from), content, whole });
      edits.push(
        { span: tokens.spanAt(index), text: '' },
        { span: tokens.span({ from: content.to, to: lifetime.to }), text: '' },
      );
    }
  }
  return { sites, edits };
}

/** Where the query of a whole statement starts: at once, or after `CREATE … AS`, `INSERT INTO …` or `EXPLAIN`. */
function statementQuery(tokens: TokenList, verbAt: number): number {
  if (tokens.startsQuery(verbAt)) return 0;
  const rest: Range = { from: verbAt, to: tokens.length };
  if (!/^(CREATE|INSERT|EXPLAIN|DESCRIBE|SUMMARIZE)$/.test(tokens.key(verbAt))) return rest.to;
  return tokens.find(rest, (key, index) => key !== 'TABLE' && tokens.startsQuery(index));
}
