// Tells one thing, such as an order with its lines, from an envelope around a collection.
import type { RecordLocation } from '../../../../core/clauses/read-options.js';
import type { JsonObject, JsonValue } from '../../../../core/json/json-value.js';
import { isEnvelopeMember } from '../../../../core/vocabulary/envelope.js';
import { hasName, identityOf, isIdentity, isTitle } from '../../../../core/vocabulary/identity.js';
import { isConnectionKey, isRecordKey, type ListRole } from '../../../../core/vocabulary/lists.js';
import { isVerdictName } from '../../../../core/vocabulary/roles.js';
import { pageSigns, pagingWeight } from './page-signs.js';

/** A place that may hold the records. */
export interface Candidate extends RecordLocation {
  /** A `table` has a form that only a collection has. A `weak` one is as often a field, such as a list of tags. */
  readonly form: 'table' | 'list' | 'weak' | 'record';
  readonly length: number;
  readonly role: ListRole;
  readonly rank: number;
  /** Another reading of the same place. */
  readonly alternative?: RecordLocation;
}

type Member = readonly [key: string, value: JsonValue];

/** An object, with the best candidate in it and the fields of its own that stand beside that. */
interface Holder {
  readonly object: JsonObject;
  readonly best: Candidate;
  readonly fields: readonly Member[];
  /** The candidate is inside one of its members, and not a member itself. */
  readonly isNested: boolean;
  /** It has an id or a name, and the URL ends with the value of one of its fields. */
  readonly isAddressed: boolean;
}

/** An object with this many fields of its own is one thing, unless it plainly is a page. */
const SEVERAL_FIELDS = 3;
/** With more than this many, it is one thing even beside a list that is long or well named. */
const MANY_FIELDS = 6;
/** A list this long is the point of a response that has no id and few fields. */
const LONG_LIST = 20;
/** A list this long, with a larger count, is a page. */
const PAGE_LENGTH = 10;

export function leafOf({ path }: RecordLocation): string {
  return path.findLast((step) => step.kind === 'key')?.key ?? '';
}

export function isNamedThing(value: JsonValue): boolean {
  if (value.kind !== 'object' || value.length < SEVERAL_FIELDS) return false;
  return hasName(value) || [...value.members].some(([key, member]) => isIdentity(key, member));
}

/** `candidates` are those inside the object, the best first, and `depth` is the length of the object's own path. */
export function isThing(
  object: JsonObject,
  depth: number,
  candidates: readonly Candidate[],
  resource: string,
): boolean {
  const [best] = candidates;
  const beside = membersBeside(object, depth, candidates);
  // A JSON-RPC response has the id of its request.
  const fields = beside.filter(
    ([key, value]) => !isEnvelopeMember(key, value) && !(key === 'id' && object.members.has('jsonrpc')),
  );
  if (!best) return fields.length > 0;
  if (best.form === 'record') {
    // A version and a time may be a thing's own. A status shows an envelope, and so does the name of what it holds.
    const hasScalars = beside.some(([key, value]) => 'text' in value && /^[a-z]+$/i.test(key));
    return fields.length > 0 || (best.role === 'other' && hasScalars && !beside.some(([key]) => isVerdictName(key)));
  }
  const isNested = best.path.findLastIndex(({ kind }) => kind === 'key') > depth && !isRecordKey(leafOf(best));
  if (fields.length === 0 || (best.shape?.kind === 'names' && !isNested)) return false;
  // A GraphQL connection stands under the few fields that were asked of its owner.
  if (best.path.some((step, at) => at > depth && step.kind === 'key' && isConnectionKey(step.key)))
    return fields.length > SEVERAL_FIELDS;
  if (best.role === 'asked' && best.form !== 'weak')
    return (isNested || best.length === 0) && fields.length > MANY_FIELDS;

  // At /tickets/7, the lists beside the ticket 7 are its side loads.
  const isAsked = ([key, value]: Member): boolean =>
    (isIdentity(key, value) || isTitle(key, value)) && 'text' in value && value.text === resource;
  if (best.role === 'other' && fields.some(([, value]) => value.kind === 'object' && [...value.members].some(isAsked)))
    return true;

  // An episode has a `next` of its own, which does not make it a page of its cast.
  const next = object.members.get('next');
  const isOwnNext = next && !('text' in next && next.text.includes('?')) && pageSigns(object).numbers === 0;
  const isNamed = hasTitle(fields) && fields.length >= SEVERAL_FIELDS;
  if (isOwnNext && isNamed && best.role === 'other' && best.length < PAGE_LENGTH) return true;

  const hasId = fields.some(([key, value]) => isIdentity(key, value));
  const isAddressed =
    (hasId || hasTitle(fields)) && fields.some(([, value]) => 'text' in value && value.text === resource);
  const holder = { object, best, fields, isNested, isAddressed };
  return hasId ? isThingWithId(holder) : isThingWithoutId(holder);
}

/** The members that hold neither the best candidate nor another list, which may be a side load. */
function membersBeside(object: JsonObject, depth: number, candidates: readonly Candidate[]): Member[] {
  const isList = ({ form, length, path }: Candidate): boolean =>
    length === 0 || ((form === 'list' || form === 'table') && path[depth + 1]?.kind !== 'key');
  const taken = candidates.filter((each, index) => index === 0 || (candidates[0]?.form !== 'record' && isList(each)));
  const keys = new Set(taken.map(({ path }) => (path[depth]?.kind === 'key' ? path[depth].key : undefined)));
  return [...object.members].filter(([key]) => !keys.has(key));
}

function hasTitle(fields: readonly Member[]): boolean {
  return fields.some(([key, value]) => isTitle(key, value));
}

/** An id makes it a thing, unless it says that it is a page or the id is only that of the list's owner. */
function isThingWithId({ object, best, fields, isNested, isAddressed }: Holder): boolean {
  const { hasPlace, numbers, counts } = pageSigns(object, leafOf(best));
  const isPlain = best.form === 'list' && !isNested;
  const totals = counts.filter(({ name }) => /count|total./.test(name));
  // A feed has an id and a title, and states its total, its position and its page size all the same.
  if (isPlain && totals.length > 0 && numbers + Number(hasPlace) >= SEVERAL_FIELDS) return false;
  // As in {"list_id": 1, "members": […]}.
  const isOwned = fields.every(([key]) => identityOf(key) === 'secondary') && best.role !== 'list' && !isAddressed;
  const isCut = best.length >= PAGE_LENGTH && totals.some(({ value }) => value > best.length);
  const isTable = best.form === 'table' && best.shape?.kind !== 'keyed' && best.shape?.kind !== 'parallel';
  const isResults = best.role === 'records' && !isNested && fields.length === 1;
  return fields.length > SEVERAL_FIELDS + 1 || !(hasPlace || isTable || isResults || (isPlain && (isOwned || isCut)));
}

/** Each paging field excuses a few fields of its own, such as the query that a search repeats. */
function isThingWithoutId({ object, best, fields, isNested, isAddressed }: Holder): boolean {
  const signs = pageSigns(object, leafOf(best));
  const isTitled = hasTitle(fields);
  const isPage = fields.length < SEVERAL_FIELDS * pagingWeight(signs, best.length);
  if (isPage && (signs.hasPlace || best.form !== 'weak' || !isTitled)) return false;
  if (best.form === 'weak') {
    const isWanted =
      best.role === 'records'
        ? fields.length < SEVERAL_FIELDS || best.length >= LONG_LIST
        : /asked|mentioned/.test(best.role) && fields.length === 1;
    return isTitled || !isWanted;
  }
  if (best.role === 'records' || best.shape?.kind === 'names')
    return (isNested || best.length < LONG_LIST) && fields.length > MANY_FIELDS;
  if (isAddressed || (isNested && fields.length >= SEVERAL_FIELDS)) return true;
  if (best.form === 'table')
    return fields.length > MANY_FIELDS + SEVERAL_FIELDS || (isTitled && best.length < LONG_LIST);
  return best.length >= LONG_LIST ? fields.length > MANY_FIELDS : isTitled || fields.length >= SEVERAL_FIELDS;
}
