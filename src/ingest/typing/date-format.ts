import { SqlxError } from '../../core/error.js';
import { foldName, quoteString } from '../../duckdb/quote.js';
import { reworded } from '../read-error.js';
import { isScalar, type SpooledColumn, scalar, type TypingContext } from '../spooled-table.js';
import { MISSING_MARK } from './spellings.js';

/**
 * Of these text columns, those whose every value fits the `dateformat` option, as dates or times.
 * Declared columns take part only if their type is one of those.
 */
export async function applyDateFormat(
  from: string,
  texts: readonly SpooledColumn[],
  { options: { dateformat }, declared, database, notes }: TypingContext,
): Promise<Map<string, SpooledColumn>> {
  const declaredTypes = new Map(declared.map(({ name, type }) => [foldName(name), type]));
  const candidates = texts.filter(({ name }) => {
    const type = declaredTypes.get(foldName(name));
    return !type || isScalar(type, 'DATE', 'TIMESTAMP', 'TIMESTAMPTZ', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS');
  });
  if (dateformat === undefined || candidates.length === 0) return new Map();
  const format = quoteString(dateformat);
  const db = await database();
  await db.run(`SET TimeZone = 'UTC'`);
  const hint = "It takes strptime's specifiers, as in '%d/%m/%Y'.";
  const [parsed] = await db
    .describe(`SELECT try_strptime(text, ${format}) FROM (SELECT '' AS text)`)
    .catch(
      reworded((complaint) => new SqlxError('SQL', `The dateformat ${format} cannot be used: ${complaint}`, { hint })),
    );
  const specifiers = dateformat.replaceAll('%%', '');
  const type = parsed && /%-?[HIMSfgnpcXTzZ]/.test(specifiers) ? parsed.type : scalar('DATE');
  const value = (sql: string): string =>
    `CASE WHEN NOT regexp_matches(trim(${sql}), ${quoteString(`^$|${MISSING_MARK.source}`)}, 'i') THEN trim(${sql}) END`;
  const time = (sql: string): string => `try_strptime(${value(sql)}, ${format})`;
  // strptime takes fewer digits than a specifier has, and so would find a date in most short numbers.
  const fits = (sql: string): string =>
    `isfinite(${time(sql)}) AND year(${time(sql)}) >= 100 AND (regexp_matches(trim(${sql}), '\\D') OR strftime(${time(sql)}, ${format}) = trim(${sql}))`;
  const verdicts = candidates.map(
    ({ sql }) =>
      `CASE WHEN count(${value(sql)}) = count_if(${fits(sql)}) AND count(${value(sql)}) > 0
         THEN CAST(count(${value(sql)}) < count(nullif(trim(${sql}), '')) AS VARCHAR) END`,
  );
  const [marked = []] = await db.rows(`SELECT ${verdicts.join(', ')} FROM ${from}`);
  const dates = new Map<string, SpooledColumn>();
  for (const [index, { name, sql }] of candidates.entries()) {
    if (marked[index] === null) continue;
    if (marked[index] === 'true') notes.add('missingMarks', name);
    dates.set(name, { name, type, sql: isScalar(type, 'DATE') ? `CAST(${time(sql)} AS DATE)` : time(sql) });
  }
  if (dates.size === 0) notes.add('unusedDateFormat', '', format);
  return dates;
}
