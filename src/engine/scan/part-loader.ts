import { remembered } from '../../core/remembered.js';
import type { Database } from '../../duckdb/database.js';
import { KEY_ROW } from '../../transpile/clauses/key-slots.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { SourceLoader } from '../source/source-loader.js';
import type { Scan } from '../tables/scan.js';
import { layOutRows, storeRows } from '../tables/store-rows.js';
import { NO_ROWS, type Table, tableSql } from '../tables/table.js';
import type { KnownColumn } from './known-columns.js';
import { scansFor, type Wanted } from './requests.js';

/** What the API returned for what was wanted. */
export interface Part {
  readonly wanted: Wanted;
  readonly table: Table;
  readonly columns: readonly KnownColumn[];
  /** A limit left rows unread. */
  readonly isCut: boolean;
}

/** Parts by what was asked for, so that two uses that want the same load it once. */
export type SharedParts = Map<string, Promise<Part>>;

export class PartLoader {
  /** The latest of each source. */
  readonly scans = new Map<WebSource, Scan>();

  constructor(
    private readonly sources: SourceLoader,
    private readonly database: Database,
    private readonly services: Services,
    private readonly shared: SharedParts = new Map(),
  ) {}

  async plan(source: WebSource, wanted: Wanted): Promise<Scan[]> {
    const scans = await scansFor(source.web, wanted, this.services);
    if (scans[0]) this.scans.set(source, scans[0]);
    return scans;
  }

  load(source: WebSource, wanted: Wanted): Promise<Part> {
    const { declared, name, body } = source;
    // Explain describes each use, so none may stand for another there.
    const identity = declared && this.services.policy.writes ? [name, declared.text] : body.start;
    const key = JSON.stringify([identity, wanted]);
    return remembered(this.shared, key, () => this.#load(source, wanted));
  }

  async #load(source: WebSource, wanted: Wanted): Promise<Part> {
    const { sources, database, services } = this;
    const tables: Table[] = [];
    let isCut = false;
    for (const scan of await this.plan(source, wanted)) {
      tables.push(scan.rows?.rowCount === 0 ? NO_ROWS : await sources.load(source, scan));
      isCut ||= sources.results.get(source)?.isPart ?? false;
    }
    const table = tables.length > 1 ? await unite(tables, database, services) : (tables[0] ?? NO_ROWS);
    return {
      wanted,
      table,
      isCut,
      columns: source.declared || wanted.filters.length > 0 ? await columnsOf(table, database) : [],
    };
  }
}

async function unite(tables: readonly Table[], database: Database, services: Services): Promise<Table> {
  const query = tables.map((table) => `(${tableSql(table)})`).join(' UNION ALL BY NAME ');
  return storeRows(database, query, await layOutRows(database, query), services);
}

/** The columns that the API gave. */
export async function columnsOf(table: Table, database: Database): Promise<KnownColumn[]> {
  const { columns, untypedColumns } = table.shape;
  const found = columns.length > 0 ? await database.describe(tableSql(table)) : [];
  return found.flatMap(({ name, type }) =>
    name === KEY_ROW ? [] : { name, type: untypedColumns.includes(name) ? undefined : type },
  );
}
