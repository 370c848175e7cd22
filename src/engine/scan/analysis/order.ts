// Either side of a join can give values to the other, so one must go first.
import { reach } from '../../../transpile/dependencies.js';
import type { Statement, WebSource } from '../../../transpile/plan.js';
import { type Node, nodesIn } from '../../tables/query-tree.js';
import { mayWrite } from '../../writes/is-write.js';
import { type Bound, fixes, isOn, namesRelation, type Restriction, relationsSeen } from './conditions.js';
import { type Need, sourceNumber } from './needs.js';

type Needs = ReadonlyMap<WebSource, readonly Need[]>;

/** The sources that a table or an expression reads. */
export function sourcesIn(node: Node, { sources }: Statement): WebSource[] {
  return nodesIn(node).flatMap((each) => sources[sourceNumber(each) ?? -1] ?? []);
}

/** Each source as soon as those before it give what it can use. If none is ready, the one that loses least goes on. */
export function loadOrder(statement: Statement, needs: Needs): WebSource[] {
  const order: WebSource[] = [];
  const isBound = (source: WebSource, known: readonly WebSource[], passes: (bound: Bound) => boolean): boolean =>
    isAlwaysBound(
      needs.get(source) ?? [],
      (bound, around) => passes(bound) && mayBeKnown(bound, around, known, statement),
    );
  const isReady = (source: WebSource): boolean => {
    const { keys, filters = [] } = source.web;
    if (keys) return keys.columns.every(({ name }) => isBound(source, order, (bound) => fixes(bound, [name])));
    const others = [...needs.keys()].filter((other) => other !== source);
    const isNarrowed = filters.some(({ column }) => isBound(source, order, (bound) => isOn(bound, column)));
    const mayBeNarrowed = filters.some(
      ({ column, operator }) => operator === '=' && isBound(source, others, (bound) => fixes(bound, column)),
    );
    return !mayWrite(source.web) && (isNarrowed || !mayBeNarrowed);
  };
  const preferences: ((source: WebSource) => unknown)[] = [
    (source) => !source.web.keys && isReady(source),
    isReady,
    ({ web }) => !web.keys && !mayWrite(web),
    ({ web }) => !web.keys,
    ({ web }) => web.keys?.all,
  ];
  const waiting = new Set(needs.keys());
  const waitsFor = (source: WebSource): boolean =>
    reach(statement, source.body).sources.some((needed) => waiting.has(needed) || waitsFor(needed));
  while (waiting.size > 0) {
    const free = [...waiting].filter((source) => !waitsFor(source));
    const next = preferences.map((prefers) => free.find(prefers)).find(Boolean) ?? free[0];
    if (!next) break;
    order.push(next);
    waiting.delete(next);
  }
  return order;
}

/** Whether every place that reads a source has a bound that passes, whichever way its ORs go. */
export function isAlwaysBound(
  needs: readonly Need[],
  passes: (bound: Bound, restriction: Restriction) => boolean,
): boolean {
  const has = (restriction: Restriction): boolean => restriction.bounds.some((bound) => passes(bound, restriction));
  return needs.length > 0 && needs.every(({ choices }) => choices.some((choice) => choice.every(has)));
}

/** A guess, from the names in a bound's value, at whether the `known` sources are enough to work it out. */
function mayBeKnown(
  { value }: Bound,
  { relations }: Restriction,
  known: readonly WebSource[],
  statement: Statement,
): boolean {
  const isKnown = (node: Node): boolean => sourcesIn(node, statement).every((source) => known.includes(source));
  const { own, outer } = relationsSeen(value, relations);
  const mayResolve = (column: Node): boolean => {
    const named = [...own, ...outer].filter((relation) => namesRelation(column, relation));
    return (
      /^current_/i.test(column.column_names?.[0] ?? '') ||
      (named.length > 0 ? named : own).some(({ node }) => isKnown(node))
    );
  };
  const columns = nodesIn(value.node, (node) => node.class === 'SUBQUERY').filter((node) => node.column_names);
  return isKnown(value.node) && columns.every(mayResolve);
}
