// Tells one thing, such as an order with its lines, from an envelope around a collection.
import type { RecordLocation } from '../../../../core/clauses/read-options.js';
import { isWildcard, type JsonPath, keyOf } from '../../../../core/json/json-path.js';
import type { JsonObject, JsonValue } from '../../../../core/json/json-value.js';
import { isEnvelopeMember, isEnvelopeName } from '../../../../core/vocabulary/envelope.js';
import { hasName, identityKey, identityOf, isIdentity, isTitle } from '../../../../core/vocabulary/identity.js';
import { isConnectionKey, type ListRole, listRole, namesListType } from '../../../../core/vocabulary/lists.js';
import { isVerdictName } from '../../../../core/vocabulary/roles.js';
import { normalize, stem, wordsOf } from '../../../../core/vocabulary/spelling.js';
import { pageSigns } from './page-signs.js';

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

/** The end of a URL's path: at /orders/7, the `resource` is 7 and its `parent` is orders. */
export interface Address {
  readonly resource: string;
  readonly parent: string;
}

type Member = readonly [key: string, value: JsonValue];

/** An object, with the best list in it. */
interface Holder {
  readonly object: JsonObject;
  /** The key that the object is under. */
  readonly name: string;
  readonly best: Candidate;
  /** The keys that lead from the object to that list. */
  readonly keys: readonly string[];
  /** The members that hold no list, and those of them that are not an envelope's. */
  readonly beside: readonly Member[];
  readonly fields: readonly Member[];
}

/** A weight, and whether or how often it counts. */
type Sign = readonly [weight: number, count: boolean | number];

const SEVERAL_FIELDS = 3;
const MANY_FIELDS = 6;
export const LONG_LIST = 20;
/** A list this long, with a larger count, is a page. */
const PAGE_LENGTH = 10;
const PAYLOAD = /(?:data|result|response)$/i;
const WENT_WELL = /^(?:ok|true|succe.*|0|200)$/i;

export function leafOf({ path }: RecordLocation): string {
  return path.findLast((step) => step.kind === 'key')?.key ?? '';
}

export function withoutExtension(name: string): string {
  return name.replace(/\.[a-z]{2,7}$/, '');
}

export function isNamedThing(value: JsonValue): boolean {
  if (value.kind !== 'object' || value.length < SEVERAL_FIELDS) return false;
  return hasName(value) || [...value.members].some(([key, member]) => isIdentity(key, member));
}

/** `candidates` are those inside the object, the best first. */
export function isThing(
  object: JsonObject,
  path: JsonPath,
  candidates: readonly Candidate[],
  address: Address,
): boolean {
  const depth = path.length;
  const [best] = candidates;
  const beside = membersBeside(object, depth, candidates);
  // A JSON-RPC response has the id of its request.
  const fields = beside.filter(
    ([key, value]) =>
      isNamedThing(value) || !(isEnvelopeMember(key, value) || (key === 'id' && object.members.has('jsonrpc'))),
  );
  if (best?.form === 'record' && fields.length === 0) {
    // A version and a time may be a thing's own. A status shows an envelope, and so does the name of what it holds.
    const hasScalars = beside.some(([key, value]) => 'text' in value && /^[a-z]+$/i.test(key));
    return best.role === 'other' && hasScalars && !beside.some(([key]) => isVerdictName(key));
  }
  if (!best || best.form === 'record' || fields.length === 0) return fields.length > 0;
  const steps = best.path.slice(depth, best.path.some(isWildcard) ? best.path.findIndex(isWildcard) : undefined);
  const holder = { object, name: leafOf({ path }), best, keys: steps.map(keyOf).map(String), beside, fields };
  return weigh(signsOfThing(holder, address)) > weigh(signsOfCollection(holder));
}

/** The members that hold neither the best candidate nor another list, which may be a side load. */
function membersBeside(object: JsonObject, depth: number, candidates: readonly Candidate[]): Member[] {
  const isList = ({ form, length, path }: Candidate): boolean =>
    length === 0 || ((form === 'list' || form === 'table') && path[depth + 1]?.kind !== 'key');
  const taken = candidates.filter((each, index) => index === 0 || (candidates[0]?.form !== 'record' && isList(each)));
  const keys = new Set(taken.map(({ path }) => keyOf(path[depth])));
  return [...object.members].filter(([key]) => !keys.has(key));
}

function weigh(signs: readonly Sign[]): number {
  return signs.reduce((sum, [weight, count]) => sum + weight * Number(count), 0);
}

/** The weights were fitted to several hundred model-labelled responses, and then adjusted by hand. */
function signsOfThing({ object, name, best, keys, beside, fields }: Holder, { resource, parent }: Address): Sign[] {
  const isAsked = ([key, value]: Member): boolean =>
    (isIdentity(key, value) || isTitle(key, value)) && 'text' in value && withoutExtension(value.text) === resource;
  const isWrapper = (key: string): boolean =>
    isEnvelopeName(key) || /records|list/.test(listRole(key)) || PAYLOAD.test(key);
  const hasState = ([key, value]: Member): boolean =>
    /^stat(?:e|us)$/i.test(key) && value.kind === 'string' && !WENT_WELL.test(value.text) && !/\d/.test(value.text);
  return [
    [1, Math.min(fields.length, 12)],
    [3, fields.length >= SEVERAL_FIELDS],
    [3, fields.length > MANY_FIELDS],
    [9, fields.some(([key, value]) => isIdentity(key, value))],
    [5, fields.some(([key, value]) => isTitle(key, value) && wordsOf(key).length === 1)],
    // It has a state such as `shipped`, where an envelope says that all went well.
    [8, beside.some(hasState)],
    // The URL ends with an id, or names this thing. At /tickets/7, the lists beside the ticket 7 are its side loads.
    [5, /\d/.test(resource) && !/^v\d|^\d\.\w$/.test(resource)],
    [8, fields.some((field) => isAsked(field) || (field[1].kind === 'object' && [...field[1].members].some(isAsked)))],
    // It is one of what the URL names before that, as a `month` is at /months/2020-01.
    [5, /[^s]$/.test(name) && parent.endsWith('s') && stem(normalize(name)) === stem(normalize(parent))],
    // An empty list that nothing speaks for does not outweigh data or settings. Text may only repeat the request.
    [5, best.length === 0 && best.role === 'other' && fields.some(([, { kind }]) => /object|boolean/.test(kind))],
    // The list is as a field would be: it has no records, is named as an order's are, is one of several, or lies deeper.
    [9, best.form === 'weak'],
    [1, best.role === 'list'],
    [2, Math.min(2, object.members.size - beside.length - 1)],
    [3, !keys.some(isConnectionKey) && !keys.slice(0, -1).every(isWrapper)],
  ];
}

function signsOfCollection({ object, best, keys, beside, fields }: Holder): Sign[] {
  const { hasPlace, numbers, counts } = pageSigns(object, leafOf(best));
  const hasId = identityKey(object) !== undefined;
  const mayBeCart = hasId || (best.role !== 'records' && fields.some(([key, value]) => isIdentity(key, value)));
  // An episode has a `next` of its own, which does not make it a page of its cast.
  const next = object.members.get('next');
  const hasOwnNext =
    next &&
    !('text' in next && next.text.includes('?')) &&
    numbers === 0 &&
    hasName(object) &&
    best.role === 'other' &&
    best.length < PAGE_LENGTH;
  // A likeness of names is chance when the list lies deep in something that has an id.
  const isWanted = best.role === 'asked' || (best.role === 'mentioned' && !(hasId && keys.length > 1));
  const hasFewFields = !hasId && best.role === 'other' && fields.length < SEVERAL_FIELDS;
  const wentWell = ([key, value]: Member): boolean =>
    isVerdictName(key) && 'text' in value && WENT_WELL.test(value.text);
  return [
    // A field or two beside a list, such as the query that a search repeats, make no thing.
    [5, true],
    [11, isWanted && (best.length > 0 || fields.length <= MANY_FIELDS)],
    [7, best.role === 'records'],
    [8, best.form === 'table' || keys.some(isConnectionKey)],
    [7, best.length >= LONG_LIST && best.form !== 'weak' && (!mayBeCart || hasFewFields)],
    // Its only fields name the list's owner, as in {"list_id": 1, "members": […]} or {"id": 1, "results": […]}.
    [5, fields.every(([key]) => identityOf(key) === 'secondary') && best.role !== 'list'],
    [11, fields.length === 1 && keys.length === 1 && best.role === 'records'],
    // It says of itself what an envelope does.
    [6, !hasId && keys.length > 1 && PAYLOAD.test(keys[0] ?? '')],
    [12, hasPlace && !(hasOwnNext && fields.length >= SEVERAL_FIELDS)],
    // One number may be a thing's own. A cart has a total and a count, so beside an id it takes three.
    [4, numbers < (mayBeCart ? 3 : 2) ? 0 : Math.min(numbers, 4)],
    [7, !mayBeCart && counts.some(({ value }) => value === best.length)],
    [12, best.length >= PAGE_LENGTH && counts.some(({ name, value }) => name !== 'total' && value > best.length)],
    [7, !hasId && beside.some(wentWell) && (fields.length < SEVERAL_FIELDS || best.role !== 'other')],
    [9, [...object.members].some(namesListType)],
  ];
}
