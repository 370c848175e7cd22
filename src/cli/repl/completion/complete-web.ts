import { FORMATS } from '../../../core/clauses/read-options.js';
import { CLAUSES, clauseTitle, isClauseName } from '../../../transpile/clauses/clause-parser.js';
import { INCREMENTAL_OPTIONS } from '../../../transpile/clauses/incremental-clause.js';
import { PAGINATE_OPTIONS } from '../../../transpile/clauses/paginate-clause.js';
import { FORMAT_OPTIONS, PATH_OPTIONS } from '../../../transpile/clauses/read-clauses.js';
import { SEND_OPTIONS } from '../../../transpile/clauses/table-clauses.js';
import { METHODS, REPEATABLE } from '../../../transpile/clauses/web-clauses.js';
import type { TokenList } from '../../../transpile/syntax/token-list.js';

const CHOICES: Readonly<Record<string, readonly string[]>> = {
  METHOD: METHODS,
  FORMAT: FORMATS,
  PAGINATE: Object.keys(PAGINATE_OPTIONS),
  JSON_PATH: ['AUTO'],
  CACHE: ['AUTO', 'FOREVER', 'OFF'],
  ON: ['STATUS'],
  FOR: ['EACH'],
  COOKIES: ['FROM'],
};
const OPTIONS: Readonly<Record<string, object>> = {
  FORMAT: FORMAT_OPTIONS,
  JSON_PATH: PATH_OPTIONS,
  INCREMENTAL: INCREMENTAL_OPTIONS,
  SEND: SEND_OPTIONS,
};
const HEADERS = ['Accept', 'Authorization', 'Content-Type', 'Cookie', 'User-Agent', 'X-Api-Key'];

/** Whether the token at `open` is the parenthesis before a Web CTE's clauses. */
export function opensWebBody(list: TokenList, open: number): boolean {
  if (list.key(open) !== '(' || !/^(?:AS|MATERIALIZED)$/.test(list.key(open - 1))) return false;
  return list.key(open + 1) === 'URL' || list.key(open - 3) === 'WEB';
}

/** What may follow the last token inside a Web CTE; undefined outside one, and where it takes plain SQL. */
export function webCandidates(list: TokenList): string[] | undefined {
  const last = list.length - 1;
  const open = list.key(last) === '(' ? last : list.around(last).from - 1;
  if (opensWebBody(list, open)) return open === last ? ['URL '] : inBody(list, open);
  if (open < 0 || !opensWebBody(list, list.around(open).from - 1) || !/^[(,]$/.test(list.key(last))) return undefined;
  const [clause, choice] = [list.key(open - 2), list.key(open - 1)];
  const paging = Object.entries(PAGINATE_OPTIONS).find(([kind]) => kind.toUpperCase() === choice)?.[1] ?? {};
  const options = clause === 'PAGINATE' ? paging : (OPTIONS[clause] ?? OPTIONS[choice]);
  const names = choice === 'HEADERS' ? HEADERS : options && Object.keys(options);
  if (names) return names.map((name) => `${name} = `);
  return isClauseName(choice) ? [] : undefined;
}

function inBody(list: TokenList, open: number): string[] | undefined {
  const last = list.length - 1;
  const key = list.key(last);
  if (Object.hasOwn(CHOICES, key)) return CHOICES[key]?.map((choice) => `${choice.toUpperCase()} `);
  if (list.key(last - 1) === 'EACH') return ['IN ('];
  if (key === 'FROM') return undefined;
  if (isClauseName(key) || key === 'EACH') return [];
  if (key !== ',' && !list.endsOperand(last)) return undefined;
  const isUsed = (name: string): boolean => list.find(list.inside(open), (other) => other === name) < list.length;
  return Object.entries(CLAUSES)
    .filter(([name]) => REPEATABLE.has(name) || !isUsed(name))
    .map(([name, [shape]]) => `${clauseTitle(name)} ${/^(?:pairs|columns|keys)$/.test(shape) ? '(' : ''}`);
}
