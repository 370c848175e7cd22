import type { ColumnType } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { quoteName } from '../../duckdb/quote.js';
import type { WebSource } from '../../transpile/plan.js';
import { textOf } from '../../transpile/syntax/lexer.js';
import type { Services } from '../services.js';
import type { StatementSql } from '../tables/statement-sql.js';
import { NO_ROWS, type Table, tableSql } from '../tables/table.js';
import { isSameName } from './analysis/conditions.js';
import { type KnownColumn, type KnownColumns, recallColumns, rememberColumns, typeAt } from './known-columns.js';
import type { Part } from './part-loader.js';
import { conform, type ViewColumn, viewOf, withKeys } from './shape.js';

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

  /** Whether a part would give other values than the list that the table remembers. */
  misleads(part: Part): boolean {
    const { known } = this;
    if (!known || part.table.rowCount === 0) return false;
    const typeIn = ({ columns }: KnownColumns, name: string): ColumnType | undefined =>
      columns.find((column) => isSameName(column.name, name))?.type;
    const is = (type: ColumnType | undefined, pattern: RegExp): boolean =>
      type?.kind === 'scalar' && pattern.test(type.name);
    // A few texts that all look like times or numbers are read as such, and lose their spelling.
    const losesText = ({ name, type }: KnownColumn): boolean =>
      is(type, /^(?:TIME|DOUBLE)/) && is(typeIn(known, name), /^VARCHAR$/);
    // A single record may lack a field that every record of the list has, or spell out what the list only names.
    const differs = (name: string): boolean => typeIn(part, name)?.kind !== typeIn(known, name)?.kind;
    return (!!known.isWhole && part.columns.some(losesText)) || (isLookup(part) && !!known.filled?.some(differs));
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
    if (!isLookup(part)) {
      const isListed = hasRows && part.wanted.filters.length === 0 && source.web.filters?.some(({ target }) => !target);
      const filled = isListed ? await filledColumns(part, this.database) : known?.filled;
      const types = columns.map(({ name, type }) => ({ name, type }));
      keep({ ...known, columns: types, filled, isWhole: replaces ? isWhole : known?.isWhole });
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
      if (isLacking && (isBare || this.#isNamed(column.name)))
        columns.push({ name: column.name, sql: `CAST(NULL AS ${column.type})` });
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

function isLookup({ wanted }: Part): boolean {
  return wanted.filters.some(({ when }) => !when.target);
}

async function filledColumns({ table, columns }: Part, database: Database): Promise<string[]> {
  const tests = columns.map(({ name }) => `bool_and(${quoteName(name)} IS NOT NULL)::VARCHAR`);
  const [row = []] = await database.rows(`SELECT ${tests.join(', ')} FROM (${tableSql(table)} LIMIT 1000)`);
  return columns.flatMap(({ name }, index) => (row[index] === 'true' ? name : []));
}
