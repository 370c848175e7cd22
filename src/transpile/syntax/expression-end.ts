import { isName, isString } from './lexer.js';
import { type Range, type TokenList, words } from './token-list.js';

/** Words that carry an expression on after an operand, and are followed by another. */
const INFIX = words('AND OR IS NOT IN LIKE ILIKE GLOB SIMILAR TO BETWEEN ESCAPE COLLATE DISTINCT FROM WHEN THEN ELSE');
const SUFFIX = words('END ISNULL NOTNULL PRECISION VARYING WITH WITHOUT AT TIME ZONE FILTER OVER');
const INTERVAL_UNIT = /^(YEAR|QUARTER|MONTH|WEEK|DAY|HOUR|MINUTE|SECOND|MILLISECOND|MICROSECOND)S?$/;
const PREFIX = words('CASE WHEN NOT INTERVAL DISTINCT FROM IN LIKE ILIKE BETWEEN TO');

/**
 * Where the SQL expression at the start of `range` ends: at a comma, or where one operand follows another. That is how
 * `format(…)` can be a function in a value while FORMAT also starts a clause, and how a misspelt clause is noticed.
 */
export function expressionEnd(tokens: TokenList, range: Range, startsClause: (key: string) => boolean): number {
  const isOperand = (index: number): boolean => isName(tokens.at(index)) || tokens.isLiteral(index);
  // In `URL METHOD GET` the value is missing; in `URL url METHOD GET` it is a column.
  const second = range.from + 1;
  const goesOn = [INFIX, SUFFIX].some((set) => set.has(tokens.key(second))) || startsClause(tokens.key(second));
  if (startsClause(tokens.key(range.from)) && isOperand(second) && !goesOn) return range.from;

  let complete = false;
  let inInterval = false;
  let openCases = 0;
  return tokens.find(range, (key, index) => {
    openCases += Number(key === 'CASE') - Number(key === 'END');
    // Outside CASE, WHEN starts a clause.
    if (key === ',' || (key === 'WHEN' && openCases <= 0)) return true;
    if (!isOperand(index)) complete = key === '(' || key === '[' || key === '{';
    else if (!complete) {
      inInterval ||= key === 'INTERVAL';
      complete = !PREFIX.has(key);
    } else if (INFIX.has(key) || (key === 'ZONE' && tokens.key(index - 2) === 'AT')) complete = false;
    else if (isString(tokens.at(index))) return !isName(tokens.at(index - 1));
    else return !SUFFIX.has(key) && !(inInterval && INTERVAL_UNIT.test(key));
    return false;
  });
}
