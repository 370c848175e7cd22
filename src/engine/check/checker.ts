import { isActionOrStream } from '../../catalog/bulk-reads.js';
import type { TableInfo } from '../../catalog/table-info.js';
import { isPaged } from '../../core/clauses/pagination.js';
import type { Environment } from '../../core/environment.js';
import type { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { verdictOf } from '../../core/verdict.js';
import { quoteName, quoteString } from '../../duckdb/quote.js';
import type { Plan, WebSource } from '../../transpile/plan.js';
import { scansFor } from '../scan/requests.js';
import type { Filter } from '../scan/spelling.js';
import { openStatement } from '../statement/open-statement.js';
import type { QueryServices } from '../tables/local-tables.js';
import { tableSql } from '../tables/table.js';
import { type Proof, proveFilter, requestFailure } from './prove-filter.js';
import { readSample, type Sample } from './sample.js';

export interface CheckRequest {
  /** Those to report on. */
  readonly chosen: readonly TableInfo[];
  /** All of their schema, whose rows may give keys. */
  readonly tables: readonly TableInfo[];
  /** Values for keys, by name. */
  readonly keys: Environment;
  onFinding(finding: Finding): void;
}

/** What was found of a table, or of one of its WHEN clauses. */
export interface Finding {
  readonly table: string;
  readonly filter?: string;
  readonly result: Proof['result'] | 'ok' | 'incomplete' | 'needs keys' | 'needs rights' | 'skipped' | 'failed';
  readonly detail: string;
}

type Outcome = Pick<Finding, 'result' | 'detail'>;

/** A table's first pages under one value of each key. */
interface Reading {
  readonly keys: ReadonlyMap<string, string>;
  readonly source: WebSource;
  readonly sample: Sample;
  read(filter?: Filter, maxPages?: number): Promise<Sample>;
}

const SAMPLE_PAGES = 2;
/** A parent's first record may have no children, or too few to prove a filter. */
const [MAX_KEY_TRIES, ENOUGH_ROWS] = [5, 10];
const PLAIN_KEY_QUERY = /^\s*SELECT\s+(?:DISTINCT\s+)?([\w\s".,]+?)\s+FROM\s+([\w".]+)/i;

/** Reads a little of each table, and tries its filters. */
export class Checker {
  readonly #readings = new Map<TableInfo, Reading | Outcome>();
  /** By origin, the error of a host that has never answered, or null for one that has. */
  readonly #hosts = new Map<string | undefined, SqlxError | null>();

  constructor(
    private readonly request: CheckRequest,
    private readonly prepare: (sql: string) => Promise<Plan>,
    private readonly services: QueryServices,
  ) {}

  async run(): Promise<void> {
    const { chosen, onFinding } = this.request;
    const database = await this.services.queryDatabase();
    for (const info of chosen) {
      const report = ({ result, detail }: Outcome, filter?: string): void =>
        onFinding({ table: info.name, filter, result, detail: this.services.reporter.redact(detail) });
      const reading = await this.#reading(info);
      report('sample' in reading ? describe(reading) : reading);
      if (!('sample' in reading)) continue;
      for (const when of reading.source.web.filters ?? [])
        report(await proveFilter({ ...reading, when, database }), when.written);
    }
    const errors = [...this.#hosts.values()];
    if (errors[0] && !errors.includes(null)) throw errors[0];
  }

  async #reading(info: TableInfo): Promise<Reading | Outcome> {
    const known = this.#readings.get(info);
    if (known) return known;
    const missing = info.keys.filter((key) => !this.request.keys[key]);
    const needsKeys: Outcome = { result: 'needs keys', detail: missing.map((key) => `--var ${key}=…`).join(' ') };
    // A table whose keys come from itself finds this in its place.
    this.#readings.set(info, needsKeys);
    const reading = (await this.#bestReading(info)) ?? needsKeys;
    this.#readings.set(info, reading);
    return reading;
  }

  async #bestReading(info: TableInfo): Promise<Reading | Outcome | undefined> {
    if (isActionOrStream(info) && this.request.chosen.length > 1)
      return {
        result: 'skipped',
        detail: 'Its path names an action or a stream. To send it, check this table by name.',
      };
    const tuples = await this.#keysFor(info);
    let best: Reading | Outcome | undefined;
    const rows = (reading: typeof best): number =>
      reading && 'sample' in reading ? reading.sample.table.rowCount : -1;
    for (const keys of tuples) {
      const reading = await this.#tryRead(info, keys);
      if (!best || rows(reading) > rows(best)) best = reading;
      if (rows(best) >= (info.filters.length > 0 ? ENOUGH_ROWS : 1)) break;
    }
    return best;
  }

  /** A few values for all of a table's keys: those that were given, and the rest from the rows of its parent. */
  async #keysFor({ keys, keyQuery = '' }: TableInfo): Promise<Map<string, string>[]> {
    const { keys: values } = this.request;
    const given = new Map(keys.flatMap((key) => (values[key] ? [[key, values[key]]] : [])));
    if (given.size === keys.length) return [given];
    const bare = (name: string): string => name.replace(/.*\.|["\s]/gs, '').toLowerCase();
    const [, list = '', from = ''] = PLAIN_KEY_QUERY.exec(keyQuery) ?? [];
    const info = this.request.tables.find(({ table }) => table.toLowerCase() === bare(from));
    const parent = info && (await this.#reading(info));
    if (!parent || !('sample' in parent)) return [];
    const columns = list.split(',').map((item, index) => {
      const known = given.get(keys[index] ?? '') ?? parent.keys.get(bare(item));
      const column = parent.sample.columns.find(({ name }) => name.toLowerCase() === bare(item));
      return known === undefined ? `${column ? quoteName(column.name) : 'NULL'}::VARCHAR` : quoteString(known);
    });
    const database = await this.services.queryDatabase();
    const rows = await database.rows(
      `SELECT ${columns} FROM (${tableSql(parent.sample.table)}) LIMIT ${MAX_KEY_TRIES}`,
    );
    const whole = rows.filter((row) => row.length === keys.length && !row.includes(null));
    return whole.map((row) => new Map(keys.map((key, index) => [key, String(row[index])])));
  }

  async #read(info: TableInfo, keys: ReadonlyMap<string, string>): Promise<Reading | Outcome> {
    const { services } = this;
    const conditions = Array.from(keys, ([name, value]) => ` AND ${quoteName(name)} = ${quoteString(value)}`);
    const [statement] = (await this.prepare(`FROM ${info.sql} WHERE true${conditions.join('')}`)).statements;
    const source = statement?.sources.find(({ web }) => web.name === info.name);
    if (!statement || !source || source.web.local || (source.web.forEach && !source.web.keys))
      return { result: 'skipped', detail: 'It reads a file, or has a FOR EACH.' };
    const { sources, scanner } = openStatement(statement, services);
    await scanner();
    const read = async (filter?: Filter, maxPages = SAMPLE_PAGES): Promise<Sample> => {
      const { pagination } = source.web;
      const spec = { ...source.web, pagination: isPaged(pagination) ? { ...pagination, maxPages } : pagination };
      const wanted = { keys: keys.size > 0 ? [info.keys.map((key) => keys.get(key) ?? null)] : undefined };
      const [scan] = await scansFor(spec, { ...wanted, filters: filter ? [filter] : [] }, services);
      const open = await sources.open(source, { spec, ...scan });
      return readSample(open, services);
    };
    return { keys, source, read, sample: await read() };
  }

  async #tryRead(info: TableInfo, keys: ReadonlyMap<string, string>): Promise<Reading | Outcome> {
    const origin = /^.*?[^:/]+(?=\/|$)/.exec(info.url)?.[0];
    const earlier = this.#hosts.get(origin);
    try {
      // A host that is down would otherwise be waited for once for each table.
      if (earlier?.code === 'UNAVAILABLE') throw earlier;
      const reading = await this.#read(info, keys);
      this.#hosts.set(origin, null);
      return reading;
    } catch (thrown) {
      const error = requestFailure(thrown);
      const { code, status, message } = error;
      this.#hosts.set(origin, earlier === null || status !== undefined || code === 'READ' ? null : error);
      return {
        result: status === 401 || status === 403 ? 'needs rights' : 'failed',
        detail: message.split('\n')[0] ?? '',
      };
    }
  }
}

function describe({ sample, source }: Reading): Outcome {
  const { table, pages, hasNextPage, pagingClause, warnings } = sample;
  const { pagination } = source.web;
  const { kind, reasons } = verdictOf(warnings);
  const declared = isPaged(pagination) && pagination.kind !== 'auto' && `PAGINATE ${pagination.kind.toUpperCase()}`;
  const clause = pagingClause ?? declared;
  const read = `${counted(table.rowCount, 'row')} in ${counted(pages, 'page')}${hasNextPage ? ', and more' : ''}`;
  return {
    result: kind === 'broken' ? 'incomplete' : 'ok',
    detail: [`${read}${clause ? `, by ${clause}` : ''}.`, ...reasons.map(({ message }) => message)].join(' '),
  };
}
