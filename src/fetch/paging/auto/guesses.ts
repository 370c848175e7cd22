import type { PageTarget, ValueOrigin } from '../../../core/clauses/pagination.js';
import { isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import { type JsonValue, valueAt } from '../../../core/json/json-value.js';
import type { PageSummary, ProbedValue } from '../../../core/page-summary.js';
import { identityKey } from '../../../core/vocabulary/identity.js';
import {
  echoedNames,
  namesFor,
  siblingNames,
  timeNames,
  usualNames,
} from '../../../core/vocabulary/paging-parameters.js';
import { isTime } from '../../../core/vocabulary/paging-words.js';
import { isMetadata, type Role, roleOf } from '../../../core/vocabulary/roles.js';
import { normalize } from '../../../core/vocabulary/spelling.js';
import type { HttpRequest } from '../../request.js';
import { mayPoint, type Pointer } from '../../response/continuation.js';
import { keyStep, outerPath, textOf } from '../../response/fields.js';
import type { Page } from '../page.js';
import { lastValues } from '../paginators/ties.js';
import { newTargets, parametersOf, rangeOf } from '../parameters.js';
import { keysOf } from '../state.js';

/** A way to page, short of the parameter that it goes by. */
export type Method =
  | { readonly kind: 'page'; readonly template?: undefined }
  | { readonly kind: 'offset'; readonly template?: string }
  /** With `previous`, the cursor is a value of the last record, and that is the one before it, which `reach` records have or pass. */
  | {
      readonly kind: 'cursor';
      readonly from: ValueOrigin;
      readonly value: ProbedValue;
      readonly previous?: ProbedValue;
      readonly reach?: number;
    };

/** Several targets are tried in one request, since a server that ignores them all is seen to at once. */
export interface Guess {
  readonly method: Method;
  readonly targets: readonly PageTarget[];
  /** The request or the response names it. */
  readonly isNamed: boolean;
}

type Candidate = { readonly method: Method; readonly others: readonly PageTarget[] };

const MAX_CURSORS = 3;
/** How many records are looked at to see whether they are in order of time. */
const ORDERED_RECORDS = 100;

/** What is worth trying, the likeliest first. */
export function guessesFor(request: HttpRequest, page: Page, saysMore: boolean): Guess[] {
  const { facts } = page;
  const parameters = parametersOf(request);
  const own = (role: Role): PageTarget[] =>
    parameters
      .filter((each) => each.role === role && (role === 'cursor' || /^\d{0,9}$/.test(each.value ?? '')))
      .map(({ target }) => target);
  const named = (names: readonly string[]): PageTarget[] => newTargets(request, names);
  const usual = (kind: Parameters<typeof usualNames>[0], key?: string): PageTarget[] =>
    named(usualNames(kind, keysOf(facts.envelope), key));

  const keyMethods = keyMethodsOf(page);
  const lastId = keyMethods.find((method) => !isCursorKey(method))?.value.text;
  // A continuation object goes back whole before any of its members is tried alone, unless it has only one.
  const rank = ({ key, value }: Pointer): number =>
    value.kind !== 'object' ? 1 : /continue/i.test(key) || value.text.includes(',') ? 0 : 2;
  const offered = facts.cursors.toSorted((one, other) => rank(one) - rank(other));
  const pointers = offered.length > 0 ? offered : likelyPointers(page, saysMore);
  const numberKinds = new Map([
    [lastId, 'key'],
    [String((facts.offset?.value ?? 0) + facts.count), 'offset'],
    [String((facts.page?.value ?? 1) + 1), 'page'],
    ['1', 'page'],
  ] as const);
  const cursors = pointers.slice(0, MAX_CURSORS).flatMap(({ origin: from, value, key, isCertain }) => {
    if (!from) return [];
    const kind = numberKinds.get(value.text) ?? 'cursor';
    const kinds = /cursor|token/i.test(key) ? (['cursor', kind] as const) : ([kind, 'cursor'] as const);
    const names = named(namesFor(key));
    // Next-Range goes back as Range.
    const header = from.kind === 'header' ? [{ ...from, name: from.name.replace(/^next-range$/, 'Range') }] : [];
    const first = value.kind === 'object' ? named(['*']) : header.filter(({ name }) => name === 'Range');
    const likely = [
      ...first,
      ...own('cursor'),
      ...(kind === 'key' ? [] : own(kind)),
      ...[...names, ...usual(kind)].slice(0, 1),
    ];
    // A cursor may only happen to equal a count, or the last id.
    const others = [...names, ...kinds.flatMap((each) => usual(each, key)), ...header];
    return [{ method: { kind: 'cursor', from, value } as const, likely, others, isCertain }];
  });
  const keys = keyMethods.map((method) => ({
    method,
    likely: own('cursor'),
    others: usual(method.previous && !isCursorKey(method) ? 'key' : 'cursor'),
  }));
  const numbered = (['page', 'offset'] as const).map((kind) => ({
    method: { kind },
    likely: [...own(kind), ...named([...siblingNames(parameters, kind), ...echoedNames(facts[kind]?.key, kind)])],
    others: usual(kind),
  }));
  if (facts.offset && !facts.page) numbered.reverse();
  const times = timeMethodsOf(page).map(({ names, ...method }) => ({
    method,
    others: [...parameters.filter(({ name }) => names.includes(name)).map(({ target }) => target), ...named(names)],
  }));
  // An offset's proof is strict enough for any parameter of the user's that is 0.
  const zeros = parameters.filter(({ role, value }) => saysMore && !role && value === '0').map(({ target }) => target);

  const singly = (method: Method, targets: readonly PageTarget[], isNamed: boolean): Guess[] =>
    targets.map((target) => ({ method, targets: [target], isNamed }));
  const certain = cursors.filter(({ isCertain }) => isCertain);
  const vague = cursors.filter(({ isCertain }) => !isCertain);
  const cursorKeys = keys.filter(({ method }) => isCursorKey(method));
  const whole = ({ method, others }: Candidate): Guess => ({ method, targets: others, isNamed: false });
  const commonest = ({ method, others }: Candidate): Guess[] => singly(method, others.slice(0, 1), false);
  return withoutRepeats([
    ...[...certain, ...vague].flatMap(({ method, likely }) => singly(method, likely, true)),
    ...certain.flatMap((each) => [...singly(each.method, each.others.slice(0, 2), false), whole(each)]),
    ...[...numbered, ...keys].flatMap(({ method, likely }) => singly(method, likely, true)),
    ...rangeGuesses(request, page),
    ...singly({ kind: 'offset' }, zeros, true),
    ...[...vague, ...cursorKeys, ...numbered, ...(facts.more ? keys : [])].flatMap(commonest),
    ...[...vague, ...numbered, ...times, ...keys].map(whole),
  ]);
}

/** With no usual cursor, a member that is named as one might be is worth a trial, if more is promised or the last record has its value. */
function likelyPointers({ facts: { envelope }, page }: Page, saysMore: boolean): Pointer[] {
  const last = page.record(-1);
  const lastTexts = last?.kind === 'object' ? [...last.members.values()].map(textOf) : [];
  const within = (parent: JsonValue | undefined, path: JsonPath): Pointer[] =>
    [...(parent?.kind === 'object' ? parent.members : [])].flatMap(([key, value]) => {
      const [name, here] = [normalize(key), [...path, keyStep(key)]];
      if (!mayPoint(value)) return isMetadata(name) ? within(value, here) : [];
      const isAlike = /^last(?!updat|modif|sync)|^next|(?:offset|cursor|marker|position|after|token)$/.test(name);
      if (roleOf(name) || !isAlike || !(saysMore || lastTexts.includes(value.text))) return [];
      return [{ key, value, origin: { kind: 'body', path: here }, isCertain: false } as const];
    });
  return within(envelope, []);
}

/** An offset in the Range header, if the request has one or the response a Content-Range of records. */
function rangeGuesses(request: HttpRequest, { headers, facts }: Page): Guess[] {
  const [, stated] = /^(?!bytes)([a-z_]*)[\s=]*\d+-\d+\//i.exec(headers['content-range'] ?? '') ?? [];
  const own = rangeOf(request);
  const unit = own?.unit ?? (stated && `${stated}=`);
  if (unit === undefined) return [];
  const template = `${unit}{}-{+${(own?.size ?? facts.count) - 1}}`;
  return [{ method: { kind: 'offset', template }, targets: [{ kind: 'header', name: 'Range' }], isNamed: !!own }];
}

function withoutRepeats(guesses: readonly Guess[]): Guess[] {
  const seen = new Set<string>();
  return guesses.flatMap((guess) => {
    const targets = guess.targets.filter((target) => {
      const key = JSON.stringify([guess.method, target]);
      return !seen.has(key) && seen.add(key);
    });
    return targets.length > 0 ? [{ ...guess, targets }] : [];
  });
}

type KeyMethod = Extract<Method, { kind: 'cursor' }>;

function isCursorKey({ from }: KeyMethod): boolean {
  const step = from.kind === 'body' ? from.path.at(-1) : undefined;
  return step?.kind === 'key' && roleOf(normalize(step.key)) === 'cursor';
}

/** Of a record with no plain `id`. */
function likelyKey(record: JsonValue | undefined): string {
  const keys = keysOf(record);
  return keys.find((key) => /(?:_id|Id|ID)$/.test(key)) ?? keys[0] ?? 'id';
}

/** The path to a member of the last record, if each record is one item of the list. */
function inLastRecord(
  page: PageSummary,
  key: string,
  inner: JsonPath = page.recordsPath.slice(outerPath(page).length + 1),
): ValueOrigin | undefined {
  if (page.found !== 'list' || page.rows !== page.items || inner.some(isWildcard)) return undefined;
  return { kind: 'body', path: [...outerPath(page), { kind: 'index', index: -1 }, ...inner, keyStep(key)] };
}

/** The first time that the records are in order of, with the names that may take it. */
function timeMethodsOf({ page }: Page): (KeyMethod & { names: string[] })[] {
  const last = page.record(-1);
  for (const key of keysOf(last).filter((each) => isTime(each, textOf(valueAt(last, [keyStep(each)])) ?? ''))) {
    const [from, values] = [inLastRecord(page, key), lastValues(page, key, ORDERED_RECORDS)];
    const texts = values.map((each) => each?.text ?? '');
    const [value, previous] = [values[0], values.find((each) => each?.text !== texts[0])];
    if (!from || !value || !previous) continue;
    const isRising = previous.text < value.text;
    const sorted = isRising ? texts.toSorted().reverse() : texts.toSorted();
    if (sorted.some((text, index) => text !== texts[index])) continue;
    const reach = texts.lastIndexOf(previous.text) + 1;
    return [{ kind: 'cursor', from, value, previous, reach, names: timeNames(key, isRising) }];
  }
  return [];
}

/** The members of the last record that the next page may be asked for by. */
function keyMethodsOf({ page }: Page): KeyMethod[] {
  const [last, previous] = [page.record(-1), page.rows > 1 ? page.record(-2) : undefined];
  const scalar = (record: JsonValue | undefined, key: string): ProbedValue | undefined => {
    const value = record?.kind === 'object' ? record.members.get(key) : undefined;
    return value && 'text' in value && textOf(value) ? value : undefined;
  };
  const cursorKeys = (record: JsonValue | undefined): string[] =>
    keysOf(record).filter((key) => roleOf(normalize(key)) === 'cursor');
  const method = (record: JsonValue | undefined, key: string, before?: JsonValue, path?: JsonPath): KeyMethod[] => {
    const [value, from] = [scalar(record, key), inLastRecord(page, key, path)];
    return value && from ? [{ kind: 'cursor', from, value, previous: scalar(before, key) }] : [];
  };
  const item = page.recordsPath.length > outerPath(page).length + 1 ? page.lastItem() : undefined;
  return [
    ...cursorKeys(item).flatMap((key) => method(item, key, undefined, [])),
    ...[...cursorKeys(last), identityKey(last) ?? likelyKey(last), 'key'].flatMap((key) => method(last, key, previous)),
  ];
}
