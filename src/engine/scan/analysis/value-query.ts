// Asks DuckDB for the values that a restriction allows: its conditions are run without the table that they restrict. Any
// table or condition that cannot be run so is left out, which can only allow more.
import { remembered } from '../../../core/remembered.js';
import type { TextRow } from '../../../duckdb/text-chunk.js';
import { Sql } from '../../../transpile/emit.js';
import type { WebSource } from '../../../transpile/plan.js';
import { type Node, nodesIn } from '../../tables/query-tree.js';
import type { Bound, Relation, Restriction, Scoped } from './conditions.js';
import { namesRelation, relationsSeen } from './conditions.js';
import { ignoreSqlError, type ValueTables } from './value-tables.js';

/** An expression that binds, with the fewest relations that it needs. */
interface Placed {
  readonly node: Node;
  readonly sql: string;
  readonly reads: readonly Relation[];
}

export class ValueQueries {
  readonly #placed = new Map<Scoped, Promise<Placed | undefined>>();

  /** Only the `known` sources may be read. If the statement runs later, only a literal is sure to keep its value. */
  constructor(
    private readonly tables: ValueTables,
    private readonly known: readonly WebSource[],
    private readonly runsLater: boolean,
  ) {}

  /** The bounds that are wanted, and whose values can be worked out. */
  async usable(restriction: Restriction, isWanted: (bound: Bound) => boolean): Promise<Bound[]> {
    const bounds = restriction.bounds.filter(isWanted);
    const placed = await Promise.all(bounds.map(({ value }) => this.#place(value, restriction)));
    return bounds.filter((_, index) => placed[index]);
  }

  /** Runs `select` over a FROM and WHERE, given the SQL of each usable bound's value. Undefined if that fails. */
  async rows(
    bounds: readonly Bound[],
    restriction: Restriction,
    select: (values: readonly string[], clauses: string) => string,
  ): Promise<TextRow[] | undefined> {
    const place = async (all: readonly Scoped[]): Promise<Placed[]> =>
      (await Promise.all(all.map((each) => this.#place(each, restriction)))).flatMap((placed) => placed ?? []);
    const values = await place(bounds.map(({ value }) => value));
    const needed = new Set(values.flatMap(({ reads }) => reads));
    const conditions = needed.size > 0 ? await place(restriction.conditions) : [];
    // A table that no condition ties to the values would only multiply the rows.
    const joined = new Set(needed);
    for (const relation of joined)
      for (const { reads } of conditions) if (reads.includes(relation)) for (const other of reads) joined.add(other);

    const names = values.map(({ sql }, at) => (bounds[at]?.isList ? `sqlx_value_${at}` : sql));
    const lists = values.flatMap(({ sql }, at) =>
      bounds[at]?.isList ? `unnest(${sql}) AS sqlx_list_${at}(${names[at]})` : [],
    );
    const run = async (relations: ReadonlySet<Relation>, offered: readonly Placed[]) => {
      const applied = offered.filter(({ reads }) => reads.every((relation) => relations.has(relation)));
      const query = select(names, await this.#clauses([...relations], applied, lists));
      const nodes = [...values, ...applied, ...relations].map(({ node }) => node);
      return this.tables.database.rows(this.tables.over(nodes, query)).catch(ignoreSqlError);
    };
    // With more tables a name may become ambiguous, and a condition's cast may fail on rows that the statement never meets.
    return (await run(joined, conditions)) ?? (await run(needed, conditions)) ?? run(needed, []);
  }

  #place(scoped: Scoped, { relations }: Restriction): Promise<Placed | undefined> {
    return remembered(this.#placed, scoped, () => this.#find(scoped, relations));
  }

  async #find(scoped: Scoped, relations: readonly Relation[]): Promise<Placed | undefined> {
    const { node, depth } = scoped;
    const parts = nodesIn(node);
    const isComputed = (part: Node): boolean =>
      /^(?!CONSTANT|CAST)./.test(part.class ?? '') && part.function_name !== 'list_value';
    const sql = this.runsLater && parts.some(isComputed) ? undefined : await this.#sqlOf(node);
    if (sql === undefined) return undefined;
    const { own, outer } = relationsSeen(scoped, relations);
    const columns = parts.filter((part) => part.column_names);
    // A name with no table before it may be of the table left out, and must not pass for a column of an outer query.
    const isQualified = columns.every((column) => [...own, ...outer].some((each) => namesRelation(column, each)));
    const named = (isQualified ? [...own, ...outer] : own).filter((each) =>
      columns.some((column) => namesRelation(column, each)),
    );
    if (await this.#binds({ node, sql }, named, isQualified && !scoped.isGuess)) return { node, sql, reads: named };

    // The relations that it names may read others of their FROM, laterally.
    const offered = isQualified ? relations.filter((each) => each.depth === depth || outer.includes(each)) : own;
    let reads: Relation[] = [];
    for (const relation of inOrder(offered))
      if (await this.#binds({ node, sql: 'true' }, [...reads, relation], true)) reads.push(relation);
    if (!named.every((relation) => reads.includes(relation)) || !(await this.#binds({ node, sql }, reads)))
      return undefined;
    for (const relation of reads.toReversed()) {
      const fewer = reads.filter((other) => other !== relation);
      if (!named.includes(relation) && (await this.#binds({ node, sql }, fewer))) reads = fewer;
    }
    return { node, sql, reads };
  }

  /** Tries an expression where no aggregate may stand. `isSure` if the statement would lack any column that this does. */
  async #binds({ node, sql }: Omit<Placed, 'reads'>, relations: readonly Relation[], isSure = false): Promise<boolean> {
    const { tables } = this;
    if ((await Promise.all(relations.map((relation) => this.#sqlOf(relation.node)))).includes(undefined)) return false;
    const query = `SELECT 1 ${await this.#clauses(relations, [{ sql: `${sql} IS NULL` }])}`;
    const build = (): Sql => Sql.join(tables.over([node, ...relations.map((relation) => relation.node)], query));
    const failure = await tables.database.bindOnly(build().text).catch((error: Error) => error);
    if (!failure || !(isSure ? /^Catalog|does not have a column/ : /^Catalog/).test(failure.message)) return !failure;
    // The binder reads a local file by its name, and adds a column that an empty table or a part lacks.
    const bound = tables.evaluator.bind(build, (database, { text }) => database.bindOnly(text).then(() => true));
    return (await bound.catch(ignoreSqlError)) ?? false;
  }

  async #clauses(
    relations: readonly Relation[],
    conditions: readonly Pick<Placed, 'sql'>[],
    more: readonly string[] = [],
  ): Promise<string> {
    const tables = [...(await Promise.all(inOrder(relations).map(({ node }) => this.#sqlOf(node)))), ...more];
    const where = conditions.map(({ sql }) => sql).join(' AND ') || 'true';
    return `${tables.length > 0 ? `FROM ${tables.join(', ')} ` : ''}WHERE ${where}`;
  }

  async #sqlOf(node: Node): Promise<string | undefined> {
    const isKnown = this.tables.sourcesIn(node).every((source) => this.known.includes(source));
    return isKnown ? this.tables.sqlOf(node) : undefined;
  }
}

/** The innermost come first, so that no subquery can see a table that it could not see before. */
function inOrder(relations: readonly Relation[]): Relation[] {
  return relations.toSorted((a, b) => (a.depth === b.depth ? a.order - b.order : b.depth - a.depth));
}
