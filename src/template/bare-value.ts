import { words } from '../transpile/syntax/token-list.js';
import type { Placeholder } from './placeholder.js';

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
/** DuckDB rounds a longer number to a double. */
const EXACT_DIGITS = 38;
const NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;
const NAME_PART = /^[\p{L}\p{N}_]+$/u;
/** DuckDB's reserved words, which are names only in quotes, but for ASC, DESC, TRUE, FALSE and NULL; and our GO. */
const RESERVED = words(`GO ALL ANALYSE ANALYZE AND ANY ARRAY AS ASYMMETRIC BOTH CASE CAST CHECK COLLATE COLUMN
  CONSTRAINT CREATE DEFAULT DEFERRABLE DESCRIBE DISTINCT DO ELSE END EXCEPT FETCH FOR FOREIGN FROM GROUP HAVING IN
  INITIALLY INTERSECT INTO LAMBDA LATERAL LEADING LIMIT NOT OFFSET ON ONLY OR ORDER PIVOT PIVOT_LONGER PIVOT_WIDER
  PLACING PRIMARY QUALIFY REFERENCES RETURNING SELECT SHOW SOME SUMMARIZE SYMMETRIC TABLE THEN TO TRAILING UNION
  UNIQUE UNPIVOT USING VARIADIC WHEN WHERE WINDOW WITH`);

/** How a value is written outside quotes, unless it has to be a string. */
export function bareSpelling(text: string, { kind, json, passage, span }: Placeholder): string | undefined {
  if (json) return undefined;
  const before = passage.text.slice(Math.max(0, span.start - 1), span.start);
  if (kind === 'DATE') return /[\p{L}\p{N}_$]/u.test(before) ? ` ${text}` : text;
  // Neither a dollar tag nor a string's prefix may come of touching the next or last character.
  const apart = (word: string): string =>
    (before === '$' ? ' ' : '') + word + (/['$&]/.test(passage.text.charAt(span.end)) ? ' ' : '');
  if (NUMBER.test(text) && !/^-[0.]+$/.test(text) && text.replace(/\D/g, '').length <= EXACT_DIGITS) {
    return apart(text.startsWith('-') ? `(${text})` : text);
  }
  if (kind === 'INPUT') return undefined;
  // As in `trades_@{VAR:month}`.
  if (/[\p{L}_]/u.test(before) && NAME_PART.test(text)) return apart(text);
  if (!NAME.test(text)) return undefined;
  const isReserved = RESERVED.has(text.toUpperCase()) && !NAME_PART.test(passage.text.charAt(span.end));
  return apart(isReserved ? `"${text}"` : text);
}
