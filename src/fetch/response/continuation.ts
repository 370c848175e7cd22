import type { ValueOrigin } from '../../core/clauses/pagination.js';
import type { JsonScalar, JsonValue } from '../../core/json/json-value.js';
import type { ProbedValue } from '../../core/page-summary.js';
import { describesThing } from '../../core/vocabulary/envelope.js';
import { hasName, identityKey } from '../../core/vocabulary/identity.js';
import { ONLY_WITH_MORE, VAGUE_END } from '../../core/vocabulary/paging-words.js';
import { truthOf } from '../../core/vocabulary/spelling.js';
import { describeOrigin, type Field, jsonText, keysOf, textOf } from './fields.js';
import { findLink } from './link-header.js';

/** Something in a response that may lead to the next page. */
export interface Pointer {
  readonly key: string;
  readonly value: ProbedValue;
  /** Absent for the Link header. */
  readonly origin?: ValueOrigin;
  /** Its name says that it is of the next page. */
  readonly isCertain: boolean;
}

export interface Continuation {
  /** A flag that says whether more follows. `said` words it, as in `has_more = true`. */
  readonly more?: { readonly value: boolean; readonly said: string };
  /** A flag that says that rows were left out for good. */
  readonly incomplete?: string;
  readonly link?: Pointer;
  /** The likeliest first. */
  readonly cursors: readonly Pointer[];
  /** It has a place for the next link or cursor, and that is empty. So is a Link header that leads no further. */
  readonly hasEmptyNext: boolean;
  readonly hasPrevious: boolean;
}

const URL_LIKE = /^(?:[a-z][a-z\d+.-]*:\/|\.{0,2}\/(?![\w+/]*=+$))|^[^\s?]*\?[^\s]*=/i;

/** Whether a cursor or link holds anything. */
export function isPresent(value: ProbedValue | undefined): value is ProbedValue {
  if (!value || value.kind === 'null') return false;
  return !(value.kind === 'string' ? /^(?:|null|none)$/i : /^(?:false|\[\s*\]|\{\s*\})$/).test(value.text);
}

export function readContinuation(fields: readonly Field[], linkHeader: string | undefined): Continuation {
  const header = findLink(linkHeader, 'next');
  const flags = fields.flatMap((field) => {
    const value = moreByFlag(field);
    return value === undefined ? [] : [{ value, said: said(field) }];
  });
  if (header && !header.hasResults) flags.push({ value: false, said: 'a next link with results="false"' });
  const pointers = fields.flatMap(pointerIn).sort((one, other) => Number(other.isCertain) - Number(one.isCertain));
  const near = fields.filter(({ isNear }) => isNear);
  const [previous, last] = [findLink(linkHeader, 'prev', 'previous'), findLink(linkHeader, 'last')];
  const linksNoFurther =
    !header && (previous !== undefined || (!!last && last.url === findLink(linkHeader, 'first')?.url));
  const incomplete = fields.find(saysIncomplete);
  return {
    more: flags.find(({ value }) => value) ?? flags[0],
    incomplete: incomplete && said(incomplete),
    link: header?.hasResults
      ? { key: 'link', value: { kind: 'string', text: header.url }, isCertain: true }
      : pointers.find((pointer) => pointer.isCertain && isUrl(pointer)),
    cursors: pointers.filter((pointer) => !isUrl(pointer)),
    hasEmptyNext: pointers.length === 0 && (near.some(isEmptyNext) || linksNoFurther),
    hasPrevious: previous?.hasResults === true || near.some(saysNotFirst),
  };
}

function isEmptyNext({ role, name, value }: Field): boolean {
  return (role === 'next' || name === 'after') && 'text' in value && !isPresent(value);
}

function saysNotFirst({ role, value }: Field): boolean {
  if (role === 'first') return textOf(value) === 'false';
  return role === 'previous' && 'text' in value && isPresent(value) && value.kind !== 'number';
}

function saysIncomplete({ role, value, isNear, parent }: Field): boolean {
  if (!isNear || value.kind === 'number') return false;
  if (role === 'incomplete') return truthOf(textOf(value)) === true;
  const isPartial = role === 'status' && /^partial[_ ]?(?:success|results?|content)?$/i.test(textOf(value) ?? '');
  // A payment's status may be partial too.
  return isPartial && !describesThing(parent);
}

function said({ origin, value }: Field): string {
  return `${describeOrigin(origin)} = ${textOf(value) ?? '…'}`;
}

function moreByFlag({ role, name, value, isNear, parent }: Field): boolean | undefined {
  if (role === 'remaining') return (isNear && Number(textOf(value)) > 0) || undefined;
  if (role === 'cursor' && value.kind === 'object')
    return (ONLY_WITH_MORE.test(name) && name !== 'continue' && value.length > 0) || undefined;
  const truth = truthOf(textOf(value));
  if (truth === undefined) return undefined;
  if (role === 'more') return isNear || name !== 'more' ? truth : undefined;
  if (!isNear || value.kind === 'number') return undefined;
  if (role === 'truncated') return truth || undefined;
  if (role === 'next') return value.kind === 'boolean' ? truth : undefined;
  if (role !== 'last' && name !== 'lastpage') return undefined;
  if (!VAGUE_END.test(name)) return !truth;
  return truth || identityKey(parent) ? undefined : true;
}

export function mayPoint(value: JsonValue): value is JsonScalar {
  if (value.kind !== 'string' && value.kind !== 'number') return false;
  return isPresent(value) && !/^(?:0|-1|true|false)$/.test(value.text);
}

function pointerIn({ role, key, name, value, origin, isNear }: Field): Pointer[] {
  // What asks for the changes to come is no next page.
  if (/sync|delta|poll/.test(name)) return [];
  // A continuation object goes back whole.
  if (value.kind === 'object' && isNear && (role === 'next' || (role === 'cursor' && ONLY_WITH_MORE.test(name)))) {
    const isKey = role === 'cursor' ? value.length > 0 : [...value.members.values()].some(mayPoint);
    const hasPosition = keysOf(value).some((each) => /^start|after|cursor/i.test(each));
    const isCertain =
      !hasName(value) && (role === 'cursor' || /params|cursor|token|key|page/.test(name) || hasPosition);
    return isKey ? [{ key, value: { kind: 'object', text: jsonText(value) }, origin, isCertain }] : [];
  }
  if (!mayPoint(value)) return [];
  // A bare `next` that is a day leads through a calendar, and not through this list.
  const isDay = name === 'next' && /^\d{4}-\d\d-\d\d$/.test(value.text);
  if (role === 'next') return isNear || name !== 'next' ? [{ key, value, origin, isCertain: !isDay }] : [];
  const isOpaque = (role === 'offset' || role === 'page' || name === 'last') && /\D/.test(value.text);
  const isDate = /^\d{4}-\d\d-\d\d/.test(value.text);
  return (role === 'cursor' && (isNear || /cursor/.test(name))) || (isOpaque && isNear && !isDate)
    ? [{ key, value, origin, isCertain: ONLY_WITH_MORE.test(name) && !/^[-|\d]+$/.test(value.text) }]
    : [];
}

function isUrl({ key, value }: Pointer): boolean {
  return value.kind === 'string' && (/cursor|token/i.test(key) ? /^https?:\/\//i : URL_LIKE).test(value.text);
}
