// Asks DuckDB for the values that a restriction allows: its conditions are run without the table that they restrict. Any
// table or condition that cannot be run so is left out, which can only allow more.
import { SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import type { TextRow } from '../../duckdb/text-chunk.js';
import { Sql } from '../../transpile/emit.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Evaluator } from '../tables/evaluator.js';
import { tableSql } from '../tables/table.js';
import { type Bound, isSameName, type Relation, type Restriction, relationsSeen, type Scoped } from './conditions.js';
import { SOURCE_TABLE } from './needs.js';
import { isUnsteady } from './opaque.js';
import { sourcesIn } from './order.js';
import { type Node, nodeSql, nodesIn } from './query-tree.js';

/** An expression that binds, with the fewest relations that it needs. */
interface Placed {
  readonly node: Node;
  readonly sql: string;
  readonly reads: readonly Relation[];
}

interface ValueSetting {
  readonly evaluator: Evaluator;
  readonly database: Database;
  readonly opaque: ReadonlySet<string>;
  /** The sources that may be read. */
  readonly known: readonly WebSource[];
  /** The statement runs later, when only a literal is sure to have the same value. */
  readonly isDeferred: boolean;
}

const FINDS_NO_COLUMN = /does not have a column|with name .* does not exist/;

export class ValueQueries {
  readonly #sql = new Map<Node, Promise<string>>();
  readonly #placed = new Map<Scoped, Promise<Placed | undefined>>();

  constructor(private readonly setting: ValueSetting) {}

  /** Those of the bounds whose values can be worked out. */
  async usable(bounds: readonly Bound[], restriction: Restriction): Promise<Bound[]> {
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

    const lists = values.flatMap(({ sql }, at) =>
      bounds[at]?.isList ? `unnest(${sql}) AS sqlx_list_${at}(sqlx_value_${at})` : [],
    );
    const names = values.map(({ sql }, at) => (bounds[at]?.isList ? `sqlx_value_${at}` : sql));
    // With more tables a name may become ambiguous, and with fewer conditions a cast may fail.
    for (const [relations, offered] of [
      [joined, conditions],
      [needed, conditions],
      [needed, []],
    ] as const) {
      const applied = offered.filter(({ reads }) => reads.every((relation) => relations.has(relation)));
      const clauses = await this.#clauses(
        [...relations],
        applied.map(({ sql }) => sql),
        lists,
      );
      const nodes = [...values, ...applied, ...relations].map(({ node }) => node);
      const rows = await this.setting.database.rows(this.#over(nodes, select(names, clauses))).catch(ignoreSqlError);
      if (rows) return rows;
    }
    return undefined;
  }

  #place(scoped: Scoped, { relations }: Restriction): Promise<Placed | undefined> {
    const { own, outer } = relationsSeen(scoped, relations);
    const beside = relations.filter((relation) => relation.depth === scoped.depth);
    const placed = this.#placed.get(scoped) ?? this.#find(scoped.node, own, outer, beside).catch(ignoreSqlError);
    this.#placed.set(scoped, placed);
    return placed;
  }

  /** `beside` are all the relations of its FROM, which one of those that it names may read laterally. */
  async #find(
    node: Node,
    own: readonly Relation[],
    outer: readonly Relation[],
    beside: readonly Relation[],
  ): Promise<Placed | undefined> {
    const { evaluator, opaque, known, isDeferred } = this.setting;
    const isUsable = (part: Node): boolean =>
      !isUnsteady(part, opaque) && sourcesIn(part, evaluator.statement).every((source) => known.includes(source));
    const parts = nodesIn(node);
    const isComputed = (part: Node): boolean =>
      !!part.class && !/^(?:CONSTANT|CAST)$/.test(part.class) && part.function_name !== 'list_value';
    if (!isUsable(node) || (isDeferred && parts.some(isComputed))) return undefined;
    const columns = parts.flatMap(({ column_names: names }) => (names ? [names] : []));
    const isNamed = ({ tables }: Relation, [first, second]: readonly string[]): boolean =>
      second !== undefined && tables.some(({ alias }) => isSameName(alias, first));
    const isQualified = columns.every((names) => [...own, ...outer].some((relation) => isNamed(relation, names)));
    const isInNames = (relation: Relation): boolean => columns.some((names) => isNamed(relation, names));
    const sql = await this.#sqlOf(node);
    const binds = (relations: readonly Relation[], repairs = false): Promise<boolean> =>
      this.#binds(node, sql, relations, repairs);

    // A name with no table before it may be of the table left out, and must not pass for a column of an outer query.
    const seen = [...own, ...(isQualified ? outer : [])].filter((relation) => isUsable(relation.node));
    const named = seen.filter(isInNames);
    if (isQualified && [...own, ...outer].filter(isInNames).length > named.length) return undefined;
    if (await binds(named, isQualified)) return { node, sql, reads: named };
    let reads: Relation[] = [];
    for (const relation of inOrder(isQualified ? [...new Set([...seen, ...beside])] : seen))
      if (isUsable(relation.node) && (await this.#binds(node, 'true', [...reads, relation], true)))
        reads.push(relation);
    if (!(await binds(reads))) return undefined;
    for (const relation of reads.toReversed()) {
      const fewer = reads.filter((other) => other !== relation);
      if (!named.includes(relation) && (await binds(fewer))) reads = fewer;
    }
    return { node, sql, reads };
  }

  /** Loads what the expression and the relations read, and tries it where no aggregate may stand. */
  async #binds(node: Node, sql: string, relations: readonly Relation[], repairs: boolean): Promise<boolean> {
    const { evaluator, database } = this.setting;
    const nodes = [node, ...relations.map((relation) => relation.node)];
    await Promise.all(nodes.flatMap((each) => sourcesIn(each, evaluator.statement)).map(evaluator.loadSource));
    const clauses = await this.#clauses(relations, [`${sql} IS NULL`]);
    const build = (): Sql => Sql.join(this.#over(nodes, `SELECT 1 ${clauses}`));
    const failure = await database.bindOnly(build().text).catch((error: Error) => error);
    // A local file is read, or a column that a table lacks is added, only when the statement itself would need that.
    const isMissing = failure && (repairs ? FINDS_NO_COLUMN : /^Catalog/).test(failure.message);
    if (!isMissing) return !failure;
    const bound = evaluator.bind(build, (_, { text }) => database.bindOnly(text).then(() => true));
    return (await bound.catch(ignoreSqlError)) ?? false;
  }

  async #clauses(
    relations: readonly Relation[],
    conditions: readonly string[],
    more: readonly string[] = [],
  ): Promise<string> {
    const tables = [...(await Promise.all(inOrder(relations).map(({ node }) => this.#sqlOf(node)))), ...more];
    return `${tables.length > 0 ? `FROM ${tables.join(', ')} ` : ''}WHERE ${conditions.join(' AND ') || 'true'}`;
  }

  /** A query, with the rows of the sources that these nodes read. */
  #over(nodes: readonly Node[], query: string): string {
    const { statement, sql } = this.setting.evaluator;
    const tables = [...new Set(nodes.flatMap((node) => sourcesIn(node, statement)))].flatMap((source) => {
      const named = sql.sources.get(source);
      return named
        ? `${SOURCE_TABLE}${statement.sources.indexOf(source)} AS (${tableSql(named.table, named.nulls)})`
        : [];
    });
    return tables.length > 0 ? `WITH ${tables.join(', ')} ${query}` : query;
  }

  #sqlOf(node: Node): Promise<string> {
    const sql = this.#sql.get(node) ?? nodeSql(this.setting.database, node);
    this.#sql.set(node, sql);
    return sql;
  }
}

/** The innermost come first, so that no subquery can see a table that it could not see before. */
function inOrder(relations: readonly Relation[]): Relation[] {
  return relations.toSorted((a, b) => (a.depth === b.depth ? a.order - b.order : b.depth - a.depth));
}

/** A failure of the SQL that was made here says only that this way gives no values. A source's own failure is real. */
function ignoreSqlError(error: unknown): undefined {
  if (error instanceof SqlxError && error.code === 'SQL' && !error.source) return undefined;
  throw error;
}
