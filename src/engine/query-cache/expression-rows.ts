import { type Span, succeeds } from '../../core/error.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { quoteName } from '../../duckdb/quote.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql } from '../../transpile/emit.js';
import type { SelectBlock } from '../../transpile/syntax/select-block.js';
import { contains, type Range } from '../../transpile/syntax/token-list.js';
import type { Evaluator } from '../tables/evaluator.js';
import type { QueryServices } from '../tables/local-tables.js';
import { nodesIn, parseTree } from '../tables/query-tree.js';
import { Inputs } from './inputs.js';
import { Uncacheable } from './query-entry.js';

export interface ColumnRead {
  readonly sql: string;
  readonly type: ColumnType;
}

/** The rows that an expression is worked out for: those of its SELECT's FROM and WHERE. */
export class ExpressionRows {
  readonly #from?: Span;
  readonly #where?: Span;

  constructor(
    private readonly block: SelectBlock,
    readonly content: Span,
    private readonly evaluator: Evaluator,
  ) {
    const span = (range?: Range): Span | undefined => range && evaluator.statement.tokens.span(range);
    this.#from = span(block.clauses.get('FROM'));
    this.#where = block.clause === 'WHERE' ? undefined : span(block.clauses.get('WHERE'));
  }

  get #spans(): Span[] {
    return [this.content, this.#from, this.#where].filter((span) => span !== undefined);
  }

  async loadInputs(): Promise<void> {
    const { evaluator } = this;
    const whole = reach(evaluator.statement, evaluator.statement.tokens.span(this.block.range));
    if (whole.ctes.some(({ body }) => contains(body, this.content)))
      throw new Uncacheable('it is inside a recursive CTE');
    await Promise.all(whole.sources.map((source) => evaluator.loadSource(source)));
    await evaluator.loadInputs(...this.#spans);
  }

  select(list: readonly (Sql | string)[], condition: readonly (Sql | string)[] = [], tail = ''): Sql {
    const clauses = this.#clauses((span) => this.evaluator.sql.emit(span));
    const query = Sql.join('SELECT ', ...list, clauses, ...(condition.length > 0 ? [' AND ', ...condition] : []), tail);
    return this.evaluator.sql.standalone(query, this.#spans);
  }

  #clauses(emit: (span: Span) => Sql): Sql {
    return Sql.join(
      ...(this.#from ? [' FROM ', emit(this.#from)] : []),
      ' WHERE ',
      ...(this.#where ? ['(', emit(this.#where), ')'] : ['true']),
    );
  }

  describe(build: () => Sql): Promise<(readonly (string | null)[])[]> {
    return this.evaluator.bind(build, (database, sql) =>
      database.rows(`SELECT column_name, column_type FROM (DESCRIBE ${sql.text}\n)`),
    );
  }

  /** The names and types of the SELECT's columns. */
  async blockTypes(): Promise<string> {
    const { evaluator } = this;
    const span = evaluator.statement.tokens.span(this.block.range);
    return JSON.stringify(await this.describe(() => evaluator.sql.standalone(evaluator.sql.emit(span), [span])));
  }

  /** Each name in the expression that is a column of the FROM. One too many only makes the keys finer. */
  async columnsRead(database: Database): Promise<ColumnRead[]> {
    const tree = await parseTree(database, `SELECT ${this.evaluator.sql.emit(this.content).text}`);
    const nodes = nodesIn(tree?.select_list);
    const inner = new Set(nodesIn(nodes.filter((node) => node.class === 'SUBQUERY')));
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
    for (const sql of this.#from ? names : []) {
      const [column] = await database.describe(this.select([sql]).text).catch(() => []);
      if (column) columns.push({ sql, type: column.type });
    }
    return columns;
  }

  /** No type shows its collation, but DuckDB refuses to compare text under two different ones. */
  async hasCollation(columns: readonly ColumnRead[], database: Database): Promise<boolean> {
    const texts = columns.flatMap(({ sql, type }) => textsIn(sql, type));
    if (texts.length === 0) return false;
    const comparisons = texts.flatMap((sql) => [`${sql} = '' COLLATE nocase`, `${sql} = '' COLLATE noaccent`]);
    return !(await succeeds(database.describe(this.select([comparisons.join(', ')]).text)));
  }

  /** With no fallback, the statement must meet no other arguments than a first reading of these rows finds. */
  async checkRepeatable(services: QueryServices): Promise<void> {
    const { evaluator, block } = this;
    const { tokens } = evaluator.statement;
    const holds = (range: Range | undefined, pattern: RegExp): boolean =>
      range !== undefined && tokens.find(range, (key) => pattern.test(key)) < range.to;
    if (holds(block.clauses.get('GROUP'), /^(?:ROLLUP|CUBE|GROUPING)$/))
      throw new Uncacheable('it holds a subquery, under grouping sets');
    if (block.clause === 'WHERE' && holds(block.clauses.get('FROM'), /^(?:JOIN|,)$/))
      throw new Uncacheable('it holds a subquery, in the WHERE of a join');
    const keyed = evaluator.sql.forKey((emit) => Sql.join('SELECT 1', this.#clauses(emit)), this.#spans);
    const inputs = await Inputs.of(keyed, { statement: evaluator.statement, allowsTables: true }, services);
    await inputs.checkFunctions();
    if (inputs.unsteady !== undefined) throw new Uncacheable(`its rows are not repeatable: ${inputs.unsteady}`);
  }
}

/** An expression for each place in a value that holds text. */
function textsIn(sql: string, type: ColumnType): string[] {
  switch (type.kind) {
    case 'scalar':
      return type.name === 'VARCHAR' ? [sql] : [];
    case 'list':
      return textsIn(`(${sql})[1]`, type.element);
    case 'map':
      return [...textsIn(`map_keys(${sql})[1]`, type.key), ...textsIn(`map_values(${sql})[1]`, type.value)];
    case 'struct':
      return type.fields.flatMap((field, index) => textsIn(`struct_extract_at(${sql}, ${index + 1})`, field.type));
    case 'union':
      return [];
  }
}
