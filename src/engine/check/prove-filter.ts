// Tries a WHEN with values from rows that were read without it. Each of those rows that matches must come back.
import { SqlxError } from '../../core/error.js';
import { counted, formatCount } from '../../core/quantity.js';
import { identityOf } from '../../core/vocabulary/identity.js';
import type { Database } from '../../duckdb/database.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import type { When } from '../../transpile/plan.js';
import { typeAt } from '../scan/known-columns.js';
import { type Filter, isSendable, LITERAL_SQL, type Literal, literalOf, spellFilter } from '../scan/spelling.js';
import { tableSql } from '../tables/table.js';
import type { Sample } from './sample.js';

export interface Proof {
  readonly result: 'passes' | 'loses rows' | 'changes rows' | 'ignored' | 'unproved';
  readonly detail: string;
}

interface Trial {
  readonly when: When;
  readonly sample: Sample;
  /** Reads the sample's table again. */
  read(filter?: Filter, maxPages?: number): Promise<Sample>;
  readonly database: Database;
}

/** A value of the sample's, and the filter that a query would send for it. */
interface Attempt {
  readonly value: string;
  readonly filter: Filter;
}

/** Counts of a sample's rows. `lost` and `changed` are among the `matching`. `others` do not fit what was sent. */
type Tally = Readonly<Record<'matching' | 'lost' | 'changed' | 'others' | 'leftOut', number>>;

const MAX_VALUES = 8;
/** A filter may change the order of the rows, so those of the sample may be this far on. */
const SEARCHED_PAGES = 20;

export async function proveFilter(trial: Trial): Promise<Proof> {
  const { when, read } = trial;
  const attempts = await chooseAttempts(trial);
  if (attempts.length === 0) return { result: 'unproved', detail: 'No row that was read has a value to try.' };
  // No query loses rows to a value that it never sends.
  const lossOf = ({ value }: Attempt): Proof['result'] =>
    when.target && value.includes(',') ? 'unproved' : 'loses rows';
  const tallies: Tally[] = [];
  for (const attempt of attempts) {
    const shown = quoteString(attempt.value.slice(0, 60));
    let got: Sample;
    let tally: Tally;
    try {
      got = await read(attempt.filter);
      if (got.hasNextPage && (await compare(trial, attempt, got)).lost > 0)
        got = await read(attempt.filter, SEARCHED_PAGES);
      tally = await compare(trial, attempt, got);
    } catch (error) {
      const { code, status = 0, message } = requestFailure(error);
      const isRefused = code === 'FETCH' && status >= 400 && status < 500;
      return { result: isRefused ? lossOf(attempt) : 'unproved', detail: `For ${shown}: ${message.split('\n')[0]}` };
    }
    tallies.push(tally);
    const fault = tally.lost > 0 ? 'lost' : tally.changed > 0 ? 'changed' : undefined;
    if (!fault) continue;
    // Rows also come and go by themselves, which a second read without the filter shows.
    const isUnsteady = (await compare(trial, attempt, await read()))[fault] > 0;
    const rows = `For ${shown}, ${formatCount(tally[fault])} of ${counted(tally.matching, 'row')}`;
    if (fault === 'changed' && isUnsteady) continue;
    if (fault === 'changed') return { result: 'changes rows', detail: `${rows} came back with other values.` };
    if (isUnsteady) return { result: 'unproved', detail: 'The rows change from one read to the next.' };
    if (got.hasNextPage) return { result: 'unproved', detail: `${rows} were not in ${SEARCHED_PAGES} pages.` };
    return { result: lossOf(attempt), detail: `${rows} did not come back.` };
  }
  const tried = `Tried ${counted(attempts.length, 'value')}`;
  if (!when.target || tallies.some(({ leftOut }) => leftOut > 0)) return { result: 'passes', detail: `${tried}.` };
  return tallies.some(({ others }) => others > 0)
    ? { result: 'ignored', detail: `${tried}, and each gave all the rows.` }
    : { result: 'unproved', detail: 'The values that were read are too much alike to tell.' };
}

/** The failure of one request, after which a check goes on. Any other error is thrown again. */
export function requestFailure(error: unknown): SqlxError {
  if (error instanceof SqlxError && !/^(?:INTERRUPTED|REQUEST_LIMIT|INTERNAL)$/.test(error.code)) return error;
  throw error;
}

/** A value that a query would not send needs no proof. One with a comma is tried last, since it shows a list's syntax. */
async function chooseAttempts({ when, sample, database }: Trial): Promise<Attempt[]> {
  const type = typeAt(sample, when.column);
  if (type === undefined || type === 'absent') return [];
  const distinct = `SELECT DISTINCT ${columnSql(when)} AS v FROM (${tableSql(sample.table)}) AS stored`;
  const rows = await database.rows(`SELECT ${LITERAL_SQL} FROM (${distinct}) WHERE v IS NOT NULL ORDER BY v`);
  const literals = rows.map(literalOf).filter(({ text }) => when.operator !== '=' || isSendable(text, when));
  const attempts: Attempt[] = [];
  for (const literal of chooseValues(literals, when)) {
    // A time that a query writes as text is sent with the least margin, so that is the one to prove.
    const written = literal.times && when.operator !== '=' ? { ...literal, type: 'VARCHAR' } : literal;
    const filter = await spellFilter(when, [written], type, database);
    if (filter) attempts.push({ value: literal.text, filter });
  }
  const text = rows.find(([value]) => value?.includes(',') && isSendable(value.replaceAll(',', '.'), when))?.[0];
  if (text && when.operator === '=' && when.target && type.kind === 'scalar')
    attempts.push({ value: text, filter: { when, values: [{ kind: 'string', text, sql: quoteString(text) }] } });
  return attempts;
}

/** All of a column's values if they are few. Otherwise some from across their range, and each kind of spelling. */
function chooseValues(sorted: readonly Literal[], { operator }: When): readonly Literal[] {
  const spread = [0.5, 0, 1, 0.25, 0.75].flatMap((share) => sorted[Math.round(share * (sorted.length - 1))] ?? []);
  if (operator !== '=') return [...new Set(spread)];
  if (sorted.length <= MAX_VALUES) return sorted;
  // Servers split, fold or misread what is not a plain word, so the most varied spellings come first.
  const spellingOf = ({ text }: Literal): string => {
    const kinds = text
      .replace(/[a-z]/g, 'a')
      .replace(/[A-Z]/g, 'A')
      .replace(/\d/g, '0')
      .replace(/[^ -~]/g, 'é');
    return [...new Set(kinds)].sort().join('');
  };
  const spellings = [...new Map(sorted.map((each) => [spellingOf(each), each]))].sort(
    ([a], [b]) => b.length - a.length,
  );
  return [...new Set([...spread.slice(0, 3), ...spellings.map(([, each]) => each)])].slice(0, MAX_VALUES);
}

/** Looks for each row of the sample in `got`: by its id or the column that is looked up, and else by all of its values. */
async function compare({ when, sample, database }: Trial, { value, filter }: Attempt, got: Sample): Promise<Tally> {
  // The type of a nested value depends on which rows were read, so only its presence is compared.
  const isNested = (name: string): boolean =>
    [sample, got].some(({ columns }) =>
      columns.some((each) => each.name === name && each.type && each.type.kind !== 'scalar'),
    );
  const names = [...new Set([sample, got].flatMap(({ columns }) => columns.map(({ name }) => name)))];
  const select = ({ table }: Sample, marks: string): string => {
    const fields = names.map((name, index) => {
      const field = table.shape.columns.includes(name) ? `stored.${quoteName(name)}` : 'NULL';
      return `${field}${isNested(name) ? ' IS NULL' : ''} AS c${index}`;
    });
    return `SELECT ${marks}, ${fields} FROM (${tableSql(table)}) AS stored`;
  };
  const all = names.map((_, index) => `c${index}`);
  const isId = (name: string): boolean =>
    when.target ? identityOf(name) === 'primary' : name.toLowerCase() === when.column.join().toLowerCase();
  const id = all[sample.columns.findIndex(({ name }) => isId(name) && !isNested(name))];
  const test = (sql?: string): string => `${columnSql(when)} ${when.operator} ${sql}`;
  const marks = `false AS is_got, ${test(quoteString(value))} AS matches, NOT ${test(filter.values[0]?.sql)} AS is_other`;
  const counts = [
    'matches',
    'matches AND NOT is_back',
    'matches AND NOT is_same',
    'is_other',
    'NOT matches AND NOT is_back',
  ];
  const [row = []] = await database.rows(`
    SELECT ${counts.map((condition) => `(count(*) FILTER (${condition}))::VARCHAR`)}
    FROM (
      SELECT *, bool_or(is_got) OVER (PARTITION BY ${all}) AS is_same, bool_or(is_got) OVER (PARTITION BY ${id ?? all}) AS is_back
      FROM (${select(sample, marks)} UNION ALL ${select(got, 'true, NULL, NULL')})
    )`);
  const [matching = 0, lost = 0, changed = 0, others = 0, leftOut = 0] = row.map(Number);
  return { matching, lost, changed, others, leftOut };
}

function columnSql({ column }: When): string {
  return ['stored', ...column].map(quoteName).join('.');
}
