import type { EntryFilter } from '../../../cache/entry.js';
import { DamagedTable } from '../../../cache/history/damaged-table.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import { verdictOf } from '../../../core/verdict.js';
import type { Records } from '../../../ingest/part.js';
import type { Services } from '../../services.js';
import type { Table } from '../../tables/table.js';
import { tableOfEntry } from '../../tables/through-cache.js';
import type { EntryStore } from '../entry-store.js';
import type { OpenSource } from '../types.js';
import { RelatedTables } from './related-tables.js';
import { holdTable, recordsAt, type StoredTable, tableDetails } from './stored-table.js';
import type { Lookups, TableUpdater } from './table-updater.js';

/** An INCREMENTAL source of one request: its records and their typed table, in one file. */
export function historyTableStore(
  clause: Incremental,
  open: OpenSource,
  services: Services,
): EntryStore<StoredTable, Table> {
  const { updater, ...shared } = sharedSteps(clause, open, services);
  return {
    ...shared,
    load: async (entry) => tableOfEntry(entry),
    save: async (download, entry, sent) => (await updater()).updateTable(download, entry, sent),
  };
}

/** One request of an INCREMENTAL source with FOR EACH: its records, with a cursor of their own. */
export function historyRecordsStore(
  clause: Incremental,
  open: OpenSource,
  services: Services,
): EntryStore<StoredTable, readonly Records[]> {
  const { updater, ...shared } = sharedSteps(clause, open, services);
  return {
    ...shared,
    load: async (entry) => (await updater()).recordsOf(entry),
    save: async (download, entry, sent) => (await updater()).updateRecords(download, entry, sent),
  };
}

function sharedSteps(
  clause: Incremental,
  open: OpenSource,
  services: Services,
): Pick<EntryStore<StoredTable, unknown>, 'find' | 'narrow' | 'renew'> & { updater(): Promise<TableUpdater> } {
  const { cache, policy, allowsPartial } = services;
  const requests = new Map(open.requests.map((request) => [request.key, request]));
  const lookups: Lookups = { related: new RelatedTables(open, services), damaged: new Map() };
  let loaded: Promise<TableUpdater> | undefined;
  const updater = (): Promise<TableUpdater> =>
    (loaded ??= Promise.all([import('./table-updater.js'), open.reader()]).then(
      ([{ TableUpdater }, reader]) => new TableUpdater(clause, open, reader, lookups, services),
    ));

  const findUnnamed = async (key: string): Promise<StoredTable | undefined> => {
    const request = requests.get(key);
    if (!request || policy.reuses === 'own' || !policy.writes) return undefined;
    // Whoever loaded them, these tables know where the request's records are.
    const tables = (await lookups.related.candidates(request)).flatMap((each) => cache.history.peek(each) ?? []);
    for (const { metadata } of tables) lookups.recordsAt ??= recordsAt(metadata);
    const ownKey = await lookups.related.ownKey(request);
    return ownKey ? holdTable(ownKey, () => false, services) : undefined;
  };
  const find = async (key: string, wanted: EntryFilter): Promise<StoredTable | undefined> => {
    const table = (await holdTable(key, wanted, services)) ?? (await findUnnamed(key));
    if (!table) return undefined;
    lookups.recordsAt ??= recordsAt(table.metadata);
    // Asking again mends a load that broke, while --refresh, which the cache would need, costs rows.
    const isRefused = !allowsPartial && verdictOf(tableDetails(table.metadata).notices).kind === 'broken';
    return { ...table, isDue: isRefused || table.branches.length > 0 || table.metadata.key !== key };
  };
  return {
    updater,
    find: (key, wanted) =>
      find(key, wanted).catch((error: unknown) => {
        // --refresh is how a damaged table is replaced.
        if (!(error instanceof DamagedTable) || policy.reuses !== 'own') throw error;
        lookups.damaged.set(key, error);
        return undefined;
      }),
    renew: (entry, { createdAt }) => cache.history.renew(entry, createdAt),
    narrow: async (request, base) => (await updater()).narrow(request, base),
  };
}
