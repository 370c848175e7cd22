import { SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import { reach } from '../../transpile/dependencies.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { SourceLoader } from '../source/source-loader.js';
import type { Evaluator } from '../tables/evaluator.js';
import { type Scan, WHOLE } from '../tables/scan.js';
import { NO_ROWS, type Table } from '../tables/table.js';
import { isCurrent } from '../tables/through-cache.js';
import { isSameName } from './conditions.js';
import { chooseFilters } from './filters.js';
import { type KnownColumns, recallColumns, rememberColumns, typeAt } from './known-columns.js';
import { type Part, PartLoader, type SharedParts } from './part-loader.js';
import { type Allowance, MissingKeys, NO_ALLOWANCE, Planner } from './planner.js';
import type { Wanted } from './requests.js';
import { checkFilters, checkOwnKeys, conform, nullColumn, viewOf, withKeys } from './shape.js';

export interface ScanOptions {
  readonly shared?: SharedParts;
  /** A table has only the columns that the API gave this time. */
  readonly isExact?: boolean;
}

/** An API answers so to a value that it does not know. */
const REFUSES_VALUE = [400, 404, 422];
/** Under a LIMIT, the keys come first from this many rows of the IN query, or more. */
const FIRST_KEYS = 10;

/** Gives each source of a statement the rows that the statement can need, in as few requests as are safe. */
export class Scanner {
  readonly planner: Planner;
  readonly parts: PartLoader;
  readonly #tables = new Map<WebSource, Promise<Table>>();
  readonly #wanted = new Map<WebSource, Promise<[Allowance, Wanted]>>();
  /** The sources whose tables may lack a column that the whole has. */
  readonly #partial = new Set<WebSource>();
  #checked?: Promise<void>;

  constructor(
    private readonly evaluator: Evaluator,
    private readonly sources: SourceLoader,
    private readonly services: Services,
    private readonly options: ScanOptions = {},
  ) {
    this.planner = new Planner(evaluator, services);
    this.parts = new PartLoader(sources, services, options.shared);
  }

  async scanOf(source: WebSource): Promise<Scan> {
    const known = this.parts.scans.get(source);
    return known ?? (await this.parts.plan(source, (await this.#first(source))[1]))[0] ?? WHOLE;
  }

  load(source: WebSource): Promise<Table> {
    const isDescribed = source.declared && this.#isDescribed(source);
    const load = async (): Promise<Table> =>
      isDescribed ? this.#columnsOnly(source) : this.#load(source, ...(await this.#first(source)));
    const table = this.#tables.get(source) ?? this.services.track(load());
    this.#tables.set(source, table);
    return table;
  }

  /** Whether the source's table lacks rows that another statement may want. */
  isPartial(source: WebSource): boolean {
    return this.#partial.has(source);
  }

  /** Loads the whole of a source that has only a part. False if there is no more to get. */
  async widen(source: WebSource, onStart: () => void): Promise<boolean> {
    if (!this.services.policy.writes || !this.#partial.delete(source)) return false;
    onStart();
    const { keys } = await this.planner.allowance(source);
    const reload = async (allowance: Allowance): Promise<Table> =>
      this.#load(source, allowance, await this.#want(source, allowance));
    const table = await (source.web.keys?.all
      ? reload(NO_ALLOWANCE)
      : Promise.reject(new MissingKeys('SQL', ''))
    ).catch((error: unknown) => {
      if (error instanceof MissingKeys) return reload({ keys, candidates: [] });
      throw error;
    });
    this.#partial.delete(source);
    this.#tables.set(source, Promise.resolve(table));
    return true;
  }

  #first(source: WebSource): Promise<[Allowance, Wanted]> {
    this.#checked ??= this.planner.checkKeys((each) => this.#isDescribed(each));
    const plan = async (allowance: Allowance): Promise<[Allowance, Wanted]> => [
      allowance,
      await this.#want(source, allowance),
    ];
    const first = this.#wanted.get(source) ?? this.#checked.then(() => this.planner.allowance(source)).then(plan);
    this.#wanted.set(source, first);
    return first;
  }

  async #want(source: WebSource, { keys: given, candidates, limit }: Allowance, seen?: KnownColumns): Promise<Wanted> {
    const { web } = source;
    const forget = (parent: WebSource): void => void [this.#tables.delete(parent), this.#wanted.delete(parent)];
    const first = limit === undefined ? undefined : Math.max(limit, FIRST_KEYS);
    const keys = web.keys && (await this.planner.completeKeys(source, given, first, forget)).rows;
    const hasOwnKeys = web.keys && given.known.length === web.keys.columns.length;
    const known = seen ?? this.#recall(source);
    const typeOf = (column: readonly string[]): ReturnType<typeof typeAt> => {
      const type = known && typeAt(known, column);
      return type === 'absent' && !seen ? undefined : type;
    };
    const mayFanOut = keys ? keys.length === 1 : !web.forEach;
    const filters = await chooseFilters(candidates, typeOf, mayFanOut, await this.services.queryDatabase());
    const isNeedless =
      filters.length > 0 && !known?.extras?.some((name) => this.#isNamed(name)) && (await this.#isCachedWhole(source));
    return { keys, hasOwnKeys, filters: isNeedless ? [] : filters, limit };
  }

  /** Loads what is wanted. What comes back may show that it was too little, and then it asks for more. */
  async #load(source: WebSource, allowance: Allowance, wanted: Wanted): Promise<Table> {
    const { web, name } = source;
    const notify = this.services.reporter.notifier(name);
    const again = async (less: Partial<Allowance>): Promise<Table> =>
      this.#load(source, { ...allowance, ...less }, await this.#want(source, { ...allowance, ...less }));
    const part = await this.parts.load(source, wanted).catch((error: unknown) => {
      const isRefused =
        error instanceof SqlxError && error.source === name && REFUSES_VALUE.includes(error.status ?? 0);
      if (!isRefused || wanted.filters.length === 0) throw error;
      notify({
        level: 'note',
        message: `The API answered ${error.status} to a filter, so the table is read without filters`,
      });
    });
    if (!part) return again({ candidates: [] });
    const database = await this.services.queryDatabase();

    if (wanted.filters.length > 0) {
      // Only now may the types be known. An empty part shows none, so one page of the table is read for them.
      const isBlind = part.table.rowCount === 0 && !this.#recall(source)?.columns.length && !web.forEach;
      const shown = isBlind ? await this.parts.load(source, { filters: [], limit: 0 }) : part;
      if (isBlind) await this.#learn(source, shown, database);
      if (shown.table.rowCount > 0) {
        const columns = await conform(shown.table, shown.columns, this.#recall(source)?.columns ?? [], database);
        const sent = allowance.candidates.filter(({ when }) => wanted.filters.some((filter) => filter.when === when));
        const present = isBlind
          ? columns
          : columns.filter(({ name }) => shown.columns.some((own) => isSameName(own.name, name)));
        const typeOf = (column: readonly string[]): ReturnType<typeof typeAt> => typeAt({ columns: present }, column);
        const safe = await chooseFilters(sent, typeOf, true, database);
        if (JSON.stringify(safe) !== JSON.stringify(wanted.filters))
          return this.#load(source, { ...allowance, candidates: sent }, { ...wanted, filters: safe });
        if (this.#losesText(source, part)) return again({ candidates: [] });
      }
    }
    const hasKeys = await checkOwnKeys(part.table, part.columns, web, database, notify);
    const mayLackRows =
      !hasKeys || (web.keys && !wanted.hasOwnKeys && part.table.rowCount < Math.max(1, wanted.limit ?? 0));
    if (wanted.limit !== undefined && (mayLackRows || (part.isCut && this.#losesText(source, part))))
      return again({ limit: undefined });

    const where = await checkFilters(part.table, part.columns, wanted, database, notify);
    if (
      part.isCut ||
      wanted.filters.length > 0 ||
      (web.keys?.all && part.table.rowCount > 0 && !isWhole(part, allowance))
    )
      this.#partial.add(source);
    if (source.declared)
      return this.#name(source, part.table, await this.#learn(source, part, database, allowance), where);
    if (wanted.filters.length === 0) return part.table;
    return this.#name(source, part.table, await this.#learn(source, part, database), where);
  }

  /** The columns of a part together with those that the table remembers, which it then adds to. */
  async #learn(source: WebSource, part: Part, database: Database, allowance?: Allowance): ReturnType<typeof conform> {
    const { table, columns: found, wanted } = part;
    const known = this.#recall(source);
    const replaces =
      table.rowCount > 0 && (isWhole(part, allowance) || (source.web.keys && this.services.policy.reuses === 'own'));
    const columns = await conform(table, found, replaces ? [] : (known?.columns ?? []), database);
    const keep = (next: KnownColumns): void => {
      if (this.services.policy.writes && table.rowCount > 0) rememberColumns(source.web, next, this.services);
    };
    const isLookup = wanted.filters.some(({ when }) => !when.target);
    if (!isLookup)
      keep({
        ...known,
        columns: columns.map(({ name, type }) => ({ name, type })),
        isWhole: replaces ? isWhole(part, allowance) : known?.isWhole,
      });
    if (this.options.isExact) return found.slice();
    if (!isLookup || !known?.columns.length) return columns;
    // A single record often has more fields than the list's. A query sees those only if it names them.
    const extras = found.map(({ name }) => name).filter((name) => typeAt(known, [name]) === 'absent');
    keep({ ...known, extras: [...new Set([...(known.extras ?? []), ...extras])] });
    return columns.filter(({ name }) => !extras.includes(name) || this.#isNamed(name));
  }

  /** Makes the rows the source's table in the statement, with its keys and any documented columns that they lack. */
  #name(source: WebSource, rows: Table, own: Awaited<ReturnType<typeof conform>>, where?: string): Table {
    const { web, name } = source;
    const isBare = own.every((column) => web.read.columns?.some((given) => given.name === column.name));
    const columns = withKeys(own, web, rows);
    const documented = (this.options.isExact ? [] : (web.documented ?? [])).filter(
      (column, index, all) =>
        ((isBare && rows.rowCount === 0) || this.#isNamed(column.name)) &&
        ![...columns, ...all.slice(0, index)].some((other) => isSameName(other.name, column.name)),
    );
    const table = viewOf(rows, [...columns, ...documented.map(nullColumn)], where);
    const isOpen = rows.rowCount === 0 && (isBare || !this.#recall(source)?.isWhole);
    this.evaluator.sql.sources.set(source, { name, table, isOpen, nulls: new Map() });
    return table;
  }

  /** For DESCRIBE: the remembered columns, or the documented ones, or else those of one page. */
  async #columnsOnly(source: WebSource): Promise<Table> {
    const known = this.#recall(source)?.columns ?? [];
    const fromMemory = async (): Promise<Table> =>
      this.#name(source, NO_ROWS, await conform(NO_ROWS, [], known, await this.services.queryDatabase()));
    if (known.length > 0 || source.web.documented) {
      this.#partial.add(source);
      return fromMemory();
    }
    const { keys } = await this.planner.allowance(source);
    const allowance = { keys, candidates: [], limit: source.web.incremental ? undefined : 1 };
    const load = async (): Promise<Table> => this.#load(source, allowance, await this.#want(source, allowance));
    return load().catch((error: unknown) => {
      if (!(error instanceof MissingKeys)) throw error;
      const message = `Its other columns are known only once it has been read, and ${error.message}`;
      this.services.reporter.notifier(source.name)({ level: 'note', message });
      return fromMemory();
    });
  }

  /** Whether the statement only asks for the columns of the source, and no other source needs its rows. */
  #isDescribed(source: WebSource): boolean {
    const { statement } = this.evaluator;
    const { tokens, links, sources } = statement;
    const describes = (word: string): boolean => /^(?:DESCRIBE|DESC|SHOW)$/.test(word);
    const isOperand = links.some(
      ({ target, span }) => target === source && describes(tokens.key(tokens.indexAt(span.start) - 1)),
    );
    return (
      isOperand ||
      (describes(statement.verb) && !sources.some(({ body }) => reach(statement, body).sources.includes(source)))
    );
  }

  /** A few texts that all look like times are read as times, and their spelling is then lost. The whole has others. */
  #losesText(source: WebSource, { columns }: Part): boolean {
    const known = this.#recall(source);
    const nameOf = (type: ReturnType<typeof typeAt>): string =>
      typeof type === 'object' && type.kind === 'scalar' ? type.name : '';
    return (
      !!known?.isWhole &&
      columns.some(
        ({ name, type }) => /^(?:TIME|DOUBLE)/.test(nameOf(type)) && nameOf(typeAt(known, [name])) === 'VARCHAR',
      )
    );
  }

  async #isCachedWhole(source: WebSource): Promise<boolean> {
    const { cache, policy, clock, storedKeys } = this.services;
    if (source.web.forEach) return false;
    const [request] = (await this.sources.resolve(source)).requests;
    const entry = request && request.lifetime.seconds > 0 ? cache.tables.peek(request.key) : undefined;
    if (!entry || !request) return false;
    return (
      policy.reuses === 'any' ||
      isCurrent(entry.metadata, { lifetime: request.lifetime, isOwn: storedKeys.has(request.key) }, policy, clock())
    );
  }

  #recall({ web }: WebSource): KnownColumns | undefined {
    return recallColumns(web, this.services);
  }

  #isNamed(name: string): boolean {
    const { tokens } = this.evaluator.statement;
    return tokens.tokens.some((_, index) => isSameName(tokens.text(index), name));
  }
}

function isWhole({ wanted, isCut }: Part, allowance?: Allowance): boolean {
  const hasAllKeys = !wanted.keys || (allowance?.keys.known.length === 0 && wanted.limit === undefined);
  return hasAllKeys && !isCut && wanted.filters.length === 0;
}
