import type { Database } from '../../duckdb/database.js';
import type { WebSource } from '../../transpile/plan.js';
import { textOf } from '../../transpile/syntax/lexer.js';
import type { Services } from '../services.js';
import type { StatementSql } from '../tables/statement-sql.js';
import { NO_ROWS, type Table } from '../tables/table.js';
import { isSameName } from './analysis/conditions.js';
import { type KnownColumns, recallColumns, rememberColumns, typeAt } from './known-columns.js';
import type { Part } from './part-loader.js';
import { conform, nullColumn, type ViewColumn, viewOf, withKeys } from './shape.js';

/** The columns that one use of a table has in its statement. */
export class TableColumns {
  constructor(
    private readonly source: WebSource,
    private readonly sql: StatementSql,
    private readonly database: Database,
    private readonly services: Services,
  ) {}

  get known(): KnownColumns | undefined {
    return recallColumns(this.source.web, this.services);
  }

  /** Whether the statement names a column that only a lookup's record has. */
  get needsLookup(): boolean {
    return this.known?.extras?.some((name) => this.#isNamed(name)) ?? false;
  }

  /** The columns of a part together with the remembered ones. */
  merged({ table, columns }: Pick<Part, 'table' | 'columns'>): Promise<ViewColumn[]> {
    return conform(table, columns, this.known?.columns ?? [], this.database);
  }

  /** A few texts that all look like times or numbers are read as such, and lose their spelling. The whole has others. */
  losesText({ columns }: Part): boolean {
    const { known } = this;
    const nameOf = (type: ReturnType<typeof typeAt>): string =>
      typeof type === 'object' && type.kind === 'scalar' ? type.name : '';
    return (
      !!known?.isWhole &&
      columns.some(
        ({ name, type }) => /^(?:TIME|DOUBLE)/.test(nameOf(type)) && nameOf(typeAt(known, [name])) === 'VARCHAR',
      )
    );
  }

  /** As `merged`, which the table then remembers. The columns of the whole replace what it knew. */
  async learn(part: Part, isWhole = false): Promise<ViewColumn[]> {
    const { known, services, source } = this;
    const hasRows = part.table.rowCount > 0;
    const keep = (next: KnownColumns): void =>
      void (hasRows && services.policy.writes && rememberColumns(source.web, next, services));
    // A table whose keys only queries give is never read whole, so --refresh is what forgets its old columns.
    const replaces = hasRows && (isWhole || (source.web.keys && services.policy.reuses === 'own'));
    const columns = replaces ? [...part.columns] : await this.merged(part);
    if (part.wanted.filters.every(({ when }) => when.target)) {
      keep({
        ...known,
        columns: columns.map(({ name, type }) => ({ name, type })),
        isWhole: replaces ? isWhole : known?.isWhole,
      });
      return columns;
    }
    if (!known) return columns;
    // A single record often has more fields than the list's. A query sees those only if it names them.
    const extras = part.columns.map(({ name }) => name).filter((name) => typeAt(known, [name]) === 'absent');
    keep({ ...known, extras: [...new Set([...(known.extras ?? []), ...extras])] });
    return columns.filter(({ name }) => !extras.includes(name) || this.#isNamed(name));
  }

  /** Makes the rows the source's table in the statement, with its keys and the documented columns that they lack. */
  show(rows: Table, own: readonly ViewColumn[], where?: string): Table {
    const { web, name } = this.source;
    const isBare =
      rows.rowCount === 0 && own.every((column) => web.read.columns?.some((given) => given.name === column.name));
    const columns = withKeys(own, web, rows);
    for (const column of web.documented ?? []) {
      const isLacking = !columns.some((other) => isSameName(other.name, column.name));
      if (isLacking && (isBare || this.#isNamed(column.name))) columns.push(nullColumn(column));
    }
    const table = viewOf(rows, columns, where);
    const isOpen = isBare || (rows.rowCount === 0 && (rows !== NO_ROWS || !this.known?.isWhole));
    this.sql.sources.set(this.source, { name, table, isOpen, nulls: new Map() });
    return table;
  }

  #isNamed(name: string): boolean {
    return this.sql.statement.tokens.tokens.some((token) => isSameName(textOf(token), name));
  }
}
