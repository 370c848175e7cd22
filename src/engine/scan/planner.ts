// Decides what to ask of each source of a statement: which keys, which filters, and how many rows.

import { SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import { quoteString } from '../../duckdb/quote.js';
import { reach } from '../../transpile/dependencies.js';
import { Sql } from '../../transpile/emit.js';
import { loginsOf } from '../../transpile/logins.js';
import type { Keys, WebSource } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { Evaluator } from '../tables/evaluator.js';
import { mayWrite } from '../writes/is-write.js';
import { type Analyser, type Analysis, analyseQuery, analyseStatement } from './analysis/analyse.js';
import { isOn } from './analysis/conditions.js';
import { ANY_KEYS, both, type KeySet, keysNeeded, keyText } from './analysis/keys.js';
import { opaqueNames } from './analysis/opaque.js';
import { isAlwaysBound } from './analysis/order.js';
import { rowLimit } from './analysis/row-limit.js';
import { ValueQueries } from './analysis/value-query.js';
import { ValueTables } from './analysis/value-tables.js';
import { type Candidate, findCandidates } from './filters.js';

/** What a statement allows to be left out of a source. */
export interface Allowance {
  /** Those keys that the statement gives. */
  readonly keys: KeySet;
  readonly candidates?: readonly Candidate[];
  readonly limit?: number;
  /** Under a limit, how many keys to take from the IN query, once fewer have given too few rows. */
  readonly fewestKeys?: number;
}

/** A table has keys that nothing gives. */
export class MissingKeys extends SqlxError {}

export class Planner {
  #analyser?: Promise<Analyser>;
  #tables?: ValueTables;
  #main?: Promise<Analysis>;
  /** For the sources in the query of a KEYS … IN, which is looked at when it is run. */
  readonly #own = new Map<WebSource, Analysis>();

  constructor(
    private readonly evaluator: Evaluator,
    private readonly database: Database,
    private readonly services: Services,
  ) {}

  async allowance(source: WebSource): Promise<Allowance> {
    const { statement } = this.evaluator;
    const { web } = source;
    const { verb, creates } = statement;
    const { needs: all, order } = this.#own.get(source) ?? (await this.#analysis());
    const needs = all.get(source) ?? [];
    this.#tables ??= new ValueTables(this.evaluator, this.database, (await this.#open()).opaque, this.services);
    const before = order.slice(0, Math.max(0, order.indexOf(source)));
    const queries = new ValueQueries(this.#tables, before, verb === 'PREPARE' || creates?.kind === 'VIEW');
    const keys = web.keys ? await keysNeeded(needs, web.keys.columns, queries) : ANY_KEYS;
    const isPlainRead = !web.incremental && !web.local && !mayWrite(web) && !loginsOf(statement).has(source);
    if (this.services.noPushdown || !isPlainRead) return { keys };
    // With max_pages the table is its first pages, and a filter would bring other rows into those.
    const filters = web.pagination?.maxPages ? [] : (web.filters ?? []);
    const candidates = await findCandidates(needs, filters, queries);
    // A table that is made with no rows takes its types from all of them.
    const limit = candidates.some(({ literals }) => literals.length === 0)
      ? 0
      : await rowLimit(
          needs,
          keys.known.flatMap((index) => web.keys?.columns[index] ?? []),
          queries,
          this.database,
        );
    return { keys, candidates, limit: limit === 0 && creates ? undefined : limit };
  }

  /** See `ValueTables.thaw`. */
  thaw(): boolean {
    return this.#tables?.thaw() ?? false;
  }

  /** Fails before any request if a table plainly lacks a key. */
  async checkKeys(isExempt: (source: WebSource) => boolean): Promise<void> {
    for (const [source, needs] of (await this.#analysis()).needs) {
      const { keys } = source.web;
      const isGiven = (name: string): boolean =>
        isAlwaysBound(needs, (bound) => bound.operator === '=' && isOn(bound, [name]));
      const known = keys?.columns.flatMap(({ name }, index) => (isGiven(name) ? index : [])) ?? [];
      if (keys && !keys.all && known.length < keys.columns.length && !isExempt(source))
        throw this.#missing(source, keys, known);
    }
  }

  /** All the keys, with those that the statement does not give taken from the first `limit` rows of the IN query. */
  async completeKeys(
    source: WebSource,
    given: KeySet,
    limit: number | undefined,
    forget: (parent: WebSource) => void,
  ): Promise<KeySet['rows'] | undefined> {
    const { evaluator } = this;
    const { keys } = source.web;
    if (!keys || given.known.length === keys.columns.length || given.rows.length === 0) return keys && given.rows;
    const { all, columns } = keys;
    if (!all) throw this.#missing(source, keys, given.known);
    const names = columns.map((_, index) => `k${index}`);
    const values = given.rows.map(
      (row) => `(${given.known.map((at) => `${quoteString(row[at] ?? '')}::${columns[at]?.type}`).join(', ')})`,
    );
    const within =
      given.known.length > 0
        ? `WHERE (${given.known.map((at) => names[at]).join(', ')}) IN (VALUES ${values.join(', ')})`
        : '';
    const [open, close] = ['FROM (', `\n) AS sqlx_all(${names.join(', ')}) `];
    const first = limit === undefined ? '' : ` LIMIT ${limit}`;
    const analysis = await analyseQuery(all, [open, close + within + first], await this.#open());
    for (const parent of reach(evaluator.statement, all).sources) {
      this.#own.set(parent, analysis);
      forget(parent);
    }
    await evaluator.loadInputs(all).catch((error: unknown) => {
      throw error instanceof MissingKeys ? this.#missing(source, keys, given.known) : error;
    });
    const texts = columns.map((key, index) => keyText(`k${index}`, key));
    const build = (): Sql =>
      evaluator.sql.standalone(Sql.join(`SELECT ${texts.join(', ')} ${open}`, evaluator.sql.emit(all), close), [all]);
    const rows = await evaluator.bind(build, (database, sql) => database.rows(sql.text));
    const distinct = new Map(rows.filter((row) => !row.includes(null)).map((row) => [JSON.stringify(row), row]));
    return both({ known: [...columns.keys()], rows: [...distinct.values()] }, given).rows;
  }

  #missing(source: WebSource, { columns }: Keys, known: readonly number[]): SqlxError {
    const { references, verb, creates } = this.evaluator.statement;
    const isEarly = verb === 'PREPARE' || creates?.kind === 'MACRO';
    const { span, alias } = references.find(({ target }) => target === source) ?? {};
    const lacking = columns.filter((_, index) => !known.includes(index));
    const example = (type: string): string =>
      /INT|DOUBLE|DECIMAL/i.test(type) ? '1' : /DATE/i.test(type) ? "'2025-01-31'" : "'…'";
    const where = lacking
      .map(({ name, type }) => `${alias ? `${alias}.` : ''}${name} = ${example(type)}`)
      .join(' AND ');
    return new MissingKeys('SQL', `${source.name} needs a value for ${lacking.map(({ name }) => name).join(' and ')}`, {
      span,
      source: source.name,
      hint: isEarly
        ? 'This reads its tables when it is made. A table macro, a prepared query or a view can take a key later.'
        : `Add WHERE ${where}. IN, OR, a subquery or a join can give values too.`,
    });
  }

  #analysis(): Promise<Analysis> {
    this.#main ??= this.#open().then(analyseStatement);
    return this.#main;
  }

  #open(): Promise<Analyser> {
    const { evaluator, database } = this;
    const { macros, mayHaveDefinitions } = this.services.definitions;
    // Reading DuckDB's catalogue takes as long as a small query, which a mere LIMIT is not worth.
    const looks = mayHaveDefinitions && evaluator.statement.sources.some(({ web }) => web.keys || web.filters);
    const open = async () => ({ sql: evaluator.sql, database, opaque: looks ? await opaqueNames(database) : macros });
    this.#analyser ??= open();
    return this.#analyser;
  }
}
