import type { RecordLocation } from '../../../../core/clauses/read-options.js';
import type { JsonPath } from '../../../../core/json/json-path.js';
import type { JsonArray, JsonObject, JsonValue } from '../../../../core/json/json-value.js';
import { isEnvelopeMember, pagingRole } from '../../../../core/vocabulary/envelope.js';
import { isIdentity, isTitle } from '../../../../core/vocabulary/identity.js';
import { type ListRole, listRole } from '../../../../core/vocabulary/lists.js';
import { wordsOf } from '../../../../core/vocabulary/spelling.js';
import { findNames, headerRow, keyedByData, parallelLength, wrappedKey } from './find-shape.js';

const RANKS: Readonly<Record<ListRole, number>> = { asked: 5, records: 3, list: 2.75, other: 2, minor: 0, side: 0 };
/** Candidates whose ranks are closer than this leave real doubt. */
const CLEAR_LEAD = 0.5;
/** A list this long is the point of a response that has no id, whatever else is there. */
const LONG_LIST = 20;
/** A list this long, with a larger count, is a page. */
const PAGE_LENGTH = 10;
const MAX_DEPTH = 12;
const EACH = { kind: 'each' } as const;

/** A place that may hold the records. */
interface Candidate extends RecordLocation {
  /** A `table` has a form that only a collection has. A `weak` one is as often a field, such as a list of tags. */
  readonly form: 'table' | 'list' | 'weak' | 'record';
  readonly length: number;
  readonly role: ListRole;
  readonly rank: number;
  /** Another reading of the same place. */
  readonly alternative?: RecordLocation;
}

export interface Finding {
  /** Absent when the response is an envelope with nothing in it. */
  readonly location?: RecordLocation;
  /** The other places that are about as likely. */
  readonly rivals: readonly RecordLocation[];
  /** Later responses should be read in the same way. An empty list, or a lone message, proves nothing. */
  readonly isSettled: boolean;
}

interface Search {
  readonly root: JsonValue;
  /** The last segment of the URL's path. */
  readonly resource: string;
}

/** Chooses where a response's records are, from its outline and its URL's path. */
export function findRecords(root: JsonValue, urlPath: string): Finding {
  const resource = /([^/]*?)(?:\.\w+)?\/*$/.exec(urlPath)?.[1] ?? '';
  const [best, ...rest] = candidatesAt(root, [], 'records', { root, resource });
  if (!best) return { location: isEmptyEnvelope(root) ? undefined : { path: [] }, rivals: [], isSettled: false };
  // A table of keyed records or parallel lists ranks just clear below a list, which is not enough if it is the longer.
  const isClose = ({ rank, length, shape }: Candidate): boolean =>
    best.rank - rank < CLEAR_LEAD ||
    (best.rank - rank === CLEAR_LEAD && !!shape && best.role === 'other' && length > best.length);
  const close = rest.filter((each) => isClose(each) && each.length > 0 && each.form !== 'record');
  const rivals = [...(best.alternative ? [best.alternative] : []), ...close];
  return { location: { path: best.path, shape: best.shape }, rivals, isSettled: best.length > 0 };
}

/** The likeliest first. `role` is that of the value's key. */
function candidatesAt(value: JsonValue, path: JsonPath, role: ListRole, search: Search): Candidate[] {
  if (role === 'side' || path.length > MAX_DEPTH) return [];
  if (value.kind === 'array') return listCandidates(value, path, role, search);
  const isNamed = RANKS[role] > RANKS.other && path.length > 0;
  if (value.kind !== 'object') return value.kind === 'null' && isNamed ? [candidate({ path }, 'weak', 0, role)] : [];

  const keyed = { kind: 'keyed', column: 'key' } as const;
  if (value.length === 0) return isNamed ? [candidate({ path, shape: keyed }, 'weak', 0, role)] : [];
  const certainty = keyedByData(value);
  if (certainty) {
    const holdsLists = [...value.members.values()].every(
      (member) => member.kind === 'array' && member.items.every(({ kind }) => kind === 'object'),
    );
    const location = { path: holdsLists ? [...path, EACH, EACH] : path, shape: keyed };
    return [candidate(location, certainty === 'sure' ? 'table' : 'weak', value.length, role)];
  }
  const rows = parallelLength(value);
  if (rows) return [candidate({ path, shape: { kind: 'parallel' } }, 'table', rows, role)];
  return objectCandidates(value, path, role, search);
}

function candidate(location: RecordLocation, form: Candidate['form'], length: number, role: ListRole): Candidate {
  const isSideTable = location.shape?.kind === 'keyed' || location.shape?.kind === 'parallel';
  const penalty = form === 'record' ? (role === 'other' ? 1.5 : 0.5) : form === 'weak' ? 1.25 : isSideTable ? 0.5 : 0;
  return { ...location, form, length, role, rank: RANKS[role] - penalty - (length === 0 ? 0.2 : 0) };
}

function listCandidates(list: JsonArray, path: JsonPath, role: ListRole, search: Search): Candidate[] {
  const items = list.items.filter(({ kind }) => kind !== 'null');
  const { length } = list;
  const [first] = items;
  if (first && items.every(({ kind }) => kind === 'array')) {
    const names = path.length > 0 ? findNames(search.root, path, list) : undefined;
    if (names) return [candidate({ path, shape: { kind: 'names', path: names } }, 'table', length, 'asked')];
    const header = headerRow(list);
    const headed = { path, shape: { kind: 'header' } } as const;
    if (header === 'sure') return [candidate(headed, 'table', length, role)];
    return [{ ...candidate({ path }, 'weak', length, role), alternative: header && headed }];
  }
  if (first && !items.some(({ kind }) => kind === 'object')) return [candidate({ path }, 'weak', length, role)];
  if (role === 'minor' && first?.kind === 'object' && ['rel', 'table'].some((key) => first.members.has(key))) return [];

  const nested = list.items.findIndex(({ kind }) => kind === 'array');
  // As in [{"page": 1}, [records]].
  if (length === 2 && nested === 1 && first?.kind === 'object' && pagingWeight(first, 0) > 0)
    return candidatesAt(list.items[1] as JsonValue, [...path, { kind: 'index', index: 1 }], role, search);
  if (length === 1 && first?.kind === 'object') {
    // One result in a list of results, unless it could as well be the one record of a page.
    const inner = candidatesAt(first, [...path, { kind: 'index', index: 0 }], role, search);
    const isPage = path.length === 0 && pagingWeight(first, inner[0]?.length ?? 0) > 1 && inner[0]?.form === 'list';
    if (isPage || inner[0]?.shape?.kind === 'names') return inner;
  }
  const key = wrappedKey(list);
  if (key === undefined) return [candidate({ path }, 'list', length, role)];
  const isUsual = /^(?:node|resource|_source)$/.test(key);
  return [candidate({ path: [...path, EACH, { kind: 'key', key }] }, isUsual ? 'table' : 'list', length, role)];
}

/** An object is an envelope around the candidates in it, or else is itself one record. */
function objectCandidates(object: JsonObject, path: JsonPath, role: ListRole, search: Search): Candidate[] {
  const members = [...object.members];
  const sizes = members.flatMap(([key, value]) =>
    pagingRole(key, value) === 'size' && 'text' in value ? value.text : [],
  );
  const countsNone = statedCount(object, true) === 0;
  const inner = members
    .flatMap(([key, value]) => {
      const keyRole = listRole(key, search.resource);
      const found = candidatesAt(value, [...path, { kind: 'key', key }], keyRole, search);
      const isAside = RANKS[keyRole] <= RANKS.other && isEnvelopeMember(key, value);
      return found.filter(({ form }) => !isAside || form === 'list' || form === 'table');
    })
    .map((each) => {
      const isCounted = each.length > 0 ? each.form !== 'record' && sizes.includes(String(each.length)) : countsNone;
      return { ...each, rank: each.rank + (isCounted ? CLEAR_LEAD : 0) };
    })
    .sort((one, other) => other.rank - one.rank || other.length - one.length);
  if (isRecord(object, path.length, inner)) return [candidate({ path }, 'record', 1, role)];
  const bonus = RANKS[role] > RANKS.other && path.length > 0 ? CLEAR_LEAD : role === 'minor' ? -RANKS.other : 0;
  return inner.map((each) => ({ ...each, rank: each.rank + bonus }));
}

function isRecord(object: JsonObject, depth: number, candidates: readonly Candidate[]): boolean {
  const [best] = candidates;
  const keyOf = ({ path }: Candidate) => (path[depth]?.kind === 'key' ? path[depth].key : undefined);
  const lists = candidates.filter(({ form, length }) => form === 'list' || form === 'table' || length === 0);
  const places = new Set(best?.form === 'record' ? [keyOf(best)] : [best, ...lists].map((each) => each && keyOf(each)));
  // A JSON-RPC response has the id of its request.
  const fields = [...object.members].filter(
    ([key, value]) =>
      !places.has(key) && !isEnvelopeMember(key, value) && !(key === 'id' && object.members.has('jsonrpc')),
  );
  if (fields.length === 0) return false;
  if (!best || best.form === 'record') return true;

  const paging = pagingWeight(object, best.length);
  const leaf = best.path.findLast((step) => step.kind === 'key')?.key ?? '';
  const isNested = best.path.length > depth + 1;
  // A GraphQL connection, under the few fields that were asked of its owner.
  if (isNested && /^(?:nodes?|edges)$/.test(leaf)) return fields.length > 3;
  if (best.role === 'asked' && best.form !== 'weak' && best.shape?.kind !== 'names') return false;
  if (fields.some(([key, value]) => isIdentity(key, value))) {
    const isCollection = best.form === 'table' && best.shape?.kind !== 'keyed' && best.shape?.kind !== 'parallel';
    // As in {"list_id": 1, "members": […], "total_items": 90}, where the id is the owner's.
    const isOwned = fields.length === 1 && wordsOf(fields[0]?.[0] ?? '').length > 1 && best.role !== 'list';
    const count = statedCount(object);
    const isCounted = isOwned
      ? count >= best.length || best.length >= LONG_LIST
      : count > best.length && best.length >= PAGE_LENGTH;
    const isPage = (hasMoreSign(object) || (isCounted && best.form === 'list' && !isNested)) && fields.length <= 4;
    return !(
      isPage ||
      (best.shape?.kind === 'names' && !isNested) ||
      (isCollection && fields.length <= 4) ||
      (best.role === 'records' && !isNested && fields.length === 1)
    );
  }
  if (paging > 1 || (paging > 0 && fields.length < 3)) return false;
  const hasTitle = fields.some(([key, value]) => isTitle(key, value));
  if (best.form === 'weak') return hasTitle || best.role !== 'records';
  if (best.role === 'records' || best.length >= LONG_LIST || best.shape?.kind === 'names') return false;
  return hasTitle || (best.form === 'list' && fields.length > 2);
}

/** The members that describe the response, with those of the objects among them, such as `meta`. */
function describingMembers({ members }: JsonObject): [string, JsonValue][] {
  return [...members].flatMap((member) =>
    member[1].kind === 'object' && /^(?:meta|metadata|links|info|page)$/.test(wordsOf(member[0]).join(''))
      ? [member, ...member[1].members]
      : [member],
  );
}

function hasMoreSign(object: JsonObject): boolean {
  return describingMembers(object).some(([key, value]) => pagingRole(key, value) === 'more');
}

/** The largest count that an object states, or -1. A bare `total` may be money. */
function statedCount(object: JsonObject, mayBeMoney = false): number {
  const counts = describingMembers(object).filter(
    ([key, value]) =>
      pagingRole(key, value) === 'size' &&
      (/^(?:total_?)?(?:count|items|results|records|entries)$/i.test(key) || (mayBeMoney && key === 'total')),
  );
  return Math.max(-1, ...counts.map(([, value]) => ('text' in value ? Number(value.text) : -1)));
}

/** How much says that an object is a page of `length` records. One number alone may be a record's own. */
function pagingWeight(object: JsonObject, length: number): number {
  const sizes = describingMembers(object).filter(([key, value]) => pagingRole(key, value) === 'size');
  const isCounted = sizes.some(([, value]) => 'text' in value && value.text === String(length));
  return sizes.length + (isCounted ? 1 : 0) + (hasMoreSign(object) ? 2 : 0);
}

/** Some APIs leave out the key of an empty list. A lone `count` may be the very answer that was asked for. */
function isEmptyEnvelope(root: JsonValue): boolean {
  if (root.kind !== 'object') return false;
  const members = describingMembers(root);
  const saysNone = ([key, value]: [string, JsonValue]): boolean =>
    pagingRole(key, value) === 'size' &&
    'text' in value &&
    value.text === '0' &&
    (root.length > 1 || wordsOf(key).length > 1);
  return root.length === 0 || members.some(saysNone) || members.some(([key]) => wordsOf(key).includes('next'));
}
