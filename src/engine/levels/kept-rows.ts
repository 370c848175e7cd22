import type { EntryMetadata, Level } from '../../cache/entry.js';
import type { Lifetime } from '../../cache/lifetime/lifetime.js';
import { counted } from '../../core/quantity.js';
import { quoteName } from '../../duckdb/quote.js';
import type { Run } from '../run.js';
import type { Table } from '../table.js';
import {
  cacheLine,
  describeAge,
  describeLifetime,
  exclusively,
  holdEntry,
  isWanted,
  lifespan,
  recordHits,
  storeTable,
  tableOfEntry,
} from '../through-cache.js';

/** Rows that DuckDB computed, or is to compute, at any level. */
export interface Subject {
  readonly key: string;
  readonly level: Level;
  readonly name: string;
  readonly lifetime: Lifetime;
  /** What an entry must have been made from, where the key does not say. */
  readonly inputs?: string;
  /** Nobody asked for it to be kept, so it is not shared. */
  readonly isPrivate?: boolean;
}

export interface KeptRows {
  readonly table: Table;
  /** The columns' true names, which may repeat. */
  readonly names?: readonly string[];
  readonly createdAt: number;
}

export interface Computed extends Omit<KeptRows, 'createdAt'> {
  readonly createdAt?: number;
  /** False if an input changed while the rows were computed. */
  readonly isSound: boolean;
}

interface Details {
  readonly names?: readonly string[];
  readonly inputs?: string;
}

/** Something cannot be cached, for this reason, and is to be run as it is written. */
export class Uncacheable extends Error {}

export async function findRows(run: Run, subject: Subject): Promise<KeptRows | undefined> {
  const wanted = (metadata: EntryMetadata): boolean =>
    (metadata.details as Details).inputs === subject.inputs && isWanted(run, subject, metadata);
  const entry = await holdEntry(run, subject.key, wanted);
  if (!entry || !wanted(entry.metadata)) return undefined;
  return {
    table: tableOfEntry(entry),
    names: (entry.metadata.details as Details).names,
    createdAt: entry.metadata.createdAt,
  };
}

export async function keepRows(
  run: Run,
  { key, level, name, lifetime, inputs, isPrivate }: Subject,
  computed: Computed,
): Promise<KeptRows> {
  const { table, names, createdAt = run.session.clock() } = computed;
  if (!computed.isSound) return { table, names, createdAt };
  const details = { shape: table.shape, names, inputs };
  const description = { key, level, name, url: null, method: null, ...lifespan(lifetime, createdAt), details };
  return { table: await storeTable(run, table, description, isPrivate), names, createdAt };
}

/**
 * The one path of every level: take the entry if it will do, and otherwise compute under the key's lock and store.
 * `isEnough` judges an entry that may hold only some of the rows, and `compute` is then given it to add to.
 */
export async function throughLevel(
  run: Run,
  subject: Subject,
  compute: (old: KeptRows | undefined) => Promise<Computed>,
  isEnough: (found: KeptRows) => Promise<boolean> = async () => true,
): Promise<{ rows?: KeptRows; line: string }> {
  const found = await findRows(run, subject);
  if (found && (await isEnough(found))) return { rows: found, line: announce(run, subject, found, 'hit') };
  if (run.mode === 'peek')
    return {
      line: cacheLine('miss', subject.name, subject.key, ['not computed yet', describeLifetime(subject.lifetime)]),
    };
  return exclusively(run, subject.key, async () => {
    const old = await findRows(run, subject);
    const isNew = old && old.table.identity() !== found?.table.identity();
    if (isNew && (await isEnough(old))) return { rows: old, line: announce(run, subject, old, 'hit') };
    const rows = await keepRows(run, subject, await compute(old));
    return { rows, line: announce(run, subject, rows, 'miss', old) };
  });
}

export function announce(
  run: Run,
  { key, name, level, lifetime }: Subject,
  rows: KeptRows,
  kind: 'hit' | 'miss',
  old?: KeptRows,
): string {
  const { rowCount } = rows.table;
  const size = counted(rowCount, level === 'EXPR' ? 'value' : 'row');
  const state =
    kind === 'hit' ? describeAge(run, rows.createdAt) : old ? `${rowCount - old.table.rowCount} of them new` : '';
  const message = cacheLine(kind, name, key, [size, state, describeLifetime(lifetime)]);
  if (kind === 'hit') recordHits(run, [key]);
  if (run.mode !== 'peek') run.session.reporter.emit({ kind, level: 'note', source: name, message });
  return message;
}

/** A query for the rows under their true names. */
export function withNames(query: string, { names, table }: KeptRows): string {
  if (!names || names.every((name, index) => name === table.shape.columns[index])) return query;
  return `SELECT ${names.map((name, index) => `#${index + 1} AS ${quoteName(name)}`).join(', ')} FROM (${query})`;
}
