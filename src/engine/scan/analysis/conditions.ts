// What the conditions of one SELECT say of one of its tables.
import type { Operator } from '../../../transpile/plan.js';
import { columnNode, type Node, nodesIn } from '../../tables/query-tree.js';

/** A table, or an outer join as a whole, from which a value may come. */
export interface Relation {
  readonly node: Node;
  readonly tables: readonly Node[];
  /** How deep its SELECT is nested. */
  readonly depth: number;
  /** Its place in its FROM. */
  readonly order: number;
}

/** An expression, with the tables that its names may mean. */
export interface Scoped {
  readonly node: Node;
  readonly depth: number;
  readonly sees: readonly Node[];
  /** sqlx made it, and it may name a column that its table does not have. */
  readonly isGuess?: boolean;
}

/** One of the conditions that AND joins, in a WHERE or an ON. */
export interface Condition extends Scoped {
  /** The tables whose rows it removes. */
  readonly over: readonly Node[];
}

/** A name, or a position from 0, and then any fields. */
export type ColumnPath = readonly (string | number)[];
/** Gives the column of one table that a name may mean. */
type ColumnOf = (names: readonly string[]) => ColumnPath | undefined;

/** A comparison of a column with a value. No row whose column is NULL passes it. */
export interface Bound {
  readonly column: ColumnPath;
  readonly operator: Operator;
  readonly value: Scoped;
  /** The value is a list, any element of which will do. */
  readonly isList?: boolean;
  /** The query compares a cast of the column to this type. */
  readonly cast?: string;
}

/** The tables and conditions around something. */
export interface Context {
  readonly relations: readonly Relation[];
  readonly conditions: readonly Condition[];
}

/** A row matters only if it is within all the bounds, for some row of the relations that meets the conditions. */
export interface Restriction extends Context {
  readonly bounds: readonly Bound[];
}

/** A row matters only if it passes one of these. */
export type Choice = readonly Restriction[];

const OPERATORS: Readonly<Record<string, readonly [Operator, mirrored: Operator]>> = {
  COMPARE_EQUAL: ['=', '='],
  COMPARE_LESSTHAN: ['<', '>'],
  COMPARE_LESSTHANOREQUALTO: ['<=', '>='],
  COMPARE_GREATERTHAN: ['>', '<'],
  COMPARE_GREATERTHANOREQUALTO: ['>=', '<='],
};
const CONTAINS = /^(?:contains|(?:list|array)_(?:contains|has))$/;
const MAX_ALTERNATIVES = 1000;
let subqueries = 0;

export function comparison(type: string, left?: Node, right?: Node): Node {
  return { class: 'COMPARISON', type, left, right };
}

/** The conditions that must all hold for `node` to be true. */
export function conjuncts(node: Node | null | undefined): Node[] {
  if (!node) return [];
  const { type, children = [], input, left, right } = node;
  if (type === 'CONJUNCTION_AND') return children.flatMap(conjuncts);
  if (type === 'COMPARE_BETWEEN')
    return [
      comparison('COMPARE_GREATERTHANOREQUALTO', input, node.lower),
      comparison('COMPARE_LESSTHANOREQUALTO', input, node.upper),
    ];
  const [lefts, rights] = [fieldsOf(left), fieldsOf(right)];
  if (type !== 'COMPARE_EQUAL' || lefts.length < 2 || lefts.length !== rights.length) return [node];
  return lefts.map((field, index) => comparison(type, field, rights[index]));
}

/** The parts of `(a, b)`, or else the node itself. */
export function fieldsOf(node: Node | undefined): readonly Node[] {
  return node?.function_name === 'row' ? (node.children ?? []) : node ? [node] : [];
}

/** What must hold of the rows of `table`. */
export function choicesFor(table: Node, context: Context, columnOf: ColumnOf): Choice[] {
  // The values are worked out without the table, so a condition that names it is of no use for them.
  const others = context.conditions.filter(
    ({ node }) => !nodesIn(node).some((each) => namesRelation(each, { tables: [table] })),
  );
  const restrict = (conditions: readonly Condition[], added: readonly Condition[] = []): Restriction => {
    const relations = [...context.relations];
    const bounds = conditions.flatMap((condition) => boundsOf(condition, relations, columnOf));
    return { bounds, relations, conditions: [...others, ...added] };
  };
  const own = context.conditions.filter(({ over }) => over.includes(table));
  const either = own.flatMap((condition): Choice[] => {
    const options = alternatives(condition.node).map((nodes) => nodes.map((node) => ({ ...condition, node })));
    return options.length > 1 ? [options.map((option) => restrict(option, option))] : [];
  });
  return [[restrict(own)], ...either];
}

/** A condition as an OR of ANDs. An OR that would make too many stays whole, and so bounds nothing. */
function alternatives(node: Node): Node[][] {
  const { type, children: [first, ...rest] = [] } = node;
  if (type === 'COMPARE_IN' && fieldsOf(first).length > 1)
    return rest.length > MAX_ALTERNATIVES
      ? [[node]]
      : rest.map((row) => conjuncts(comparison('COMPARE_EQUAL', first, row)));
  if (type !== 'CONJUNCTION_OR') return [[node]];
  const expand = (options: Node[][], part: Node): Node[][] => {
    const more = alternatives(part);
    const choices = options.length * more.length > MAX_ALTERNATIVES ? [[part]] : more;
    return options.flatMap((option) => choices.map((choice) => [...option, ...choice]));
  };
  return (node.children ?? []).flatMap((child) => conjuncts(child).reduce(expand, [[]]));
}

/** The subquery of an IN is added to `relations`. */
function boundsOf(condition: Condition, relations: Relation[], columnOf: ColumnOf): Bound[] {
  const { node } = condition;
  const { type = '', children = [], left, right } = node;
  const bound = (side: Node | undefined, operator: Operator, value?: Node, more?: Partial<Bound>): Bound[] => {
    const cast = side?.class === 'CAST' ? side.cast_type?.id : undefined;
    // Equal texts come from equal values. A time's day bounds the time, once the bound is widened.
    const isDay = cast === 'DATE' && !more;
    const names = (isDay || (cast === 'VARCHAR' && operator === '=') ? side?.child : side)?.column_names;
    const column = names && columnOf(names);
    if (!column || !value) return [];
    const operators: Operator[] = isDay && operator === '=' ? ['>=', '<='] : [operator];
    const scoped = { ...condition, node: isDay ? { ...side, child: value } : value };
    return operators.map((each) => ({ column, operator: each, value: scoped, cast, ...more }));
  };
  const [operator, mirrored] = OPERATORS[type] ?? [];
  if (operator && mirrored) return [...bound(left, operator, right), ...bound(right, mirrored, left)];
  if (type === 'COMPARE_IN') return bound(children[0], '=', call('list_value', children.slice(1)), { isList: true });
  if (CONTAINS.test(node.function_name ?? '')) return bound(children[1], '=', children[0], { isList: true });
  if (type === 'COLUMN_REF') return bound(node, '=', truth(true), { cast: 'BOOLEAN' });
  if (type === 'OPERATOR_NOT' && children[0]?.column_names) return bound(children[0], '=', truth(false));
  if (node.class !== 'SUBQUERY' || node.comparison_type !== 'COMPARE_EQUAL') return [];
  const [fields, alias] = [fieldsOf(node.child), `sqlx_in_${++subqueries}`];
  const names = fields.map((_, at) => `c${at}`);
  const table = { type: 'SUBQUERY', alias, subquery: node.subquery, column_name_alias: names };
  // It comes first, where it can see no other table.
  relations.push({ node: table, tables: [table], depth: Infinity, order: 0 });
  return fields.flatMap((field, at) =>
    bound(field, '=', table, { value: { node: columnNode(alias, `c${at}`), depth: Infinity, sees: [table] } }),
  );
}

/** A comparison of a column with a constant, as a condition. It lets a bound from outside a query narrow its joins. */
export function asCondition({ column, operator, value: { node }, isList, cast }: Bound): Node[] {
  if (cast || nodesIn(node).some((part) => part.column_names || part.subquery)) return [];
  const [type = ''] = Object.entries(OPERATORS).find(([, [own]]) => own === operator) ?? [];
  const names = columnNode(...column.map(String));
  return [isList ? call('contains', [node, names]) : comparison(type, names, node)];
}

function call(name: string, children: readonly Node[]): Node {
  const order: object = { order_bys: { type: 'ORDER_MODIFIER' } };
  return { class: 'FUNCTION', type: 'FUNCTION', function_name: name, children, ...order };
}

function truth(value: boolean): Node {
  const constant: object = { type: { id: 'BOOLEAN' }, is_null: false, value };
  return { class: 'CONSTANT', type: 'VALUE_CONSTANT', value: constant };
}

/** The relations that an expression's names may mean: those of its own SELECT, and those of the SELECTs around it. */
export function relationsSeen({ depth, sees }: Scoped, all: readonly Relation[]): Record<'own' | 'outer', Relation[]> {
  const own = all.filter((each) => each.depth === depth && each.tables.every((table) => sees.includes(table)));
  return { own, outer: depth === Infinity ? [] : all.filter((each) => each.depth < depth) };
}

/** The same choices, of other columns. One is dropped if any of its restrictions is left with no bound. */
export function mapBounds(
  choices: readonly Choice[],
  map: (column: ColumnPath, bound: Bound) => ColumnPath | undefined,
): Choice[] {
  const mapped = (bound: Bound): Bound[] => {
    const column = map(bound.column, bound);
    return column ? [{ ...bound, column }] : [];
  };
  return choices
    .map((choice) => choice.map((restriction) => ({ ...restriction, bounds: restriction.bounds.flatMap(mapped) })))
    .filter((choice) => choice.every(({ bounds }) => bounds.length > 0));
}

export function isSameName(one: string | number | undefined, other: string | number | undefined): boolean {
  return typeof one === 'string' && typeof other === 'string' && one.toLowerCase() === other.toLowerCase();
}

export function isOn({ column }: Bound, names: readonly string[]): boolean {
  return column.length === names.length && column.every((name, index) => isSameName(name, names[index]));
}

/** Whether a bound gives the very values of a column. */
export function fixes(bound: Bound, names: readonly string[]): boolean {
  return bound.operator === '=' && isOn(bound, names);
}

/** Whether a column's name starts with that of one of the relation's tables. */
export function namesRelation(
  { column_names: [first, second] = [] }: Node,
  { tables }: Pick<Relation, 'tables'>,
): boolean {
  return second !== undefined && tables.some(({ alias }) => isSameName(alias, first));
}
