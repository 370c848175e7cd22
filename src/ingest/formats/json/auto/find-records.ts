import type { RecordLocation } from '../../../../core/clauses/read-options.js';
import { type JsonPath, keyStep } from '../../../../core/json/json-path.js';
import type { JsonArray, JsonObject, JsonValue } from '../../../../core/json/json-value.js';
import { isEnvelopeMember } from '../../../../core/vocabulary/envelope.js';
import { hasName } from '../../../../core/vocabulary/identity.js';
import { isRecordKey, type ListRole, listRole, namesListType } from '../../../../core/vocabulary/lists.js';
import { isVerdictName } from '../../../../core/vocabulary/roles.js';
import { normalize, stem, wordsOf } from '../../../../core/vocabulary/spelling.js';
import { findNames, headerRow, holdsObjects, keyedByData, parallelLength, wrappedKey } from './find-shape.js';
import {
  type Address,
  type Candidate,
  isNamedThing,
  isThing,
  LONG_LIST,
  leafOf,
  withoutExtension,
} from './one-thing.js';
import { pageSigns, pagingWeight } from './page-signs.js';

const RANKS: Readonly<Record<ListRole, number>> = {
  asked: 5,
  records: 3,
  list: 2.75,
  mentioned: 2.5,
  other: 2,
  minor: 0,
  side: 0,
};
/** Candidates whose ranks are closer than this leave real doubt. */
const CLEAR_LEAD = 0.5;
/** Nor is there doubt if one is long, and this many times as long as the other. */
const FAR_LONGER = 5;
const MAX_DEPTH = 12;
const BARE_COUNT = /^(?:count|total|size)$/;
const EACH = { kind: 'each' } as const;

export interface Finding {
  /** Absent when the response is an envelope with nothing in it. */
  readonly location?: RecordLocation;
  /** The other places that are about as likely. */
  readonly rivals: readonly RecordLocation[];
  /** Later responses should be read in the same way. An empty list, or a lone message, proves nothing. */
  readonly isSettled: boolean;
  /** The location holds one thing, such as an order, and no collection. */
  readonly isThing?: boolean;
}

interface Search extends Address {
  readonly root: JsonValue;
  /** The stems of all the words in the URL's path. */
  readonly stems: readonly string[];
}

/** Chooses where a response's records are, from its outline and its URL's path. */
export function findRecords(root: JsonValue, urlPath: string): Finding {
  const address = withoutExtension(urlPath.replace(/\/+$/, '')).replace(/\/(?:get|list|all|search)$/, '');
  const [resource = '', parent = ''] = address.split('/').reverse();
  const search = { root, resource, parent, stems: wordsOf(urlPath).map(stem) };
  const [best, ...rest] = candidatesAt(root, [], 'records', search);
  if (root.kind === 'object' && (!best || (best.form === 'record' && best.path.length === 0))) {
    // An object with neither records nor fields of its own is an error, a count or an empty page, and is judged unwrapped.
    const [path, inner] = unwrapped(root, []);
    if (candidatesAt(inner, path, 'other', search).length === 0)
      return { location: isEmptyEnvelope(inner) ? undefined : { path }, rivals: [], isSettled: false };
  }
  if (!best || lacksItsList(root, best))
    return { location: best ? undefined : { path: [] }, rivals: [], isSettled: false };
  // A table of keyed records or parallel lists ranks just clear below a list, which is not enough if it is the longer.
  const isClose = ({ rank, length, shape }: Candidate): boolean =>
    (best.rank - rank < CLEAR_LEAD && best.length < Math.max(LONG_LIST, FAR_LONGER * length)) ||
    (best.rank - rank === CLEAR_LEAD && !!shape && best.role === 'other' && length > best.length);
  // An empty list is a rival only if its name is the better one, as when a response has just its side loads.
  const isRival = (each: Candidate): boolean =>
    each.length > 0
      ? isClose(each)
      : each.form === 'list' && RANKS[each.role] > RANKS[best.role] && RANKS[best.role] <= RANKS.other;
  const close = rest.filter((each) => each.form !== 'record' && best.form !== 'record' && isRival(each));
  return {
    location: { path: best.path, shape: best.shape },
    rivals: [...(best.alternative ? [best.alternative] : []), ...close],
    isSettled: best.length > 0 && close.every(({ length }) => length > 0),
    isThing: best.form === 'record',
  };
}

/** Follows an object's only member inwards for as long as that is an object too. A status beside it does not count. */
function unwrapped(object: JsonObject, path: JsonPath): [path: JsonPath, inner: JsonObject] {
  const [content, other] = [...object.members].filter(([key, { kind }]) => kind !== 'null' && !isVerdictName(key));
  return content?.[1].kind === 'object' && !other
    ? unwrapped(content[1], [...path, keyStep(content[0])])
    : [path, object];
}

/** The likeliest first. `role` is that of the value's key. */
function candidatesAt(value: JsonValue, path: JsonPath, role: ListRole, search: Search): Candidate[] {
  if (role === 'side' || path.length > MAX_DEPTH) return [];
  if (value.kind === 'array') return listCandidates(value, path, role, search);
  const keyed = { kind: 'keyed', column: 'key' } as const;
  // A null or `{}` stands for no records if it has their name, or is all that there is.
  const isNamed = RANKS[role] >= RANKS.list && path.length > 0;
  const isSole = path.length === 1 && 'length' in search.root && search.root.length === 1;
  const isNullList = value.kind === 'null' && (isNamed || (isSole && /[^su]s$/.test(leafOf({ path }))));
  if (value.kind !== 'object') return isNullList ? [candidate({ path }, 'weak', 0, role)] : [];
  if (value.length === 0) return isNamed || isSole ? [candidate({ path, shape: keyed }, 'weak', 0, role)] : [];
  const certainty = keyedByData(value);
  if (certainty) {
    const holdsLists = [...value.members.values()].every(holdsObjects);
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
  const describesOthers =
    first?.kind === 'object' && ['rel', 'relation', 'table'].some((key) => first.members.has(key));
  if (role === 'minor' && describesOthers) return [];

  const nested = list.items.findIndex(({ kind }) => kind === 'array');
  // As in [{"page": 1}, [records]].
  if (length === 2 && nested === 1 && first?.kind === 'object' && pagingWeight(pageSigns(first), 0) > 0)
    return candidatesAt(list.items[1] as JsonValue, [...path, { kind: 'index', index: 1 }], role, search);
  if (length === 1 && first?.kind === 'object') {
    // One result in a list of results, unless it could as well be the one record of a page.
    const inner = candidatesAt(first, [...path, { kind: 'index', index: 0 }], role, search);
    const isPage =
      path.length === 0 && pagingWeight(pageSigns(first), inner[0]?.length ?? 0) > 1 && inner[0]?.form === 'list';
    if (isPage || inner[0]?.shape?.kind === 'names') return inner;
  }
  const key = wrappedKey(list);
  if (key === undefined) return [candidate({ path }, 'list', length, role)];
  return [candidate({ path: [...path, EACH, keyStep(key)] }, isRecordKey(key) ? 'table' : 'list', length, role)];
}

/** An object is an envelope around the candidates in it, or else is itself one record. */
function objectCandidates(object: JsonObject, path: JsonPath, role: ListRole, search: Search): Candidate[] {
  const found = [...object.members].flatMap(([key, value]) => {
    // Even `meta` holds the records if there is nothing beside it.
    const isSole = object.length === 1 && value.kind === 'object' && normalize(key).startsWith('meta');
    const keyRole = isSole ? 'other' : listRole(key, search.resource);
    const isAside = RANKS[keyRole] <= RANKS.other && isEnvelopeMember(key, value) && !isSole && !isNamedThing(value);
    return candidatesAt(value, [...path, keyStep(key)], keyRole, search).filter(
      ({ form }) => !isAside || form === 'list' || form === 'table',
    );
  });
  const inner = found
    .map((each) => {
      const isCounted =
        each.form !== 'record' && pageSigns(object, leafOf(each)).counts.some(({ value }) => value === each.length);
      return { ...each, rank: each.rank + (isCounted ? CLEAR_LEAD : 0), tier: tierOf(each, isCounted, search) };
    })
    .sort((one, other) => other.tier - one.tier || other.rank - one.rank || other.length - one.length);
  if (isThing(object, path, inner, search)) return [candidate({ path }, 'record', 1, role)];
  const bonus = RANKS[role] >= RANKS.list && path.length > 0 ? CLEAR_LEAD : role === 'minor' ? -RANKS.other : 0;
  return inner.map((each) => ({ ...each, rank: each.rank + bonus }));
}

/**
 * Ranks compare only within a tier, so that nothing empty beats a list of records. An empty list does beat what is beside
 * it by the way, such as tags or the user who asked, if its name or a count of zero says that it is the point.
 */
function tierOf(each: Candidate, isCounted: boolean, { stems }: Search): number {
  const { form, length, role } = each;
  const isMentioned = stems.includes(stem(wordsOf(leafOf(each)).at(-1) ?? ''));
  if (length > 0 && form !== 'weak' && form !== 'record') return role === 'minor' ? 1 : 3;
  if (length > 0) return role === 'minor' ? 0 : RANKS[role] > RANKS.other ? 3 : isMentioned ? 2 : 1;
  if (form !== 'list' || role === 'minor') return 0;
  return isCounted ? 3 : RANKS[role] > RANKS.other ? 2 : isMentioned ? 1.5 : 0;
}

/** Some APIs leave out the key of an empty list. A lone `count` may be the very answer that was asked for. */
function isEmptyEnvelope(object: JsonObject): boolean {
  const { counts, hasPlace } = pageSigns(object);
  const hasNone = counts.some(({ name, value }) => value === 0 && (object.length > 1 || !BARE_COUNT.test(name)));
  return object.length === 0 || hasPlace || hasNone || [...object.members].some(namesListType);
}

/** Such an envelope may still have an id, or a list of words such as its `schemas`. */
function lacksItsList(root: JsonValue, { form, path, role }: Candidate): boolean {
  if (root.kind !== 'object') return false;
  if (form === 'record') return path.length === 0 && [...root.members].some(namesListType) && !hasName(root);
  const hasNone = pageSigns(root).counts.some(({ name, value }) => value === 0 && !BARE_COUNT.test(name));
  return form === 'weak' && role === 'other' && hasNone;
}
