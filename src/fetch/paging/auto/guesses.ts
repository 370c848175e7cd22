import type { PageTarget, ValueOrigin } from '../../../core/clauses/pagination.js';
import { isWildcard, type JsonPath, keyStep } from '../../../core/json/json-path.js';
import { type JsonValue, valueAt } from '../../../core/json/json-value.js';
import type { ProbedValue } from '../../../core/page-summary.js';
import { identityKey } from '../../../core/vocabulary/identity.js';
import {
  echoedNames,
  namesFor,
  PAGE_SIZES,
  parameterRole,
  siblingNames,
  timeNames,
  usualNames,
} from '../../../core/vocabulary/paging-parameters.js';
import { isTime } from '../../../core/vocabulary/paging-words.js';
import { isMetadata, type Role, roleOf } from '../../../core/vocabulary/roles.js';
import { normalize } from '../../../core/vocabulary/spelling.js';
import type { HttpRequest } from '../../request.js';
import { mayPoint, type Pointer } from '../../response/continuation.js';
import { keysOf, membersOf, outerPath, textAt, textOf } from '../../response/fields.js';
import type { Page } from '../page.js';
import { lastValues } from '../paginators/ties.js';
import { newTargets, parametersOf, rangeOf } from '../parameters.js';
import { looksFull } from '../signs.js';

/** A way to page, short of the parameter that it goes by. */
export type Method =
  | { readonly kind: 'page'; readonly template?: undefined }
  /** An aligned one is tried at a whole page, for a server that rounds it down. */
  | { readonly kind: 'offset'; readonly template?: string; readonly isAligned?: boolean }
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

type Candidate = { readonly method: Method } & Readonly<Record<'likely' | 'others', readonly PageTarget[]>>;

interface RecordCursor {
  readonly use: 'cursor' | 'key' | 'time';
  readonly key: string;
  readonly isRising?: boolean;
  readonly method: Extract<Method, { kind: 'cursor' }>;
}

const MAX_CURSORS = 3;
/** How many records are looked at to see whether they are in order of time. */
const ORDERED_RECORDS = 100;

/** What is worth trying, the likeliest first. */
export function guessesFor(request: HttpRequest, page: Page, saysMore: boolean, hint?: string): Guess[] {
  const { facts } = page;
  const parameters = parametersOf(request);
  const hinted = (role: Role): PageTarget[] => (hint && (parameterRole(hint) ?? role) === role ? named([hint]) : []);
  const own = (role: Role): PageTarget[] =>
    parameters
      .filter((each) => each.role === role && (role === 'cursor' || /^\d{0,9}$/.test(each.value ?? '')))
      .map(({ target }) => target)
      .concat(hinted(role));
  const named = (names: readonly string[]): PageTarget[] => newTargets(request, names);
  const usual = (kind: Parameters<typeof usualNames>[0], key?: string): PageTarget[] =>
    named(usualNames(kind, keysOf(facts.envelope), key));

  // Finding a last record takes a pass over the response, which is wasted on one that is longer than any page.
  const mayBePage = saysMore || looksFull(page) || page.page.rows <= Math.max(...PAGE_SIZES);
  const inRecord = mayBePage ? recordCursors(page) : [];
  const lastId = inRecord.find(({ use }) => use === 'key')?.method.value.text;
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
    const names = named(namesFor(key, parameters));
    // Next-Range goes back as Range.
    const header = from.kind === 'header' ? [{ ...from, name: from.name.replace(/^next-range$/, 'Range') }] : [];
    const first = value.kind === 'object' ? named(['*']) : header.filter(({ name }) => name === 'Range');
    const given = [...own('cursor'), ...(kind === 'key' ? [] : own(kind))];
    const likely = [...first, ...given, ...[...names, ...usual(kind)].slice(0, 1)];
    // A cursor may only happen to equal a count, or the last id.
    const others = [...names, ...kinds.flatMap((each) => usual(each, key)), ...header];
    return [{ method: { kind: 'cursor', from, value } as const, likely, others, isCertain }];
  });
  const byRecord = (wanted: RecordCursor['use']): Candidate[] =>
    inRecord
      .filter(({ use }) => use === wanted)
      .map(({ use, key, method, isRising = true }) => {
        if (use !== 'time') return { method, likely: own('cursor'), others: usual(method.previous ? use : 'cursor') };
        const names = timeNames(key, isRising);
        const given = parameters.filter(({ name }) => names.includes(name)).map(({ target }) => target);
        return { method, likely: [], others: [...given, ...named(names)] };
      });
  const [cursorKeys, times] = [byRecord('cursor'), byRecord('time')];
  const keys = [...cursorKeys, ...byRecord('key')];
  const numbered = (['page', 'offset'] as const).map((kind) => ({
    method: { kind },
    likely: [...own(kind), ...named([...siblingNames(parameters, kind), ...echoedNames(facts[kind]?.key, kind)])],
    others: usual(kind),
  }));
  if (facts.offset && !facts.page) numbered.reverse();
  // An offset's proof is strict enough for any parameter of the user's that is 0.
  const isPage = saysMore || facts.count === page.requestedSize;
  const zeros = parameters.filter(({ role, value }) => isPage && !role && value === '0').map(({ target }) => target);

  const singly = (method: Method, targets: readonly PageTarget[], isNamed: boolean): Guess[] =>
    targets.map((target) => ({ method, targets: [target], isNamed }));
  const certain = cursors.filter(({ isCertain }) => isCertain);
  const vague = cursors.filter(({ isCertain }) => !isCertain);
  const whole = ({ method, others }: Candidate): Guess => ({ method, targets: others, isNamed: false });
  const commonest = ({ method, others }: Candidate, most = 1): Guess[] => singly(method, others.slice(0, most), false);
  return withoutRepeats([
    ...[...certain, ...vague].flatMap(({ method, likely }) => singly(method, likely, true)),
    ...certain.flatMap((each) => [...commonest(each, 2), whole(each)]),
    ...[...numbered, ...keys].flatMap(({ method, likely }) => singly(method, likely, true)),
    ...rangeGuesses(request, page),
    ...singly({ kind: 'offset' }, zeros, true),
    ...vague.flatMap((each) => commonest(each, saysMore ? 2 : 1)),
    ...[...cursorKeys, ...numbered, ...(facts.more ? keys : [])].flatMap((each) => commonest(each)),
    ...[...vague, ...numbered, ...times, ...keys].map(whole),
  ]);
}

/** With no usual cursor, a member that is named as one might be is worth a trial, if more is promised or the last record has its value. */
function likelyPointers({ facts: { envelope }, page }: Page, saysMore: boolean): Pointer[] {
  const lastTexts = membersOf(page.record(-1)).map(([, value]) => textOf(value));
  const within = (parent: JsonValue | undefined, path: JsonPath): Pointer[] =>
    membersOf(parent).flatMap(([key, value]) => {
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

/** The members of the last record that the next page may be asked for by: a cursor of its own, its key, or a time that orders it. */
function recordCursors({ page }: Page): RecordCursor[] {
  const outer = outerPath(page);
  const inner = page.recordsPath.slice(outer.length + 1);
  if (page.found !== 'list' || page.rows !== page.items || inner.some(isWildcard)) return [];
  const last = page.record(-1);
  const from = (path: JsonPath, key: string): ValueOrigin => ({
    kind: 'body',
    path: [...outer, { kind: 'index', index: -1 }, ...path, keyStep(key)],
  });
  const cursorKeys = (record: JsonValue | undefined): string[] =>
    keysOf(record).filter((key) => roleOf(normalize(key)) === 'cursor');
  const member = (use: RecordCursor['use'], key: string): RecordCursor[] => {
    const values = lastValues(page, key, use === 'time' ? ORDERED_RECORDS : 2);
    const texts = values.map((each) => each?.text ?? '');
    const [value, previous] = [values[0], values.find((each) => each?.text !== texts[0])];
    const isRising = (previous?.text ?? '') < (value?.text ?? '');
    const isOrdered = String(isRising ? texts.toReversed() : texts) === String(texts.toSorted());
    if (!value?.text || !isOrdered || (!previous && page.rows > 1)) return [];
    const reach = previous && texts.lastIndexOf(previous.text) + 1;
    return [{ use, key, isRising, method: { kind: 'cursor', from: from(inner, key), value, previous, reach } }];
  };
  // A GraphQL edge has its cursor beside the record.
  const item = inner.length > 0 ? page.lastItem() : undefined;
  const beside = cursorKeys(item).flatMap((key): RecordCursor[] => {
    const value = valueAt(item, [keyStep(key)]);
    if (!value || !mayPoint(value)) return [];
    return [{ use: 'cursor', key, method: { kind: 'cursor', from: from([], key), value } }];
  });
  const keys = keysOf(last);
  const id = identityKey(last) ?? keys.find((key) => /(?:_id|Id|ID)$/.test(key)) ?? keys[0] ?? 'id';
  const times = keys.filter((key) => isTime(key, textAt(last, key) ?? ''));
  return [
    ...beside,
    ...cursorKeys(last).flatMap((key) => member('cursor', key)),
    ...[id, 'key'].flatMap((key) => member('key', key)),
    ...times.flatMap((key) => member('time', key)).slice(0, 1),
  ];
}
