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
import { inScript } from '../tables/statement-sql.js';
import { NO_ROWS, type Table } from '../tables/table.js';
import { isCurrent } from '../tables/through-cache.js';
import { ANY_KEYS, either } from './analysis/keys.js';
import { chooseFilters } from './filters.js';
import { type FoundType, typeAt } from './known-columns.js';
import { checkInputs } from './only-web-tables.js';
import { columnsOf, loadScans, type Part, type SharedParts } from './part-loader.js';
import { type Allowance, MissingKeys, Planner } from './planner.js';
import { scansFor, type Wanted } from './requests.js';
import { checkOwnKeys, countIgnored, ownRowsOnly, viewOf, withKeys } from './shape.js';
import type { Filter } from './spelling.js';
import { TableColumns } from './table-columns.js';

export interface ScanOptions {
  readonly shared?: SharedParts;
  /** This one has only its keys and the columns that the API gave this time. */
  readonly exact?: WebSource;
}

/** An API answers so to a value that it does not know. */
const REFUSES_VALUE = [400, 404, 422];
/** Under a LIMIT, the keys come first from this many rows of the IN query. As many are searched for a missing column. */
const FIRST_KEYS = 10;

/** Gives each source of a statement the rows that the statement can need, in as few requests as are safe. */
export class Scanner {
  readonly #parts: SharedParts;
  readonly #tables = new Map<WebSource, Promise<Table>>();
  /** The latest of each source. */
  readonly #scans = new Map<WebSource, Scan | undefined>();
  /** The sources whose tables may lack a column that the whole has. */
  readonly partial = new Set<WebSource>();
  readonly #widened = new Set<WebSource>();

  private constructor(
    private readonly evaluator: Evaluator,
    private readonly sources: SourceLoader,
    private readonly planner: Planner,
    private readonly database: Database,
    private readonly services: Services,
    private readonly options: ScanOptions = {},
  ) {
    this.#parts = options.shared ?? new Map();
  }

  /** Makes the checks that need no request. */
  static async open(evaluator: Evaluator, sources: SourceLoader, services: Services, options?: ScanOptions) {
    await checkInputs(evaluator.sql, services);
    const specs = evaluator.statement.sources.map(({ web }) => web);
    // A LIMIT needs only a parser, which explain has even where it cannot have the script's own database.
    const onlyParses = !services.policy.writes && !specs.some(({ keys, filters }) => keys || filters);
    const database = await services
      .queryDatabase()
      .catch((error) => (onlyParses ? services.ingestDatabase() : Promise.reject(error)));
    const planner = await Planner.open(evaluator, database, services);
    const scanner = new Scanner(evaluator, sources, planner, database, services, options);
    planner.checkKeys((source) => scanner.#isDescribed(source));
    return scanner;
  }

  /** The scan that it was last loaded by, or that it would be. */
  async scanOf(source: WebSource): Promise<Scan> {
    if (!this.#scans.has(source))
      await this.#plan(source, await this.#want(source, await this.planner.allowance(source)));
    return this.#scans.get(source) ?? WHOLE;
  }

  load(source: WebSource): Promise<Table> {
    const load = async (): Promise<Table> => {
      if (this.#isDescribed(source)) return this.#describe(source);
      const allowance = await this.planner.allowance(source);
      await this.#refuseMistypedKey(source, allowance);
      return this.#load(source, this.#widened.has(source) ? await this.#wider(source, allowance) : allowance);
    };
    return remembered(this.#tables, source, () => this.services.track(load()));
  }

  /**
   * Reads more of a source that has only a part. False if it never had less. `isOwn` if the statement itself did not
   * bind. Its own subqueries may then choose other rows, so the sources that took keys from them are read again.
   */
  async widen(source: WebSource, reason: string, isOwn: boolean): Promise<boolean> {
    if (isOwn && !this.sources.demanded.includes(source)) return false;
    if (this.partial.has(source) && !this.#widened.has(source) && this.services.policy.writes) {
      this.#widened.add(source);
      const more = source.web.keys ? 'a little more' : 'all';
      this.#note(source, `Reading ${more} of it, since the statement does not bind over a part: ${reason}`);
      this.#tables.delete(source);
    }
    if (!this.#widened.has(source)) return false;
    await this.load(source);
    const stale =
      isOwn && this.planner.tables.thaw() ? this.sources.demanded.filter((each) => this.#tables.delete(each)) : [];
    await Promise.all(stale.map((each) => this.load(each)));
    return true;
  }

  /** The whole of a table. With keys that may be thousands of requests for a typing mistake, so only a few are added. */
  async #wider(source: WebSource, { keys, limit }: Allowance): Promise<Allowance> {
    const columns = source.web.keys?.columns;
    if (!columns) return { keys };
    if (limit !== undefined && keys.known.length < columns.length) return { keys, limit: limit + FIRST_KEYS };
    const first = await this.#want(source, { keys: ANY_KEYS, limit: FIRST_KEYS }).catch(unlessKeysAreMissing);
    return { keys: either([keys, { known: [...columns.keys()], rows: first?.keys?.slice(0, FIRST_KEYS) ?? [] }]) };
  }

  /** A mistyped key would have every key read before DuckDB objects. The first rows show whether it is a column. */
  async #refuseMistypedKey(source: WebSource, { keys }: Allowance): Promise<void> {
    const suspects = keys.known.length < (source.web.keys?.columns.length ?? 0) ? this.planner.nearKeys(source) : [];
    if (suspects.length === 0 || source.web.incremental || !this.services.policy.writes) return;
    await this.#load(source, { keys, limit: 1 });
    const { sql, statement } = this.evaluator;
    const emitted = sql.emit(statement.span);
    await this.database.bindOnly(emitted.text).catch((error: Error) => {
      const missing = /column (?:named )?"(.+?)"/.exec(error.message)?.[1]?.toLowerCase() ?? '';
      if (suspects.includes(missing)) throw inScript(error, emitted, statement);
    });
  }

  async #want(
    source: WebSource,
    { keys: given, candidates = [], limit, fewestKeys = FIRST_KEYS }: Allowance,
  ): Promise<Wanted> {
    const { web } = source;
    const first = limit === undefined ? undefined : Math.max(limit, fewestKeys);
    const keys = await this.planner.completeKeys(source, given, first, (parent) => this.#tables.delete(parent));
    const wanted = { keys, hasOwnKeys: given.known.length === web.keys?.columns.length, filters: [], limit };
    const columns = this.#columnsOf(source);
    if (candidates.length === 0 || (!columns.needsLookup && (await this.#isCachedWhole(source)))) return wanted;
    const { known = { columns: [] } } = columns;
    const typeOf = (column: readonly string[]): FoundType =>
      typeAt(known, column) === 'absent' ? undefined : typeAt(known, column);
    const mayFanOut = keys ? keys.length === 1 : !web.forEach;
    return { ...wanted, filters: await chooseFilters(candidates, typeOf, mayFanOut, this.database) };
  }

  /** What comes back may show that too little was asked for, and then it asks again. */
  async #load(source: WebSource, allowance: Allowance, filters?: readonly Filter[]): Promise<Table> {
    const { web, name } = source;
    const wanted = { ...(await this.#want(source, allowance)), ...(filters && { filters }) };
    const part = await this.#part(source, wanted).catch((error: unknown) => {
      const isRefused =
        error instanceof SqlxError && error.source === name && REFUSES_VALUE.includes(error.status ?? 0);
      if (!isRefused || wanted.filters.length === 0) throw error;
      this.#note(source, `The API answered ${error.status} to a filter, so the table is read without filters`);
    });
    const sound = part && wanted.filters.length > 0 ? await this.#soundFilters(source, part, allowance) : [];
    if (!part || JSON.stringify(sound) !== JSON.stringify(wanted.filters)) return this.#load(source, allowance, sound);

    const columns = this.#columnsOf(source);
    const hasOwnFields = !(await checkOwnKeys(part, web, this.database, this.services.reporter.notifier(name)));
    const lacksKeys = wanted.keys && !wanted.hasOwnKeys && part.table.rowCount < Math.max(1, wanted.limit ?? 0);
    const keyCount = wanted.keys?.length ?? 0;
    if (wanted.limit !== undefined && lacksKeys && keyCount >= (allowance.fewestKeys ?? 1))
      return this.#load(source, { ...allowance, fewestKeys: 4 * keyCount }, sound);
    if (wanted.limit !== undefined && (hasOwnFields || lacksKeys || (part.isCut && columns.misleads(part))))
      return this.#load(source, { ...allowance, limit: undefined }, sound);

    const hasAllKeys = !web.keys || (allowance.keys.known.length === 0 && wanted.limit === undefined);
    const isCut = part.isCut || sound.length > 0;
    if (isCut || (!hasAllKeys && web.keys?.all && part.table.rowCount > 0)) this.partial.add(source);
    else this.partial.delete(source);
    if (!source.declared && sound.length === 0) return part.table;
    const merged = await columns.learn(part, hasAllKeys && !isCut);
    if (source === this.options.exact) return viewOf(part.table, withKeys(part.columns, web, part.table));
    return columns.show(part.table, merged, ownRowsOnly(part));
  }

  async #plan(source: WebSource, wanted: Wanted): Promise<Scan[]> {
    const scans = await scansFor(source.web, wanted, this.services);
    this.#scans.set(source, scans[0]);
    return scans;
  }

  #part(source: WebSource, wanted: Wanted): Promise<Part> {
    const { declared, name, body } = source;
    // Explain describes each use, so none may stand for another there.
    const identity = declared && this.services.policy.writes ? [name, declared.text] : body.start;
    return remembered(this.#parts, JSON.stringify([identity, wanted]), async () => {
      const { table, isCut } = await loadScans(source, await this.#plan(source, wanted), this.sources, this.services);
      const columns = declared || wanted.filters.length > 0 ? await columnsOf(table, this.database) : [];
      return { wanted, table, isCut, columns };
    });
  }

  /** The filters of a part as they should have been, now that its rows show the types. */
  async #soundFilters(source: WebSource, part: Part, { candidates = [] }: Allowance): Promise<readonly Filter[]> {
    const { filters } = part.wanted;
    const columns = this.#columnsOf(source);
    if (columns.misleads(part)) return [];
    // An empty part shows no types, so one page of the table is read for them.
    const isBlind = part.table.rowCount === 0 && !columns.known;
    const shown = isBlind ? await this.#part(source, { ...part.wanted, filters: [], limit: 1 }) : part;
    const merged = { columns: isBlind ? await columns.learn(shown) : await columns.merged(shown) };
    const typeOf = (column: readonly string[]): FoundType =>
      typeAt(shown, column) === 'absent' ? 'absent' : typeAt(merged, column);
    const sent = candidates.filter(({ when }) => filters.some((filter) => filter.when === when));
    const sound = shown.table.rowCount > 0 ? await chooseFilters(sent, typeOf, true, this.database) : filters;
    if (JSON.stringify(sound) !== JSON.stringify(filters)) return sound;
    for (const filter of part.table.rowCount > 0 ? filters : []) {
      const [{ when }, count] = [filter, await countIgnored(filter, part, this.database)];
      if (count === 0) continue;
      // A lookup that gives other records was misread, and may hide the one that was asked for.
      if (!when.target) return [];
      const failed = `${counted(count, 'row')} did not pass it`;
      this.#note(source, `The API ignored ${when.written}, or matches loosely: ${failed}. The answer is the same.`);
    }
    return filters;
  }

  /** Whether the statement only asks for the columns of a table, and no other source needs its rows. */
  #isDescribed(source: WebSource): boolean {
    const { statement } = this.evaluator;
    const { verb, tokens, links, sources } = statement;
    const describes = (word: string): boolean => /^(?:DESCRIBE|DESC|SHOW)$/.test(word);
    const isRead = (): boolean => sources.some(({ body }) => reach(statement, body).sources.includes(source));
    return links.some(
      ({ target, span }) =>
        target === source && (describes(tokens.key(tokens.indexAt(span.start) - 1)) || (describes(verb) && !isRead())),
    );
  }

  /** For DESCRIBE: the remembered columns, or the documented ones, or else those of one page. */
  async #describe(source: WebSource): Promise<Table> {
    const columns = this.#columnsOf(source);
    if (!columns.known && !source.web.documented) {
      const { keys } = await this.planner.allowance(source);
      const limit = source.web.incremental ? undefined : 1;
      const table = await this.#load(source, { keys, limit }).catch(unlessKeysAreMissing);
      if (table) return table;
      this.#note(source, 'Its other columns are known only once it has been read, with a value for each key');
    }
    return columns.show(NO_ROWS, await columns.merged({ table: NO_ROWS, columns: [] }));
  }

  async #isCachedWhole(source: WebSource): Promise<boolean> {
    const { cache, policy, clock, storedKeys } = this.services;
    const [request] = source.web.forEach ? [] : (await this.sources.resolve(source)).requests;
    const entry = request?.lifetime.seconds ? cache.tables.peek(request.key) : undefined;
    if (!entry || !request) return false;
    const isOwn = storedKeys.has(request.key);
    return policy.reuses === 'any' || isCurrent(entry.metadata, { ...request, isOwn }, policy, clock());
  }

  #columnsOf(source: WebSource): TableColumns {
    return new TableColumns(source, this.evaluator.sql, this.database, this.services);
  }

  #note({ name }: WebSource, message: string): void {
    this.services.reporter.notifier(name)({ level: 'note', message });
  }
}

function unlessKeysAreMissing(error: unknown): undefined {
  if (!(error instanceof MissingKeys)) throw error;
}
