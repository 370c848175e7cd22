import type { Span } from '../../core/error.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import { quoteName } from '../../duckdb/quote.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql } from '../../transpile/emit.js';
import type { SelectBlock } from '../../transpile/select-block.js';
import { contains, type Range } from '../../transpile/token-list.js';
import type { Scope } from '../scope.js';
import { surveyInputs } from './inputs.js';
import { Uncacheable } from './kept-rows.js';
import { nodesOf, parseQuery } from './syntax-tree.js';

export interface ColumnRead {
  readonly sql: string;
  readonly type: ColumnType;
}

/** The rows that an expression is worked out for: those of its SELECT's FROM and WHERE. */
export class ExpressionRows {
  private readonly from?: Span;
  private readonly where?: Span;

  constructor(
    private readonly scope: Scope,
    private readonly block: SelectBlock,
    readonly content: Span,
  ) {
    const span = (range?: Range): Span | undefined => range && scope.statement.tokens.span(range);
    this.from = span(block.clauses.get('FROM'));
    this.where = block.clause === 'WHERE' ? undefined : span(block.clauses.get('WHERE'));
  }

  private get spans(): Span[] {
    return [this.content, this.from, this.where].filter((span) => span !== undefined);
  }

  async provide(): Promise<void> {
    const { scope } = this;
    const whole = reach(scope.statement, scope.statement.tokens.span(this.block.range));
    if (whole.ctes.some(({ body }) => contains(body, this.content)))
      throw new Uncacheable('it is inside a recursive CTE');
    await Promise.all(whole.sources.map((source) => scope.sources.table(source)));
    await scope.provide(...this.spans);
  }

  select(list: readonly (Sql | string)[], condition: readonly (Sql | string)[] = [], tail = ''): Sql {
    const clauses = this.clauses((span) => this.scope.emit(span));
    const query = Sql.join('SELECT ', ...list, clauses, ...(condition.length > 0 ? [' AND ', ...condition] : []), tail);
    return this.scope.alone(query, this.spans);
  }

  private clauses(emit: (span: Span) => Sql): Sql {
    return Sql.join(
      ...(this.from ? [' FROM ', emit(this.from)] : []),
      ' WHERE ',
      ...(this.where ? ['(', emit(this.where), ')'] : ['true']),
    );
  }

  describe(build: () => Sql): Promise<(readonly (string | null)[])[]> {
    return this.scope.bound(build, (database, sql) =>
      database.rows(`SELECT column_name, column_type FROM (DESCRIBE ${sql.text}\n)`),
    );
  }

  /** The names and types of the SELECT's columns. */
  async blockTypes(): Promise<string> {
    const { scope } = this;
    const span = scope.statement.tokens.span(this.block.range);
    return JSON.stringify(await this.describe(() => scope.alone(scope.emit(span), [span])));
  }

  /** Each name in the expression that is a column of the FROM. One too many only makes the keys finer. */
  async columnsRead(): Promise<ColumnRead[]> {
    const database = await this.scope.run.database();
    const tree = await parseQuery(database, `SELECT ${this.scope.emit(this.content).text}`);
    const nodes = [...nodesOf(tree?.select_list)].map(([node]) => node);
    const inner = new Set(
      nodes.filter((node) => node.class === 'SUBQUERY').flatMap((node) => [...nodesOf(node)].map(([found]) => found)),
    );
    if (nodes.some((node) => node.class === 'POSITIONAL_REFERENCE' || (node.class === 'STAR' && !inner.has(node)))) {
      throw new Uncacheable('it does not name the columns that it reads');
    }
    // In `a.upper()`, the column is parsed as the function's schema.
    const paths = nodes.map(
      ({ column_names, catalog, schema }) => column_names ?? (schema && schema !== 'main' ? [catalog, schema] : []),
    );
    const names = new Set(
      paths.map((path) => path.flatMap((part) => (part ? quoteName(part) : [])).join('.')).filter(Boolean),
    );
    const columns: ColumnRead[] = [];
    for (const sql of this.from ? names : []) {
      const [column] = await database.describe(this.select([sql]).text).catch(() => []);
      if (column) columns.push({ sql, type: column.type });
    }
    return columns;
  }

  /** With no fallback, the statement must meet no other arguments than a first reading of these rows finds. */
  async checkRepeatable(): Promise<void> {
    const { scope, block } = this;
    const { tokens } = scope.statement;
    const holds = (range: Range | undefined, pattern: RegExp): boolean =>
      range !== undefined && tokens.find(range, (key) => pattern.test(key)) < range.to;
    if (holds(block.clauses.get('GROUP'), /^(?:ROLLUP|CUBE|GROUPING)$/))
      throw new Uncacheable('it holds a subquery, under grouping sets');
    if (block.clause === 'WHERE' && holds(block.clauses.get('FROM'), /^(?:JOIN|,)$/))
      throw new Uncacheable('it holds a subquery, in the WHERE of a join');
    const keyed = scope.keyed((emit) => Sql.join('SELECT 1', this.clauses(emit)), this.spans);
    const { unsteady } = await surveyInputs(scope.run, keyed, true);
    if (unsteady !== undefined) throw new Uncacheable(`its rows are not repeatable: ${unsteady}`);
  }
}
