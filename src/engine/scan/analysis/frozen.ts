// A subquery with a sample, a LIMIT among ties or random() can give other rows each time it is run. If keys are taken from
// one, it is run once, and the statement reads those very rows.
import type { Span } from '../../../core/error.js';
import type { Edit, Statement } from '../../../transpile/plan.js';
import { contains, type TokenList } from '../../../transpile/syntax/token-list.js';
import { VOLATILE } from './opaque.js';

/** In the SQL that is walked, such a subquery has this alias, and then the index of its first token. */
export const CHOSEN_TABLE = 'sqlx_chosen_';

const CHOOSES = new RegExp(
  `^(?:LIMIT|FETCH|SAMPLE|TABLESAMPLE|OVER|ANY_VALUE|FIRST|LAST|ARG_?M..|M.._BY|CACHED?|${VOLATILE})$`,
  'i',
);

/** The edits that give each such subquery its alias. */
export function chosenMarks({ tokens, ctes, sources }: Statement): Edit[] {
  const starts = new Set<number>();
  for (let index = 0; index < tokens.length; index++) {
    if (!CHOOSES.test(tokens.key(index)) && !(tokens.key(index) === 'ON' && tokens.key(index - 1) === 'DISTINCT'))
      continue;
    let { from } = tokens.around(index);
    while (from > 0 && !tokens.startsQuery(from)) from = tokens.around(from - 1).from;
    if (from > 0) starts.add(from);
  }
  return [...starts].flatMap((from) => {
    const span = tokens.span(tokens.around(from));
    const isRecursive = ctes.some(({ list, body }) => list.recursive && contains(body, span));
    if (isRecursive || isOrderedOutside(tokens, from - 1) || sources.some((source) => contains(source.span, span)))
      return [];
    const at = (offset: number): Span => ({ start: offset, end: offset });
    return [
      { span: at(span.start), text: 'FROM (' },
      { span: at(span.end), text: `) AS ${CHOSEN_TABLE}${from}` },
    ];
  });
}

/** In `(query LIMIT 2) ORDER BY id`, DuckDB orders first, so the parenthesis at `open` holds no query of its own. */
function isOrderedOutside(tokens: TokenList, open: number): boolean {
  const close = tokens.partner(open);
  if (tokens.key(open - 1) === '(' && tokens.partner(open - 1) === close + 1) return isOrderedOutside(tokens, open - 1);
  const isOperand = /^(?:IN|FROM|JOIN|LATERAL|EXISTS|ANY|[=,])$/.test(tokens.key(open - 1));
  return !isOperand && /^(?:ORDER|LIMIT|OFFSET)$/.test(tokens.key(close + 1));
}
