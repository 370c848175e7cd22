// Which WHEN clauses a statement lets be sent, and with which values. When in doubt, none is.

import type { Database } from '../../duckdb/database.js';
import type { When } from '../../transpile/plan.js';
import { type Bound, type Choice, isOn, type Restriction } from './analysis/conditions.js';
import type { Need } from './analysis/needs.js';
import type { ValueQueries } from './analysis/value-query.js';
import type { FoundType } from './known-columns.js';
import { type Filter, LITERAL_SQL, type Literal, literalOf, spellFilter } from './spelling.js';

/** A WHEN, with every value that a row which matters can have, or be bounded by. */
export interface Candidate {
  readonly when: When;
  readonly literals: readonly Literal[];
}

/** A longer list would take more requests than most whole tables. */
const SHORT_LIST = 20;

export async function findCandidates(
  needs: readonly Need[],
  filters: readonly When[],
  queries: ValueQueries,
): Promise<Candidate[]> {
  const found = filters.map(async (when): Promise<Candidate[]> => {
    const ofChoice = async (choice: Choice): Promise<Literals> =>
      anyOf(await Promise.all(choice.map((each) => literalsWithin(each, when, queries))));
    const ofNeed = async ({ choices }: Need): Promise<Literals> =>
      narrowest(await Promise.all(choices.map(ofChoice)), when);
    const literals = needs.length === 0 ? undefined : anyOf(await Promise.all(needs.map(ofNeed)));
    return literals ? [{ when, literals }] : [];
  });
  return (await Promise.all(found)).flat();
}

type Literals = readonly Literal[] | undefined;

async function literalsWithin(restriction: Restriction, when: When, queries: ValueQueries): Promise<Literals> {
  const serves = (bound: Bound): boolean =>
    isOn(bound, when.column) && (bound.operator === '=' || bound.operator[0] === when.operator[0]);
  const select = ([value]: readonly string[], clauses: string): string =>
    `SELECT ${LITERAL_SQL} FROM (SELECT DISTINCT ${value} AS v ${clauses}) WHERE v IS NOT NULL ORDER BY v LIMIT ${SHORT_LIST + 1}`;
  const bounds = await queries.usable(restriction, serves);
  const found = await Promise.all(bounds.map((bound) => queries.rows([bound], restriction, select)));
  return narrowest(
    found.map((rows) => (rows && rows.length <= SHORT_LIST ? rows.map(literalOf) : undefined)),
    when,
  );
}

/** The fewest values, or the tightest bound. */
function narrowest(options: readonly Literals[], { operator }: When): Literals {
  const sign = operator[0] === '>' ? -1 : 1;
  const width = (literals: readonly Literal[]): number =>
    operator === '='
      ? literals.length
      : Math.max(...literals.map(({ times, text }) => sign * (times?.[0] ?? Number(text))));
  return options.filter((option) => option !== undefined).sort((a, b) => width(a) - width(b) || 0)[0];
}

function anyOf(options: readonly Literals[]): Literals {
  return options.includes(undefined) ? undefined : options.flatMap((option) => option ?? []);
}

/** The filters to send. At most one has several values, each of which is a request, and only if `mayFanOut`. */
export async function chooseFilters(
  candidates: readonly Candidate[],
  typeOf: (column: readonly string[]) => FoundType,
  mayFanOut: boolean,
  database: Database,
): Promise<Filter[]> {
  const spelt = await Promise.all(
    candidates.map(({ when, literals }) => spellFilter(when, literals, typeOf(when.column), database)),
  );
  const usable = spelt
    .filter((filter) => filter !== undefined)
    .filter(({ when, values }) => values.length <= SHORT_LIST && (mayFanOut || (values.length === 1 && when.target)))
    .sort(
      (a, b) => a.values.length - b.values.length || Number(b.when.operator === '=') - Number(a.when.operator === '='),
    );
  const lookup = usable.find(({ when }) => !when.target);
  if (lookup) return [lookup];
  const place = ({ when }: Filter): string => JSON.stringify(when.target);
  const chosen: Filter[] = [];
  for (const filter of usable) {
    const clashes = (other: Filter): boolean =>
      place(other) === place(filter) ||
      other.when.url !== filter.when.url ||
      (other.values.length > 1 && filter.values.length > 1) ||
      (other.when.operator === '=' && other.when.column.join() === filter.when.column.join());
    if (!chosen.some(clashes)) chosen.push(filter);
  }
  return chosen;
}
