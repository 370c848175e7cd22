import type { ValueOrigin } from '../../core/clauses/pagination.js';
import { formatJsonPath, isWildcard, type JsonPath, keyStep, type PathStep } from '../../core/json/json-path.js';
import { type JsonArray, type JsonObject, type JsonValue, valueAt } from '../../core/json/json-value.js';
import type { PageSummary } from '../../core/page-summary.js';
import { countsPages } from '../../core/vocabulary/envelope.js';
import { hasName, identityKey } from '../../core/vocabulary/identity.js';
import { isListName, isSideList } from '../../core/vocabulary/lists.js';
import { ELSEWHERE, isPointer, meaningOfHeader, UNRELATED_HEADER } from '../../core/vocabulary/paging-words.js';
import { isMetadata, type Role, roleBeside, roleOf } from '../../core/vocabulary/roles.js';
import { normalize } from '../../core/vocabulary/spelling.js';
import { isJson } from '../json-edit.js';
import type { HttpResponse } from '../request.js';

/** A header, or a member of the envelope, whose name has a meaning. */
export interface Field {
  readonly role: Role;
  /** As it is spelt, and normalized. */
  readonly key: string;
  readonly name: string;
  readonly value: JsonValue;
  readonly origin: ValueOrigin;
  /** It is beside the records or in metadata, so that even a vague name such as `count` is about them. */
  readonly isNear: boolean;
  /** The object that it is in. */
  readonly parent?: JsonObject;
}

/** The list that a response's counts are of. */
export interface MainList {
  readonly path: JsonPath;
  readonly length: number;
  /** Its first items, if the response is read as one row. */
  readonly items?: readonly JsonValue[];
}

const MAX_DEPTH = 6;
/** What the fields of a GraphQL connection mean when it is read from its end. */
const MIRRORED = new Map([
  ['hasPreviousPage', 'hasnextpage'],
  ['hasNextPage', 'hasprevious'],
  ['startCursor', 'endcursor'],
  ['endCursor', 'previous'],
]);

export function textOf(value: JsonValue | undefined): string | undefined {
  return value && 'text' in value && value.kind !== 'null' ? value.text : undefined;
}

export function textAt(value: JsonValue | undefined, ...keys: string[]): string | undefined {
  return textOf(valueAt(value, keys.map(keyStep)));
}

/** The members of an object. Any other value has none. */
export function membersOf(value: JsonValue | undefined): [key: string, value: JsonValue][] {
  return value?.kind === 'object' ? [...value.members] : [];
}

export function keysOf(value: JsonValue | undefined): string[] {
  return value?.kind === 'object' ? [...value.members.keys()] : [];
}

/** An outline as JSON, with its numbers as they were spelt. */
export function jsonText(value: JsonValue): string {
  if (value.kind === 'array') return `[${value.items.map(jsonText)}]`;
  if (value.kind !== 'object') return value.kind === 'string' ? JSON.stringify(value.text) : value.text;
  return `{${[...value.members].map(([key, member]) => `${JSON.stringify(key)}:${jsonText(member)}`)}}`;
}

/** The key that a path ends with. */
export function lastKey(path: JsonPath): string {
  const step = path.at(-1);
  return step?.kind === 'key' ? step.key : '';
}

export function describeOrigin(origin: ValueOrigin): string {
  return origin.kind === 'header' ? `the ${origin.name} header` : formatJsonPath(origin.path);
}

/** As much of JSON_PATH as leads to the outer list. */
export function outerPath({ recordsPath }: PageSummary): JsonPath {
  const wildcard = recordsPath.findIndex(isWildcard);
  return wildcard < 0 ? recordsPath : recordsPath.slice(0, wildcard);
}

/** The envelope, with a lone record put back in its place, since that may be an envelope too. */
export function envelopeOf(page: PageSummary): JsonValue | undefined {
  const graft = (value: JsonValue | undefined, [step, ...rest]: JsonPath): JsonValue | undefined => {
    if (!step) return page.record(0);
    if (step.kind !== 'key' || value?.kind !== 'object') return value;
    const member = graft(value.members.get(step.key), rest);
    return member ? { ...value, members: new Map(value.members).set(step.key, member) } : value;
  };
  return isOneRow(page) && page.recordsPath.length > 0 ? graft(page.envelope(), page.recordsPath) : page.envelope();
}

/** One object stands where a list of records would. */
export function isOneRow({ found, rows, recordsPath }: PageSummary): boolean {
  return found === 'object' && rows === 1 && !recordsPath.some(isWildcard);
}

export function mainList(page: PageSummary, envelope: JsonValue | undefined): MainList | undefined {
  const path = outerPath(page);
  if (page.found === 'list' || (page.found === 'object' && !isOneRow(page))) return { path, length: page.items };
  return page.found === 'object' ? longestList(valueAt(envelope, path), path) : undefined;
}

/** The first of them, if several are as long. */
function longestList(value: JsonValue | undefined, path: JsonPath): MainList | undefined {
  if (value?.kind === 'array') return { path, length: value.length, items: value.items };
  if (value?.kind !== 'object' || path.length >= MAX_DEPTH) return undefined;
  let longest: MainList | undefined;
  for (const [key, member] of value.members) {
    const list = 'length' in member && !isSideList(key) ? longestList(member, [...path, keyStep(key)]) : undefined;
    if (list && list.length > (longest?.length ?? -1)) longest = list;
  }
  return longest;
}

/** The fields of an envelope whose records are at `records`. Other records and other collections are passed over. */
export function bodyFields(
  envelope: JsonValue | undefined,
  records: JsonPath,
  resource: string,
  isBackwards = false,
): Field[] {
  const fields: Field[] = [];
  const listName = records.findLast((step) => step.kind === 'key')?.key ?? '';
  const ownNames = isListName(listName) ? [listName, resource] : [listName];

  const visit = (parent: JsonObject, path: JsonPath, isOnPath: boolean, isNear: boolean, isNext = false): void => {
    for (const [key, value] of parent.members) {
      const here = [...path, keyStep(key)];
      const step = records[path.length];
      if (isOnPath && step?.kind === 'key' && step.key === key) {
        descend(value, here);
        continue;
      }
      const name = (isBackwards && MIRRORED.get(key)) || normalize(key);
      const own = roleBeside(name, ownNames);
      const role = isNext ? (isPointer(name, own) ? 'next' : undefined) : own;
      if (role) fields.push({ role, key, name, value, origin: { kind: 'body', path: here }, isNear, parent });
      if (value.kind === 'array') fields.push(...relatedLinks(value, here));
      if (value.kind !== 'object' || here.length >= MAX_DEPTH || isForeign(name, value)) continue;
      const describes =
        role === 'next' || (isNear && isMetadata(name)) || (isOnPath && countsPages(value) && !hasName(value));
      visit(value, here, false, describes, role === 'next');
    }
  };
  const descend = (value: JsonValue | undefined, path: JsonPath): void => {
    if (!value || !('length' in value) || value.holdsRecords) return;
    if (value.kind === 'object') visit(value, path, true, true);
    else if (records[path.length]?.kind === 'index') {
      // A pair such as [metadata, records].
      for (const [index, item] of value.length <= 3 ? value.items.entries() : [])
        descend(item, [...path, { kind: 'index', index }]);
    }
  };
  descend(envelope, []);
  return fields;
}

function isForeign(name: string, value: JsonObject): boolean {
  if (ELSEWHERE.test(name)) return true;
  if (isMetadata(name)) return false;
  const isCollection = [...value.members].some(([key, member]) => member.kind === 'array' && !isSideList(key));
  return isCollection || identityKey(value) !== undefined;
}

/** `[{"rel": "next", "href": …}]` */
function relatedLinks({ items }: JsonArray, path: JsonPath): Field[] {
  return items.flatMap((parent): Field[] => {
    if (parent.kind !== 'object') return [];
    const members = [...parent.members];
    const [label, relation] = members.find(([key]) => /^rel(?:ation)?$/i.test(key)) ?? [];
    const [key, value] = members.find(([key]) => /^(?:href|url|uri|link)$/i.test(key)) ?? [];
    if (!label || !key || !value || relation?.kind !== 'string' || roleOf(normalize(relation.text)) !== 'next')
      return [];
    const filter: PathStep = { kind: 'filter', path: [keyStep(label)], operator: '==', value: relation };
    const origin = { kind: 'body', path: [...path, filter, keyStep(key)] } as const;
    return [{ role: 'next', key, name: normalize(key), value, origin, isNear: true, parent }];
  });
}

export function headerFields(headers: HttpResponse['headers']): Field[] {
  return Object.entries(headers).flatMap(([header, text = '']): Field[] => {
    const origin = { kind: 'header', name: header } as const;
    if (text.startsWith('{') && /pagin/.test(header) && !UNRELATED_HEADER.test(header) && isJson(text))
      return jsonHeaderFields(text, origin);
    const meaning = meaningOfHeader(header);
    return meaning ? [{ value: { kind: 'string', text }, origin, ...meaning }] : [];
  });
}

function jsonHeaderFields(text: string, origin: ValueOrigin): Field[] {
  return Object.entries(JSON.parse(text)).flatMap(([key, value]) => {
    const [name, role] = [normalize(key), roleOf(normalize(key))];
    if (!role || role === 'next' || role === 'cursor') return [];
    return [{ role, key, name, value: { kind: 'string', text: String(value) }, origin, isNear: true }];
  });
}
