// Decides what to ask of each source of a statement: which keys, which filters, and how many rows.

import { SqlxError } from '../../core/error.js';
import { nearest } from '../../core/suggestion.js';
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
import { fixes } from './analysis/conditions.js';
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
  readonly tables: ValueTables;
  /** For the sources in the query of a KEYS … IN, which is looked at when it is run. */
  readonly #own = new Map<WebSource, Analysis>();

  private constructor(
    private readonly evaluator: Evaluator,
    private readonly analyser: Analyser,
    private readonly analysis: Analysis,
    private readonly services: Services,
  ) {
    this.tables = new ValueTables(evaluator, analyser.database, analyser.opaque, services);
  }

  static async open(evaluator: Evaluator, database: Database, services: Services): Promise<Planner> {
    const { macros, mayHaveDefinitions } = services.definitions;
    // Reading DuckDB's catalogue takes as long as a small query, which a mere LIMIT is not worth.
    const looks = mayHaveDefinitions && evaluator.statement.sources.some(({ web }) => web.keys || web.filters);
    const analyser = { sql: evaluator.sql, database, opaque: looks ? await opaqueNames(database) : macros };
    return new Planner(evaluator, analyser, await analyseStatement(analyser), services);
  }

  async allowance(source: WebSource): Promise<Allowance> {
    const { statement } = this.evaluator;
    const { web } = source;
    const { verb, creates } = statement;
    const { needs: all, order } = this.#own.get(source) ?? this.analysis;
    const needs = all.get(source) ?? [];
    const before = order.slice(0, Math.max(0, order.indexOf(source)));
    const queries = new ValueQueries(this.tables, before, verb === 'PREPARE' || creates?.kind === 'VIEW');
    const keys = web.keys ? await keysNeeded(needs, web.keys.columns, queries) : ANY_KEYS;
    const isPlainRead = !web.incremental && !web.local && !mayWrite(web) && !loginsOf(statement).has(source);
    if (this.services.noPushdown || !isPlainRead) return { keys };
    // With max_pages the table is its first pages, and a filter would bring other rows into those.
    const filters = web.pagination?.maxPages ? [] : (web.filters ?? []);
    const candidates = await findCandidates(needs, filters, queries);
    const given = keys.known.flatMap((index) => web.keys?.columns[index] ?? []);
    const isEmpty = candidates.some(({ literals }) => literals.length === 0);
    const limit = isEmpty ? 0 : await rowLimit(needs, given, queries, this.analyser.database);
    // A table that is made with no rows takes its types from all of them.
    return { keys, candidates, limit: limit === 0 && creates ? undefined : limit };
  }

  /** Fails before any request if a table plainly lacks a key. */
  checkKeys(isExempt: (source: WebSource) => boolean): void {
    for (const [source, needs] of this.analysis.needs) {
      const { keys } = source.web;
      const isGiven = (name: string): boolean => isAlwaysBound(needs, (bound) => fixes(bound, [name]));
      const known = keys?.columns.flatMap(({ name }, index) => (isGiven(name) ? index : [])) ?? [];
      if (keys && !keys.all && known.length < keys.columns.length && !isExempt(source))
        throw this.#missing(source, keys, known);
    }
  }

  /** The columns that the statement compares and that are spelt nearly as one of the source's keys. */
  nearKeys(source: WebSource): string[] {
    const keys = source.web.keys?.columns.map(({ name }) => name.toLowerCase()) ?? [];
    const restrictions = this.analysis.needs.get(source)?.flatMap(({ choices }) => choices.flat()) ?? [];
    const names = restrictions.flatMap(({ bounds }) => bounds.map(({ column }) => `${column[0]}`.toLowerCase()));
    const isNear = (name: string, key: string): boolean =>
      name.length > 3 && Math.abs(name.length - key.length) < 2 && nearest(name, [key]) !== undefined;
    return names.filter((name) => !keys.includes(name) && keys.some((key) => isNear(name, key)));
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
    const tuple = (cell: (at: number) => string): string => `(${given.known.map(cell).join(', ')})`;
    const values = given.rows.map((row) => tuple((at) => `${quoteString(row[at] ?? '')}::${columns[at]?.type}`));
    const within = given.known.length > 0 ? `WHERE ${tuple((at) => `k${at}`)} IN (VALUES ${values.join(', ')})` : '';
    const [open, close] = ['FROM (', `\n) AS sqlx_all(${names.join(', ')}) `];
    const first = limit === undefined ? '' : ` LIMIT ${limit}`;
    const analysis = await analyseQuery(all, [open, close + within + first], this.analyser);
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
    const where = lacking.map(({ name, type }) => `${alias ? `${alias}.` : ''}${name} = ${example(type)}`);
    const hint = isEarly
      ? 'This reads its tables when it is made. A table macro, a prepared query or a view can take a key later.'
      : `Add WHERE ${where.join(' AND ')}. IN, OR, a subquery or a join can give values too.`;
    const message = `${source.name} needs a value for ${lacking.map(({ name }) => name).join(' and ')}`;
    return new MissingKeys('SQL', message, { span, source: source.name, hint });
  }
}
