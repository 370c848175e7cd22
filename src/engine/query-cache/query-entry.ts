import type { EntryMetadata, Level } from '../../cache/entry.js';
import type { Lifetime } from '../../cache/lifetime/lifetime.js';
import { quoteName } from '../../duckdb/quote.js';
import type { CacheSite } from '../../transpile/plan.js';
import { type CacheStatus, statusLine } from '../report/cache-status.js';
import type { Services } from '../services.js';
import type { Replacement } from '../tables/statement-sql.js';
import type { Table } from '../tables/table.js';
import {
  holdEntry,
  isCurrent,
  lifespan,
  recordHits,
  storeTable,
  tableOfEntry,
  throughCache,
} from '../tables/through-cache.js';

/** The place in the cache of rows that DuckDB computes, at any level. */
export interface QueryEntry {
  readonly key: string;
  readonly level: Level;
  readonly name: string;
  readonly lifetime: Lifetime;
  /** What it must have been made from, where the key does not say. */
  readonly inputs?: string;
  /** Nobody asked for it to be cached, so it is not shared. */
  readonly isPrivate?: boolean;
}

export interface CachedRows {
  readonly table: Table;
  /** The columns' true names, which may repeat. */
  readonly names?: readonly string[];
  readonly createdAt: number;
}

interface Computation {
  readonly key: string;
  readonly inputs: { readonly definitions?: string; areUnchanged(): Promise<boolean> };
  /** `old` holds some of the rows, and is to be added to. */
  compute(old: CachedRows | undefined): Promise<Omit<CachedRows, 'createdAt'>>;
  /** Whether an entry holds all the rows that are needed. It does by default. */
  isEnough?(found: CachedRows): Promise<boolean>;
}

/** What came of one CACHE clause or CACHED() call. */
export interface ResolvedSite {
  readonly status: CacheStatus;
  readonly replacement?: Replacement;
  /** Throws `Uncacheable` if the statement, with the replacement in it, is not what it was. */
  verify?(): Promise<void>;
}

type Decision = { readonly found?: CachedRows; readonly isHit: boolean };

interface QueryDetails {
  readonly names?: readonly string[];
  readonly inputs?: string;
}

/** Something cannot be cached, for this reason, and is to be run as it is written. */
export class Uncacheable extends Error {}

/** The rows from the cache, or else computed and stored. A run that computes nothing may get none. */
export function loadCachedRows(
  { level, name, seconds }: CacheSite,
  { key, inputs, compute, isEnough = async () => true }: Computation,
  services: Services,
): Promise<{ rows?: CachedRows; status: CacheStatus }> {
  const lifetime = { seconds, rule: level === 'EXPR' ? 'CACHED()' : 'CACHE clause' };
  const entry = { key, level, name, lifetime, inputs: inputs.definitions };
  let lacking: string | undefined;
  const decide = async (): Promise<Decision> => {
    const found = await findRows(entry, services);
    const isHit = found !== undefined && found.table.identity() !== lacking && (await isEnough(found));
    lacking = found?.table.identity();
    return { found, isHit };
  };
  const writes = ({ isHit }: Decision): boolean => !isHit && services.policy.writes;
  const computeRows = async (old?: CachedRows): Promise<CachedRows> => {
    // New values take the age of the old ones, so that none outlives the lifetime.
    const rows = { ...(await compute(old)), createdAt: old?.createdAt ?? services.clock() };
    return (await inputs.areUnchanged()) ? saveRows(entry, rows, services) : rows;
  };
  const carryOut = async (decision: Decision) => {
    const { found, isHit } = decision;
    const rows = writes(decision) ? await computeRows(found) : isHit ? found : undefined;
    return { rows, status: reportQuery(entry, { rows, isHit, old: isHit ? undefined : found }, services) };
  };
  return throughCache(key, { decide, writes, carryOut }, services);
}

export async function findRows(entry: QueryEntry, services: Services): Promise<CachedRows | undefined> {
  const { key, lifetime, inputs } = entry;
  const { policy, storedKeys, clock } = services;
  const wanted = (metadata: EntryMetadata): boolean =>
    (metadata.details as QueryDetails).inputs === inputs &&
    isCurrent(metadata, { lifetime, isOwn: storedKeys.has(key) }, policy, clock());
  const held = await holdEntry(key, wanted, services);
  if (!held || !wanted(held.metadata)) return undefined;
  const { details, createdAt } = held.metadata;
  return { table: tableOfEntry(held), names: (details as QueryDetails).names, createdAt };
}

export async function saveRows(
  { key, level, name, lifetime, inputs, isPrivate }: QueryEntry,
  { table, names, createdAt }: CachedRows,
  services: Services,
): Promise<CachedRows> {
  const details = { shape: table.shape, names, inputs };
  const description = { key, level, name, url: null, method: null, ...lifespan(lifetime, createdAt), details };
  return { table: await storeTable(table, { ...description, isPrivate }, services), names, createdAt };
}

/** Counts a hit, and tells the user of a hit or a miss. */
export function reportQuery(
  { key, name, level, lifetime }: QueryEntry,
  { rows, isHit, old }: { rows?: CachedRows; isHit: boolean; old?: CachedRows },
  services: Pick<Services, 'cache' | 'policy' | 'reporter' | 'clock'>,
): CacheStatus {
  const status: CacheStatus = {
    kind: 'query',
    key,
    lifetime,
    unit: level === 'EXPR' ? 'value' : 'row',
    count: rows?.table.rowCount,
    age: rows && isHit ? services.clock() - rows.createdAt : undefined,
    added: rows && old && rows.table.rowCount - old.table.rowCount,
  };
  if (isHit) recordHits([key], services);
  if (services.policy.writes) {
    services.reporter.emit({
      kind: isHit ? 'hit' : 'miss',
      level: 'note',
      source: name,
      message: statusLine(name, status),
    });
  }
  return status;
}

/** A query for the rows under their true names. */
export function withNames(query: string, { names, table }: CachedRows): string {
  if (!names || names.every((name, index) => name === table.shape.columns[index])) return query;
  return `SELECT ${names.map((name, index) => `#${index + 1} AS ${quoteName(name)}`).join(', ')} FROM (${query})`;
}
