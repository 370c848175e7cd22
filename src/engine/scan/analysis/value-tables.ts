// Turns parts of a query's tree back into SQL that runs by itself.

import { SqlxError } from '../../../core/error.js';
import { remembered } from '../../../core/remembered.js';
import type { Database } from '../../../duckdb/database.js';
import type { WebSource } from '../../../transpile/plan.js';
import { aliasEdits, blocksAround } from '../../query-cache/column-names.js';
import type { Services } from '../../services.js';
import type { Evaluator } from '../../tables/evaluator.js';
import { type Node, nodeSql, nodesIn, replaceNodes } from '../../tables/query-tree.js';
import { layOutRows, storeRows } from '../../tables/store-rows.js';
import { type NamedTable, tableSql } from '../../tables/table.js';
import { CHOSEN_TABLE } from './frozen.js';
import { SOURCE_TABLE } from './needs.js';
import { isUnsteady } from './opaque.js';
import { sourcesIn } from './order.js';

const isChosen = ({ alias }: Node): boolean => alias?.startsWith(CHOSEN_TABLE) ?? false;

export class ValueTables {
  readonly #sql = new Map<Node, Promise<string | undefined>>();
  readonly #freezing = new Map<string, Promise<unknown>>();
  readonly #frozen = new Map<string, NamedTable>();

  constructor(
    readonly evaluator: Evaluator,
    readonly database: Database,
    private readonly opaque: ReadonlySet<string>,
    private readonly services: Services,
  ) {}

  sourcesIn(node: Node): WebSource[] {
    return sourcesIn(node, this.evaluator.statement);
  }

  /** Loads what a table or an expression reads. Undefined if the statement could get other rows or values from it. */
  sqlOf(node: Node): Promise<string | undefined> {
    return remembered(this.#sql, node, () => this.#render(node));
  }

  /** A query, with the rows that these nodes read. */
  over(nodes: readonly Node[], query: string): string {
    const { statement, sql } = this.evaluator;
    const read = [...new Set(nodes.flatMap((node) => this.sourcesIn(node)))];
    const named = read.map(
      (source) => [SOURCE_TABLE + statement.sources.indexOf(source), sql.sources.get(source)] as const,
    );
    const tables = [...named, ...this.#frozen].flatMap(([name, rows]) =>
      rows ? `${name} AS (${tableSql(rows.table, rows.nulls)})` : [],
    );
    return tables.length > 0 ? `WITH ${tables.join(', ')} ${query}` : query;
  }

  /** Gives the statement its own subqueries back. True if there were any, and then the keys taken from them are void. */
  thaw(): boolean {
    const { replacements } = this.evaluator.sql;
    const sites = [...replacements.keys()].filter(({ name }) => name === CHOSEN_TABLE);
    for (const site of sites) replacements.delete(site);
    for (const known of [this.#sql, this.#freezing, this.#frozen]) known.clear();
    return sites.length > 0;
  }

  async #render(node: Node): Promise<string | undefined> {
    await Promise.all(this.sourcesIn(node).map(this.evaluator.loadSource));
    // Explain computes nothing, and can only show what some run might ask for.
    const chosen = this.services.policy.writes ? nodesIn(node, isChosen).filter(isChosen) : [];
    for (const { alias = '' } of chosen)
      await remembered(this.#freezing, alias, () => this.#freeze(alias).catch(ignoreSqlError));
    const steady = replaceNodes(node, ({ alias = '' }) =>
      this.#frozen.has(alias) ? { type: 'BASE_TABLE', table_name: alias } : undefined,
    );
    return isUnsteady(steady, this.opaque) ? undefined : nodeSql(this.database, steady).catch(ignoreSqlError);
  }

  /** Runs a subquery, and puts its rows in its place, if they can stand for it. */
  async #freeze(alias: string): Promise<void> {
    const { evaluator, database } = this;
    const { statement, sql } = evaluator;
    const range = statement.tokens.around(Number(alias.slice(CHOSEN_TABLE.length)));
    const span = statement.tokens.span(range);
    await evaluator.loadInputs(span);
    const { text } = sql.standalone(sql.emit(span), [span]);
    const layout = await layOutRows(database, text);
    if (layout.inexact !== undefined) return;
    const table = await storeRows(database, text, layout, this.services);
    const named = { name: 'subquery', table, nulls: new Map(), isOpen: false };
    const site = { level: 'SUBQ', name: CHOSEN_TABLE, seconds: 0, content: range, whole: range } as const;
    const aliases = await aliasEdits(blocksAround(statement, site), sql, database);
    sql.replacements.set(site, { named, aliases, sql: (write) => write(table, named.nulls) });
    this.#frozen.set(alias, named);
  }
}

/** A failure of the SQL that was made here says only that this way gives no values. A source's own failure is real. */
export function ignoreSqlError(error: unknown): undefined {
  if (error instanceof SqlxError && error.code === 'SQL' && !error.source) return undefined;
  throw error;
}
