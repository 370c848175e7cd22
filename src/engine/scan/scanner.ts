import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { remembered } from '../../core/remembered.js';
import type { Database } from '../../duckdb/database.js';
import { reach } from '../../transpile/dependencies.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { SourceLoader } from '../source/source-loader.js';
import type { Evaluator } from '../tables/evaluator.js';
import { type Scan, WHOLE } from '../tables/scan.js';
import { NO_ROWS, type Table } from '../tables/table.js';
import { isCurrent } from '../tables/through-cache.js';
import { chooseFilters } from './filters.js';
import { typeAt } from './known-columns.js';
import { type Part, PartLoader, type SharedParts } from './part-loader.js';
import { type Allowance, MissingKeys, NO_ALLOWANCE, Planner } from './planner.js';
import type { Wanted } from './requests.js';
import { checkOwnKeys, ignoredFilters, ownRowsOnly, viewOf, withKeys } from './shape.js';
import type { Filter } from './spelling.js';
import { TableColumns } from './table-columns.js';

export interface ScanOptions {
  readonly shared?: SharedParts;
  /** This one has only its keys and the columns that the API gave this time. */
  readonly exact?: WebSource;
}

/** An API answers so to a value that it does not know. */
const REFUSES_VALUE = [400, 404, 422];
/** Under a LIMIT, the keys come first from this many rows of the IN query, or more. */
const FIRST_KEYS = 10;

/** Gives each source of a statement the rows that the statement can need, in as few requests as are safe. */
export class Scanner {
  readonly planner: Planner;
  readonly #parts: PartLoader;
  readonly #tables = new Map<WebSource, Promise<Table>>();
  /** The sources whose tables may lack a column that the whole has. */
  readonly #partial = new Set<WebSource>();
  readonly #widened = new Set<WebSource>();

  constructor(
    private readonly evaluator: Evaluator,
    private readonly sources: SourceLoader,
    private readonly database: Database,
    private readonly services: Services,
    private readonly options: ScanOptions = {},
  ) {
    this.planner = new Planner(evaluator, database, services);
    this.#parts = new PartLoader(sources, database, services, options.shared);
  }

  /** The scan that it was last loaded by, or that it would be. */
  async scanOf(source: WebSource): Promise<Scan> {
    const plan = async (): Promise<Scan[]> =>
      this.#parts.plan(source, await this.#want(source, await this.planner.allowance(source)));
    return this.#parts.scans.get(source) ?? (await plan())[0] ?? WHOLE;
  }

  load(source: WebSource): Promise<Table> {
    const load = async (): Promise<Table> =>
      this.isDescribed(source) ? this.#describe(source) : this.#load(source, await this.planner.allowance(source));
    return remembered(this.#tables, source, () => this.services.track(load()));
  }

  isPartial(source: WebSource): boolean {
    return this.#partial.has(source);
  }

  /** Whether the statement only asks for the columns of a table, and no other source needs its rows. */
  isDescribed(source: WebSource): boolean {
    const { statement } = this.evaluator;
    const { verb, tokens, links, sources } = statement;
    const describes = (word: string): boolean => /^(?:DESCRIBE|DESC|SHOW)$/.test(word);
    const isRead = (): boolean => sources.some(({ body }) => reach(statement, body).sources.includes(source));
    return links.some(
      ({ target, span }) =>
        target === source && (describes(tokens.key(tokens.indexAt(span.start) - 1)) || (describes(verb) && !isRead())),
    );
  }

  /** Loads the whole of a source that has only a part. False if it never had less. */
  async widen(source: WebSource, reason: string): Promise<boolean> {
    if (this.#partial.has(source) && !this.#widened.has(source) && this.services.policy.writes) {
      this.#widened.add(source);
      this.#note(source, `Reading all of it, since the statement does not bind over a part: ${reason}`);
      const withOwnKeys = async (error: unknown): Promise<Table> => {
        if (!(error instanceof MissingKeys)) throw error;
        return this.#load(source, { keys: (await this.planner.allowance(source)).keys, candidates: [] });
      };
      this.#tables.set(source, this.services.track(this.#load(source, NO_ALLOWANCE).catch(withOwnKeys)));
    }
    return this.#widened.has(source) && this.load(source).then(Boolean);
  }

  /** Due when a wider table has made the statement's own subqueries choose their rows anew. */
  async replan(): Promise<void> {
    if (!this.planner.thaw()) return;
    const stale = [...this.#tables.keys()].filter(
      (source) => !this.#widened.has(source) && this.sources.demanded.includes(source),
    );
    for (const source of stale) this.#tables.delete(source);
    await Promise.all(stale.map((source) => this.load(source)));
  }

  async #want(source: WebSource, { keys: given, candidates, limit }: Allowance): Promise<Wanted> {
    const { web } = source;
    const first = limit === undefined ? undefined : Math.max(limit, FIRST_KEYS);
    const keys =
      web.keys && (await this.planner.completeKeys(source, given, first, (parent) => this.#tables.delete(parent))).rows;
    const wanted = { keys, hasOwnKeys: given.known.length === web.keys?.columns.length, filters: [], limit };
    const columns = this.#columnsOf(source);
    if (candidates.length === 0 || (!columns.needsLookup && (await this.#isCachedWhole(source)))) return wanted;
    const { known = { columns: [] } } = columns;
    const typeOf = (column: readonly string[]): ReturnType<typeof typeAt> =>
      typeAt(known, column) === 'absent' ? undefined : typeAt(known, column);
    return {
      ...wanted,
      filters: await chooseFilters(candidates, typeOf, keys ? keys.length === 1 : !web.forEach, this.database),
    };
  }

  /** What comes back may show that too little was asked for, and then it asks again. */
  async #load(source: WebSource, allowance: Allowance, filters?: readonly Filter[]): Promise<Table> {
    const { web, name } = source;
    const wanted = { ...(await this.#want(source, allowance)), ...(filters && { filters }) };
    const part = await this.#parts.load(source, wanted).catch((error: unknown) => {
      const isRefused =
        error instanceof SqlxError && error.source === name && REFUSES_VALUE.includes(error.status ?? 0);
      if (!isRefused || wanted.filters.length === 0) throw error;
      this.#note(source, `The API answered ${error.status} to a filter, so the table is read without filters`);
    });
    const sound = part ? await this.#soundFilters(source, part, allowance) : [];
    if (!part || JSON.stringify(sound) !== JSON.stringify(wanted.filters)) return this.#load(source, allowance, sound);

    const columns = this.#columnsOf(source);
    const hasOwnFields = !(await checkOwnKeys(part, web, this.database, this.services.reporter.notifier(name)));
    const lacksKeys = web.keys && !wanted.hasOwnKeys && part.table.rowCount < Math.max(1, wanted.limit ?? 0);
    if (wanted.limit !== undefined && (hasOwnFields || lacksKeys || (part.isCut && columns.losesText(part))))
      return this.#load(source, { ...allowance, limit: undefined }, sound);

    const hasAllKeys = !web.keys || (allowance.keys.known.length === 0 && wanted.limit === undefined);
    const isCut = part.isCut || sound.length > 0;
    if (isCut || (!hasAllKeys && web.keys?.all && part.table.rowCount > 0)) this.#partial.add(source);
    else this.#partial.delete(source);
    if (!source.declared && sound.length === 0) return part.table;
    const merged = await columns.learn(part, hasAllKeys && !isCut);
    if (source === this.options.exact) return viewOf(part.table, withKeys(part.columns, web, part.table));
    return columns.show(part.table, merged, ownRowsOnly(part));
  }

  /** The filters of a part as they should have been, now that its rows show the types. */
  async #soundFilters(source: WebSource, part: Part, { candidates }: Allowance): Promise<readonly Filter[]> {
    const { filters } = part.wanted;
    if (filters.length === 0) return filters;
    const columns = this.#columnsOf(source);
    if (columns.losesText(part)) return [];
    // An empty part shows no types, so one page of the table is read for them.
    const isBlind = part.table.rowCount === 0 && !columns.known && !source.web.forEach;
    const shown = isBlind ? await this.#parts.load(source, { filters: [], limit: 0 }) : part;
    const merged = { columns: isBlind ? await columns.learn(shown) : await columns.merged(shown) };
    const typeOf = (column: readonly string[]): ReturnType<typeof typeAt> =>
      typeAt(shown, column) === 'absent' ? 'absent' : typeAt(merged, column);
    const sent = candidates.filter(({ when }) => filters.some((filter) => filter.when === when));
    const sound = shown.table.rowCount > 0 ? await chooseFilters(sent, typeOf, true, this.database) : filters;
    if (JSON.stringify(sound) !== JSON.stringify(filters)) return sound;
    for (const [{ when }, count] of await ignoredFilters(part, this.database)) {
      // A lookup that gives other records was misread, and may hide the one that was asked for.
      if (!when.target) return [];
      this.#note(
        source,
        `The API ignored ${when.written}, or matches loosely: ${counted(count, 'row')} did not pass it. The answer is the same.`,
      );
    }
    return filters;
  }

  /** For DESCRIBE: the remembered columns, or the documented ones, or else those of one page. */
  async #describe(source: WebSource): Promise<Table> {
    const columns = this.#columnsOf(source);
    const withoutRows = async (): Promise<Table> =>
      columns.show(NO_ROWS, await columns.merged({ table: NO_ROWS, columns: [] }));
    if (columns.known || source.web.documented) return withoutRows();
    const { keys } = await this.planner.allowance(source);
    return this.#load(source, { keys, candidates: [], limit: source.web.incremental ? undefined : 1 }).catch(
      (error: unknown) => {
        if (!(error instanceof MissingKeys)) throw error;
        this.#note(source, `Its other columns are known only once it has been read, and ${error.message}`);
        return withoutRows();
      },
    );
  }

  async #isCachedWhole(source: WebSource): Promise<boolean> {
    const { cache, policy, clock, storedKeys } = this.services;
    const [request] = source.web.forEach ? [] : (await this.sources.resolve(source)).requests;
    const entry = request?.lifetime.seconds ? cache.tables.peek(request.key) : undefined;
    if (!entry || !request) return false;
    const { key, lifetime } = request;
    return (
      policy.reuses === 'any' || isCurrent(entry.metadata, { lifetime, isOwn: storedKeys.has(key) }, policy, clock())
    );
  }

  #columnsOf(source: WebSource): TableColumns {
    return new TableColumns(source, this.evaluator.sql, this.database, this.services);
  }

  #note({ name }: WebSource, message: string): void {
    this.services.reporter.notifier(name)({ level: 'note', message });
  }
}
