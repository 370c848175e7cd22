import type { PageTarget, ValueOrigin } from '../../../core/clauses/pagination.js';
import { isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import type { ProbedValue } from '../../../core/page-summary.js';
import { identityKey } from '../../../core/vocabulary/identity.js';
import { echoedNames, namesFor, siblingNames, usualNames } from '../../../core/vocabulary/paging-parameters.js';
import { type Role, roleOf } from '../../../core/vocabulary/roles.js';
import { normalize } from '../../../core/vocabulary/spelling.js';
import { graphqlQuery } from '../../graphql.js';
import type { HttpRequest } from '../../request.js';
import { isPresent, type Pointer } from '../../response/continuation.js';
import { keyStep, outerPath, textOf } from '../../response/fields.js';
import type { Page } from '../page.js';
import { parametersOf } from '../parameters.js';
import { keysOf } from '../state.js';

/** A way to page, short of the parameter that it goes by. */
export type Method =
  | { readonly kind: 'page' }
  | { readonly kind: 'offset' }
  /** With `previous`, the cursor is a key of the last record, and that is the key of the one before it. */
  | {
      readonly kind: 'cursor';
      readonly from: ValueOrigin;
      readonly value: ProbedValue;
      readonly previous?: ProbedValue;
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

/** What is worth trying, the likeliest first. */
export function guessesFor(request: HttpRequest, page: Page): Guess[] {
  const { facts } = page;
  const parameters = parametersOf(request);
  const own = (role: Role): PageTarget[] =>
    parameters
      .filter((each) => each.role === role && (role === 'cursor' || /^\d{0,9}$/.test(each.value ?? '')))
      .map(({ target }) => target);
  // A GraphQL query takes only the variables that it declares.
  const isClosed = graphqlQuery(request) !== undefined;
  const named = (names: readonly (string | undefined)[]): PageTarget[] =>
    (isClosed ? [] : names).flatMap((name) => {
      if (!name || parameters.some((each) => each.name === name)) return [];
      return request.body?.kind === 'text' ? { kind: 'body', path: [keyStep(name)] } : { kind: 'param', name };
    });
  const usual = (kind: Parameters<typeof usualNames>[0], key?: string): PageTarget[] =>
    named(usualNames(kind, keysOf(facts.envelope), key));

  const keyMethods = keyMethodsOf(page);
  const lastId = keyMethods.find((method) => !isCursorKey(method))?.value.text;
  const pointers = facts.cursors.length === 0 && facts.more?.value ? likelyPointers(facts.envelope) : facts.cursors;
  const numberKinds = new Map([
    [lastId, 'key'],
    [String((facts.offset?.value ?? 0) + facts.count), 'offset'],
    [String((facts.page?.value ?? 1) + 1), 'page'],
    ['1', 'page'],
  ] as const);
  const cursors = pointers.slice(0, MAX_CURSORS).flatMap(({ origin: from, value, key, isCertain }) => {
    if (!from) return [];
    const kind = numberKinds.get(value.text) ?? 'cursor';
    const names = named(namesFor(key));
    const likely = [...own('cursor'), ...(kind === 'key' ? [] : own(kind)), ...[...names, ...usual(kind)].slice(0, 1)];
    const others = [...names, ...usual(kind, key), ...(from.kind === 'header' ? [from] : [])];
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
    ...[...vague, ...cursorKeys, ...numbered, ...(facts.more ? keys : [])].flatMap(commonest),
    ...[...vague, ...numbered, ...keys].map(whole),
  ]);
}

/** When a response says that there is more and has no usual cursor, any member that ends as one does is worth a trial. */
function likelyPointers(envelope: JsonValue | undefined): Pointer[] {
  return [...(envelope?.kind === 'object' ? envelope.members : [])].flatMap(([key, value]) => {
    const name = normalize(key);
    if (roleOf(name) || !/(?:offset|cursor|marker|position|after|token)$/.test(name)) return [];
    if ((value.kind !== 'string' && value.kind !== 'number') || !isPresent(value)) return [];
    return [{ key, value, origin: { kind: 'body', path: [keyStep(key)] }, isCertain: false } as const];
  });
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

/** The members of the last record that the next page may be asked for by. */
function keyMethodsOf({ page }: Page): KeyMethod[] {
  if (page.found !== 'list' || page.rows !== page.items) return [];
  const outer = outerPath(page);
  const inner = page.recordsPath.slice(outer.length + 1);
  if (inner.some(isWildcard)) return [];
  const [last, previous] = [page.record(-1), page.rows > 1 ? page.record(-2) : undefined];
  const scalar = (record: JsonValue | undefined, key: string): ProbedValue | undefined => {
    const value = record?.kind === 'object' ? record.members.get(key) : undefined;
    return value && 'text' in value && textOf(value) ? value : undefined;
  };
  const cursorKeys = (record: JsonValue | undefined): string[] =>
    keysOf(record).filter((key) => roleOf(normalize(key)) === 'cursor');
  const method = (record: JsonValue | undefined, path: JsonPath, key: string, before?: JsonValue): KeyMethod[] => {
    const value = scalar(record, key);
    const from = { kind: 'body', path: [...outer, { kind: 'index', index: -1 }, ...path, keyStep(key)] } as const;
    return value ? [{ kind: 'cursor', from, value, previous: scalar(before, key) }] : [];
  };
  const item = inner.length > 0 ? page.lastItem() : undefined;
  return [
    ...cursorKeys(item).flatMap((key) => method(item, [], key)),
    ...[...cursorKeys(last), identityKey(last) ?? likelyKey(last), 'key'].flatMap((key) =>
      method(last, inner, key, previous),
    ),
  ];
}
