// The values of a table's KEYS that a statement can need. Too many is safe, and too few is not.
import { remembered } from '../../../core/remembered.js';
import type { DeclaredColumn } from '../../../transpile/plan.js';
import { type Bound, type Choice, fixes, type Restriction } from './conditions.js';
import type { Need } from './needs.js';
import type { ValueQueries } from './value-query.js';

/** It has a place for every key. */
type KeyRow = readonly (string | null)[];

/** Distinct combinations of values, as text, for those keys whose indexes are in `known`. */
export interface KeySet {
  readonly known: readonly number[];
  readonly rows: readonly KeyRow[];
}

/** Nothing is known, so any values will do. */
export const ANY_KEYS: KeySet = { known: [], rows: [[]] };

export async function keysNeeded(
  needs: readonly Need[],
  keys: readonly DeclaredColumn[],
  queries: ValueQueries,
): Promise<KeySet> {
  const ofChoice = async (choice: Choice): Promise<KeySet> =>
    either(await Promise.all(choice.map((each) => keysWithin(each, keys, queries))));
  const ofNeed = async ({ choices }: Need): Promise<KeySet> =>
    (await Promise.all(choices.map(ofChoice))).reduce(both, ANY_KEYS);
  return needs.length === 0 ? ANY_KEYS : either(await Promise.all(needs.map(ofNeed)));
}

/** SQL for the text of a key's value. It is NULL for a value that is not of the key's type, and so equals no key. */
export function keyText(value: string, { type }: DeclaredColumn): string {
  const text = `TRY_CAST(${value} AS ${type})::VARCHAR`;
  // The number 7.0 equals the text 7, which is what an API expects.
  const whole = `CASE WHEN regexp_matches(typeof(${value}), '^(DOUBLE|FLOAT|DECIMAL)') THEN regexp_replace(${text}, '\\.0+$', '') ELSE ${text} END`;
  return /^(?:VARCHAR|TEXT)$/i.test(type) ? whole : text;
}

async function keysWithin(
  restriction: Restriction,
  keys: readonly DeclaredColumn[],
  queries: ValueQueries,
): Promise<KeySet> {
  // Every number but 0 is true.
  const keyOf = (bound: Bound): number =>
    keys.findIndex(({ name, type }) => fixes(bound, [name]) && (bound.cast !== 'BOOLEAN' || /BOOL/i.test(type)));
  const bounds = await queries.usable(restriction, (bound) => keyOf(bound) >= 0);
  if (bounds.length === 0) return ANY_KEYS;
  const select = (values: readonly string[], clauses: string): string => {
    const texts = keys.map((key, index) =>
      values.filter((_, at) => keyOf(bounds[at] as Bound) === index).map((value) => keyText(value, key)),
    );
    const equal = texts.flatMap((all) => all.map((text) => ` AND ${text} = ${all[0]}`));
    const columns = texts.map(([first = 'NULL::VARCHAR'], index) => `${first} AS k${index}`);
    const order = keys.map(({ type }, index) => `k${index}::${type}`);
    return `FROM (SELECT DISTINCT ${columns.join(', ')} ${clauses}${equal.join('')}) ORDER BY ${order.join(', ')}`;
  };
  const rows = await queries.rows(bounds, restriction, select);
  return rows ? { known: [...new Set(bounds.map(keyOf))], rows } : ANY_KEYS;
}

/** The keys that are in any of the sets. */
export function either(sets: readonly KeySet[]): KeySet {
  if (sets[0] && sets.length === 1) return sets[0];
  const known = (sets[0]?.known ?? []).filter((index) => sets.every((set) => set.known.includes(index)));
  if (known.length === 0) return ANY_KEYS;
  const rows = new Map(sets.flatMap((set) => set.rows).map((row) => [identify(row, known), row]));
  return { known, rows: [...rows.values()] };
}

/** The keys that are in both sets, in the order of the first. */
export function both(one: KeySet, other: KeySet): KeySet {
  if (one === ANY_KEYS) return other;
  const shared = one.known.filter((index) => other.known.includes(index));
  const matches = new Map<string, KeyRow[]>();
  for (const row of other.rows) remembered(matches, identify(row, shared), () => []).push(row);
  const merged = (row: KeyRow, match: KeyRow): KeyRow =>
    match.length === 0 ? row : match.map((value, index) => (one.known.includes(index) ? (row[index] ?? null) : value));
  const rows = one.rows.flatMap((row) => (matches.get(identify(row, shared)) ?? []).map((match) => merged(row, match)));
  return { known: [...new Set([...one.known, ...other.known])], rows };
}

function identify(row: KeyRow, indexes: readonly number[]): string {
  return JSON.stringify(indexes.map((index) => row[index]));
}
