import type { Edit } from '../plan.js';
import { isString, Numeral } from '../syntax/lexer.js';
import type { TokenList } from '../syntax/token-list.js';

/**
 * Edits for two calls that DuckDB lacks: `DATE_SUB(time, interval)` and `DateTime(y, m, d)`. DuckDB's own `date_sub`
 * takes three arguments, and its DATETIME type one, so plain SQL is never touched. A script's own macro wins.
 */
export function dateFunctionEdits(tokens: TokenList, macros: ReadonlySet<string>): Edit[] {
  const edits: Edit[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const key = tokens.key(index);
    if ((key !== 'DATE_SUB' && key !== 'DATETIME') || tokens.key(index + 1) !== '(') continue;
    const close = tokens.partner(index + 1);
    // A table, a CTE or an alias may have either name, with its columns in the parentheses.
    const namesTable = tokens.endsOperand(index - 1) || /^(TABLE|INTO|AS|WITH|ON|EXISTS)$/.test(tokens.key(index - 1));
    const [first, second, third, extra] = tokens.items(tokens.inside(index + 1));
    const startsWithYear = first !== undefined && tokens.at(first.from)?.tokenType === Numeral;
    const definesCte = tokens.key(close + 1) === 'AS' && /^(\(|NOT|MATERIALIZED)$/.test(tokens.key(close + 2));
    if (macros.has(key.toLowerCase()) || (namesTable && !startsWithYear) || definesCte || !first || !second) continue;
    if (key === 'DATETIME' && third && !extra) edits.push({ span: tokens.spanAt(index), text: 'make_date' });
    if (key === 'DATE_SUB' && !third) {
      const cast = first.to === first.from + 1 && isString(tokens.at(first.from)) ? '::TIMESTAMP' : '';
      edits.push(
        { span: tokens.spanAt(index), text: '(' },
        { span: tokens.spanAt(first.to), text: `${cast}) - (` },
        { span: tokens.spanAt(close), text: '))' },
      );
    }
  }
  return edits;
}
