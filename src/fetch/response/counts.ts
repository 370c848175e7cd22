import { keyStep } from '../../core/json/json-path.js';
import type { JsonValue } from '../../core/json/json-value.js';
import { countsPages, describesThing } from '../../core/vocabulary/envelope.js';
import { identityKey } from '../../core/vocabulary/identity.js';
import { isSideList } from '../../core/vocabulary/lists.js';
import { PAGE_SIZES } from '../../core/vocabulary/paging-parameters.js';
import { MATCH_COUNT, MONEY, VAGUE_COUNT } from '../../core/vocabulary/paging-words.js';
import type { Role } from '../../core/vocabulary/roles.js';
import { normalize } from '../../core/vocabulary/spelling.js';
import { describeOrigin, type Field, keysOf, membersOf, textOf } from './fields.js';

/** A number that a response states. */
export interface Stated {
  readonly value: number;
  /** Where, for a message. */
  readonly place: string;
  /** Its name leaves no doubt, as `count` does, which may be of this page or of all. */
  readonly isCertain: boolean;
  readonly inHeader?: boolean;
  /** Its name says that it is not exact, or it may be no total at all. */
  readonly isEstimate?: boolean;
}

export interface Counts {
  readonly total?: Stated;
  readonly totalPages?: Stated;
  /** Where this page is, and under which name the response says so. */
  readonly page?: { readonly value: number; readonly key: string };
  readonly offset?: { readonly value: number; readonly key: string };
  /** How many records a full page has. */
  readonly size?: number;
  readonly sizeKey?: string;
}

interface Counted {
  readonly length: number;
  record(index: number): JsonValue | undefined;
  /** What the request gave under that name. */
  parameter(key: string): string | undefined;
}

type Count = Field & { readonly number: number };

const SUMMED_RECORDS = 50;

export function readCounts(fields: readonly Field[], list: Counted): Counts {
  const numbers = (wanted: Role): Count[] =>
    fields.flatMap((field) => {
      const number = field.role === wanted && isAboutList(field) ? numberIn(field.value) : undefined;
      return number === undefined ? [] : [{ number, ...field }];
    });
  const stated = (field: Count | undefined, isCertain: boolean): Stated | undefined =>
    field && {
      value: field.number,
      place: `${field.origin.kind === 'body' ? 'the field ' : ''}${describeOrigin(field.origin)}`,
      isCertain,
      inHeader: field.origin.kind === 'header',
      isEstimate: /estimat|approx/.test(field.name) || mayBeSize(field),
    };
  const position = (role: Role): Counts['page'] => {
    const [field] = numbers(role)
      .filter(({ name, parent }) => !/^(?:number|from|start)$/.test(name) || (parent && countsPages(parent)))
      .sort((one, other) => depthOf(one) - depthOf(other));
    return field && { value: field.number, key: field.key };
  };
  const largest = (all: Count[]): Count | undefined => all.sort((a, b) => b.number - a.number)[0];

  const isEcho = ({ key, number }: Count): boolean => list.parameter(key) === String(number);
  const totals = numbers('total').filter((each) => !isEcho(each) && !isSum(each, list) && !countsOtherList(each, list));
  const named = totals.filter(({ name }) => /total|.found|matched|^nbhits/.test(name));
  // One that is below the number of records counts those that were filtered out.
  const filtered = numbers('filteredTotal').find(({ number }) => number >= list.length);
  const whole = largest(named) ?? largest(totals);
  const total = filtered ?? (whole && matchesBeside(whole, list.length)) ?? whole;
  const isExact = total !== undefined && !/estimated/.test(total.name) && total.value.kind !== 'object';
  const page = position('page');
  // `page_count` is sometimes the count of this page's records.
  const pages = numbers('totalPages').find(
    ({ name, number }) => name !== 'pagecount' || number !== list.length || page,
  );
  return {
    total: stated(total, isExact && (named.length > 0 || total.role === 'filteredTotal')),
    totalPages: stated(pages, /total|^n/.test(pages?.name ?? '')),
    page,
    offset: position('offset'),
    size: numbers('size').find(({ name }) => name !== 'size')?.number,
    sizeKey: numbers('size')[0]?.key,
  };
}

/** Beside the total of the whole collection, a response may count the records that pass the request's filters. */
function matchesBeside(total: Count, length: number): Count | undefined {
  const { parent, origin } = total;
  for (const [key, value] of membersOf(parent)) {
    const number = numberIn(value) ?? -1;
    // One that only equals a full page may be that page's own.
    const isOfAll = number > length || (number === length && !PAGE_SIZES.includes(number));
    if (origin.kind === 'body' && MATCH_COUNT.test(normalize(key)) && isOfAll && number < total.number)
      return { ...total, number, origin: { kind: 'body', path: [...origin.path.slice(0, -1), keyStep(key)] } };
  }
  return undefined;
}

/** A round `count` among the echoes of a request may be the size of a page. */
function mayBeSize(field: Count): boolean {
  const isAmongEchoes = depthOf(field) > 1 && keysOf(field.parent).some((key) => /^(?:query|q|start)$/.test(key));
  return field.name === 'count' && isAmongEchoes && PAGE_SIZES.includes(field.number);
}

function depthOf({ origin }: Field): number {
  return origin.kind === 'body' ? origin.path.length : 0;
}

/** A record's own `total` or `pages` is not about a list that it holds, unless it stands among paging fields. */
function isAboutList({ name, isNear, parent, origin }: Field): boolean {
  if (origin.kind === 'header') return isNear || /total/.test(name);
  if (parent && (identityKey(parent) || parent.members.has('title')))
    return countsPages(parent) || (/total./.test(name) && !VAGUE_COUNT.test(name));
  return isNear || (!VAGUE_COUNT.test(name) && /total|page/.test(name));
}

/** A search engine gives `{"value": 10000, "relation": "gte"}`. */
function numberIn(value: JsonValue): number | undefined {
  const isBound = value.kind === 'object' && value.members.has('relation');
  const text = textOf(isBound ? value.members.get('value') : value);
  return /^\s*\d{1,15}\s*$/.test(text ?? '') ? Number(text) : undefined;
}

function countsOtherList({ parent, number: total }: Count, { length }: Counted): boolean {
  const isOther = ([key, member]: [string, JsonValue]): boolean =>
    member.kind === 'array' && !member.holdsRecords && member.length === total && !isSideList(key);
  return total !== length && membersOf(parent).some(isOther);
}

/** A bare `total` or `count` may be a sum, beside a currency or of some field of the records. So may a name that they have too. */
function isSum({ key: own, name, parent, number: total }: Count, { length, record }: Counted): boolean {
  if (!parent || total <= length || countsPages(parent)) return false;
  const first = record(0);
  if (!/^(?:total|count|hits|totalsize)$/.test(name) && !keysOf(first).includes(own)) return false;
  const priced = name === 'total' ? [parent, ...(describesThing(parent) ? [first] : [])] : [];
  if (priced.flatMap(keysOf).some((key) => MONEY.test(key))) return true;
  // The ids 1 to 10 come to 55 by chance.
  const mayBeSummed = (key: string): boolean =>
    MONEY.test(key) ||
    /total|count|cost|value|votes|qty|quantity|size|bytes|duration|seconds|minutes|hours|points/i.test(key) ||
    (!identityKey(first) && !/id$/i.test(key));
  const sums = new Map<string, number>();
  for (let index = 0; index < (length <= SUMMED_RECORDS ? length : 0); index++) {
    const members = membersOf(record(index));
    const quantity = Number(textOf(members.find(([key]) => /^(?:qty|quantity)$/i.test(key))?.[1]) ?? 1);
    for (const [key, value] of members.filter(([key]) => mayBeSummed(key))) {
      sums.set(key, (sums.get(key) ?? 0) + Number(textOf(value)));
      sums.set(`${key}*`, (sums.get(`${key}*`) ?? 0) + Number(textOf(value)) * quantity);
    }
  }
  return [...sums.values()].some((sum) => Math.abs(sum - total) < 0.005);
}
