// A walk down a query that finds, for each place where it reads a source, which rows can matter to the answer. Whatever
// it does not understand passes nothing down, and so gets all the rows.

import { columnNode, type Node, nodesIn } from '../../tables/query-tree.js';
import {
  asCondition,
  type Bound,
  type Choice,
  type ColumnPath,
  type Condition,
  type Context,
  choicesFor,
  comparison,
  conjuncts,
  fieldsOf,
  isSameName,
  mapBounds,
  type Relation,
} from './conditions.js';

/** Which rows of a table or a query are read. */
export interface Need {
  /** Every one of these holds for a row that matters. */
  readonly choices: readonly Choice[];
  readonly limit?: Limit;
}

/** Only the first `rows` are read, provided that no condition removes a row, and no call groups or multiplies them. */
interface Limit {
  readonly rows: number;
  readonly conditions: number;
  readonly calls: readonly Node[];
}

/** One FROM. */
interface Scope {
  readonly depth: number;
  readonly tables: readonly Node[];
}

/** In the SQL that is walked, source N is the table of this name and number. */
export const SOURCE_TABLE = 'sqlx_source_';

export const ALL: Need = { choices: [] };
const NOWHERE: Context = { relations: [], conditions: [] };

const isQuery = ({ cte_map }: Node): boolean => cte_map !== undefined;
const isJoin = ({ type, alias, sample }: Node): boolean => type === 'JOIN' && !alias && !sample;
const isPlain = ({ ref_type }: Node): boolean => /^(?:REGULAR|CROSS|NATURAL)$/.test(ref_type ?? '');
const isSemi = ({ join_type }: Node): boolean => join_type === 'SEMI' || join_type === 'ANTI';
const sides = ({ left = {}, right = {} }: Node): [Node, Node] => [left, right];

export function sourceNumber({ type, table_name: name = '' }: Node): number | undefined {
  return type === 'BASE_TABLE' && name.startsWith(SOURCE_TABLE) ? Number(name.slice(SOURCE_TABLE.length)) : undefined;
}

export class NeedFinder {
  /** By the source's number. */
  readonly needs = new Map<number, Need[]>();

  /** `opaque` are the lower-case names of the user's macros that may hide a window or an aggregate. */
  constructor(private readonly opaque: ReadonlySet<string>) {}

  /** `outer` is what a correlated query may read. */
  query(node: Node, need: Need = ALL, outer = NOWHERE, depth = 0): void {
    if (node.type === 'SELECT_NODE' && node.cte_map?.map.length === 0) this.#select(node, need, outer, depth + 1);
    else if (node.type === 'SET_OPERATION_NODE' && node.left) this.#union(node, need, outer, depth);
    else this.#within(Object.values(node), NOWHERE, depth);
  }

  #union(node: Node, need: Need, outer: Context, depth: number): void {
    const [left, right] = sides(node);
    const isUnion = node.setop_type?.startsWith('UNION');
    // A union may change a column's type, and with it the order of its values. One side may bring a collation.
    const passes = isUnion && keepsRows(node) && !nodesIn(node).some((each) => each.class === 'COLLATE');
    const choices = mapBounds(passes ? need.choices : [], (column, { operator }) =>
      operator === '=' ? column : undefined,
    );
    const limit = isUnion && node.setop_all ? limitOf(node, need.limit) : undefined;
    const byName = node.setop_type === 'UNION_BY_NAME';
    const positionOf = ([name, ...fields]: ColumnPath): ColumnPath | undefined => {
      const position =
        typeof name === 'number' ? name : knownItems(left).findIndex((item) => isSameName(nameOf(item), name));
      return position < 0 ? undefined : [position, ...fields];
    };
    const named = (column: ColumnPath): ColumnPath | undefined => (typeof column[0] === 'string' ? column : undefined);
    this.query(left, { choices, limit }, outer, depth);
    this.query(right, { choices: mapBounds(choices, byName ? named : positionOf), limit }, outer, depth);
    this.#within(node.modifiers, NOWHERE, depth);
  }

  #select(node: Node, need: Need, around: Context, depth: number): void {
    const { from_table: from = {}, where_clause: where, select_list: list, ...rest } = node;
    const scope = { depth, tables: tablesOf(from) };
    const isHidden = (table: Node): boolean => scope.tables.some(({ alias }) => isSameName(alias, table.alias));
    const outer = { ...around, relations: around.relations.filter(({ tables }) => !tables.some(isHidden)) };
    const visible = tablesOf(from, true);
    const place = { depth, sees: visible };
    const conditions: Condition[] = conjuncts(where).map((each) => ({ ...place, node: each, over: visible }));
    const computed = nodesIn(list, isQuery);
    const looksAcross = computed.some((each) => each.class === 'WINDOW' || this.opaque.has(each.function_name ?? ''));
    const isRowByRow = !looksAcross && !node.qualify && !node.sample;

    const passes = isRowByRow && keepsRows(node) && (node.group_sets?.length ?? 0) <= 1;
    const choices = mapBounds(passes ? need.choices : [], (column) => inputColumn(node, column, visible));
    const groups = node.having || node.group_sets?.length || node.aggregate_handling !== 'STANDARD_HANDLING';
    const first = isRowByRow && !groups && from.type !== 'JOIN' ? limitOf(node, need.limit) : undefined;
    // An aggregate in a subquery is this query's if it reads only its columns. None can stand beside a plain column.
    const hasColumn = list?.some((item) => item.column_names || (item.class === 'STAR' && !item.replace_list?.length));
    const calls = (hasColumn ? computed : nodesIn(list)).filter(
      (each) => each.class === 'FUNCTION' && !each.is_operator,
    );
    const limit = first && {
      ...first,
      conditions: first.conditions + conditions.length,
      calls: [...first.calls, ...calls],
    };
    const inherited = choices.flatMap(([only, other]) => (other ? [] : (only?.bounds.flatMap(asCondition) ?? [])));
    conditions.push(...inherited.map((each) => ({ ...place, node: each, over: [], isGuess: true })));
    // A sample is drawn before the WHERE.
    this.#from(from, { choices, limit }, node.sample ? NOWHERE : merge(outer, { conditions }), scope);

    const rows = merge(outer, flatten(from, scope));
    for (const condition of conditions) {
      const others = merge(rows, { conditions: conditions.filter((other) => other !== condition) });
      const { subquery, child, comparison_type: compared } = condition.node;
      if (!subquery || compared !== 'COMPARE_EQUAL') this.#within(condition.node, others, depth);
      else {
        // For `x IN (query)`, only the rows that equal some x matter.
        const bounds = fieldsOf(child).map(
          (field, at): Bound => ({ column: [at], operator: '=', value: { ...condition, node: field } }),
        );
        this.query(subquery.node, { choices: [[{ ...others, bounds }]] }, others, depth);
        this.#within(child, others, depth);
      }
    }
    // Grouping sets make rows with NULLs that no table has.
    const seen = (node.group_sets?.length ?? 0) > 1 ? NOWHERE : merge(rows, { conditions });
    this.#within([list, Object.values(rest)], seen, depth);
  }

  #from(node: Node, need: Need, context: Context, scope: Scope): void {
    if (isJoin(node)) {
      for (const isLeft of [true, false]) this.#side(node, isLeft, need.choices, context, scope);
      this.#within(node.condition, NOWHERE, scope.depth);
      return;
    }
    const columnOf = (names: ColumnPath): ColumnPath | undefined => {
      if (names.length > 1 && isSameName(names[0], node.alias)) return names.slice(1);
      const tables = [...scope.tables, ...context.relations.flatMap((relation) => relation.tables)];
      return names.length > 1 && tables.some(({ alias }) => isSameName(alias, names[0])) ? undefined : names;
    };
    const renamed = node.column_name_alias ?? [];
    const inner = ([name = '', ...fields]: ColumnPath): ColumnPath | undefined => {
      const position = renamed.findIndex((each) => isSameName(each, name));
      return renamed.length === 0 ? [name, ...fields] : position < 0 ? undefined : [position, ...fields];
    };
    const all = [...mapBounds(need.choices, columnOf), ...choicesFor(node, context, columnOf)];
    const own = node.sample ? ALL : { choices: mapBounds(all, inner), limit: need.limit };
    const source = sourceNumber(node);
    if (source !== undefined) this.needs.set(source, [...(this.needs.get(source) ?? []), own]);
    else if (node.subquery) this.query(node.subquery.node, own, context, scope.depth);
    else this.#within(Object.values(node), NOWHERE, scope.depth);
  }

  /** One side of a join. The other side bounds it only if its rows that have no match count for nothing. */
  #side(join: Node, isLeft: boolean, choices: readonly Choice[], context: Context, scope: Scope): void {
    const [side, other] = isLeft ? sides(join) : (sides(join).reverse() as [Node, Node]);
    // Every row on the left of an ASOF join finds its match whatever the others are, as in a left join.
    const isAsOf = join.ref_type === 'ASOF' && isLeft && /^(?:INNER|LEFT)$/.test(join.join_type ?? '');
    const kind = isPlain(join) ? join.join_type : isAsOf ? 'LEFT' : 'other';
    const matched = merge(flatten(other, scope), { conditions: joinConditions(join, scope) });
    if (kind === 'INNER' || (kind === 'SEMI' && isLeft)) this.#from(side, { choices }, merge(context, matched), scope);
    else if (isLeft ? kind === 'LEFT' || kind === 'ANTI' : kind === 'RIGHT')
      this.#from(side, { choices }, context, scope);
    else if (/^(?:LEFT|RIGHT|SEMI|ANTI)$/.test(kind ?? '')) {
      // Above the join this side may be all NULL, so a condition there says nothing of its real rows, but for a bound.
      const isReal = (table: Node): boolean => !tablesOf(side).includes(table);
      const conditions = context.conditions.map((each) => ({ ...each, sees: each.sees.filter(isReal) }));
      this.#from(side, isSemi(join) ? ALL : { choices }, merge({ ...context, conditions }, matched), scope);
    } else this.#from(side, ALL, NOWHERE, scope);
  }

  /** The queries and sources anywhere in `value`. */
  #within(value: unknown, outer: Context, depth: number): void {
    for (const node of nodesIn(value, isQuery)) {
      if (isQuery(node)) this.query(node, ALL, outer, depth);
      else if (sourceNumber(node) !== undefined) this.#from(node, ALL, NOWHERE, { depth, tables: [] });
    }
  }
}

function merge(...parts: Partial<Context>[]): Context {
  const relations = parts.flatMap((part) => part.relations ?? []);
  return { relations, conditions: parts.flatMap((part) => part.conditions ?? []) };
}

/** With `onlyVisible`, without the tables that a semi join or an anti join hides. */
function tablesOf(node: Node, onlyVisible = false): Node[] {
  if (!isJoin(node)) return node.type === 'EMPTY' ? [] : [node];
  return sides(node)
    .slice(0, onlyVisible && isSemi(node) ? 1 : 2)
    .flatMap((side) => tablesOf(side, onlyVisible));
}

/** Takes inner joins apart, so that any of their tables can be left out. */
function flatten(node: Node, scope: Scope): Context {
  if (isJoin(node) && isPlain(node) && node.join_type === 'INNER') {
    const [left, right] = sides(node);
    return merge(flatten(left, scope), flatten(right, scope), { conditions: joinConditions(node, scope) });
  }
  const tables = tablesOf(node, true);
  const relation: Relation = { node, tables, depth: scope.depth, order: scope.tables.indexOf(tables[0] ?? node) };
  return { relations: tables.length > 0 ? [relation] : [], conditions: [] };
}

/** ON, or USING as an equality of each pair of tables that could have the column. Those that lack it will not bind. */
function joinConditions(join: Node, { depth }: Scope): Condition[] {
  const [left, right] = sides(join);
  const pairs = (join.using_columns ?? []).flatMap((name) =>
    holders(left, name).flatMap((one) => holders(right, name).map((other) => comparison('COMPARE_EQUAL', one, other))),
  );
  const tables = [...tablesOf(left, true), ...tablesOf(right, true)];
  const isGuess = pairs.length > (join.using_columns?.length ?? 0);
  return [...conjuncts(join.condition), ...pairs].map((node) => ({ node, depth, sees: tables, over: tables, isGuess }));
}

/** The columns that may be what `name` means in a side of a join. */
function holders(node: Node, name: string): Node[] {
  if (!isJoin(node)) return node.alias ? [columnNode(node.alias, name)] : [];
  const [left, right] = sides(node);
  const isMerged = node.ref_type === 'NATURAL' || node.using_columns?.some((each) => isSameName(each, name));
  const merged = { INNER: [left, right], LEFT: [left], RIGHT: [right] }[node.join_type ?? ''] ?? [];
  const kept = isSemi(node) ? [left] : isMerged ? merged : [left, right];
  return kept.flatMap((side) => holders(side, name));
}

/** Whether a row of the query is there whatever other rows are. */
function keepsRows({ modifiers = [] }: Node): boolean {
  return modifiers.every(({ type, distinct_on_targets: on }) => type === 'ORDER_MODIFIER' || on?.length === 0);
}

function limitOf({ modifiers: [modifier, other] = [] }: Node, above: Limit | undefined): Limit | undefined {
  if (!modifier) return above;
  const count = ({ value }: Node): number => (/INT/.test(value?.type?.id ?? '') ? Number(value?.value?.['#']) : NaN);
  const rows = count(modifier.limit ?? {}) + (modifier.offset ? count(modifier.offset) : 0);
  return modifier.type === 'LIMIT_MODIFIER' && !other && rows >= 0 ? { rows, conditions: 0, calls: [] } : undefined;
}

function nameOf({ alias, column_names }: Node): string | undefined {
  return alias || column_names?.at(-1);
}

/** The items of the select list, up to the first that may give several columns. */
function knownItems(query: Node): readonly Node[] {
  if (query.setop_type && query.setop_type !== 'UNION_BY_NAME') return knownItems(query.left ?? {});
  const list = query.select_list ?? [];
  const isSeveral = (item: Node): boolean =>
    nodesIn(item, isQuery).some((node) => node.class === 'STAR' || /^un(?:nest|list)$/.test(node.function_name ?? ''));
  return list.slice(0, [...list.map(isSeveral), true].indexOf(true));
}

/** The column of its FROM that a column of a SELECT is, unchanged. Of several with one name, the first has it. */
function inputColumn(query: Node, [name = '', ...fields]: ColumnPath, tables: readonly Node[]): ColumnPath | undefined {
  const known = knownItems(query);
  const item = typeof name === 'number' ? known[name] : known.find((each) => isSameName(nameOf(each), name));
  if (item || typeof name === 'number') return item?.column_names && [...item.column_names, ...fields];
  const { relation_name: relation, ...star } = query.select_list?.[known.length] ?? {};
  if (star.class !== 'STAR' || star.columns || star.expr) return undefined;
  // EXCLUDE, REPLACE or RENAME may name it.
  if (JSON.stringify(Object.values(star)).toLowerCase().includes(JSON.stringify(name.toLowerCase()))) return undefined;
  // In a right or a full join, USING gives the column of the first table the values of another.
  const isMerged = nodesIn(query.from_table, isQuery).some(
    ({ join_type: kind }) => kind === 'RIGHT' || kind === 'FULL',
  );
  const table = relation || (isMerged ? undefined : tables[0]?.alias);
  return table ? [table, name, ...fields] : undefined;
}
